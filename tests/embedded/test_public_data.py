"""The quality that docs/policy.md reports does not fall below its targets."""

import pytest

from benchmarks import quality


def test_hospital(shared_data):
    score = quality.score(*quality.labelled(shared_data / "hospital"))
    assert score.f1 >= 0.93
    assert score.precision >= 0.98


@pytest.mark.parametrize("seed", range(3))
def test_hospital_shuffled_in_small_windows(shared_data, seed):
    dirty, truth, rules = quality.labelled(shared_data / "hospital")
    assert quality.score(*quality.shuffled(seed, dirty, truth), rules, window=100).f1 >= 0.90


def test_flights(shared_data):
    assert quality.score(*quality.labelled(shared_data / "flights"), policy="repair").f1 >= 0.66


@pytest.mark.parametrize("window", [1000, 100_000])
def test_countries_are_proposed_and_not_overwritten(shared_data, window):
    rows = quality.read(shared_data / "countries" / "population.csv")
    changed, proposed = quality.harm(rows, window=window)
    assert changed <= 28
    assert proposed >= 40


def test_errors_among_the_countries_are_repaired(shared_data):
    truth = quality.read(shared_data / "countries" / "population.csv")
    score = quality.score(quality.inject(truth, seed=0), truth, "iso3 -> country")
    assert score.precision >= 0.97
    assert score.recall >= 0.90
