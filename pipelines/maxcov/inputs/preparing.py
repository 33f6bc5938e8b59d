"""Tell paths from a source in memory, and adjust the settings that depend on which of the two it is."""

import os
from dataclasses import replace
from typing import Any

from maxcov.inputs.finding import sources
from maxcov.settings import Settings


def prepared(source: Any, settings: Settings) -> tuple[Any, Settings]:
    """Return a list of paths or an `InMemory`, and the settings to read it with."""
    if (paths := sources.paths_of(source)) is not None and not (settings.ngrams and sources.are_texts(source)):
        return paths, with_paths(paths, settings)
    from maxcov.inputs import memory

    in_memory = memory.wrapped(source, _with_own_weights(settings) if settings.weights is source else settings)
    in_memory.given_settings = settings
    in_memory.settings = _with_tables_for_arrays(in_memory.settings, in_memory.counted_from_zero)
    return in_memory, in_memory.settings


def with_paths(paths: list[str], settings: Settings) -> Settings:
    """Return the settings for an input of files."""
    if isinstance(settings.weights, str | os.PathLike) and [os.fspath(settings.weights)] == paths:
        settings = _with_own_weights(settings)
    return replace(_with_tables_for_arrays(settings, {}), inputs=tuple(paths))


def _with_own_weights(settings: Settings) -> Settings:
    """Drop --weights that name the input itself, since one column in --weight-columns alone means the same."""
    return replace(settings, weights=None) if len(settings.column_list("weight_columns")) == 1 else settings


def _with_tables_for_arrays(settings: Settings, counts: Any) -> Settings:
    if settings.weights is None and settings.costs is None:
        return settings
    from maxcov.inputs.side import by_position

    return by_position.with_tables(settings, counts)
