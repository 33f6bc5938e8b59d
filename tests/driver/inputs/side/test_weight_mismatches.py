import pyarrow as pa
import pytest

from maxcov.inputs.side.weight_mismatches import likely_cause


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
