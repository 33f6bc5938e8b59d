"""`edges`: a graph, an edge a line. A node's set is its neighbours. Columns after the second are not used."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import cells, columns, header, rows, text, words
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Delimited, Layout, ReadOptions, RowCounts, Split

_COMMENTS = "#%"
_HEADER_NAME = re.compile(
    r"(source|src|from|target|dst|to|followe[der])(_?node)?(_?id)?|(node|id)_?[12]", re.IGNORECASE
)


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    if (options.set_column or "1", options.element_column or "2") not in (("1", "2"), ("2", "1")):
        raise InputError(
            f"{path} is read as edges, which are reversed by --set-column 2 --element-column 1.\n"
            "For other columns, pass --format table."
        )
    body = re.sub(rf"(?m)^[ \t]*[{_COMMENTS}].*", "", head)
    found = header.sample(body, options, suffix, regular=True)
    delimiter, sample = found.delimiter, list(zip(found.lines, found.rows, strict=True))
    spaced_names = '"' in body or any(
        re.search(r" .*[^\d .]|[^\d .].* ", cell) for row in found.rows for cell in row[:2]
    )
    if not options.delimiter and (found.width < 2 or (delimiter == "\t" and not spaced_names)):
        delimiter, sample = "", [(at, line.split()) for at, line in enumerate(body.split("\n")[:200]) if line.strip()]
    numeric = [all(map(str.isdecimal, row[:2])) for _, row in sample]
    titled = len(sample) > 1 and not numeric[0] and all(numeric[1:]) and not any(map(str.isdecimal, sample[0][1][:2]))
    titled |= bool(sample) and all(map(_HEADER_NAME.fullmatch, sample[0][1][:2]))
    # Matrix Market's first row gives the matrix's size.
    skips_one = bool(sample) and ((titled and options.header) or head.startswith("%%MatrixMarket"))
    warnings = layout.warnings
    if options.header and not skips_one and len(sample) > 1 and _stands_apart(sample[0][1][:2], body):
        warnings += (
            f"{path}: line {sample[0][0] + 1} is taken as an edge. If it is a header, put # before it; "
            "if not, --no-header ends this warning.",
        )
    details = Delimited(delimiter, skip=sample[0][0] + 1 if skips_one else found.skip)
    return replace(layout, pairs=True, details=details, warnings=warnings)


def _stands_apart(nodes: list[str], body: str) -> bool:
    """Words that no other edge mentions."""
    return all(
        not node.isdecimal() and len(re.findall(rf"(?<!\w){re.escape(node)}(?!\w)", body)) == 1 for node in nodes
    )


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    ends = _delimited if split.details(Delimited).delimiter else _spaced
    for sources, targets, lines, faults in ends(file, split, counts):
        faults.mark((sources.sizes == 0) | (targets.sizes == 0), "an edge needs two nodes.\nAdd the other node")
        sound = faults.sound_rows()
        pair = [columns.from_texts(side.take(sound)) for side in (sources, targets)]
        pair = pair[::-1] if split.options.set_column == "2" else pair
        for nodes, neighbours in [pair, pair[::-1]][: 1 + split.options.undirected]:
            yield rows.of_pairs({"set": nodes, "element": neighbours}, lines[sound], Faults(sound, split, counts))


def _spaced(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Ragged, Ragged, Array, Faults]]:
    for chunk in text.chunks(file, split, counts, plain_spaces=True):
        found = words.split_words(chunk, leading=2, comments=_COMMENTS.encode())
        lines = found.lines + counts.lines
        counts.lines += found.line_count
        faults = Faults(lines, split, counts)
        faults.leave_out(lines < (0 if split.start else split.details(Delimited).skip))
        sources, targets = (Ragged.from_spans(chunk, *found.spans[:, side].T) for side in (0, 1))
        yield sources, targets, lines, faults


def _delimited(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Ragged, Ragged, Array, Faults]]:
    for found in cells.read(file, split, counts, split.details(Delimited).delimiter):
        faults = found.faults(split, counts)
        faults.leave_out(np.isin(found.texts.values[found.texts.offsets[found.rows[:-1]]], list(_COMMENTS.encode())))
        yield found.column(0), found.column(1), found.lines, faults
