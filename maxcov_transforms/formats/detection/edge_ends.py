"""Edge lists that `edges` would misread: their nodes are not the first two words, or their sizes stand on top."""

from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.detection.sample import ENOUGH_ROWS, NUMBER, Sample, Sign

_SHARED_NODES = 0.2
"""Of the values of the richer one of two columns, for both to be the nodes of one graph."""


def check(head: Head) -> Sign | None:
    sample = Sample(head)
    if ends := _other_ends(sample):
        seen = f"has lines like {sample.rows[-1]!r:.60}, whose nodes seem to be the words {ends[0]} and {ends[1]}"
        flags = f"--format table --delimiter space --no-header --set-column {ends[0]} --element-column {ends[1]}"
        return Sign(seen, f"If so, pass {flags}")
    if _starts_with_sizes(sample):
        seen = f"starts with {sample.rows[0]!r:.40}, which looks like the numbers of nodes and edges"
        return Sign(seen, "If it is no edge, put # before it, and pass --format edges")
    return None


def _other_ends(sample: Sample) -> tuple[int, int] | None:
    """As in `a -> b`, `ann likes bob` and `time a b`."""
    rows = [row for row in sample.words if not row[0].startswith("%")][1:]
    if not rows or len(rows[0]) < 3 or any(len(row) != len(rows[0]) for row in rows):
        return None
    first, second, third = (set(column) for column in list(zip(*rows, strict=True))[:3])
    if len(second) == 1 and second <= {"->", "--", "=>", "<->", "-->"}:
        return 1, 3
    if len(rows) < ENOUGH_ROWS:
        return None
    is_label = not any(map(NUMBER.fullmatch, second)) and second.isdisjoint(first | third)
    if is_label and _meet(first, third) and (len(second) < len(third) or not all(map(NUMBER.fullmatch, third))):
        return 1, 3
    times = [(len(row[0]), row[0]) for row in rows]
    is_time = all(word[0].isdecimal() for word in first) and len(first) > 1 and times == sorted(times)
    if is_time and first.isdisjoint(second | third) and _meet(second, third):
        return 2, 3
    return None


def _meet(one: set[str], other: set[str]) -> bool:
    return len(one & other) >= _SHARED_NODES * max(len(one), len(other))


def _starts_with_sizes(sample: Sample) -> bool:
    first, *rest = sample.words
    if len(rest) < 3 or not 2 <= len(first) <= 3 or not all(map(str.isdecimal, first)):
        return False
    if sample.head.whole and first[-1] != str(len(sample.head.all_rows) - 1):
        return False
    if all(len(row) != len(first) for row in rest):
        return True
    return sample.head.whole and len(rest) >= ENOUGH_ROWS and _bounds_the_nodes(first[0], rest)


def _bounds_the_nodes(count: str, rows: list[list[str]]) -> bool:
    return all((len(word), word) <= (len(count), count) for row in rows for word in row[:2])
