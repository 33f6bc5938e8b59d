"""Dealing vectors into blocks, and their rows into the strips that tasks multiply with every block."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from maxcov.inputs.finding.files import InputFile, line_prefixes
from maxcov.inputs.raw import dealing
from maxcov.inputs.raw.dealing import Dealt, Reading
from maxcov.running.workdir import WorkDir
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.raw import near_vectors, vectors
from maxcov_transforms.formats.raw.near_vectors import Block, Strip, block_path
from maxcov_transforms.formats.raw.row_ids import Rows
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Split

MOST_VECTORS = 500_000
_BLOCK_NUMBERS = 1 << 21
_MOST_BLOCK_ROWS = 4096
_STRIP_ROWS = 1024
_SAMPLED_ROWS = 500
_THRESHOLDS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)


def strips(found: list[InputFile], options: ReadOptions, work: WorkDir) -> list[InputFile]:
    """None without a threshold, which only `inspect` may lack."""
    if options.at_least is not None and not -1 <= options.at_least <= 1:
        raise InputError(f"--at-least {options.at_least:g} is no cosine. Give one from -1 to 1, such as 0.8.")
    blocks = _blocks(found, options, work)
    return [] if options.at_least is None else [strip for block in blocks for strip in _strips_of(block, len(blocks))]


def sizes_by_threshold(found: list[InputFile], options: ReadOptions, work: WorkDir) -> dict[float, np.ndarray]:
    """Of the sets of a sample that is spread over the input."""
    paths = [file.path for file in _blocks(found, options, work)]
    if not paths:
        return {}
    sample = Block(Rows.concat([_spread(_rows_in(path), _SAMPLED_ROWS / len(paths)) for path in paths]))
    thresholds = _THRESHOLDS if options.at_least is None else sorted({*_THRESHOLDS, options.at_least})
    sizes = {threshold: np.zeros(len(sample.units), np.int64) for threshold in thresholds}
    for path in paths:
        cosines = sample.units @ Block(_rows_in(path)).units.T
        for threshold, counts in sizes.items():
            counts += np.count_nonzero(cosines >= threshold - 1e-6, axis=1)
    return sizes


def _rows_in(path: str) -> Rows:
    return Rows.from_fields(storage.load(path))


def _spread(rows: Rows, about: float) -> Rows:
    return rows.take(np.arange(0, len(rows.lines), max(1, round(len(rows.lines) / about))))


def _blocks(found: list[InputFile], options: ReadOptions, work: WorkDir) -> list[InputFile]:
    """They serve any threshold."""
    for file in found[:1]:
        detect.check_flags(file.shown, "vectors", options)
    options = replace(options, at_least=None, transpose=False)
    reading = Reading(found, line_prefixes(found))
    return dealing.once([reading], options, work, partial(_dealt, reading, options))[0]


def _strips_of(block: InputFile, blocks: int) -> Iterator[InputFile]:
    assert block.layout is not None and isinstance(block.layout.details, Strip)
    whole = block.layout.details
    for start in range(0, whole.stop, _STRIP_ROWS):
        stop = min(start + _STRIP_ROWS, whole.stop)
        details = replace(whole, blocks=blocks, start=start, stop=stop, bad_rows=0 if start else whole.bad_rows)
        yield replace(block, version=str(start), layout=replace(block.layout, details=details))


def _dealt(reading: Reading, options: ReadOptions, folder: str) -> Dealt:
    sizes: list[int] = []
    for rows in _in_blocks(_read(reading, options)):
        storage.save(block_path(folder, len(sizes)), rows.to_fields())
        sizes.append(len(rows.lines))
    reading.finish()
    made = []
    for number, size in enumerate(sizes):
        details = near_vectors.Strip(
            **reading.described(), bad_rows=0 if number else reading.counts.bad_rows, stop=size
        )
        layout = Layout("vectors", splittable=False, details=details)
        # The size stands for that of a strip's sets, by which a run plans.
        made.append(
            InputFile(block_path(folder, number), reading.files[0].shown, 16 * sum(sizes), "", layout, ours=True)
        )
    return made, {}


def _read(reading: Reading, options: ReadOptions) -> Iterator[Rows]:
    total = 0
    width = None
    for file in reading.files:
        with reading.opened(file) as stream:
            layout, count = vectors.describe(stream, file.shown, options)
            total += count
            if total > MOST_VECTORS:
                raise _too_many(file)
            layout = reading.begin(file, layout)
            stream.seek(0)
            parts = vectors.read(stream, Split(file.shown, layout, options), reading.counts)
            for rows in (each for each in parts if len(each.lines)):
                width = width or rows.values.shape[1]
                if rows.values.shape[1] != width:
                    raise InputError(
                        f"{file.shown} has vectors of {rows.values.shape[1]} numbers, and others have {width}."
                    )
                reading.note(file, rows.names, rows.lines)
                yield rows


def _too_many(file: InputFile) -> InputError:
    return InputError(
        f"with {file.shown} there are over {MOST_VECTORS:,} vectors, and each would be compared with every other.\n"
        "Solve for a sample or for each cluster of them. Or find each one's neighbours with an approximate index, such "
        "as Faiss, and give those as a Parquet file of lists."
    )


def _in_blocks(parts: Iterator[Rows]) -> Iterator[Rows]:
    waiting: list[Rows] = []
    for rows in parts:
        waiting.append(rows)
        size = max(1, min(_MOST_BLOCK_ROWS, _BLOCK_NUMBERS // rows.values.shape[1]))
        if sum(len(each.lines) for each in waiting) >= size:
            rows = Rows.concat(waiting)
            whole = len(rows.lines) // size * size
            yield from (rows.take(np.arange(start, start + size)) for start in range(0, whole, size))
            waiting = [rows.take(np.arange(whole, len(rows.lines)))]
    if any(len(each.lines) for each in waiting):
        yield Rows.concat(waiting)
