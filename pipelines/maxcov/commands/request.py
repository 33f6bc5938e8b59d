"""Read the ids, weights and groups that the settings point to. That happens once, and before any job."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from maxcov.inputs import side_columns
from maxcov.offline.exact import require_highs
from maxcov.outputs.delivery import Delivery
from maxcov.outputs.phrases import some_sets
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches.subsampling import Weights
from maxcov_transforms.wording import option

if TYPE_CHECKING:
    from maxcov.algorithms.weighing import Counter
    from maxcov.inputs.packing.catalogue import Catalogue
    from maxcov.inputs.side.group_list import GroupList
    from maxcov.inputs.side.groups import GroupTable
    from maxcov.inputs.side.segment_list import Segments
    from maxcov.inputs.side.weight_list import Listed
    from maxcov.inputs.side.weights import Uses
    from maxcov_transforms.formats.reading.values.columns import Column


class Request:
    """A request holds what a run reads beside its input. `source` is a list of paths, or an `InMemory`.

    The readers are imported where they are needed, so that a run without side files starts faster.
    """

    def __init__(self, settings: Settings, source: Any, delivery: Delivery, selection: Any = ()) -> None:
        self.source = source
        self.delivery = delivery
        self.finished: Callable[[Any], Any] = lambda answer: answer
        """This adds what needs another look at the user's files to an answer, and copies its rows if asked to."""
        if settings.exact:
            require_highs()
        self.listed: Listed | None = None
        self.weights = Weights()
        """These are the listed weights as whole numbers. They are set once a work directory can take a large table."""
        self.holders: Uses | None = None
        """This counts the live sets that hold each listed element. It is set once the whole input is surveyed."""
        self.segments: Segments | None = None
        """The segments of --by are read once the input's files are known, as weights from its columns are."""
        if side_columns(settings):
            from maxcov.inputs.side import early_checks

            early_checks.of_own_columns(settings, source)
        if settings.weights is not None:
            from maxcov.inputs.side import weights

            self.listed = weights.read(settings)
        self.like: Catalogue | None = None
        self.counter: Counter | None = None
        """This counts the weights for --weight-by and --like."""
        self.existing = _ids(_existing_ids(settings), settings)
        self.include = _ids(settings.include, settings)
        self.exclude = _ids(settings.exclude, settings)
        self.selection = _ids(selection, settings)
        if settings.costs is not None:
            from maxcov.inputs.side import costs

            costs.check_start(settings)
        self.groups: GroupTable | None = None
        self.long_groups: GroupList | None = None
        """This takes the place of `groups` if the table is long enough to be stored."""
        if settings.has_groups:
            from maxcov.inputs.side.group_limits import PerGroup

            self.per_group = PerGroup.read(settings)
        if settings.groups is not None:
            self.read_groups(settings)
        elif settings.rows_have_groups and hasattr(source, "batches"):
            raise InputError(
                f"this source has no columns for {option('group_columns')} to name. "
                f"Give the groups in {option('groups')}."
            )
        if both := sorted(set(self.include) & set(self.exclude)):
            raise InputError(f"{some_sets(both)} both included and excluded. Take each out of one list.")
        k = min(settings.sizes, default=settings.k)
        if k is not None and len(self.include) > k:
            raise too_many_includes(len(self.include), k)

    def add_existing(self, ids: Iterable[str]) -> None:
        self.existing[:] = dict.fromkeys([*self.existing, *ids])

    def read_groups(self, settings: Settings, own: "Iterable[tuple[Column, Column]] | None" = None) -> None:
        """Read the table of --groups, or the `own` ids and groups that come from a column of the input."""
        from maxcov.inputs.side import group_list

        found = group_list.read(settings, self.per_group, own)
        # An incremental run bounds each grouped set that is not in its reserve, so it needs the whole table in memory.
        if found.is_large and not settings.incremental:
            self.long_groups = found
        else:
            self.groups = found.held()


def too_many_includes(count: int, k: int) -> InputError:
    return InputError(
        f"{option('include')} names {count} sets, and they count towards {option(k=k)}. Raise {option('k')}."
    )


def _existing_ids(settings: Settings) -> Any:
    """Return the ids in --existing. Tables with coordinates are left out, and get ids when they are cut into tiles."""
    if settings.format != "points" or not settings.has_existing:
        return settings.existing
    from maxcov.inputs.side import existing_places

    return existing_places.sorted_out(settings).ids


def _ids(given: Any, settings: Settings) -> list[str]:
    if isinstance(given, tuple) and not given:
        return []
    from maxcov.inputs.side import id_lists

    return id_lists.read_ids(given, settings.encoding)
