"""Read the input of --like. It is read as the main input is, except that its texts may be stored in another form."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from maxcov.inputs import read_options
from maxcov.inputs.finding import files, sources
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing import layouts
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.preparing import prepared
from maxcov.running.jobs import Jobs
from maxcov.settings import READING, Settings, names_in
from maxcov_transforms.errors import InputError

_OF_THE_INPUT_ALONE = ("own_costs", "groups", "group_columns", "output_elements")
_WHERE_TEXTS_ARE = names_in(READING) - {"ngrams", "tokens", "ignore_case", "transpose", "encoding", "skip_bad_rows"}
_OF_RECORDS = {".jsonl", ".ndjson", ".parquet", ".arrow", ".feather", ".csv", ".tsv"}


def catalogue(given: Settings, of_the_input: list[InputFile], jobs: Jobs) -> Catalogue:
    """Try each way to read the input of --like. If none fits, raise the error of the first."""
    first, *others = _readings(given, of_the_input)
    try:
        return _read_with(first, jobs)
    except InputError:
        for settings in others:
            with suppress(InputError):
                return _read_with(settings, jobs)
        raise


def _readings(given: Settings, of_the_input: list[InputFile]) -> Iterator[Settings]:
    settings = _without(given, *_OF_THE_INPUT_ALONE)
    if not settings.ngrams:
        yield settings
        return
    # A file of records can always be read as one text, or as lines, so no error would show that this is wrong.
    paths = None if sources.are_texts(settings.like) else sources.paths_of(settings.like)
    found = files.expand([path for path in paths or () if not files.is_pipe(path)], every_text=False)
    own_kinds = _OF_RECORDS - {suffix for file in of_the_input for suffix in _suffixes(file)}
    has_own_format = paths is None or (bool(found) and all(own_kinds.intersection(_suffixes(file)) for file in found))
    yield _without(settings, "format") if has_own_format else settings
    if not any(map(files.is_pipe, paths or ())):
        yield _without(settings, *_WHERE_TEXTS_ARE)


def _suffixes(file: InputFile) -> list[str]:
    return PurePath(file.path.lower()).suffixes


def _without(settings: Settings, *names: str) -> Settings:
    defaults: dict[str, Any] = vars(Settings())
    return replace(settings, **{name: defaults[name] for name in names})


def _read_with(settings: Settings, jobs: Jobs) -> Catalogue:
    source, settings = prepared(settings.like, settings)
    options = read_options(settings)
    found = sources.as_files(source, options, jobs.work)
    return Catalogue(found, layouts.describe(found, options, jobs.work, jobs.progress, "like"), options, jobs.work)
