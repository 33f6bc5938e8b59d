"""From the columns of a table to a batch: a pair a row, or a set a row."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.batches.grouping import by_key
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column

Roles = Mapping[str, Column]
"""The columns "set" and "element", and perhaps "op" and "order"."""


def of_pairs(table: Roles, lines: Array, faults: Faults, day_first: bool | None = None) -> Batch:
    """Pairs of one set share a row wherever their order cannot matter, so that its name is stored once."""
    set_keys, has_set = columns.keys(table["set"])
    elements, has_element = columns.keys(table["element"])
    faults.leave_out(~(has_set & has_element), count_as_empty=True)
    signs = columns.signs(table["op"], faults) if "op" in table else None
    orders = columns.orders(table["order"], faults, day_first) if "order" in table and signs is not None else None
    rows = faults.sound_rows()
    if len(rows) < len(lines):
        set_keys = set_keys[rows]
        elements = elements[rows]
    if signs is None:
        sets, firsts = by_key(set_keys, elements)
    else:
        changes = [set_keys.view(np.int64), signs[rows]]
        if orders is not None:
            changes.append(orders[rows])
        firsts = _run_starts(np.column_stack(changes))
        sets = Ragged(np.append(firsts, len(rows)), elements)
    leaders = rows[firsts]
    return Batch(
        sets,
        ops=np.full(len(sets), ADD, np.int8) if signs is None else signs[leaders] * np.int8(ADD),
        places=lines[leaders],
        ids=set_ids.ids_from_keys(set_keys[firsts]),
        names=columns.texts(columns.take(table["set"], leaders)),
        orders=None if orders is None else orders[leaders],
    )


def of_lists(
    table: Roles, lines: Array, faults: Faults, blank_op_inserts: bool = False, day_first: bool | None = None
) -> Batch:
    """Each row inserts or deletes a whole set. Without a "set" column the sets are known by their place."""
    names = columns.texts(table["set"]) if "set" in table else None
    if names is not None:
        faults.leave_out(names.sizes == 0, count_as_empty=True)
    signs = columns.signs(table["op"], faults, blank_op_inserts) if "op" in table else None
    batch = Batch.of(columns.sets(table["element"]), lines, names, signs)
    if "order" in table:
        batch = replace(batch, orders=columns.orders(table["order"], faults, day_first))
    rows = faults.sound_rows()
    return batch if len(rows) == len(batch) else batch.take(rows)


def _run_starts(changes: Array) -> Array:
    starts = np.ones(len(changes), np.bool_)
    starts[1:] = (changes[1:] != changes[:-1]).any(axis=1)
    return np.flatnonzero(starts)
