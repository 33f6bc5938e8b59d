"""Decide whether a table's first row names its columns or is data, where no setting gives a column by name."""

import re
from collections.abc import Collection, Sequence

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.cells.header import Sample
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import number_text
from maxcov_transforms.wording import option

_NUMBER = re.compile(number_text.PATTERN)
MISSING = {"", "NA", "NaN", "nan", "NULL", "null", "None"}
_THINGS = (
    "set|element|user|customer|person|respondent|member|transaction|order|basket|item|product|shop|site|sample|gene|"
    "protein|node|source|src|from|target|dst|to|follower|followed|followee|date|time|text|sentence|path|file|test|line"
)
_TEXTS = (
    "text|content|body|sentence|document|title|abstract|description|review|comment|message|tweet|prompt|question|"
    "answer|response|query|utterance|transcript|transcription|caption|headline"
)
_COLUMN_NAME = re.compile(
    rf"(?i)[#%]?((({_THINGS})s?[_ ]?(node)?[_ ]?(id|name|no|number)?|id|name)_?[ab12]?|.+[_ ]id|(\w+_)?({_TEXTS})s?)"
)
_SENTENCE_WORDS = 4
_ENOUGH_ROWS = 3
"""It takes this many rows for a column's cells to show a common shape."""

Rows = Sequence[Sequence[str]]


def is_header_for(roles: dict[str, int], found: Sample, top: int, path: str, options: ReadOptions) -> bool:
    """Tell whether row `top` is the header. It is if the user has said so, or has given a column by its name."""
    given = header.requested(options)
    if options.header_given or any(name != str(roles.get(role, -1) + 1) for role, name in given.items()):
        return True
    if found.line_after(top) > found.lines[top] + 1:
        return True
    verdict = is_header(found.rows[top], found.rows[top + 1 :], list(roles.values()))
    if verdict is None:
        raise unclear(path, found.lines[top], found.rows[top])
    return verdict


def is_header(first: Sequence[str], below: Rows, used: Collection[int]) -> bool | None:
    """Tell whether the first row is a header, or return None if the rows do not show it.

    `used` has the columns that will be read.
    """
    below = [row for row in below if row != first]
    columns = [[row[at] for row in below if at < len(row) and row[at] not in MISSING] for at in range(len(first))]
    if has_numbered_columns(first):
        return True if any(cells and not any(map(_NUMBER.fullmatch, cells)) for cells in columns) else None
    named = [(name, cells) for name, cells in zip(first, columns, strict=True) if name not in MISSING and cells]
    has_shape = any(_has_shape(name, cells) for name, cells in named)
    if any(_is_unlike(name, cells) for name, cells in named):
        return None if any(_has_shape(first[at], columns[at]) for at in used) else True
    if not has_shape and all(is_column_name(first[at]) for at in used):
        words = [cell for at in used for cell in columns[at]]
        return None if 2 * sum(map(is_column_name, words)) > len(words) else True
    return False if has_shape or any(name in cells for name, cells in named) else None


def has_numbered_columns(first: Sequence[str]) -> bool:
    """Tell whether the row is 0, 1, 2 and so on, as pandas names columns, perhaps after an empty cell for its index."""
    names = list(first[1:] if first[0] == "" else first)
    return bool(names) and names == list(map(str, range(len(names))))


def is_column_name(cell: str) -> bool:
    return bool(_COLUMN_NAME.fullmatch(cell))


def unclear(path: str, line: int, first: Sequence[str]) -> InputError:
    """Return the error for a first row that could be either. `line` counts from 0."""
    return InputError(
        f"{path}, line {line + 1}: {', '.join(first)!r:.60} could be the header or data.\n"
        f"Pass {option(header=True)} if it names the columns, or {option(header=False)} if it is data."
    )


def _is_unlike(name: str, cells: list[str]) -> bool:
    """Tell whether a word stands above numbers, above sentences, or above codes of one shape, such as r1, r2 and r3."""
    if _NUMBER.fullmatch(name):
        return False
    if all(map(_NUMBER.fullmatch, cells)):
        return len(cells) > 1 or not re.search(r"\d", name)
    if name.isidentifier() and len(cells) >= _ENOUGH_ROWS and all(map(_is_a_sentence, cells)):
        return True
    shapes = set(map(shape, cells))
    return len(cells) >= _ENOUGH_ROWS and len(shapes) == 1 and "0" in shapes.pop() and "0" not in shape(name)


def _is_a_sentence(cell: str) -> bool:
    return len(cell.split(None, _SENTENCE_WORDS)) >= _SENTENCE_WORDS


def _has_shape(name: str, cells: list[str]) -> bool:
    """Tell whether the name is a number above numbers, or a code above codes of its shape."""
    if _NUMBER.fullmatch(name):
        return any(map(_NUMBER.fullmatch, cells))
    return "0" in shape(name) and shape(name) in map(shape, cells)


def shape(cell: str) -> str:
    """Replace each run of digits by 0, so that `r1` and `r27` have the same shape."""
    return re.sub(r"\d+", "0", cell[:80])
