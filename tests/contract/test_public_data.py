"""Published tables through four partitions and two workers."""

import csv
import json
from collections import Counter

from click.testing import CliRunner

from ofd_stream.cli.main import main


def through_kafka(make_pipeline, table):
    """Return the cleaned rows in the file's order, having checked what is promised of each."""
    rules = table.with_name("rules.txt")
    defaults = {"window": {"seconds": 1}, "worker": {"json_scanner": True}}
    pipeline = make_pipeline(4, rules=[], rules_file=rules, **defaults)
    workers = pipeline.start_several(2)
    result = CliRunner().invoke(main, ["publish", str(table), "-c", str(pipeline.path)])
    assert result.exit_code == 0, result.output
    pipeline.drain()
    assert all(worker.metric('ofd_records_total{outcome="passed"}') for worker in workers)

    source, rows = pipeline.read("source"), {}
    assert len(Counter(message.partition() for message in source)) == 4
    for before, after in zip(source, pipeline.read("cleaned"), strict=True):
        assert (before.partition(), before.timestamp()) == (after.partition(), after.timestamp())
        record = json.loads(after.value())
        if original := dict(after.headers() or ()).get("ofd-original"):
            assert record | json.loads(original) == json.loads(before.value())
        else:
            assert after.value() == before.value()
        rows[before.offset() * 4 + before.partition()] = [cell or "" for cell in record.values()]
    return [rows[index] for index in range(len(rows))]


def cells(rows):
    return [cell for row in rows for cell in row]


def read(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return cells(list(csv.reader(file))[1:])


def test_hospital(shared_data, make_pipeline):
    path = shared_data / "hospital" / "dirty.csv"
    cleaned = cells(through_kafka(make_pipeline, path))
    triples = list(zip(read(path), read(path.with_name("clean.csv")), cleaned, strict=True))
    errors = sum(dirty != truth for dirty, truth, _ in triples)
    changed = sum(dirty != ours for dirty, _, ours in triples)
    correct = sum(dirty != ours == truth for dirty, truth, ours in triples)
    print(f"hospital: {errors} errors, {changed} changed, {correct} correct")
    assert 2 * correct / (changed + errors) >= 0.85


def test_countries(shared_data, make_pipeline):
    path = shared_data / "countries" / "population.csv"
    cleaned = cells(through_kafka(make_pipeline, path))
    changed = sum(before != after for before, after in zip(read(path), cleaned, strict=True))
    print(f"countries: {changed} changed")
    assert changed <= 268  # a tenth of what a majority vote overwrites
