import json
import math
from fractions import Fraction

import pandas as pd
import pytest

import maxcov
from brute_force import generator, small_set
from oracles import as_lines, as_log
from seeds import each_seed


def some_sets(rng, count=40):
    return {str(number): small_set(rng, 200) for number in range(1, count + 1)}


def jobs(result):
    return [job.name for job in result.stats.passes]


@each_seed(8)
def test_a_share_is_of_the_live_sets_and_of_their_cost(write, small_splits, seed):
    rng = generator(seed, 50)
    sets = some_sets(rng, int(rng.integers(5, 60)))
    path = write("sets", "".join(as_log(sets, seed)) if seed % 2 else as_lines(sets))
    percent = int(rng.integers(1, 60))
    result = maxcov.solve(path, f"{percent}%")
    assert result.k == max(1, len(sets) * percent // 100) and result.ids == maxcov.solve(path, result.k).ids

    tenths = {name: int(rng.integers(1, 90)) for name in list(sets)[2:]}
    costs = {name: cost / 10 for name, cost in tenths.items()} | {"999": 1000}
    result = maxcov.solve(path, costs=costs, default_cost=3, budget=f"{percent}%")
    budget = Fraction((sum(tenths.values()) + 60) * percent, 1000)
    assert result.budget == float(budget)
    assert result.ids == maxcov.solve(path, costs=costs, default_cost=3, budget=float(budget)).ids


def test_a_share_of_own_costs_takes_no_job_and_leaves_out_what_is_gone(write):
    rows = [{"id": name, "elements": [name], "cost": 0.1} for name in range(30)]
    rows += [{"id": "empty", "elements": [], "cost": 50}, {"id": 0, "op": "delete"}]
    path = write("sets.jsonl", "\n".join(map(json.dumps, rows)))
    result = maxcov.solve(path, own_costs=True, budget="100%")
    assert (result.budget, result.cost, len(result.ids)) == (2.9, 2.9, 29) and jobs(result).count("survey") == 1


@pytest.mark.parametrize("flags", [["-k", "0%"], ["-k", "101%"], ["-k", "x%"], ["--own-costs", "--budget", "0%"]])
def test_what_is_no_share_is_refused(write, command, flags):
    status, _, errors = command("solve", write("sets", "1 2\n"), *flags)
    assert status == 2 and f"{flags[-1]} is not a share" in errors


@pytest.mark.parametrize("algorithm", ["threshold", "random-order"])
def test_other_algorithms_take_a_share_of_a_stream(algorithm):
    sets = ({number, number + 50} for number in range(40))
    assert maxcov.solve(sets, "10%", algorithm=algorithm).k == 4


def day(write, name, sizes):
    rows = [
        {"id": f"{name}-{at}", "elements": [f"{name}-{at}-{n}" for n in range(size)]} for at, size in enumerate(sizes)
    ]
    write(f"in/{name}.jsonl", "\n".join(json.dumps(row | {"cost": math.isqrt(len(row["elements"]))}) for row in rows))


def test_an_incremental_run_takes_its_share_of_the_current_sets(write):
    settings = {"incremental": True, "work_dir": "work"}
    day(write, "a", range(1, 21))
    assert maxcov.solve("in", "10%", **settings).coverage == 20 + 19
    day(write, "b", [30] * 2 + [1] * 8)
    result = maxcov.solve("in", "10%", **settings)
    assert (jobs(result), result.k, result.coverage) == (["update"], 3, 30 + 30 + 20)
    assert "settings" in maxcov.solve("in", "20%", **settings).warnings[0]


def test_an_incremental_runs_budget_grows_to_pay_for_a_set_that_cost_too_much(write):
    settings = {"own_costs": True, "budget": "20%", "incremental": True, "work_dir": "work"}
    day(write, "a", [100] + [1] * 30)
    assert maxcov.solve("in", **settings).coverage == 8
    day(write, "b", [1] * 10)
    result = maxcov.solve("in", **settings)
    assert (jobs(result), result.budget, result.ids, result.upper_bound) == (["update"], 10, ["a-0"], 100)


@pytest.mark.parametrize("limit", [["--own-costs", "--budget", "0.1"], ["-k", "0.1"]])
def test_a_fraction_that_is_meant_as_a_share_is_refused(write, command, limit):
    status, _, errors = command("solve", write("texts", "a b c\nb c\n"), "--ngrams", 1, *limit)
    assert status == 2 and "10%" in errors


def test_sets_that_a_proportion_does_not_limit_are_warned_of():
    rows = [{"text": f"a b{at}", "meta": {"source": "web" if at else None}} for at in range(4)]
    settings = {"ngrams": 1, "per_group": "proportional"}
    assert "is empty for 1 set" in maxcov.solve(rows, "50%", group_columns="meta.source", **settings).warnings[0]
    with pytest.raises(maxcov.InputError, match=r"holds objects.*\n.*meta\.source"):
        maxcov.solve(rows, "50%", group_columns="meta", **settings)


def test_the_keys_of_a_repeating_index_can_be_evaluated():
    frame = pd.DataFrame({"text": ["a b", "b c d", "a", "e f"]}, index=[0, 1, 0, 1])
    result = maxcov.solve(frame, "50%", ngrams=1)
    assert maxcov.evaluate(frame, result.keys, ngrams=1).selected == result.selected
