"""Why some elements of the weights are not in the input, as far as their spelling tells."""

from collections.abc import Callable, Sequence
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.formats.reading.values.columns import Column

_MOST_NAMES = 1 << 18
_LEAST_CODE_DIGITS = 4


def _without(pattern: str) -> Callable[[Column], Column]:
    return partial(pc.replace_substring_regex, pattern=pattern, replacement="")


def _plain_letters(texts: Column) -> Column:
    return _without(r"\pM")(pc.utf8_normalize(texts, "NFKD"))


def _as_number(texts: Column) -> Column:
    return _without(r"^0+|\.0*$")(texts)


def _bare(texts: Column) -> Column:
    return _without(r"""[\s\pZ\p{Cf}'"_,-]""")(pc.utf8_lower(_plain_letters(texts)))


_DIFFERENCES = {
    "leading zeros": _without("^0+"),
    "how the number is written": _as_number,
    "letter case": pc.utf8_lower,
    "accents": _plain_letters,
    "spaces or punctuation": _bare,
}
"""Each with a function that takes that difference away."""


def likely_cause(unmatched: Column, matched: Column, unlisted: Sequence[str]) -> str | None:
    """`unlisted` are some elements of the input that have no weight of their own."""
    names = unmatched[:_MOST_NAMES]
    words = pa.array(unlisted, pa.large_string())
    for difference, evened in _DIFFERENCES.items():
        twins = pc.index_in(evened(names), evened(words))
        row = pc.index(twins.is_valid(), True).as_py()
        if row >= 0:
            pair = f"{words[twins[row].as_py()].as_py()!r:.60} where the weights have {names[row].as_py()!r:.60}"
            return f"The input has {pair}. Make them agree in {difference}."
    return _lost_zeros(names, matched[:_MOST_NAMES])


def _lost_zeros(unmatched: Column, matched: Column) -> str | None:
    """The first rows of a sorted input may show no such code. But all that match are equally long, and these less."""
    widths = pc.binary_length(matched).unique().to_pylist()
    if len(widths) != 1 or not pc.all(pc.ascii_is_decimal(pa.concat_arrays([unmatched, matched]))).as_py():
        return None
    if pc.max(pc.binary_length(unmatched)).as_py() >= widths[0] or widths[0] < _LEAST_CODE_DIGITS:
        return None
    code = unmatched[0].as_py()
    return f"Those that match have {widths[0]} digits. If {code!r} means {code.zfill(widths[0])!r}, write it so."
