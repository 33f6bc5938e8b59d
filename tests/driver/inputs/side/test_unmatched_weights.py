import numpy as np
import pyarrow as pa
import pytest

import maxcov
from maxcov.inputs.side.unmatched_weights import likely_cause
from oracles import as_log, random_sets

SITES = {"A": ["06001", "36001"], "B": ["36001", "36003"]}


def test_a_lost_zero_is_counted_and_explained(write, command):
    write("sites.csv", "site,tract\nA,06001\nB,36001\n")
    write("people.csv", "Census of 2020\n\ntract,county,population\n6001,Alameda,900\n36001,Albany,100\n")
    line = "solve sites.csv --set-column site --element-column tract --weights people.csv --target 100% --quiet"
    status, out, errors = command(*line.split(), "--weight-columns", "tract,population")
    assert status == 0 and "Out of reach: a weight of 900, on 1 listed element in no set." in out
    assert '1 of the 2 elements of --weights is in no set: "6001"' in errors and "900 of the 1,000 listed" in errors
    assert "The input has '06001' where the weights have '6001'" in errors


@pytest.mark.parametrize("seed", range(2))
def test_the_count_is_exact_with_deletes_and_takes_no_job(write, small_splits, seed):
    sets = random_sets(seed, 150, 3000, 1, 12)
    log = as_log(sets, seed)
    mentioned = sorted({int(word) for line in log for word in line.split()[2:]})
    rng = np.random.default_rng(seed)
    weights = {int(element): int(rng.integers(9)) for element in [*rng.choice(mentioned, 400), 10**8]}
    unmatched = weights.keys() - set().union(*sets.values())
    counted = maxcov.evaluate(write("log", "".join(log)), ["1"], weights=weights)
    assert counted.input.unmatched_weights == len(unmatched) > 50
    assert counted.input.uncoverable_weight == sum(map(weights.get, unmatched))
    assert counted.stats.jobs == maxcov.evaluate("log", ["1"]).stats.jobs


@pytest.mark.parametrize(
    ("weights", "target", "hint"),
    [
        ({"A": 5, "B": 2}, None, "For what sets cost, use costs."),
        ({"36001": 5, "elsewhere": 1}, None, 'Elements such as "06001", "36003" get the default weight'),
        ({"06001": 1, "36001": 2, "36003": 3, "48001": 4}, "100%", "4 of the 10 listed"),
        ({"06001": 1, "36001": 2, "36003": 3, "48001": 4}, None, None),
        ({"36001": 0, "ignored": 0}, None, None),
    ],
)
def test_only_what_may_be_a_mistake_is_a_warning(weights, target, hint):
    result = maxcov.solve(SITES, 2, weights=weights, target=target)
    assert result.input.unmatched_weights >= 1
    assert [hint in warning for warning in result.warnings] == ([True] if hint else [])


@pytest.mark.parametrize("content", ["", "element,weight\n"])
def test_a_file_without_weights_is_doubted(write, content):
    (doubt,) = maxcov.solve(SITES, 2, weights=write("weights.csv", content)).input.doubts
    assert doubt.startswith("weights.csv has no weights")


def cause(unmatched, matched, unlisted):
    return likely_cause(pa.array(unmatched, pa.large_string()), pa.array(matched, pa.large_string()), unlisted)


@pytest.mark.parametrize(
    ("listed", "read", "difference"),
    [
        ("6001", "06001", "leading zeros"),
        ("007", "7", "leading zeros"),
        ("6001.0", "06001", "how the number is written"),
        ("Tea", "tea", "letter case"),
        ("cafe\u0301", "caf\u00e9", "accents"),
        ("Old Town", "old-town", "spaces or punctuation"),
    ],
)
def test_a_twin_names_the_difference(listed, read, difference):
    said = cause(["other", listed], [], ["unrelated", read])
    assert said == f"The input has {read!r} where the weights have {listed!r}. Make them agree in {difference}."


def test_short_codes_are_suspect_without_a_twin():
    assert "If '6001' means '06001'" in cause(["6001"], ["36001", "48001"], [])


def test_no_cause_is_made_up():
    assert cause(["600", "rice"], ["36001"], ["60", "6000", "tea"]) is None
    assert cause(["7"], ["12", "13"], ["14"]) is None
