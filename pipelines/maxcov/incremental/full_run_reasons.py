"""These checks raise `FullRunNeeded` if the files or the settings rule out an incremental run."""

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
from maxcov_transforms.wording import option


def check_reserve_possible(settings: Settings, solved: Solved) -> None:
    """Check, after a full run, whether a reserve would be of any use to the next run."""
    if settings.exact or not settings.polish:
        raise FullRunNeeded(f"{option(exact=True) if settings.exact else option(polish=False)} needs all sets")
    if settings.questions:
        raise FullRunNeeded(of_questions(settings))
    if settings.graded:
        raise FullRunNeeded("the rounding of graded values depends on all sets")
    if is_proportional(settings.per_group):
        raise FullRunNeeded(f"{option(per_group='proportional')} takes its limits from all sets")
    if not settings.ids:
        raise FullRunNeeded(f"with {option(ids=False)}, several copies of one set may be live")
    if solved.answer.stride > 1:
        raise FullRunNeeded(f"the universe is sampled at this {option('memory')}")
    if not len(solved.answer.picks):
        raise FullRunNeeded("there is nothing to keep as long as no set is picked")
    if settings.costs is not None and solved.answer.picks.names is None:
        raise FullRunNeeded(f"{option('costs')} names sets by their lines")


def of_questions(settings: Settings) -> str:
    return f"all sets have to be read for {' and '.join(settings.questions)}"


def check_old_packs(state: State, old: list[Pack]) -> None:
    if len(old) < len(state.packs):
        raise FullRunNeeded("a file has changed, is gone, or is now read in another way")
    if not all(pack.splits for pack in old):
        raise FullRunNeeded("the parsed input is gone from the work directory")


def check_rule(catalogue: Catalogue, reserve: Reserve, old: list[Pack]) -> None:
    """Check whether the new files make the order of the older changes matter, as the first delete by id does.

    Nothing has checked that order yet.
    """
    rule = dataset.rule_of(catalogue)
    if rule == dataset.rule_of(catalogue, old):
        return
    counts = counts_of(old)
    ids = reserve.all_ids
    has_each_id_once = ids is not None and ids.universe == reserve.live_sets
    if rule != Rule.STRICT or counts.deletes or counts.empty_sets or not has_each_id_once:
        raise FullRunNeeded("the new files make the order of the older changes matter")


def check_file_order(catalogue: Catalogue, state: State, reserve: Reserve, changes_commute: bool) -> None:
    """Check that the new files come last, if the order of the files decides between changes or gives sets their ids."""
    places_decide = not changes_commute and reserve.last_order is None
    if (places_decide or reserve.sets.names is None) and not state.is_start_of(catalogue):
        raise FullRunNeeded("a new file's name sorts before an older one's")


def claim_tables(session: Session, state: State) -> None:
    """Mark the stored tables of costs and counted weights as in use. A run without them may have cleared them out."""
    for name, table in state.tables().items():
        for part in table:
            folder = session.jobs.work.folder(*part.path.split("/")[-3:-1])
            if not part.path.startswith(folder) or not storage.exists(part.path):
                raise FullRunNeeded(f"the stored {name} are gone")


def check_new_costs(costs: Costs, new: list[Pack]) -> None:
    for given in _own_costs(costs, new):
        if units.are_rounded(given, costs.decimals).any() or units.finest(given.sum(), 2**50) < costs.decimals:
            raise FullRunNeeded("the new costs have more decimals than the older ones, or are much larger")


def _own_costs(costs: Costs, packs: list[Pack]) -> Iterator[Array]:
    for pack in packs if costs.own else ():
        for batch in map(load_shard, pack.shards()):
            if batch.costs is not None:
                yield batch.costs[~np.isnan(batch.costs)]
