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

    def share(self, pattern: str) -> float:
        """Of the rows in which the pattern is found."""
        return sum(map(bool, map(re.compile(pattern).search, self.rows))) / len(self.rows)
