"""Read the format `json`, which is one object of lists: `{"name": [element, …], …}`. One worker reads it whole."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import IO, Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.cells import json_columns
from maxcov_transforms.formats.reading.layout import BY_CHANCE, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import json_arrays, text
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular import signs
from maxcov_transforms.wording import option

_ADVICE = 'Write one object of lists, like {"a": [1, 2]}, or an object a line, like {"id": "a", "elements": [1, 2]}.'
_SETS_PER_BATCH = 1 << 14


class _Members(tuple[tuple[str, Any], ...]):
    """Holds a JSON object's keys and values as pairs, because a dict would drop all but the last of a repeated key."""


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout | None:
    if json_arrays.START.match(head):
        return jsonl.describe(layout, head, path, suffix, options)
    layout = replace(layout, pairs=True)
    if options.format != "auto":
        return layout
    lists = _first_lists(head)
    if jsonl.are_vectors(lists):
        return layout.refused(signs.as_vectors(path, "json"))
    if _are_columns(lists):
        return layout.refused(
            f"{path} has equally long lists that repeat values, as a table's columns do.\n"
            f"Save a table as CSV. If each key is a set, pass {option(format='json')}."
        )
    return layout


def _first_lists(head: str) -> list[Any]:
    """Parse the lists in the head. It may end anywhere, so the object is closed after its last whole list."""
    with suppress(ValueError, AttributeError, RecursionError):
        return list(json.loads(head[: head.rfind("]") + 1] + "}").values())
    return []


def _are_columns(lists: list[Any]) -> bool:
    with suppress(TypeError):
        equally_long = len(lists) > 1 and len(set(map(len, lists))) == 1
        return equally_long and sum(len(set(each)) < len(each) for each in lists) > BY_CHANCE * len(lists)
    return False


def parse(file: IO[bytes], split: Split, **hooks: Any) -> Any:
    """Parse a file that is one JSON document."""
    document = text.whole(file, split).decode().replace("\r\n", "\n").replace("\r", "\n")
    try:
        return json_columns.parse_as_typed(document, **hooks)
    except json.JSONDecodeError as error:
        raise RowError(
            error.lineno - 1, f"bad JSON: {error.msg}.\nCheck that the file is one whole document."
        ) from None
    except RecursionError:
        raise InputError(f"{split.path}: the JSON is nested too deeply.\n{_ADVICE}") from None


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    members = parse(file, split, object_pairs_hook=_Members)
    if not isinstance(members, _Members):
        conversion = "To turn a list of lists into lines, run `jq -r '.[] | join(\" \")'`."
        problem = "is one JSON document, but no object or array of objects."
        raise InputError(f"{split.path} {problem}\n{_ADVICE} {conversion}")
    counts.lines = len(members)
    for start in range(0, len(members), _SETS_PER_BATCH):
        part = members[start : start + _SETS_PER_BATCH]
        keys, values = zip(*part, strict=True)
        if not _are_lists_of_text(values):
            key = next(key for key, value in part if not _are_lists_of_text([value]))
            problem = f"is one JSON document, in which {key!r:.60} is no list of text or numbers."
            raise InputError(f"{split.path} {problem}\n{_ADVICE}")
        try:
            names = columns.strings(pa.array(keys, pa.string()))
            lists = pa.array(values, pa.large_list(pa.large_string()))
        except UnicodeError:
            raise InputError(f"{split.path}: the JSON holds half of a surrogate pair.\nMend the text.") from None
        if not columns.texts(names).sizes.all():
            raise InputError(f"{split.path}: a key of the JSON object is empty.\nGive each set a name.")
        yield from rows.of_neighbours(names, lists, start + np.arange(len(part)), split, counts)


def _are_lists_of_text(values: Sequence[Any]) -> bool:
    return set(map(type, values)) == {list} and set(map(type, chain.from_iterable(values))) <= {str, type(None)}
