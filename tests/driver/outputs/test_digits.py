import random
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest

import maxcov
from maxcov.outputs import digits, sentences
from results import result


def number(text):
    return Fraction(text.replace(",", "").removesuffix("%"))


@pytest.mark.parametrize(
    ("part", "whole", "shown"),
    [(2, 3, "66.7%"), (1, 16, "6.3%"), (9999, 10_000, "99.9%"), (7, 7, "100%"), (1200.0, 1200.0000000000002, "100%")],
)
def test_a_share_is_rounded_as_in_a_spreadsheet_but_never_up_to_all(part, whole, shown):
    assert digits.percent(part, whole) == shown


def test_rounding_keeps_what_is_proven():
    draw = random.Random(0)
    for _ in range(2000):
        low, high = sorted(draw.random() * 10 ** draw.randint(-3, 9) for _ in range(2))
        exact = 100 * Fraction(str(low)) / Fraction(str(high))
        assert Fraction(str(high)) <= number(digits.upper(high)) <= high * 1.00001
        assert number(digits.column([low, high], are_upper_bounds=True)[0]) >= Fraction(str(low))
        assert number(digits.cost(low, is_lower_bound=True)) <= Fraction(str(low))
        assert 0 <= exact - number(digits.proven_percent(low, high)) < 0.1
        usual = (100 * Decimal(str(low)) / Decimal(str(high))).quantize(Decimal("0.1"), ROUND_HALF_UP)
        assert number(digits.percent(low, high)) == min(usual, Decimal("99.9"))


def test_amounts_keep_six_digits_whole_numbers_all_and_costs_their_cents():
    assert list(map(digits.short, (962.167422611366, 1234567.5, 2**60))) == ["962.167", "1,234,568", f"{2**60:,}"]
    assert list(map(digits.cost, (1 / 3, 123456.78))) == ["0.333333", "123,456.78"]


def test_a_proven_share_is_of_the_figures_before_their_rounding():
    assert "at least 99.8%" in sentences.guarantee(result(coverage=0.9989999, upper_bound=1.0, optimal=False))


def test_a_likely_bound_that_is_met_is_no_share():
    sampled = {"upper_bound": 14, "optimal": False, "sampling_rate": 0.5, "likely_bound": 9, "confidence": 0.999}
    assert "at most 9, so this is optimal." in str(result(**sampled))


def test_weights_with_all_their_digits_are_proven_but_for_rounding_and_raise_no_warning():
    draw = random.Random(1)
    sets = {name: draw.sample(range(1500), 400) for name in "abcdef"}
    found = maxcov.solve(sets, "1-3", weights={person: draw.uniform(0.05, 2) for person in range(1500) if person % 9})
    assert not found.optimal and not any("digits" in warning for warning in found.warnings)
    assert "Each is proven optimal, but for the last digits." in str(found) and "100% of the best" not in str(found)
    assert f"a weight of {found.coverage:.6g}" in str(found) and found.to_dict()["coverage"] == found.coverage


def test_a_bound_is_rounded_up_in_its_sixth_digit_even_if_the_others_are_zeros():
    assert digits.column([480.00049, 586.0], are_upper_bounds=True) == ["480.001", "586.000"]
