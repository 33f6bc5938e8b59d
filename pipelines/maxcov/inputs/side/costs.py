"""Load --costs, --own-costs and --default-cost into the form in which workers look costs up."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from maxcov.inputs.finding import files
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.dataset import Dataset, surveyed
from maxcov.inputs.side import amounts, float_ids, numbering, table_sort
from maxcov.inputs.side.key_value_columns import COSTS
from maxcov.inputs.side.line_ids import LineIds
from maxcov.outputs.phrases import counted
from maxcov.running.jobs import Jobs
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.tables import Table
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular.matrix import totals
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.costs import Costs, CostSurvey
from maxcov_transforms.scans.survey import Surveyed
from maxcov_transforms.sketches import units
from maxcov_transforms.sketches.cost_scale import CostScale
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.wording import option

Warn = Callable[[str], None]

_FIRST = np.zeros(1, np.int64)
_EXACT_SUMS = 2**45
"""Below this many units, the errors of adding floats stay far under half a unit."""
_UNREAD_SKETCH_BYTES = 4096
_LEAST_ROW_BYTES = 17
"""A row takes at least this much in a shard, for its offset, position and op."""


def check_start(settings: Settings) -> None:
    """Read the first rows of --costs before any job, so that a mistyped path or column wastes no work."""
    if _is_file(settings.costs):
        with opened(settings) as table:
            next(iter(table), None)


def opened(settings: Settings) -> AbstractContextManager[amounts.Table]:
    wanted = settings.column_pair("cost_columns")
    return amounts.opened(settings.costs, COSTS, wanted, settings.encoding, settings.decimal, settings.quotes)


def _is_file(costs: object) -> bool:
    return isinstance(costs, str | os.PathLike) and not files.is_pipe(os.fspath(costs))


def load(settings: Settings, packed: Dataset[Surveyed], jobs: Jobs, free: Array | None) -> Costs:
    """Load the costs. `packed` has the findings of `Totals`, and the sets with the `free` ids cost nothing."""
    catalogue, warn = packed.catalogue, jobs.progress.warn
    scale = CostScale()
    parts = () if settings.costs is None else _listed(settings, catalogue, jobs.work, scale, warn)
    if settings.own_costs and packed.survey.own_costs:
        scale.merge(packed.survey.own_costs)
    default = settings.default_cost_amount
    if default is not None:
        most_rows = sum(shard.size for shard in catalogue.shards()) // _LEAST_ROW_BYTES
        scale.add(np.array([float(default)]), most_rows)
    costs = replace(_in_a_unit(scale, warn), parts=parts, own=settings.own_costs, free=free)
    if default is not None:
        costs = replace(costs, default=int(units.whole(np.array([float(default)]), costs.decimals)[0]))
    if settings.budget_share is None:
        return costs
    are_all_own = not parts and default is None and free is None
    if are_all_own and not costs.excess and scale.total * 10**costs.decimals < _EXACT_SUMS:
        return replace(costs, total=round(scale.total * 10**costs.decimals))
    for_the_total = CostSurvey(Weighting(), _UNREAD_SKETCH_BYTES, seed=0, distinct_room=0)
    return replace(costs, total=surveyed(packed, jobs, for_the_total, costs).survey.total_cost)


def _in_a_unit(scale: CostScale, warn: Warn) -> Costs:
    """Choose the unit with the fewest decimals that hold every cost exactly, or else with the most that fit."""
    if scale.decimals <= scale.finest:
        return Costs(scale.decimals)
    unit = units.shown(1, scale.finest)
    warn(f"the costs have more digits than can be added exactly, and are rounded up to multiples of {unit:g}.")
    return Costs(scale.finest, excess=scale.count)


def _listed(settings: Settings, catalogue: Catalogue, work: WorkDir, scale: CostScale, warn: Warn) -> Table:
    first = next(filter(len, map(load_shard, catalogue.shards())), None)
    with opened(settings) as table:
        rows = _as_the_input_has_them(table, catalogue)
        if first is None or first.names is not None:
            chunks = _by_name(rows, scale)
        elif first.ids is None:
            chunks = _by_position(rows, scale, LineIds(catalogue), warn)
        else:
            chunks = _by_contents(_by_position(rows, scale, LineIds(catalogue), warn), catalogue)
        try:
            stretches = table_sort.one_for_each_key(chunks)
            parts = tuple(table_sort.stored(each.keys, each.values, "costs", work) for each in stretches)
        except table_sort.TwoValuesError as error:
            raise table.repeated(*error.args) from None
    if first is not None and not _lists_any(Costs(parts=parts), catalogue):
        listed = (
            f"It starts with {table.first_name!r:.60}, and the input" if table.first_name else "It is empty. The input"
        )
        raise InputError(
            f"no id of {option('costs')} is in the input. {listed} starts with "
            f"{catalogue.labels(first.take(_FIRST))[0]!r:.60}.\n"
            f"Make the ids agree, or name the right columns with {option('cost_columns')}."
        )
    return parts


def _as_the_input_has_them(table: amounts.Table, catalogue: Catalogue) -> Iterator[amounts.Rows]:
    plain = float_ids.of_sets(catalogue)
    for rows in table:
        if (names := plain(rows.names)) is not rows.names:
            rows = replace(rows, names=names, keys=columns.keys(names)[0])
        numbering.check(option("costs"), rows.keys, "set", catalogue)
        yield rows


def _by_name(table: Iterator[amounts.Rows], scale: CostScale) -> Iterator[table_sort.Rows]:
    for rows in table:
        scale.add(rows.amounts)
        yield table_sort.Rows(set_ids.ids_from_keys(rows.keys), rows.amounts, rows.lines)


def _by_position(
    table: Iterator[amounts.Rows], scale: CostScale, line_ids: LineIds, warn: Warn
) -> Iterator[table_sort.Rows]:
    unmatched = 0
    for rows in table:
        positions, is_line = line_ids.positions(rows.names, rows.keys)
        unmatched += int((~totals.are_named(rows.keys[~is_line])).sum())
        scale.add(rows.amounts[is_line])
        yield table_sort.Rows(positions, rows.amounts[is_line], rows.lines[is_line])
    if unmatched:
        warn(
            f"{option('costs')} has {counted(unmatched, 'id')} that no line of the input has. "
            f"The input's sets have no names, so their ids are their lines, from {line_ids.example!r} on."
        )


def _by_contents(by_position: Iterator[table_sort.Rows], catalogue: Catalogue) -> Iterator[table_sort.Rows]:
    """Key the costs by the sets' contents, for events without ids, so that a delete finds its insert's cost.

    The user knows such a set by its line, but workers know it by its contents.
    """
    shards = map(load_shard, catalogue.shards())
    batch = next(shards, None)
    # The costs and the shards both come in the order of their positions in the input.
    for rows in table_sort.one_for_each_key(by_position):
        while batch is not None:
            positions = batch.places.view(np.uint64)
            _, listed, found = np.intersect1d(rows.keys, positions, return_indices=True)
            yield table_sort.Rows(batch.set_ids[found], rows.values[listed], rows.positions[listed])
            if positions.max() > rows.keys[-1]:
                break
            batch = next(shards, None)


def _lists_any(costs: Costs, catalogue: Catalogue) -> bool:
    batches = map(load_shard, catalogue.shards())
    return any(not np.isnan(costs.listed(batch.set_ids)).all() for batch in batches)
