import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

import maxcov
from brute_force import Case, generator
from maxcov_transforms.errors import InputError
from seeds import each_seed
from vector_inputs import clustered, cosines_of

COLUMNS = {"set_column": "set", "element_column": "element", "value_column": "value", "graded": True}


def small_values(rng, sets=9, elements=14):
    """In hundredths, so that sums are exact."""
    return {
        f"s{row}": {int(each): int(rng.integers(1, 900)) for each in rng.choice(elements, rng.integers(1, 8), False)}
        for row in range(sets)
    }


def as_table(values):
    rows = (f"{name},{element},{value / 100}\n" for name in values for element, value in values[name].items())
    return "set,element,value\n" + "".join(rows)


def as_log(values, rng):
    """Each pair first has another value, and a set that would be best of all is gone by the end."""
    pairs = [(name, element, value / 100) for name in values for element, value in values[name].items()]
    gone = [("gone", element, 50) for element in range(14)] + [("s0", 99, 70)]
    first = [(name, element, int(rng.integers(1, 20)), "insert") for name, element, _ in pairs + gone]
    then = [(*pair, "insert") for pair in pairs] + [(*pair, "delete") for pair in gone]
    rows = [first[at] for at in rng.permutation(len(first))] + [then[at] for at in rng.permutation(len(then))]
    return "set,element,value,op\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def worth(case, values, names):
    elements = {element for name in names for element in values[name]}
    best = {each: sorted((values[name].get(each, 0) for name in names), reverse=True) for each in elements}
    return sum(case.weights.get(each, 1) * sum(best[each][: case.depth]) for each in elements)


def serves(case, values, names):
    totals = Counter()
    for element in {element for name in names for element in values[name]}:
        totals[max(names, key=lambda name: values[name].get(element, 0))] += case.weights.get(element, 1)
    return [totals[name] for name in names]


def check_figures(result, case, values):
    ids = result.ids
    prefixes = [worth(case, values, ids[:count]) for count in range(len(ids) + 1)]
    assert [round(100 * pick.covered) for pick in result.selected] == prefixes[1:]
    others = [worth(case, values, [other for other in ids if other != name]) for name in ids]
    assert [round(100 * pick.unique) for pick in result.selected] == [prefixes[-1] - each for each in others]
    assert [pick.serves for pick in result.selected] == serves(case, values, ids)
    assert result.coverage == prefixes[-1] / 100


def allowed(case, values, groups, least, most):
    free = [name for name in values if name not in case.include + case.exclude]
    for count in range(len(free) + 1 if case.k is None else case.k + 1 - len(case.include)):
        for names in (case.include + choice for choice in combinations(free, count)):
            counts = Counter(groups[name] for name in names)
            fits = case.budget is None or case.cost(names) <= case.budget
            if fits and all(least <= counts[group] <= most for group in set(groups.values())):
                yield names


@pytest.mark.parametrize("is_blurred", [False, True])
@each_seed(24)
def test_any_problem_against_brute_force(write, monkeypatch, seed, is_blurred):
    """Blurred, there is room for only a few of the levels, so all that is claimed has to come from true values."""
    rng = generator(seed, 70)
    values = small_values(rng)
    case = Case.random(rng, list(values), 14, list(values))
    case.weights = {
        each: weight for each, weight in case.weights.items() if any(each in some for some in values.values())
    }
    groups = {name: "ab"[at % 2] for at, name in enumerate(values)}
    least, most = [(0, 9), (0, 2), (1, 2)][seed % 3]
    selections = list(allowed(case, values, groups, least, most))
    settings = case.settings() | COLUMNS | ({"groups": groups, "per_group": f"{least}-{most}"} if seed % 3 else {})
    path = write("values.csv", as_log(values, rng) if seed % 2 else as_table(values))
    settings["op_column"] = "op" if seed % 2 else None
    if is_blurred:
        monkeypatch.setattr("maxcov.algorithms.graded.levels._SMALL", 0)
    if not selections:
        with pytest.raises(InputError):
            maxcov.solve(path, **settings)
        return
    result = maxcov.solve(path, seed=seed, **settings)

    check_figures(result, case, values)
    assert set(result.ids) in map(set, selections)
    everything = worth(case, values, list(values))
    assert result.universe == everything / 100
    worths = {names: worth(case, values, names) for names in selections}
    best = max(worths.values())
    goal = math.inf if case.target is None else 100 * case.target
    if isinstance(case.target, str):
        goal = everything * int(case.target[:-1]) / 100
    assert (result.stop_reason == "target_reached") == (worth(case, values, result.ids) >= goal)
    if result.stop_reason == "target_reached":
        reaching = [names for names in selections if worths[names] >= goal]
        assert result.fewest_picks <= min(map(len, reaching))
        cheapest = min(map(case.cost, reaching))
        assert not case.costs or round(10 * result.least_cost) <= cheapest
        assert is_blurred or case.cost(result.ids) == cheapest
    elif case.target is None:
        assert result.coverage <= best / 100 <= result.upper_bound == result.likely_bound
        assert result.optimal or is_blurred
        assert not result.optimal or result.coverage == best / 100
        assert result.coverage >= 0.9 * best / 100
    else:
        assert best < goal or is_blurred


@each_seed(4)
def test_evaluate_counts_any_picks_in_their_order(write, seed):
    rng = generator(seed, 71)
    values = small_values(rng)
    case = Case(depth=1 + seed % 2, weights=dict.fromkeys(values["s0"], 3))
    ids = rng.permutation(list(values))[:4].tolist()
    path = write("values.csv", as_table(values))
    result = maxcov.evaluate(path, ids, depth=case.depth, weights=case.weights, **COLUMNS)
    assert result.ids == ids
    check_figures(result, case, values)


@pytest.mark.parametrize("shortest", [64, 1])
@each_seed(4)
def test_each_k_of_a_range_against_brute_force(write, monkeypatch, seed, shortest):
    """With short lists, the driver cannot count the smaller selections itself."""
    monkeypatch.setattr("maxcov.algorithms.graded.shortlisting._SHORTEST", shortest)
    monkeypatch.setattr("maxcov.algorithms.graded.levels._REACH", shortest / 8)
    values = small_values(generator(seed, 76))
    case = Case(depth=1 + seed % 2)
    result = maxcov.solve(write("values.csv", as_table(values)), "1-12", depth=case.depth, **COLUMNS)
    assert [size.k for size in result.by_size] == list(range(1, 13))
    for size in result.by_size:
        best = max(worth(case, values, names) for names in combinations(values, min(size.k, len(values))))
        assert len(size.ids) <= size.k
        assert size.coverage == worth(case, values, size.ids) / 100 == best / 100 <= size.upper_bound


def distances(rng, count):
    points = rng.random((count, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


def total_distance(apart, result):
    return apart[list(map(int, result.ids))].min(axis=0).sum()


@pytest.mark.slow
def test_medians_are_proven_near_the_least_total_distance():
    apart = distances(generator(0, 72), 250)
    result = maxcov.solve(apart, 12, sets_in="rows", at_most=2, graded=True)
    total = total_distance(apart, result)
    assert total <= 2 * (250 - result.coverage) <= total + 1e-6
    assert 0.98 * total <= 2 * (250 - result.upper_bound) <= total


def test_a_crowd_of_copies_gets_a_pick():
    """Each of them has far more equally good sets than its levels usually span."""
    rng = generator(0, 73)
    points = np.vstack([rng.random((300, 2)), 3 + 1e-6 * rng.random((200, 2))])
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    result = maxcov.solve(apart, 60, sets_in="rows", at_most=10, graded=True, memory="256K")
    assert sum(int(name) >= 300 for name in result.ids) == 1


def test_a_memory_too_small_for_the_shortlists_gives_a_true_answer_and_says_what_would_do():
    apart = np.linalg.norm(generator(0, 74).random((12, 1, 2)) - generator(1, 74).random((900, 2)), axis=2)
    settings = {"sets_in": "rows", "at_most": 2, "graded": True}
    tight = maxcov.solve(apart, 3, memory="64K", **settings)
    best = min(apart[list(rows)].min(axis=0).sum() for rows in combinations(range(12), 3))
    assert 2 * (900 - tight.coverage) == pytest.approx(total_distance(apart, tight))
    assert 2 * (900 - tight.upper_bound) <= best <= total_distance(apart, tight) <= 1.1 * best
    (warning,) = tight.warnings
    enough = maxcov.solve(apart, 3, memory=warning.split('"')[1], **settings)
    assert not enough.warnings
    assert enough.upper_bound < tight.upper_bound


@pytest.mark.slow
def test_incremental_makes_a_full_run_and_one_job_gives_the_same_answer(write):
    values = small_values(generator(0, 75))
    paths = [write("first.csv", as_table(values))]
    settings = COLUMNS | {"incremental": True, "work_dir": "work"}
    maxcov.solve(paths, 3, **settings)
    paths.append(write("second.csv", as_table({"new": dict.fromkeys(range(14), 2000)})))
    assert maxcov.solve(paths, 3, **settings).ids == ["new"]
    at_once = maxcov.solve(paths[0], 3, one_job=True, work_dir="other", **COLUMNS)
    assert at_once.selected == maxcov.solve(paths[0], 3, **COLUMNS).selected


@pytest.mark.parametrize("weights", [None, {1: 0.5}])
def test_a_target_that_may_be_a_share_is_refused(write, weights):
    path = write("values.csv", as_table({"a": {1: 250}}))
    with pytest.raises(InputError, match="For a share"):
        maxcov.solve(path, target="0.8", weights=weights, **COLUMNS)
    assert maxcov.solve(path, target="1.25", weights=weights, **COLUMNS).stop_reason == "target_reached"


def test_the_text_tells_when_only_rounding_keeps_picks_from_being_optimal(write, command):
    path = write("values.csv", f"set,element,value\na,1,{2 / 3}\nb,1,{1 / 7}\nb,2,{1 / 3}\nc,3,{1 / 9}\n")
    flags = "--set-column set --element-column element --value-column value --graded -k 1-2"
    _, text, _ = command("solve", path, *flags.split())
    assert "Each is proven optimal, but for the last digits." in text
    assert "so this is optimal but for the last digits." in text


@pytest.mark.slow
def test_few_picks_of_many_vectors_claim_nothing_of_what_their_samples_lack(monkeypatch):
    monkeypatch.setattr("maxcov.algorithms.neighbours.samples.MOST_PAIRS", 1)
    monkeypatch.setattr("maxcov.algorithms.neighbours.samples.ALL_PAIRS_UP_TO", 0)
    vectors = clustered(1, 400)
    result = maxcov.solve(vectors, 5, format="vectors", effort=0.01)
    true = cosines_of(vectors, vectors[result.keys]).max(axis=1).clip(0).sum()
    assert true - 1e-5 <= result.coverage <= true
    assert (result.universe, result.upper_bound, result.likely_bound) == (None, 400, 400)
    aimed = maxcov.solve(vectors, 5, format="vectors", target="10%", effort=0.01)
    assert aimed.universe == 400 and aimed.coverage >= 40


@pytest.mark.slow
def test_a_sample_of_the_sites_keeps_the_existing_ones(monkeypatch):
    monkeypatch.setattr("maxcov.algorithms.neighbours.samples.MOST_PAIRS", 1)
    monkeypatch.setattr("maxcov.algorithms.neighbours.samples.ALL_PAIRS_UP_TO", 0)
    # The six large clusters have an existing site each, so the two picks belong in the small ones.
    clusters = np.repeat(np.arange(8), [300] * 6 + [100] * 2)
    vectors = np.eye(8)[clusters] + generator(0, 5).normal(0, 0.03, (len(clusters), 8))
    result = maxcov.solve(vectors, 2, format="vectors", existing=list(range(0, 1800, 300)), effort=0.01)
    assert result.upper_bound == len(vectors) and sorted(clusters[result.keys]) == [6, 7]


@pytest.mark.parametrize(("heavy", "warns"), [(10**11, False), (10**22, True)])
@pytest.mark.slow
def test_light_elements_count_beside_a_very_heavy_one(write, heavy, warns):
    path = write("values.csv", as_table({"a": {1: heavy}, "b": {2: 500}, "c": {3: 300}}))
    result = maxcov.solve(path, 3, **COLUMNS)
    assert result.ids == ["a", "b", "c"]
    assert (bool(result.warnings), result.optimal) == (warns, not warns)
    assert maxcov.solve(path, target="100%", **COLUMNS).ids == ["a", "b", "c"]


@pytest.mark.parametrize("far", [10**2, 10**11])
def test_a_limit_far_above_the_distances_changes_no_pick(far):
    apart = generator(0, 77).integers(1, 99, (8, 12))
    result = maxcov.solve(apart, 2, sets_in="rows", at_most=far, graded=True)
    best = min(apart[list(rows)].min(axis=0).sum() for rows in combinations(range(8), 2))
    assert total_distance(apart, result) == best
    assert result.mean_distance == pytest.approx(best / 12, rel=1e-3)


def test_a_bound_stays_above_what_rounding_hides():
    result = maxcov.solve(np.array([[1 / 3, 2 / 7]]), 1, sets_in="rows", graded=True)
    assert result.coverage < 1 / 3 + 2 / 7 < result.upper_bound and not result.optimal


def test_distances_are_not_taken_for_scores(write):
    path = write("trips.csv", "set,element,distance_km\nnear,town,1\nfar,town,9\n")
    settings = COLUMNS | {"value_column": "distance_km"}
    with pytest.raises(InputError, match="may hold distances"):
        maxcov.solve(path, 1, **settings)
    assert [maxcov.solve(path, 1, **settings, **way).ids for way in ({"at_most": 10}, {"at_least": 0})] == [
        ["near"],
        ["far"],
    ]
    assert "no set is worth anything" in maxcov.solve(path, 1, at_most=0.5, **settings).warnings[0]
