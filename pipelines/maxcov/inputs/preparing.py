"""Telling paths from a source in memory."""

from dataclasses import replace
from typing import Any

from maxcov.inputs.finding import sources
from maxcov.settings import Settings


def prepared(source: Any, settings: Settings) -> tuple[Any, Settings]:
    """A list of paths, or an `InMemory` and the settings to read it with."""
    if (paths := sources.paths_of(source)) is not None and not (settings.ngrams and sources.are_texts(source)):
        return paths, with_paths(paths, settings)
    from maxcov.inputs import memory

    in_memory = memory.wrapped(source, settings)
    in_memory.given_settings = settings
    return in_memory, in_memory.settings


def with_paths(paths: list[str], settings: Settings) -> Settings:
    """The settings for an input of files."""
    return replace(settings, inputs=tuple(paths))
