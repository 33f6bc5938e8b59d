"""--per-group proportional against brute force, and on inputs that the pool cannot hold."""

from collections import Counter
from dataclasses import replace

import pytest

import maxcov
from brute_force import Case, Proportional, generator, small_set
from maxcov.inputs.side import table_sort
from seeds import each_seed

SETS = {"a": [1, 2, 3, 4], "b": [5, 6, 7], "c": [8, 9], "d": [10], "e": [11], "f": [12]}
GROUPS = dict(zip(SETS, "xxxyyy", strict=True))


def small_case(*seed):
    """One that has a limit to share out, and whose includes fit."""
    rng = generator(*seed)
    while True:
        sets = {f"s{number}": small_set(rng, 30) for number in range(rng.integers(6, 12))}
        case = Case.random(rng, list(sets), 30, list(sets))
        if case.costs and rng.random() < 0.8:
            case.budget = int(case.cost(sets) * rng.uniform(0.2, 0.8))
        groups = {name: rng.choice(list("abc"), rng.choice([0, 1, 1, 1, 1, 2]), False).tolist() for name in sets}
        case = Proportional.of(case, sets, groups)
        if (case.k or case.budget is not None) and case.limits and case.allows(case.include):
            return sets, case


@each_seed(16)
def test_small_inputs_get_the_best_selection_within_the_shares(seed):
    for number in range(5):
        sets, case = small_case(seed, number)
        result = maxcov.solve(sets, **case.settings(), exact=number == 0)
        assert case.allows(result.ids)
        case.check(result, sets, expect_optimum=True)


@each_seed(8)
def test_alternatives_and_stand_ins_keep_to_the_shares(seed):
    sets, case = small_case(seed, 99)
    case = replace(case, target=None)
    result = maxcov.solve(sets, **case.settings(), top=4, stand_ins=True)
    best = sorted((case.coverage(sets, names) for names in case.contestants(sets, None)), reverse=True)[:4]
    assert [each.coverage for each in result.alternatives] == best
    assert all(case.allows(each.ids) for each in result.alternatives)
    for pick in result.selected[len(case.include) :]:
        others = set(result.ids) - {pick.id}
        swapped = [others | {name} for name in sets.keys() - set(result.ids) if case.allows(others | {name})]
        losses = [result.coverage - case.coverage(sets, names) for names in swapped]
        assert pick.loss == min(losses) if losses else pick.stand_in is None


def uneven(seed, count, universe, scale=1):
    """The sets of one group are far better buys than the others, and some cost more than a small group's share."""
    rng = generator(seed)
    groups = {name: [str(rng.choice(list("abcde"), p=[0.15, 0.5, 0.25, 0.095, 0.005]))] for name in range(count)}
    costs = {name: int(rng.integers(10, 400)) for name in groups}
    sizes = {name: 1 + costs[name] // (8 if groups[name] == ["a"] else 30) + rng.integers(4) for name in groups}
    return {name: set(rng.integers(universe, size=scale * sizes[name]).tolist()) for name in groups}, costs, groups


@pytest.mark.parametrize(("k", "share"), [(None, 0.02), (50, None), (50, 0.02)])
@each_seed(4)
@pytest.mark.slow
def test_a_pool_that_lacks_most_sets_comes_close_and_proves_nothing_false(seed, k, share):
    sets, costs, groups = uneven(seed, 3_000, 6_000)
    case = Proportional.of(Case(k, budget=share and int(share * sum(costs.values())), costs=costs), sets, groups)
    whole = maxcov.solve(sets, **case.settings(), effort=0.1)
    partial = maxcov.solve(sets, **case.settings(), memory="400K")
    assert partial.sampling_rate == 1 and partial.stats.peak_stored_elements < sum(map(len, sets.values())) / 2
    for result in (whole, partial):
        assert case.allows(result.keys) and result.coverage == case.coverage(sets, result.keys)
        assert max(whole.coverage, partial.coverage) <= result.upper_bound <= result.coverage / 0.9


@each_seed(4)
@pytest.mark.slow
def test_a_sampled_universe_keeps_to_the_shares(seed):
    sets, costs, groups = uneven(seed, 800, 100_000, scale=40)
    plain = Case(budget=sum(costs.values()) // 4, costs=costs, include=(3,), exclude=tuple(range(4, 40)))
    case = Proportional.of(plain, sets, groups | {3: ["b"]})
    whole = maxcov.solve(sets, **case.settings(), effort=0.1)
    sampled = maxcov.solve(sets, **case.settings(), effort=0.1, memory="2M")
    assert sampled.sampling_rate < 1 and case.allows(sampled.keys)
    assert sampled.likely_bound >= whole.coverage and case.coverage(sets, sampled.keys) >= 0.95 * whole.coverage


def test_a_stored_table_gives_the_same_shares(monkeypatch):
    sets, case = small_case(0, 1)
    held = maxcov.solve(sets, **case.settings())
    monkeypatch.setattr(table_sort, "MOST_HELD", 0)
    stored = maxcov.solve(sets, **case.settings())
    assert stored.selected == held.selected and "shares" in [job.name for job in stored.stats.passes]


def test_picks_are_rounded_up_and_deleted_sets_have_no_share(write):
    log = "".join(f"+ {name} {' '.join(map(str, elements))}\n" for name, elements in SETS.items())
    log += "".join(f"+ {name} 99\n- {name} 99\n" for name in "ghijkl")
    groups = GROUPS | dict.fromkeys("ghijkl", "x")
    result = maxcov.solve(write("log.txt", log), 3, groups=groups, per_group="proportional")
    assert Counter(groups[name] for name in result.ids) == {"x": 2, "y": 1}


def test_a_share_of_the_cost_is_not_rounded_twice():
    """Half of 15 is no whole number, and half of the 8 that x costs is."""
    costs = {"a": 4, "b": 2, "c": 2, "d": 3, "e": 2, "f": 2}
    result = maxcov.solve(SETS, costs=costs, budget="50%", groups=GROUPS, per_group="proportional")
    assert (result.coverage, result.stop_reason, result.optimal) == (6, "limits_reached", True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": "80%"}, "shares out one k or a budget"),
        ({"k": range(1, 4)}, "a target or a range"),
        ({"k": 2, "include": ["a", "b"]}, 'more sets of the group "x"'),
        ({"budget": 3, "costs": dict.fromkeys(SETS, 1), "include": ["d", "e"]}, 'more sets of the group "y"'),
    ],
)
def test_what_has_no_meaning_is_refused(settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(SETS, groups=GROUPS, per_group="proportional", **settings)
