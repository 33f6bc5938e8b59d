"""Cut the user's files into the pieces that rows are copied from, or say why an input has no rows to copy."""

import posixpath
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from maxcov.commands.session import Session
from maxcov.inputs import raw
from maxcov.inputs.finding import files, sources
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing.layouts import Source
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.copying import known
from maxcov_transforms.formats.copying.picked import Numbering
from maxcov_transforms.formats.raw import geojson, places, texts, vectors
from maxcov_transforms.formats.raw.vectors import in_archives, in_word_lines
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Split
from maxcov_transforms.formats.tabular import workbook
from maxcov_transforms.formats.traces.files import FileName
from maxcov_transforms.scans.tasks import Piece
from maxcov_transforms.wording import either, option

_FORMATS = ("lines", "files", "table", "jsonl", "named", "gmt", "events", "baskets", "matrix", "vectors")
_SAVING = either(option("output"), "`result.save`")
_ONLY_IDS = f"Write the picks' ids with {_SAVING} instead."
_AS_A_TABLE = (
    f"Read it as a table, with {option(format='table')}, {option('set_column')} and {option('element_column')}."
)


class Origin(NamedTuple):
    """An origin is one of the user's files, with the way its rows are stored."""

    file: InputFile
    layout: Layout
    container: str

    def whole(self, options: ReadOptions) -> Split:
        return Split(self.file.path, self.layout, options)

    @property
    def partition(self) -> str:
        """Return the Hive-style `key=value/` folders in the file's path, which hold further columns."""
        return "".join(f"{folder}/" for folder in self.file.name.split("/")[:-1] if "=" in folder[1:])


def check_settings(asked: str, source: Any, settings: Settings) -> None:
    """Refuse settings with which rows cannot be copied.

    `asked` is the setting that wants the rows, and `source` is a list of paths or an `InMemory`.
    """
    if not isinstance(source, list):
        raise InputError(
            f"{asked} copies from files, and this source is in memory.\n"
            "Leave it out, and select from the source with the result's `mask` or `keys`."
        )
    sites = [] if settings.sites is None else sources.paths_of(settings.sites)
    if sites is None or any(map(files.is_pipe, sites)):
        raise InputError(
            f"{asked} copies the rows of {option('sites')}, but the sites are in no file.\nGive them as a file."
        )
    for name in ("transpose", "undirected", "cover_self"):
        if getattr(settings, name):
            raise InputError(f"{asked}: with {option(**{name: True})}, a row is part of several sets.\n{_ONLY_IDS}")
    if settings.sets_in == "columns":
        raise InputError(f"{asked} copies rows, and these sets are columns.\n{_ONLY_IDS}")
    if not settings.ids:
        raise InputError(f"{asked}: with {option(ids=False)}, no id ties a set's rows together.\n{_ONLY_IDS}")


def origins(asked: str, session: Session) -> list[Origin]:
    """Return an origin for each file that holds rows, in order."""
    found = _sources(session)
    for source in found:
        if problem := _problem(source.layout):
            raise InputError(f"{asked}: {source.file.shown} {problem}")

    def origin(source: Source) -> Origin:
        return Origin(source.file, source.layout, known.container_of(source.layout, source.file.open))

    return storage.for_each(origin, found, files.any_remote(session.found))


def pieces(session: Session, found: list[Origin]) -> Iterator[tuple[Origin, Piece]]:
    """Yield the pieces to copy. Call this after parsing, since a row's id may count the lines of earlier splits."""
    catalogue = session.catalogue
    by_path = {origin.file.path: origin for origin in found}
    if session.settings.format in (*raw.FORMATS, "files"):
        prefixes = files.line_prefixes(_files(session))
        for number, origin in enumerate(found):
            numbering = Numbering(prefixes[origin.file.path])
            yield origin, Piece(number, origin.whole(catalogue.options), origin.container, numbering)
        return
    count = 0
    for pack in catalogue.packs:
        for source in (source for source in pack.sources if source.file.path in by_path):
            origin, before = by_path[source.file.path], 0
            for number, span in enumerate(pack.ranges, pack.first_split):
                split = Split(source.file.path, source.layout, catalogue.options, *span)
                numbering = Numbering(catalogue.prefixes[source.file.path], before)
                yield origin, Piece(count, split, origin.container, numbering)
                before += catalogue.lines_of(number)
                count += 1


def own_names(found: list[Origin]) -> list[str]:
    """Name the copies of whole files.

    A file that the user has named keeps its path, unless any such path would lead out of the output's folder.
    """
    names = [posixpath.normpath(origin.file.name or posixpath.basename(origin.file.path)) for origin in found]
    if any(name.startswith(("/", "../")) or "://" in each.file.name for name, each in zip(names, found, strict=True)):
        return files.names_apart([origin.file for origin in found])
    return names


def _files(session: Session) -> list[InputFile]:
    sites = session.settings.sites
    return session.found if sites is None else sources.stored(sources.paths_of(sites) or (), session.settings.format)


def _sources(session: Session) -> list[Source]:
    catalogue = session.catalogue
    if session.settings.format == "files":  # An empty file is no set, but it is part of the rest.
        layouts = [Layout("files", details=FileName(file.name or file.shown)) for file in session.found]
        return list(map(Source, session.found, layouts))
    if session.settings.format not in raw.FORMATS:
        return [source for source in catalogue.sources if not isinstance(source.layout.details, texts.Binary)]
    # For places and vectors, the catalogue lists our tiles and blocks, and not the user's files.
    options = catalogue.options
    options = replace(options, site_id_column=None) if session.settings.sites is None else places.for_sites(options)
    described = ((file, _raw_layout(file, options)) for file in _files(session))
    return [Source(file, layout) for file, layout in described if layout]


def _raw_layout(file: InputFile, options: ReadOptions) -> Layout | None:
    with file.open() as stream:
        if options.format == "points":
            return places.describe(stream, file.shown, options)
        layout, _ = vectors.describe(stream, file.shown, options)
        return None if isinstance(layout.details, vectors.Blank) else layout


def _problem(layout: Layout) -> str | None:
    if layout.compression == workbook.XLSX:
        return "is a workbook, whose rows cannot be copied as they are.\nSave the sheet as CSV."
    if isinstance(layout.details, geojson.Features):
        saving = either(option(output="picks.geojson"), '`result.save("picks.geojson")`')
        return f"is GeoJSON, which has no rows.\nWrite the picked places with {saving} instead."
    if isinstance(layout.details, in_archives.Archive):
        return f"is an archive of arrays, which has no rows to copy.\n{_ONLY_IDS} Or save it as Parquet or .npy."
    if isinstance(layout.details, in_word_lines.WordLines) and layout.details.has_counts:
        return "counts its words on its first line, which no copy would match.\nTake that line off, with `tail -n +2`."
    if layout.format not in _FORMATS:
        way_out = _AS_A_TABLE if layout.format == "edges" else _ONLY_IDS
        return f"has the format {layout.format}, whose sets have no rows of their own.\n{way_out}"
    return None
