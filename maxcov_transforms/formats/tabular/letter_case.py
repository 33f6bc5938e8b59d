"""Warn of names that differ only in letter case, width, spacing or a full stop.

They stay different names, since nothing in a file says that they mean the same.
"""

import re
from collections import defaultdict

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.formats.reading.layout import Layout
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.reading.values.arrow_values import Column

_MIXED_CASE = r"^\S*[a-z][A-Z]\S*$"
_CODE = re.compile(rf"{_MIXED_CASE}|(?=.*\d)[\w:.-]+|.")
"""This matches codes such as `aBc`, `Ab3` and `A`, in which letter case is significant."""
_MOST_MIXED_NAMES = 4
_MOST_MIXED_SHARE = 0.2
"""A column holds codes if it has more names like `aBc` than both limits. Some codes look like words by chance."""


def checked(layout: Layout, path: str, role: str, names: Column) -> Layout:
    if pair := spellings_of_one_name(names):
        return layout.warned(f"{path}: {pair} are read as two {role}s.\nIf they are one, spell them alike.")
    return layout


def spellings_of_one_name(column: Column) -> str | None:
    """Return two spellings of one name, quoted so that the difference shows, or None if there are none."""
    names = pc.unique(column)
    names = names.take(np.sort(np.unique(columns.keys(names)[0], return_index=True)[1]))
    plain = pc.replace_substring_regex(pc.utf8_normalize(names, "NFKD"), r"\p{Cf}", "")
    plain = pc.replace_substring_regex(plain, r"\s+", " ")
    groups = pc.replace_substring_regex(pc.utf8_lower(plain), r"(\pL)\.$", r"\1").dictionary_encode().indices.to_numpy()
    has_twin = np.bincount(groups)[groups] > 1
    if not has_twin.any():
        return None
    mixed = arrow_values.matches(names, _MIXED_CASE).sum()
    holds_codes = mixed > max(_MOST_MIXED_NAMES, _MOST_MIXED_SHARE * len(names))
    seen: dict[int, dict[str, str]] = defaultdict(dict)
    for at in np.flatnonzero(has_twin).tolist():
        name = names[at].as_py()
        letters = plain[at].as_py()
        earlier = seen[groups[at]]
        if letters in earlier:
            return f"{earlier[letters]!a:.60} and {name!a:.60}"
        for other in () if holds_codes else earlier.values():
            if not (_CODE.fullmatch(name) and _CODE.fullmatch(other)):
                return f"{other!r:.60} and {name!r:.60}"
        earlier[letters] = name
    return None
