"""Prepare places and vectors. A set depends on all other rows, so the rows are first regrouped into stored files."""

from typing import NamedTuple

from maxcov.inputs.finding.files import InputFile
from maxcov.running.jobs import Jobs
from maxcov.settings import Settings
from maxcov_transforms.formats.reading.layout import ReadOptions

FORMATS = ("points", "vectors")


class ExistingSites(NamedTuple):
    """These are the sites that --existing gives by their coordinates."""

    ids: tuple[str, ...] = ()
    labels: tuple[str | None, ...] = ()
    added: int = 0
    """They add this many live sets to those of the input."""


def dealt(found: list[InputFile], settings: Settings, options: ReadOptions, jobs: Jobs) -> list[InputFile]:
    """Return the stored files that workers read in place of the user's places or vectors.

    Other formats stay as they are.
    """
    if options.format not in FORMATS:
        return found
    from maxcov.inputs.raw import place_tiles, vector_sets

    if options.format == "points":
        return place_tiles.of(found, settings.sites, options, jobs.work).tiles
    return vector_sets.made_of(found, settings.sites, options, jobs)
