"""Find each file's layout, which says how it is read. A work directory remembers them, so a rerun opens no file."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace

from maxcov.inputs.finding.files import InputFile, any_remote, line_prefixes
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir, cache_key
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.errors import DamagedError, InputError, RowError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Remarks
from maxcov_transforms.formats.reading.values import whole_numbers
from maxcov_transforms.formats.tabular import known as tabular

_LAYOUTS = "layouts.pack"


@dataclass
class Source:
    """A source is one input file that holds rows."""

    file: InputFile
    layout: Layout

    @property
    def unit(self) -> str:
        in_json_array = getattr(self.layout.details, "in_array", False)
        return "row" if self.file.packed or in_json_array or tabular.counts_rows(self.layout) else "line"


def describe(
    files: list[InputFile], options: ReadOptions, work: WorkDir, progress: Progress, *role: str
) -> list[Source]:
    """Return the files that hold rows, with their layouts. A `role` stores these apart from the input's layouts."""
    key = cache_key(_LAYOUTS, records.to_fields(options), *role)
    path = f"{work.folder('packed', key)}/{_LAYOUTS}"
    remembered: dict[str, str] = {}
    if work.kept:
        with suppress(DamagedError):
            remembered = storage.load(path)["layouts"]
    layouts: dict[str, Layout | None] = {}

    largest = max(files, key=lambda file: file.size, default=None)

    def find(file: InputFile) -> Layout | None:
        identity = _identity(file)
        is_known = identity in remembered and file.layout is None
        layouts[identity] = _decoded(remembered[identity]) if is_known else layout_of(file, options, file is largest)
        return layouts[identity]

    with progress.working("looking at the files", lambda: len(layouts) / max(1, len(files))):
        found = storage.for_each(find, files, any_remote(files))
    if work.kept and layouts.keys() != remembered.keys():
        encoded = {identity: remembered.get(identity) or _encoded(layout) for identity, layout in layouts.items()}
        storage.save(path, {"layouts": encoded})
    sources = [Source(file, layout) for file, layout in zip(files, found, strict=True) if layout]
    for source, layout in zip(sources, whole_numbers.agreed([each.layout for each in sources]), strict=True):
        source.layout = layout
    if options.transpose:
        prefixes = line_prefixes(files)
        for source in sources:
            source.layout = replace(source.layout, line_prefix=prefixes[source.file.path])
    return sources


def layout_of(file: InputFile, options: ReadOptions, closely: bool = True) -> Layout | None:
    if layout := file.layout or detect.by_name(file.shown, options, file.name):
        return layout
    try:
        with file.open() as stream:
            layout = detect.detect(stream, file.shown, options, file.name, closely)
    except RowError as error:
        raise error.in_file(file.shown) from None
    if layout is None or file.archive is None:
        return layout
    if layout.compression == "zip":  # Each inner archive could unpack to the outer one's whole size limit.
        raise InputError(f"{file.shown} is a zip archive within another.\nUnpack the outer one.")
    return replace(layout, splittable=False)


def _identity(file: InputFile) -> str:
    """Return a key that changes whenever detection could find another layout for the file."""
    return f"{file.path}\0{file.version}\0{file.shown}\0{file.name}"


def _encoded(layout: Layout | None) -> str:
    if layout is None:
        return "null"
    return json.dumps([records.to_tagged(layout), records.to_tagged(layout.remarks)])


def _decoded(encoded: str) -> Layout | None:
    stored = json.loads(encoded)
    if stored is None:
        return None
    layout, remarks = stored
    return replace(records.from_fields(Layout, layout), remarks=records.from_fields(Remarks, remarks))
