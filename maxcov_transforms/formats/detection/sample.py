"""The first lines as the checks for other formats see them, and what such a check finds."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.reading import decimals

MOST_WORDS = 500
ENOUGH_ROWS = 10
"""For a shape that a few short sets could have by chance."""
NUMBER = re.compile(decimals.PATTERN)
_ROWS = 200
_CHARACTERS = 2000
_MOST_LINES_ABOVE = 3
"""A title, the sizes and a header."""

Rows = list[list[str]]


class Sign(NamedTuple):
    seen: str
    """Follows the file's name."""
    advice: str
    plain: bool = False
    """The reading as sets is plainly wrong."""


@dataclass(frozen=True)
class Sample:
    head: Head

    @cached_property
    def rows(self) -> list[str]:
        return [row[:_CHARACTERS] for row in self.head.rows[:_ROWS]]

    @cached_property
    def words(self) -> Rows:
        return [row.split(None, MOST_WORDS)[:MOST_WORDS] for row in self.head.rows[:_ROWS]]

    @cached_property
    def below_title(self) -> Rows:
        """If all but the first few rows are equally long, at most one of another length stays on top."""
        rows = self.words
        odd = [at for at, row in enumerate(rows) if len(row) != len(rows[-1])]
        if odd and odd[-1] < _MOST_LINES_ABOVE and len(rows) > odd[-1] + 3:
            return rows[odd[-1] :]
        return rows

    def share(self, pattern: str) -> float:
        """Of the rows in which the pattern is found."""
        return sum(map(bool, map(re.compile(pattern).search, self.rows))) / len(self.rows)
