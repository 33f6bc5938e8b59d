"""Read --groups. A long list is kept in a temporary file, and is read back piece by piece."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.side import key_values, table_sort
from maxcov.inputs.side.group_limits import PerGroup
from maxcov.inputs.side.groups import GroupTable
from maxcov.inputs.side.key_value_columns import GROUPS
from maxcov.inputs.side.spool import Spool
from maxcov.settings import Settings
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column


@dataclass(frozen=True)
class GroupList:
    """The fields mean what they do in a `GroupTable`."""

    spool: Spool
    count: int
    """This is the number of rows."""
    names: list[str]
    limits: Array
    may_have_header: bool

    @property
    def is_large(self) -> bool:
        return self.count > table_sort.MOST_HELD

    def chunks(self) -> Iterator[tuple[Column, Array]]:
        """Yield the ids and the numbers of their groups, in the order of the file."""
        for chunk in self.spool:
            yield columns.from_texts(Ragged(chunk["offsets"], chunk["labels"])), chunk["numbers"]

    def held(self) -> GroupTable:
        labels, numbers = zip(*self.chunks(), strict=True)
        return GroupTable(
            pa.concat_arrays(labels), np.concatenate(numbers), self.names, self.limits, self.may_have_header
        )


def read(settings: Settings, limits: PerGroup, own: Iterable[tuple[Column, Column]] | None = None) -> GroupList:
    """Read the table of --groups, or the `own` ids and groups that come from a column of the input."""
    spool = Spool()
    index = KeyIndex()
    names: list[str] = []
    count = in_first_group = 0
    for labels, groups in _rows(settings) if own is None else own:
        encoded = groups.dictionary_encode()
        of_distinct = index.add(columns.keys(encoded.dictionary)[0])
        names += encoded.dictionary.filter(of_distinct >= len(names)).to_pylist()
        numbers = of_distinct[encoded.indices.to_numpy()]
        texts = columns.texts(labels)
        spool.add(offsets=texts.offsets, labels=texts.values, numbers=numbers)
        count += len(numbers)
        in_first_group += int(np.count_nonzero(numbers == 0))
    may_have_header = own is None and in_first_group == 1 and names[0] not in limits.for_each
    return GroupList(spool, count, names, limits.of(names), may_have_header)


def _rows(settings: Settings) -> Iterator[tuple[Column, Column]]:
    """Yield ids and their groups. An empty cell puts a set into no group, and a list puts it into several."""
    given = _with_lists(settings.groups)
    wanted = settings.column_pair("group_columns")
    first_row = None
    with key_values.opened(given, GROUPS, wanted, settings.encoding, settings.quotes) as table:
        for labels, groups, lines in table.rows():
            if columns.is_list(groups.type):
                owners = pc.list_parent_indices(groups).to_numpy()
                labels, groups, lines = labels.take(owners), groups.flatten(), lines[owners]
            labels, groups = (columns.strings(each).cast(pa.large_string()) for each in (labels, groups))
            is_kept = pc.not_equal(groups, "")
            if (row := pc.index(pc.and_(is_kept, pc.equal(labels, "")), True).as_py()) >= 0:
                problem = f"the group {groups[row].as_py()!r:.60} has no id.\n{GROUPS.advice}"
                raise table.error(int(lines[row]), problem)
            if first_row and len(table.parts) > 1:  # If the first row is a header, each part repeats it.
                is_kept = pc.and_not(is_kept, pc.and_(pc.equal(labels, first_row[0]), pc.equal(groups, first_row[1])))
            labels, groups = labels.filter(is_kept), groups.filter(is_kept)
            if len(labels):
                first_row = first_row or (labels[0].as_py(), groups[0].as_py())
                yield labels, groups


class _Pairs(list[tuple[Any, Any]]):
    """This is read like a mapping, but an id comes once for each of its groups."""

    def items(self) -> "_Pairs":
        return self


def _with_lists(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    lists = (groups if isinstance(groups, list | tuple | set | frozenset) else [groups] for groups in given.values())
    return _Pairs((name, group) for name, groups in zip(given, lists, strict=True) for group in sorted(groups, key=str))
