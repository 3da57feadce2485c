import pytest

from benchmarks.discovery.quality import clean, public
from ofd_stream.discovery.fastofd import minimal_rules
from ofd_stream.discovery.useful import useful_rules
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions


def load(path, header=False):
    with open_table(path, FileOptions(header=header)) as file:
        return file.load()


@pytest.mark.parametrize(("name", "count"), [("adult", 78), ("abalone", 137), ("chess", 1)])
def test_exact_rules_are_as_many_as_hyfd_finds(shared_data, name, count):
    assert len(set(minimal_rules(load(shared_data / "discovery" / f"{name}.csv"), {}))) == count


@pytest.mark.parametrize("name", ["adult", "abalone", "chess"])
def test_exact_rules_are_those_of_hyfd(shared_data, name):
    pytest.importorskip("desbordante", reason="HyFD comes with the bench extra")
    from benchmarks.discovery.tables import Case
    from benchmarks.discovery.trial import fastofd, hyfd

    case = Case(name, shared_data / "discovery" / f"{name}.csv", ";" if name == "adult" else ",")
    ours, theirs = ({(frozenset(x), a) for x, a in miner(case)()} for miner in (fastofd, hyfd))
    assert ours == theirs


@pytest.mark.parametrize(("name", "count"), [("adult", 2), ("abalone", 0), ("chess", 0)])
def test_clean_tables_get_no_rule_that_would_change_them(shared_data, name, count):
    rules = useful_rules(load(shared_data / "discovery" / f"{name}.csv"), {})
    assert [ranked.error for ranked in rules] == [0] * count


def test_flights_get_their_four_rules(shared_data):
    rules = useful_rules(load(shared_data / "flights" / "dirty.csv", header=True), {})
    given = (shared_data / "flights" / "rules.txt").read_text().splitlines()
    assert {str(ranked.rule) for ranked in rules} == set(given)


def test_hospital_is_cleaned_with_no_rules_given(shared_data, tmp_path):
    table = public(shared_data / "hospital" / "dirty.csv", shared_data / "hospital" / "clean.csv")
    assert clean(table, tmp_path).f1 >= 0.90


def test_countries_are_not_harmed_with_no_rules_given(shared_data, tmp_path):
    assert clean(public(shared_data / "countries" / "population.csv"), tmp_path).harmed <= 28
