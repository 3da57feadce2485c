"""The benchmark's workload is what its figures say it is, and its output check can fail."""

import csv
import json
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.stream import workload as workloads
from benchmarks.stream.output import Receipts
from benchmarks.stream.testbed import BenchmarkError, digests_of
from benchmarks.stream.workload import STANDARD, Workload
from ofd_stream.rules.parsing import parse_rules

SAMPLE = STANDARD.scaled(0.03)


def payloads_of(workload: Workload) -> list[bytes]:
    return [payload for chunk in workload.chunks() for payload in chunk]


def records_of(workload: Workload) -> list[dict]:
    return list(map(json.loads, payloads_of(workload)))


def read_senses(path) -> dict[str, set[str]]:
    senses = defaultdict(set)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            senses[row["value"]].add(row["sense"])
    return senses


def errors_of(workload: Workload, records: list[dict]) -> list[tuple[int, str, bool]]:
    """Return the id and field of each cell outside its true sense, and if it is of the domain."""
    errors = []
    for field, antecedent in workload.antecedent_of.items():
        vocabulary = workload.vocabularies[field]
        classes = np.array([int(record[antecedent][4:]) for record in records])
        truths = vocabulary.values[vocabulary.synonyms(classes)].tolist()
        domain = set(vocabulary.values)
        for record, truth in zip(records, truths, strict=True):
            if (value := record[field].encode()) not in truth:
                errors.append((record["id"], field, value in domain))
    return errors


@pytest.fixture(scope="module")
def records():
    return records_of(SAMPLE)


def test_shape(records):
    assert STANDARD.records == 1_000_000
    assert [record["id"] for record in records] == list(range(30_000))
    assert {len(record) for record in records} == {15}
    assert np.mean(list(map(len, payloads_of(SAMPLE)))) == pytest.approx(350, abs=10)
    assert len(parse_rules(STANDARD.rules)) == 10
    assert [classes for classes, _ in STANDARD.groups.values()] == [200, 2_000, 10_000, 50_000]


def test_the_seed_decides_the_stream():
    first, again, other = (payloads_of(Workload(records=100, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_classes_follow_zipf(records):
    for antecedent, (classes, _) in SAMPLE.groups.items():
        sizes = sorted(Counter(record[antecedent] for record in records).values(), reverse=True)
        weights = np.arange(1, classes + 1) ** -1.1
        for top in (1, 10, 100):
            share = weights[:top].sum() / weights.sum()
            assert sum(sizes[:top]) / len(records) == pytest.approx(share, abs=0.015)


def test_three_percent_of_records_have_one_error_and_half_of_those_are_new_values(records):
    ids, fields, of_the_domain = zip(*errors_of(SAMPLE, records), strict=True)
    assert len(set(ids)) == len(ids) == pytest.approx(0.03 * len(records), rel=0.1)
    assert len(set(fields)) == 10
    assert np.mean(of_the_domain) == pytest.approx(0.5, abs=0.05)


def test_values_have_four_senses_and_four_percent_have_none(tmp_path):
    for field, path in SAMPLE.write_ontologies(tmp_path).items():
        senses = read_senses(path)
        assert set(map(len, senses.values())) == {4}
        assert len(senses) == 0.96 * len(set(SAMPLE.vocabularies[field].values))


def test_without_errors_or_gaps_the_rules_hold_through_synonyms(tmp_path):
    clean = Workload(records=5_000, error_rate=0, unlisted=0)
    records = records_of(clean)
    for field, path in clean.write_ontologies(tmp_path).items():
        senses, classes = read_senses(path), defaultdict(Counter)
        for record in records:
            classes[record[clean.antecedent_of[field]]][record[field]] += 1
        assert all(set.intersection(*map(senses.get, values)) for values in classes.values())
        largest = max(classes.values(), key=Counter.total)
        assert len(largest) == 4
        assert 0.6 < max(largest.values()) / largest.total() < 0.8


def test_variants():
    def sample(workload: Workload) -> list[dict]:
        return records_of(replace(workload, records=4_000))

    assert len({record["customer"] for record in sample(workloads.NEW_CLASSES)}) == 4_000
    assert max(Counter(record["customer"] for record in sample(workloads.HOT_KEY)).values()) > 3_500
    assert max(record["customer"] for record in sample(workloads.TENFOLD)) > "CUS-00400000"
    assert len(set(parse_rules(workloads.FIFTY_RULES.rules))) == 50
    assert workloads.ONE_RULE.rules == ["supplier -> carrier"]
    errors = errors_of(workloads.ONE_RULE, sample(workloads.ONE_RULE))
    assert len(errors) == pytest.approx(120, abs=30)


def test_receipts_notice_lost_repeated_and_changed_records():
    payloads = [b'{"id":%d,"a":"x"}' % number for number in range(3)]
    receipts = Receipts(digests_of(payloads))
    receipts.add([payloads[0], b'{"id":1,"a":"y"}'])
    with pytest.raises(BenchmarkError, match="lacks 1 records and repeats 0"):
        receipts.check()
    receipts.add([payloads[2]])
    receipts.check()
    assert receipts.changed == 1
    receipts.add([payloads[0]])
    with pytest.raises(BenchmarkError, match="lacks 0 records and repeats 1"):
        receipts.check()
