"""Groups, other answers, sizes, stand-ins and elements, mixed with every other setting, against brute force."""

import csv
from dataclasses import replace

import pytest

import maxcov
from brute_force import generator, grouped, small_set
from seeds import each_seed


def check_alternatives(case, sets, result, count, must_be_proven):
    goal = None
    if result.stop_reason == "target_reached":
        goal = case.goal(sets)
    elif case.target is not None and result.stop_reason == "nothing_left_to_cover":
        goal = result.coverage
    listed = result.alternatives
    assert set(listed[0].ids) == set(result.ids)
    assert len({frozenset(each.ids) for each in listed}) == len(listed) <= count
    for each in listed:
        assert case.allows(each.ids) and each.coverage == case.coverage(sets, each.ids) >= (goal or 0)
        assert each.frequency == case.frequency(sets, each.ids)
        assert each.cost == (case.cost(each.ids) / 10 if case.costs else None)
    assert result.alternatives_proven or not must_be_proven
    if case.target is not None and goal is None:
        return  # Whether the picks have all that the sets hold decides what is ranked.
    standings = [case.merit(sets, each.ids, goal) for each in listed]
    assert standings == sorted(standings, reverse=True)
    if result.alternatives_proven:
        best = sorted((case.merit(sets, names, goal) for names in case.contestants(sets, goal)), reverse=True)
        assert standings == best[:count]


def check_sizes(case, sets, result, sizes, expect_optimum):
    assert [size.k for size in result.by_size] == list(sizes)
    assert list(result.by_size[-1].ids) == result.ids
    for size in result.by_size:
        smaller = replace(case, k=size.k)
        best = max(coverage for _, _, coverage in smaller.selections(sets))
        assert smaller.allows(size.ids) and size.coverage == case.coverage(sets, size.ids)
        assert size.upper_bound >= size.likely_bound >= best
        assert size.optimal == (size.coverage == size.upper_bound)
        assert size.optimal or not expect_optimum


def check_stand_ins(case, sets, result):
    picks = set(result.ids)
    free_to_go = replace(case, include=())
    for pick in result.selected:
        others = picks - {pick.id}
        rivals = {name: case.coverage(sets, others | {name}) for name in sets.keys() - picks}
        rivals = {name: coverage for name, coverage in rivals.items() if free_to_go.allows(others | {name})}
        best = max(rivals.values(), default=case.coverage(sets, others))
        assert result.coverage - pick.loss == best
        assert rivals[pick.stand_in] == best if rivals else pick.stand_in is None


def check_elements(case, sets, result, path):
    with open(path, newline="") as file:
        rows = sorted(tuple(row.values()) for row in csv.DictReader(file))
    expected = []
    for element in set().union(*sets.values(), case.weights):
        holders = [name for name in result.ids if element in sets[name]]
        weight = [str(case.weights.get(element, 1))] if case.weights else []
        expected.append((str(element), str(len(holders)), [*holders, ""][0], *weight))
    assert rows == sorted(expected)


def ask_everything(rng, case, sets, folder, is_small, **more):
    """Returns the result, or None if the limits cannot be met."""
    asked = {"top": int(rng.choice([1, 3, 30])) if rng.random() < 0.5 else None, "stand_ins": bool(rng.random() < 0.4)}
    if rng.random() < 0.2:
        asked["output_elements"] = str(folder / "elements.csv")
    sizes = None
    if case.k and case.target is None and rng.random() < 0.6:
        asked["k"] = sizes = range(int(rng.integers(1, case.k + 1)), case.k + 1)
    settings = case.settings() | asked | more
    if next(replace(case, k=sizes[0] if sizes else case.k).allowed(sets), None) is None:
        with pytest.raises(maxcov.InputError, match=r'the groups? "[a-d]"'):
            maxcov.solve(sets, **settings)
        return None
    result = maxcov.solve(sets, **settings)
    assert case.allows(result.ids)
    case.check(result, sets, expect_optimum=is_small and bool(case.limits or asked["top"]))
    if asked["top"]:
        check_alternatives(case, sets, result, asked["top"], must_be_proven=is_small)
    if sizes:
        check_sizes(case, sets, result, sizes, expect_optimum=is_small)
    if asked["stand_ins"] and not any("no stand-ins" in warning for warning in result.warnings):
        check_stand_ins(case, sets, result)
    if "output_elements" in asked:
        check_elements(case, sets, result, asked["output_elements"])
    return result


@each_seed(60)
def test_small_inputs_are_answered_exactly(seed, tmp_path):
    rng = generator(24, seed)
    sets = {f"s{number}": small_set(rng, 24) | {1 + 2 * int(rng.integers(12))} for number in range(10)}
    ask_everything(rng, grouped(rng, sets, 24), sets, tmp_path, is_small=True)


def in_little_memory(seed, folder, sizes, universe):
    rng = generator(25, seed)
    sets = {f"s{number}": set(rng.choice(universe, rng.integers(*sizes)).tolist()) for number in range(22)}
    case = grouped(rng, sets, universe)
    case.k = min(case.k or 3, 3)
    if case.target is not None:
        case.target = int(rng.integers(sizes[0], 2 * sizes[1]))
    return ask_everything(rng, case, sets, folder, is_small=False, memory="64K")


@each_seed(20)
def test_no_claim_is_false_where_the_pool_lacks_sets(seed, tmp_path):
    result = in_little_memory(seed, tmp_path, (180, 420), 520)
    if result is not None and result.sampling_rate == 1 and result.cost is None and not result.input.weighted:
        assert "verify" in {job.name for job in result.stats.passes}


@each_seed(12)
@pytest.mark.slow
def test_figures_are_exact_on_a_sample(seed, tmp_path):
    result = in_little_memory(seed, tmp_path, (300, 600), 4000)
    assert result is None or result.sampling_rate < 1 or len(result.ids) < 2
