"""Claims hold for the numbers as the user wrote them, however many powers of ten those span."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import pytest

import maxcov
from brute_force import generator, small_set
from seeds import each_seed

UNIVERSE = 14
PRINTING = Fraction(1, 10**15)
"""A result's figures are floats."""


def spelled(rng, count):
    """Numbers of 1 to 14 digits: all of one size, of two sizes, or of any size from 1e-15 to 1e19."""
    sizes = rng.integers(-15, 19, rng.choice([1, 2, count]))
    digits = rng.choice([1, 3, 14], count).tolist()
    mantissas = [int(rng.integers(10 ** (length - 1), 10**length)) for length in digits]
    return [f"{mantissa}e{rng.choice(sizes) + 1 - length}" for mantissa, length in zip(mantissas, digits, strict=True)]


def as_decimal(number):
    """Exactly, for a sum of `spelled` numbers."""
    whole, rest = divmod(int(number * 10**30), 10**30)
    return f"{whole}.{rest:030d}"


@dataclass
class Exact:
    sets: dict
    weights: dict
    costs: dict
    depth: int

    def coverage(self, names):
        holders = Counter(element for name in names for element in self.sets[name])
        return sum(self.weights[element] * min(count, self.depth) for element, count in holders.items())

    def cost(self, names):
        return sum(self.costs[name] for name in names)

    def selections(self):
        return [names for count in range(len(self.sets) + 1) for names in combinations(self.sets, count)]


def random_problem(write, rng):
    sets = {f"s{number}": small_set(rng, UNIVERSE) for number in range(7)}
    weights = dict(zip(range(UNIVERSE), spelled(rng, UNIVERSE), strict=True))
    costs = dict(zip(sets, spelled(rng, len(sets)), strict=True))
    files = {
        flag: write(f"{flag}.csv", "".join(f"{key},{text}\n" for key, text in table.items()))
        for flag, table in (("weights", weights), ("costs", costs))
    }
    exact = Exact(
        sets,
        {element: Fraction(text) for element, text in weights.items()},
        {name: Fraction(text) for name, text in costs.items()},
        depth=int(rng.choice([1, 2, 5])),
    )
    return exact, files | {"depth": exact.depth}


def some_sets(rng, exact):
    """Limits that a selection meets just so are the ones that rounding can break."""
    return rng.choice(list(exact.sets), rng.integers(1, 5), replace=False).tolist()


def check_figures(result, exact):
    assert result.coverage == pytest.approx(float(exact.coverage(result.ids)), rel=1e-9, abs=0)
    assert result.cost >= exact.cost(result.ids) * (1 - PRINTING)


@pytest.mark.parametrize("limit", ["k", "budget"])
@each_seed(8)
def test_no_false_claim_about_the_most_coverage(write, limit, seed):
    rng = generator(1, seed, len(limit))
    exact, settings = random_problem(write, rng)
    tight = some_sets(rng, exact)
    if limit == "k":
        result = maxcov.solve(exact.sets, k=len(tight), **settings)
        allowed = [names for names in exact.selections() if len(names) <= len(tight)]
    else:
        result = maxcov.solve(exact.sets, budget=as_decimal(exact.cost(tight)), **settings)
        allowed = [names for names in exact.selections() if exact.cost(names) <= exact.cost(tight)]
    best = max(map(exact.coverage, allowed))
    check_figures(result, exact)
    assert tuple(sorted(result.ids)) in allowed
    assert result.upper_bound >= best * (1 - PRINTING)
    assert not result.optimal or exact.coverage(result.ids) == best


@pytest.mark.parametrize("kind", ["amount", "60%", "100%"])
@each_seed(8)
def test_no_false_claim_about_a_target(write, kind, seed):
    rng = generator(2, seed, len(kind))
    exact, settings = random_problem(write, rng)
    if kind == "amount":
        goal = exact.coverage(some_sets(rng, exact))
    else:
        goal = exact.coverage(exact.sets) * int(kind[:-1]) / 100
    result = maxcov.solve(exact.sets, target=as_decimal(goal) if kind == "amount" else kind, **settings)
    check_figures(result, exact)
    assert result.stop_reason == "target_reached" or goal > exact.coverage(exact.sets) * (1 - 1000 * PRINTING)
    if result.stop_reason == "target_reached":
        reaching = [names for names in exact.selections() if exact.coverage(names) >= goal]
        assert exact.coverage(result.ids) >= goal
        assert result.fewest_picks <= min(map(len, reaching))
        assert result.least_cost <= min(map(exact.cost, reaching)) * (1 + PRINTING)


def test_fractional_weights_at_a_depth_do_not_overflow():
    sets = {name: ["x", "y"] for name in "abcde"}
    result = maxcov.solve(sets, k=5, depth=5, weights={"x": 2.2, "y": 1 / 3000}, default_weight=0)
    assert result.coverage == pytest.approx(5 * (2.2 + 1 / 3000))


def test_slight_weights_keep_their_order():
    weights = {"a": 1e-12, "b": 1e-12, "c": 1e-12, "d": 1e-9}
    result = maxcov.solve({"many": ["a", "b", "c"], "heavy": ["d"]}, k=1, weights=weights)
    assert (result.ids, result.coverage, result.optimal, result.warnings) == (["heavy"], 1e-9, True, ())


def test_rounding_that_can_change_the_answer_is_said_and_is_not_optimal():
    weights = {"a": 1e19, "b": 1e-15, "c": 2e-15}
    result = maxcov.solve({"one": ["a", "b"], "other": ["a", "c"]}, k=1, weights=weights)
    assert not result.optimal
    assert "rounded up" in result.warnings[0]


def test_bounds_allow_for_costs_that_were_rounded_up():
    sets = {"a": [1, 2], "b": [3, 4], "c": [5, 6]}
    thirds = dict.fromkeys(sets, 1 / 3)
    assert maxcov.solve(sets, costs=thirds, budget=1).upper_bound == 6
    assert maxcov.solve(sets, costs=thirds, target="100%").least_cost <= 1


def test_highs_is_not_believed_where_the_weights_are_far_apart():
    rows = "0 X 17 20,2 4 19 20,0 X 13,2 3 8 10 11 12 20,X 5 14 20,3 7 8 16,12 18 19,3 5 8 9 11 13,3 6 9,0 12 14"
    rows += ",3 9 13 15 19,X 2 3 6 18"
    many = [f"x{number}" for number in range(10_000)]
    sets = {str(name): row.replace("X", " ".join(many)).split() for name, row in enumerate(rows.split(","))}
    weights = {"10": 1e9, "18": 1e9} | dict.fromkeys(many, 1e5)
    costs = dict(zip(sets, (102, 688, 416, 818, 845, 179, 128, 439, 68, 402, 710, 43), strict=True))
    result = maxcov.solve(sets, weights=weights, costs=costs, depth=2, target=5_000_000_021, exact=True, effort=1e-4)
    assert result.least_cost <= 1598
