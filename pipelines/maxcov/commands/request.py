"""The ids and weights that the settings point to. They are read once, and before any job."""

from typing import TYPE_CHECKING, Any

from maxcov.offline.exact import require_highs
from maxcov.outputs.phrases import some_sets
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches.subsampling import Weights

if TYPE_CHECKING:
    from maxcov.inputs.side.weights import Listed


class Request:
    """A plain run imports none of the readers. `source` is paths, or an `InMemory`."""

    def __init__(self, settings: Settings, selection: Any = (), source: Any = None) -> None:
        self.source = source
        if settings.exact:
            require_highs()
        self.listed = _listed_weights(settings)
        self.weights = Weights() if self.listed is None else self.listed.for_any_input(settings.depth)
        self.include = _ids(settings.include, settings)
        self.exclude = _ids(settings.exclude, settings)
        self.selection = _ids(selection, settings)
        if settings.costs is not None:
            from maxcov.inputs.side import costs

            costs.check_start(settings)
        if both := sorted(set(self.include) & set(self.exclude)):
            raise InputError(f"{some_sets(both)} both included and excluded. Take each out of one list.")
        if settings.k is not None and len(self.include) > settings.k:
            raise InputError(
                f"--include names {len(self.include)} sets, and they count towards -k {settings.k}. Raise -k."
            )


def _listed_weights(settings: Settings) -> "Listed | None":
    if settings.weights is None:
        return None
    from maxcov.inputs.side import weights

    return weights.read(settings)


def _ids(given: Any, settings: Settings) -> list[str]:
    if isinstance(given, tuple) and not given:
        return []
    from maxcov.inputs.side import id_lists

    return id_lists.read_ids(given, settings.encoding)
