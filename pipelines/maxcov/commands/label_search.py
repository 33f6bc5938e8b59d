"""Read --label-column for some ids. Workers do that in one job, except for inputs that the driver reads itself."""

from collections import deque
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from maxcov.commands import row_pieces
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.inputs import raw
from maxcov.inputs.finding import files
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing import catalogue
from maxcov.inputs.packing.faults import raise_faults
from maxcov.inputs.side.label_sources import Files, SideTable
from maxcov_transforms import storage
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.formats.copying.picked import Numbering
from maxcov_transforms.formats.labels import cells
from maxcov_transforms.formats.reading.layout import Split
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.job import labels as label_job
from maxcov_transforms.job.parse import needs_order
from maxcov_transforms.scans.questions.labels import FindLabels, Labels, Offers
from maxcov_transforms.scans.tasks import LabelTask, Piece
from maxcov_transforms.sketches.subsampling import Weighting

_LEAST_FILE_BYTES = 64 << 10
"""Opening a file has a fixed cost, so a smaller file counts as this many bytes."""

Splits = Iterator[tuple[InputFile, Split, Numbering]]


def of_sets(session: Session, request: Request, ids: list[str]) -> dict[str, str]:
    assert session.labels is not None
    sets, table, _ = session.labels
    if table is not None:
        return _by_id(ids, _in_table(session, table, ids))
    if sets is None or not ids:
        return {}
    if session.settings.format == "points" or not isinstance(request.source, list):
        return _by_id(ids, _on_the_driver(session, sets, ids))
    return _by_id(ids, _in_a_job(session, sets, ids))


def of_places(session: Session, ids: list[str]) -> dict[str, str]:
    assert session.labels is not None
    return _by_id(ids, _on_the_driver(session, session.labels.places, ids)) if session.labels.places else {}


def _by_id(ids: list[str], found: Labels) -> dict[str, str]:
    texts = found.best.by_key()
    labels = {name: cells.shown(texts.get(key, "")) for name, key in zip(ids, keys_of(ids).tolist(), strict=True)}
    return {name: label for name, label in labels.items() if label}


def _scan(session: Session, ids: list[str]) -> FindLabels:
    is_log = bool(session.catalogue.counts.deletes) or needs_order(session.catalogue.options)
    return FindLabels(Weighting(), str(session.settings.label_column), np.sort(keys_of(ids)), is_log)


def _on_the_driver(session: Session, given: Files, ids: list[str]) -> Labels:
    found = Labels()
    pieces = (Piece(number, split, "", numbering) for number, (_, split, numbering) in enumerate(_described(given)))
    deque(label_job.run(pieces, _scan(session, ids), found), maxlen=0)
    files.check_unchanged(given.found)
    return found


def _in_a_job(session: Session, given: Files, ids: list[str]) -> Labels:
    splits = list(_described(given) if session.settings.format in raw.FORMATS else _packed(session))
    pieces = [Piece(number, split, "", numbering) for number, (_, split, numbering) in enumerate(splits)]
    # Small files share a task.
    sizes = np.minimum([max(file.size, _LEAST_FILE_BYTES) for file, _, _ in splits], catalogue.SPLIT_BYTES)
    numbers = (sizes.cumsum() - 1) // catalogue.SPLIT_BYTES
    tasks = [LabelTask(tuple(group)) for _, group in groupby(pieces, lambda piece: numbers[piece.number])]
    versions = [(file.version, numbering.prefix) for file, _, numbering in splits]
    done = session.jobs.run("labels", (session.catalogue.key, versions), _scan(session, ids), tasks)
    files.check_unchanged(given.found)
    raise_faults(done.findings, session.catalogue)
    return done.found


def _packed(session: Session) -> Splits:
    """Yield the same splits that were parsed, since a row's id may count the lines of earlier splits."""
    origins = [row_pieces.Origin(source.file, source.layout, "") for source in session.catalogue.sources]
    return ((origin.file, piece.split, piece.numbering) for origin, piece in row_pieces.pieces(session, origins))


def _described(given: Files) -> Splits:
    """Yield the splits of files that are not in the catalogue.

    Only files of vectors are cut, since only their rows can be numbered without reading the earlier splits.
    """
    prefixes = files.line_prefixes(given.found)
    layouts = storage.for_each(given.layout_of, given.found, files.any_remote(given.found))
    for file, layout in zip(given.found, layouts, strict=True):
        if layout is None:
            continue
        is_cut = given.options.format == "vectors" and layout.splittable and file.archive is None
        cuts = range(catalogue.SPLIT_BYTES, file.size if is_cut else 0, catalogue.SPLIT_BYTES)
        for start, stop in zip([0, *cuts], [*cuts, None], strict=True):
            yield file, Split(file.path, layout, given.options, start, stop), Numbering(prefixes[file.path])


def _in_table(session: Session, table: SideTable, ids: list[str]) -> Labels:
    found = Labels()
    wanted = KeyIndex(keys_of(ids))
    for names, labels, lines in table.rows(session.settings):
        keys, texts = columns.keys(names)[0], columns.texts(labels)
        rows = np.flatnonzero((wanted.find(keys) >= 0) & (texts.sizes > 0))
        found.best.add(Offers(keys[rows], lines[rows, None], texts.take(rows)))
    return found
