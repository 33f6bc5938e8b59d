"""These modules read sets that the caller holds in memory."""

from collections.abc import Iterable, Mapping
from typing import Any

from maxcov.inputs import frames, read_options
from maxcov.inputs.memory.arrays import Matrix
from maxcov.inputs.memory.graphs import Adjacency, Graph
from maxcov.inputs.memory.in_memory import InMemory
from maxcov.inputs.memory.sets import Sets
from maxcov.inputs.memory.tables import LongTable, Raw, WideTable
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError


def wrapped(source: Any, settings: Settings) -> InMemory:
    """Wrap a source in its reader. Sources are recognised by their attributes, so no library has to be installed."""
    if settings.ngrams or settings.format in ("points", "vectors"):
        return Raw(source, settings)
    if frames.is_frame(source):
        is_wide = settings.format == "matrix" or read_options(settings).implies_a_matrix
        return WideTable(source, settings) if is_wide else LongTable(source, settings)
    dimensions = getattr(source, "ndim", 1)
    if hasattr(source, "tocsr") or (dimensions == 2 and hasattr(source, "__array__")):
        return Matrix(source, settings)
    if hasattr(source, "adj") and hasattr(source, "is_directed"):
        return Graph(source, settings)
    if isinstance(source, Mapping) and (settings.undirected or settings.cover_self):
        return Adjacency(source, settings)
    if not isinstance(source, Iterable) or isinstance(source, bytes) or dimensions != 1:
        raise InputError(
            f"this {type(source).__name__} is not a source of sets.\n"
            "Give paths, a dict or list of sets, a data frame, a matrix of two dimensions or a networkx graph."
        )
    return Sets(source, settings)
