"""Give the previous run's picks the ids that they have in this run, and tell which picks came and went."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress

import numpy as np

from maxcov.algorithms.passes import Passes
from maxcov.incremental.previous_run import PreviousRun
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.layouts import Source
from maxcov.outputs.figures import Changes
from maxcov.result import Result
from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.raw import records
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import whole_numbers
from maxcov_transforms.sketches.subsampling import Weighting


def labels(before: PreviousRun, read_before: set[str], passes: Passes, picks: Batch) -> list[str]:
    """Return the ids that the previous run's picks have now.

    `read_before` has the paths of files that the previous run is known to have read. This run's `picks` show whether
    sets have names or are known by their lines.
    """
    catalogue = passes.dataset.catalogue
    if not len(picks) or picks.names is not None:
        return _as_spelled_now(before.ids, catalogue)
    parts = [label.rpartition(":") for label in before.ids]
    prefixes: dict[str, str] = {}
    for rank, (name, _, line) in enumerate(parts):
        if name not in prefixes and line.isdigit():
            fitting = _fitting_prefixes(catalogue, name, read_before)
            prefixes[name] = fitting[0] if len(fitting) == 1 else _by_contents(before, rank, line, fitting, passes)
    by_line = [prefixes[name] + line if line.isdigit() else name + colon + line for name, colon, line in parts]
    return _renumbered(by_line, before, catalogue)


def _renumbered(by_line: list[str], before: PreviousRun, catalogue: Catalogue) -> list[str]:
    """Turn the line numbers of texts in a table into row numbers, if the previous run went by lines."""
    if not before.numbers_texts_by_line or not catalogue.options.ngrams:
        return by_line
    lines_by_prefix = defaultdict(list)
    for name, colon, line in (label.rpartition(":") for label in by_line):
        if line.isdigit():
            lines_by_prefix[name + colon].append(int(line))
    by_row = {
        f"{prefix}{line}": f"{prefix}{row}"
        for source in catalogue.sources
        if (prefix := catalogue.prefixes[source.file.path]) in lines_by_prefix
        and source.layout.format in ("table", "jsonl")
        for line, row in _rows_at(lines_by_prefix[prefix], source, catalogue.options)
    }
    return [by_row.get(label, label) for label in by_line]


def _rows_at(lines: list[int], source: Source, options: ReadOptions) -> Iterator[tuple[int, int]]:
    """Yield each of the `lines` that starts a row, with that row's number. Both count from 1."""
    with source.file.open() as file:
        for piece, rows in records.numbered_pieces(file, Split(source.file.path, source.layout, options), RowCounts()):
            is_wanted = np.isin(piece.lines + 1, lines)
            yield from zip((piece.lines[is_wanted] + 1).tolist(), (rows[is_wanted] + 1).tolist(), strict=True)
            if piece.lines.max(initial=0) >= max(lines):
                return


def _as_spelled_now(names: list[str], catalogue: Catalogue) -> list[str]:
    """Turn `17.0` into `17` if this run reads the ids as whole numbers. The previous run may have kept the zero."""
    role = "element" if catalogue.options.transpose else "set"
    if not any(role in source.layout.dialect.whole_numbers for source in catalogue.sources):
        return names
    texts = whole_numbers.without_zeros(Ragged.from_texts(names))
    return list(dict.fromkeys(map(texts.text, range(len(names)))))


def _fitting_prefixes(catalogue: Catalogue, name: str, read_before: set[str]) -> list[str]:
    """Return the prefixes that may now stand before a line's number, where the previous run had the file `name`.

    An id has as much of its file's path as tells the files apart, and none if there is one file. So it changes as
    files come and go. If several files fit the name, those that were read before are preferred.
    """
    was_read = {
        catalogue.prefixes[path]: path in read_before
        for path in (source.file.path for source in catalogue.sources)
        if not name or path.replace("//", "/").endswith(f"/{name}")
    }
    fitting = list(compress(was_read, was_read.values())) or list(was_read) or [f"{name}:"]
    return [f"{name}:"] if f"{name}:" in fitting else fitting


def _by_contents(before: PreviousRun, rank: int, line: str, prefixes: list[str], passes: Passes) -> str:
    """Return the prefix of the first file whose `line` holds the pick of this rank, or else the first prefix."""
    if before.fingerprints is None:
        return prefixes[0]
    ids = passes.ids_of(_renumbered([prefix + line for prefix in prefixes], before, passes.dataset.catalogue))
    found = Batch.concat(list(passes.fetch(ids, Weighting()).batches(ids)))
    is_same = are_among(ids, found.set_ids[set_ids.fingerprints(found.sets) == before.fingerprints[rank]])
    return prefixes[int(np.argmax(is_same))]


def changes(earlier: list[str], coverage_before: float, result: Result) -> Changes:
    """Compare the picks by the keys of their ids, since one id may be spelled in several ways."""
    old, new = (set_ids.named_ids(Ragged.from_texts(each)) for each in (earlier, result.ids))
    came = tuple(compress(result.ids, ~are_among(new, old)))
    return Changes(came, tuple(compress(earlier, ~are_among(old, new))), coverage_before)
