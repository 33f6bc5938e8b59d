"""Turn the cells of `--group-columns` into each row's groups."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches import group_names
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header, lists
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.wording import option

_BETWEEN_COLUMNS = "/"


def merged(table: dict[str, Column]) -> dict[str, Column]:
    """Replace the columns of groups by one column "groups", whose cells are encoded as in `group_names`."""
    if "groups" in table or not any(map(header.is_group, table)):
        return table
    names, rows = _items(table)
    ended = pc.binary_join_element_wise(names, _text(group_names.END), _text(""))
    groups = group_names.united(arrow_values.bytes_of(ended), rows, len(next(iter(table.values()))))
    others = {role: column for role, column in table.items() if not header.is_group(role)}
    return others | {"groups": arrow_values.from_texts(groups)}


def _items(table: dict[str, Column]) -> tuple[Column, Array]:
    """Return the names of all groups, and the row of each. Several columns make one name together, as in `web/en`."""
    parts: list[Column] = []
    rows = np.arange(len(next(iter(table.values()))))
    for role in sorted(filter(header.is_group, table), key=lambda role: (len(role), role)):
        values, of_rows = _values(table[role])
        chosen = of_rows.take(rows)
        earlier = np.repeat(np.arange(len(rows)), chosen.sizes)
        parts = [*(part.take(earlier) for part in parts), values.take(chosen.values)]
        rows = rows[earlier]
    is_filled = np.logical_or.reduce([pc.binary_length(part).to_numpy() > 0 for part in parts])
    return pc.binary_join_element_wise(*parts, _text(_BETWEEN_COLUMNS)).filter(is_filled), rows[is_filled]


def _values(column: Column) -> tuple[Column, Ragged]:
    """Return the column's texts, and for each row the positions of its own. A row without any gets the empty text."""
    if pa.types.is_nested(column.type.value_type if columns.is_list(column.type) else column.type):
        raise InputError(
            f"a column of {option('group_columns')} holds objects.\nName one of their fields, as in meta.source."
        )
    if columns.is_list(column.type):
        return _by_owner(*columns.items(column), len(column))
    # Few cells differ, so only the distinct ones are checked for a list such as ['a', 'b'].
    cells = columns.strings(column).dictionary_encode()
    is_list = lists.are_printed(cells.dictionary)
    listed, owners = lists.split(cells.dictionary.filter(is_list), ",")
    whole = pa.concat_arrays(
        [cells.dictionary.filter(~is_list).cast(pa.large_string()), listed.cast(pa.large_string())]
    )
    values, of_cells = _by_owner(
        whole, np.append(np.flatnonzero(~is_list), np.flatnonzero(is_list)[owners]), len(is_list)
    )
    return values, of_cells.take(cells.indices.to_numpy())


def _by_owner(values: Column, owners: Array, count: int) -> tuple[Column, Ragged]:
    lacking = np.flatnonzero(np.bincount(owners, minlength=count) == 0)
    values = pa.concat_arrays([values.cast(pa.large_string()), pa.repeat(_text(""), len(lacking))])
    owners = np.append(owners, lacking)
    return values, Ragged.from_sizes(np.bincount(owners, minlength=count), np.argsort(owners, kind="stable"))


def _text(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())
