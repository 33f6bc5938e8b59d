"""Check --weight-columns and --by as far as is possible before the input is opened for a run."""

from contextlib import ExitStack
from typing import Any

from maxcov.inputs import own_weights, read_options
from maxcov.inputs.finding import files, sources
from maxcov.inputs.side import element_columns, segment_list
from maxcov.inputs.side.key_value_columns import SEGMENTS, WEIGHTS
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

_MAY_HAVE_ELEMENTS_IN_ROWS = ("auto", "matrix", "table", "points", "vectors")


def of_own_columns(settings: Settings, source: Any) -> None:
    """Refuse columns that the input cannot have. `source` is a list of paths, or an `InMemory`."""
    if settings.weights is None and len(names := settings.column_list("weight_columns")) > 1:
        raise InputError(
            f"without {option('weights')}, {option('weight_columns')} names one column of the input, such as "
            f"{names[-1]!r}.\nGive only that column, or give {option('weights')} the table that has both columns."
        )
    by = None if segment_list.can_be_in_weights(settings) else settings.by
    for name, kind in ((own_weights(settings), WEIGHTS), (by, SEGMENTS)):
        if name is None:
            continue
        if hasattr(source, "batches"):
            raise element_columns.refusal(kind, name, "this kind of source has no columns")
        if settings.sets_in == "rows" or settings.ngrams or settings.format not in _MAY_HAVE_ELEMENTS_IN_ROWS:
            raise element_columns.refusal(kind, name)
    if settings.format == "vectors" and isinstance(source, list) and not settings.transpose:
        _of_vectors(settings, source)


def _of_vectors(settings: Settings, paths: list[str]) -> None:
    """Look for the columns now, since jobs would store and search the vectors before the run reads those columns."""
    first = sources.stored([path for path in paths if not files.is_pipe(path)], "vectors")[:1]
    own = element_columns.ElementFiles(first, read_options(settings))
    if (name := own_weights(settings)) is not None:
        next(own.table(name, WEIGHTS).rows(), None)
    if settings.by is not None:
        with ExitStack() as stack:
            next(segment_list.opened(settings, own, stack)[0].rows(), None)
