"""What in tonight's files and settings makes a night fall back to a full run. Each check raises `FullRunNeeded`."""

from collections.abc import Iterator

import numpy as np

from maxcov.commands.result_assembly import Solved
from maxcov.commands.session import Session
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.incremental.state_file import State
from maxcov.inputs.packing import dataset
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.packs import Pack, counts_of
from maxcov.settings import Settings
from maxcov.settings.rules import is_proportional
from maxcov_transforms import storage
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.job.request import Rule
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.sketches import units


def check_reserve_possible(settings: Settings, solved: Solved) -> None:
    """After a full run. These hold every night."""
    if settings.exact or not settings.polish:
        raise FullRunNeeded("--exact and --no-polish speak of all sets")
    if settings.questions:
        raise FullRunNeeded(of_questions(settings))
    if settings.graded:
        raise FullRunNeeded("graded values are rounded by those of all sets")
    if is_proportional(settings.per_group):
        raise FullRunNeeded("--per-group proportional takes its limits from all sets")
    if not settings.ids:
        raise FullRunNeeded("sets without ids may be live many times over")
    if solved.answer.stride > 1:
        raise FullRunNeeded("the universe is sampled at this --memory")
    if not len(solved.answer.picks):
        raise FullRunNeeded("there is nothing to keep as long as no set is picked")
    if settings.costs is not None and solved.answer.picks.names is None:
        raise FullRunNeeded("--costs names sets by their lines")


def of_questions(settings: Settings) -> str:
    return f"a night does not see all sets, as is needed for {' and '.join(settings.questions)}"


def check_old_packs(state: State, old: list[Pack]) -> None:
    if len(old) < len(state.packs):
        raise FullRunNeeded("a file has changed or is gone, or this release reads it in another way")
    if not all(pack.splits for pack in old):
        raise FullRunNeeded("the packed input is gone")


def check_rule(catalogue: Catalogue, reserve: Reserve, old: list[Pack]) -> None:
    """The first delete by id makes the order of all earlier changes count, which nothing has checked yet."""
    rule = dataset.rule_of(catalogue)
    if rule == dataset.rule_of(catalogue, old):
        return
    counts = counts_of(old)
    ids = reserve.all_ids
    has_each_id_once = ids is not None and ids.universe == reserve.live_sets
    if rule != Rule.STRICT or counts.deletes or counts.empty_sets or not has_each_id_once:
        raise FullRunNeeded("the new files make the order of the older changes count")


def check_file_order(catalogue: Catalogue, state: State, reserve: Reserve, changes_commute: bool) -> None:
    """Where places decide or name something, the new files have to come after the others."""
    places_decide = not changes_commute and reserve.last_order is None
    if (places_decide or reserve.sets.names is None) and not state.is_start_of(catalogue):
        raise FullRunNeeded("a new file's name sorts before an older one's")


def claim_tables(session: Session, state: State) -> None:
    """Those of costs and counted weights stay in the work directory, unless a run without them has cleared them."""
    for name, table in state.tables().items():
        for part in table:
            folder = session.jobs.work.folder(*part.path.split("/")[-3:-1])
            if not part.path.startswith(folder) or not storage.exists(part.path):
                raise FullRunNeeded(f"the stored {name} are gone")


def check_new_costs(costs: Costs, new: list[Pack]) -> None:
    for given in _own_costs(costs, new):
        if units.are_rounded(given, costs.decimals).any() or units.finest(given.sum(), 2**50) < costs.decimals:
            raise FullRunNeeded("the new costs need another unit")


def _own_costs(costs: Costs, packs: list[Pack]) -> Iterator[Array]:
    for pack in packs if costs.own else ():
        for batch in map(load_shard, pack.shards()):
            if batch.costs is not None:
                yield batch.costs[~np.isnan(batch.costs)]
