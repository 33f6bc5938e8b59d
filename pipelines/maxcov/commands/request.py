"""The ids, weights and groups that the settings point to. They are read once, and before any job."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from maxcov.inputs import side_columns
from maxcov.offline.exact import require_highs
from maxcov.outputs.delivery import Delivery
from maxcov.outputs.phrases import some_sets
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches.subsampling import Weights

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
    """A plain run imports none of the readers. `source` is paths, or an `InMemory`."""

    def __init__(self, settings: Settings, source: Any, delivery: Delivery, selection: Any = ()) -> None:
        self.source = source
        self.delivery = delivery
        self.finished: Callable[[Any], Any] = lambda answer: answer
        """Adds to an answer what takes another look at the user's files, and copies its rows if they are asked for."""
        if settings.exact:
            require_highs()
        self.listed: Listed | None = None
        self.weights = Weights()
        """The listed ones as whole numbers, once there is a work directory for a large table."""
        self.holders: Uses | None = None
        """Of the listed elements, once the whole input has been surveyed."""
        self.segments: Segments | None = None
        """Those of --by. Like weights from a column of the input, they are read once its files are known."""
        if side_columns(settings):
            from maxcov.inputs.side import early_checks

            early_checks.of_own_columns(settings, source)
        if settings.weights is not None:
            from maxcov.inputs.side import weights

            self.listed = weights.read(settings)
        self.like: Catalogue | None = None
        self.counter: Counter | None = None
        """Of the weights, if workers count them."""
        self.existing = _ids(_existing_ids(settings), settings)
        self.include = _ids(settings.include, settings)
        self.exclude = _ids(settings.exclude, settings)
        self.selection = _ids(selection, settings)
        if settings.costs is not None:
            from maxcov.inputs.side import costs

            costs.check_start(settings)
        self.groups: GroupTable | None = None
        self.long_groups: GroupList | None = None
        """In place of `groups`, if the table is to be stored."""
        if settings.has_groups:
            from maxcov.inputs.side.group_limits import PerGroup

            self.per_group = PerGroup.read(settings)
        if settings.groups is not None:
            self.read_groups(settings)
        elif settings.rows_have_groups and hasattr(source, "batches"):
            raise InputError("this source has no columns for --group-columns to name. Give the groups in --groups.")
        if both := sorted(set(self.include) & set(self.exclude)):
            raise InputError(f"{some_sets(both)} both included and excluded. Take each out of one list.")
        k = min(settings.sizes, default=settings.k)
        if k is not None and len(self.include) > k:
            raise InputError(f"--include names {len(self.include)} sets, and they count towards -k {k}. Raise -k.")

    def add_existing(self, ids: Iterable[str]) -> None:
        self.existing[:] = dict.fromkeys([*self.existing, *ids])

    def read_groups(self, settings: Settings, own: "Iterable[tuple[Column, Column]] | None" = None) -> None:
        """Of --groups, or of the input's `own` ids and groups."""
        from maxcov.inputs.side import group_list

        found = group_list.read(settings, self.per_group, own)
        # A night bounds each grouped set that it has left out, so it needs them all.
        if found.is_large and not settings.incremental:
            self.long_groups = found
        else:
            self.groups = found.held()


def _existing_ids(settings: Settings) -> Any:
    """A file of places gives its ids only once it is dealt."""
    if settings.format != "points" or not settings.has_existing:
        return settings.existing
    from maxcov.inputs.side import existing_places

    return existing_places.sorted_out(settings).ids


def _ids(given: Any, settings: Settings) -> list[str]:
    if isinstance(given, tuple) and not given:
        return []
    from maxcov.inputs.side import id_lists

    return id_lists.read_ids(given, settings.encoding)
