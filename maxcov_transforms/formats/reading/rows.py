"""Turn the columns of a table into a batch. Each row of the table is a (set, element) pair or a whole set."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches import group_names, set_ids
from maxcov_transforms.batches.batch import ADD, REMOVE, REVALUE, Batch
from maxcov_transforms.batches.index import KeyIndex, run_starts, scored_by_key
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading import unused_ops
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.reading.values.columns import Column

GRAPH_FLAGS = ("undirected", "cover_self")
Roles = Mapping[str, Column]
"""A table has the columns "set" and "element", and perhaps "op", "order", "groups" and "score".

In a log, an add that is worth nothing has a null for its score.
"""


def of_pairs(table: Roles, lines: Array, faults: Faults, day_first: bool | None = None) -> Batch:
    """Make a batch of pairs.

    The pairs of one set share a row wherever their order cannot matter, so that the set's name is stored once.
    """
    unused_ops.refuse_deletes(table, lines)
    set_keys, has_set = columns.keys(table["set"])
    elements, has_element = columns.keys(table["element"])
    faults.leave_out(~(has_set & has_element), count_as_empty=True)
    signs = columns.signs(table["op"], faults) if "op" in table else None
    orders = columns.orders(table["order"], faults, day_first) if "order" in table and signs is not None else None
    rows = faults.sound_rows()
    scores = table["score"].to_numpy(zero_copy_only=False)[rows] if "score" in table else None
    if len(rows) < len(lines):
        set_keys = set_keys[rows]
        elements = elements[rows]
    if signs is None:
        sets, scores, firsts = scored_by_key(set_keys, elements, scores)
        ops = np.full(len(sets), ADD, np.int8)
    else:
        ops = signs[rows] * np.int8(ADD)
        if scores is not None:
            ops = np.where((ops < 0) | np.isnan(scores), REMOVE, REVALUE).astype(np.int8)
        when = () if orders is None else orders[rows].T
        firsts = np.flatnonzero(run_starts(set_keys, ops, *when))
        ops = ops[firsts]
        sets = Ragged(np.append(firsts, len(rows)), elements)
    leaders = rows[firsts]
    if groups := _groups(table):
        owners = KeyIndex().add(set_keys) if signs is None else np.repeat(np.arange(len(sets)), sets.sizes)
        groups = group_names.united(groups.take(rows), owners, len(sets))
    return Batch(
        sets,
        ops=ops,
        places=lines[leaders],
        ids=set_ids.ids_from_keys(set_keys[firsts]),
        names=columns.texts(columns.take(table["set"], leaders)),
        orders=None if orders is None else orders[leaders],
        groups=groups,
        scores=scores,
    )


def of_edges(
    sets: Column, elements: Column, lines: Array, split: Split, counts: RowCounts, scores: Array | None = None
) -> Batch:
    scored = {} if scores is None else {"score": pa.array(scores)}
    return of_pairs({"set": sets, "element": elements, **scored}, lines, Faults(lines, split, counts))


def of_sets(
    sets: Ragged, table: Roles, lines: Array, faults: Faults, blank_inserts: bool = False, day_first: bool | None = None
) -> Batch:
    """Make a batch in which each row inserts or deletes a whole set.

    The caller still has to drop the faulty rows. Without a column of names, a set's id comes from its line.
    """
    unused_ops.refuse_deletes(table, lines)
    names = columns.texts(table["set"]) if "set" in table else None
    if names is not None:
        faults.leave_out(names.sizes == 0, count_as_empty=True)
    signs = columns.signs(table["op"], faults, blank_inserts) if "op" in table else None
    orders = columns.orders(table["order"], faults, day_first) if "order" in table else None
    return replace(Batch.of(sets, lines, names, signs), orders=orders, groups=_groups(table))


def _groups(table: Roles) -> Ragged | None:
    return arrow_values.bytes_of(table["groups"]) if "groups" in table else None


def of_neighbours(names: Column, lists: Column, lines: Array, split: Split, counts: RowCounts) -> Iterator[Batch]:
    """Yield batches that add each list to the set of its name, and the further edges that a graph's settings ask for.

    No name may be empty.
    """
    yield adding(columns.sets(lists), lines, columns.texts(names))
    if not (split.options.undirected or split.options.cover_self):
        return
    targets, owners = columns.items(lists)
    if split.options.undirected:
        yield of_edges(targets, names.take(owners), lines[owners], split, counts)
    if split.options.cover_self:
        yield of_edges(names, names, lines, split, counts)
        yield of_edges(targets, targets, lines[owners], split, counts)


def adding(
    sets: Ragged, lines: Array, names: Ragged, name_keys: Array | None = None, scores: Array | None = None
) -> Batch:
    """Make a batch whose rows add elements to the sets of these names. Pass `name_keys` if they are known already."""
    ids = set_ids.named_ids(names) if name_keys is None else set_ids.ids_from_keys(name_keys)
    return Batch(sets, np.full(len(sets), ADD, np.int8), lines, ids, names, scores=scores)
