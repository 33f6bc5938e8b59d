"""Last night's picks under the ids that they have tonight, and which of them have come and gone."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress

import numpy as np

from maxcov.algorithms.passes import Passes
from maxcov.incremental.state_file import State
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


def labels(before: State, passes: Passes, picks: Batch) -> list[str]:
    """Tonight's `picks` show whether sets have names, or are known by their lines."""
    catalogue = passes.dataset.catalogue
    if not len(picks) or picks.names is not None:
        return _as_read_tonight(before.result.ids, catalogue)
    parts = [label.rpartition(":") for label in before.result.ids]
    prefixes: dict[str, str] = {}
    for rank, (name, _, line) in enumerate(parts):
        if name not in prefixes and line.isdigit():
            fitting = _fitting_prefixes(catalogue, name, before.packs)
            prefixes[name] = fitting[0] if len(fitting) == 1 else _by_contents(before, rank, line, fitting, passes)
    by_line = [prefixes[name] + line if line.isdigit() else name + colon + line for name, colon, line in parts]
    return _renumbered(by_line, before, catalogue)


def _renumbered(by_line: list[str], before: State, catalogue: Catalogue) -> list[str]:
    """A state of version 1 knows the texts of a table by their lines, and tonight's run knows them by their rows."""
    if before.version > 1 or not catalogue.options.ngrams:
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
    """Each of the lines that starts a row, and that row. Both count from 1. It reads the file up to the last one."""
    with source.file.open() as file:
        for piece, rows in records.numbered_pieces(file, Split(source.file.path, source.layout, options), RowCounts()):
            is_wanted = np.isin(piece.lines + 1, lines)
            yield from zip((piece.lines[is_wanted] + 1).tolist(), (rows[is_wanted] + 1).tolist(), strict=True)
            if piece.lines.max(initial=0) >= max(lines):
                return


def _as_read_tonight(names: list[str], catalogue: Catalogue) -> list[str]:
    """Where tonight's files mean 17 by `17.0`, so did last night's, even if an earlier release kept the zero."""
    role = "element" if catalogue.options.transpose else "set"
    if not any(role in source.layout.dialect.whole_numbers for source in catalogue.sources):
        return names
    texts = whole_numbers.without_zeros(Ragged.from_texts(names))
    return list(dict.fromkeys(map(texts.text, range(len(names)))))


def _fitting_prefixes(catalogue: Catalogue, name: str, known_packs: list[str]) -> list[str]:
    """What may stand before a line's number tonight, where `name` stood last night.

    An id has as much of its file's path as tells the files apart, and none if there is one file. So it changes as
    files come and go. The file that is meant has been read before, unless it has changed or the release is new.
    """
    known = set(known_packs)
    was_read = {
        catalogue.prefixes[path]: pack.key in known
        for pack in catalogue.packs
        for path in (source.file.path for source in pack.sources)
        if not name or path.replace("//", "/").endswith(f"/{name}")
    }
    fitting = list(compress(was_read, was_read.values())) or list(was_read) or [f"{name}:"]
    return [f"{name}:"] if f"{name}:" in fitting else fitting


def _by_contents(before: State, rank: int, line: str, prefixes: list[str], passes: Passes) -> str:
    """The prefix of the first file whose `line` is the set that the pick of this rank was. Else the first of all."""
    if before.reserve is None:
        return prefixes[0]
    kept = before.reserve.sets
    prints = set_ids.fingerprints(kept.where(kept.set_ids == before.pick_ids[rank]).sets)
    ids = passes.ids_of(_renumbered([prefix + line for prefix in prefixes], before, passes.dataset.catalogue))
    found = Batch.concat(list(passes.fetch(ids, Weighting()).batches(ids)))
    is_same = are_among(ids, found.set_ids[are_among(set_ids.fingerprints(found.sets), prints)])
    return prefixes[int(np.argmax(is_same))]


def changes(earlier: list[str], before: Result, result: Result) -> Changes:
    """It compares the keys of the ids, since one id may be spelled in several ways."""
    old, new = (set_ids.named_ids(Ragged.from_texts(each)) for each in (earlier, result.ids))
    came = tuple(compress(result.ids, ~are_among(new, old)))
    return Changes(came, tuple(compress(earlier, ~are_among(old, new))), before.coverage)
