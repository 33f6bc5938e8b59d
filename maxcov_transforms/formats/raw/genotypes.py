"""`vcf`: a sample covers each alternate allele that it carries, as CHROM:POS:REF:ALT. A missing call is none."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import by_key
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading.cells import line_columns
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.rows import adding
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import arrow_values, columns

_FIXED = 9
"""The columns before the samples'."""
_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT = range(_FIXED)
_TAB, _LINE_FEED, _RETURN, _SPACE = b"\t\n\r "
_ZERO, _NINE, _DOT, _SLASH, _BAR, _COLON, _G, _T = b"09./|:GT"
_UNREADABLE = 1 << 30


@dataclass(frozen=True)
class Calls(Details):
    nouns = ("sample", "allele")


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    return replace(layout, pairs=True, details=Calls())


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    samples = Ragged.from_texts(_samples(file, split))
    keys = text_keys(samples)
    file.seek(0)
    for chunk in text.chunks(file, split, counts):
        all_lines = line_columns.with_their_ends(chunk)
        first_bytes = chunk[all_lines.offsets[:-1]]
        rows = np.flatnonzero((first_bytes != ord("#")) & (first_bytes > _SPACE))
        lines = rows + counts.lines
        counts.lines += len(all_lines)
        if len(rows):
            carriers, alleles = _carried(chunk, all_lines.offsets[rows], len(samples), Faults(lines, split, counts))
            sets, firsts = by_key(carriers, alleles)
            who = carriers[firsts].astype(np.int64)
            yield adding(sets, np.full(len(sets), lines[0]), samples.take(who), keys[who])


def _samples(file: IO[bytes], split: Split) -> list[str]:
    """The header may be far longer than what detection reads, so each task looks for itself."""
    chunks: Any = text.chunks(file, replace(split, start=0, stop=None), RowCounts())
    with closing(chunks):
        lines = (line for chunk in chunks for line in chunk.tobytes().decode().splitlines())
        top = next((line for line in lines if line.strip() and not line.startswith("##")), "")
    if not top.startswith("#CHROM"):
        raise RowError(0, "no line #CHROM stands above the records.\nWrite the file with its header.")
    names = [name.strip() for name in top.rstrip().split("\t")[_FIXED:]]
    if not names:
        raise InputError(f"{split.path} lists variants but no samples.\nGive a VCF file with genotypes, apart by tabs.")
    ((name, count),) = Counter(names).most_common(1)
    if count > 1 or not all(names):
        raise InputError(f"{split.path} has a sample with no name, or several named {name!r:.40}.\nGive each its own.")
    return names


def _carried(chunk: Array, starts: Array, samples: int, faults: Faults) -> tuple[Array, Array]:
    """For each call of an alternate allele, the sample's number and the allele's key."""
    bounds = np.zeros((len(starts), _FIXED + 1), np.int64)
    widths, highest = np.zeros((2, len(starts)), np.int64)
    calls = np.empty((3, len(chunk) // 2), np.int32)
    count = _scan(chunk, starts, bounds, widths, highest, calls)
    rows, carriers, numbers = calls[:, :count]

    def cells(at: int) -> columns.Column:
        return columns.from_texts(
            Ragged.from_spans(chunk, bounds[:, at], np.maximum(bounds[:, at + 1] - 1, bounds[:, at]))
        )

    alternates = pc.split_pattern(cells(_ALT), ",")
    sizes = arrow_values.list_sizes(alternates)
    listed = np.where(columns.marks(pc.equal(cells(_ALT), ".")), 0, sizes)
    wanted = _FIXED + samples
    faults.mark(widths != wanted, lambda row: f"the header has {wanted} columns, but this has {widths[row]}.\nMend it")
    faults.mark(highest == _UNREADABLE, "a genotype is not like 0/1, 1|2 or ./.\nMend it")
    faults.mark(
        highest > listed, lambda row: f"a call has allele {highest[row]}, and ALT lists {listed[row]}.\nMend it"
    )
    sound = faults.sound_rows()
    if len(sound) < len(starts):
        rows, carriers, numbers = calls[:, :count][:, np.isin(rows, sound)]
    owners = np.repeat(np.arange(len(starts)), sizes)
    parts = [cells(at).take(owners) for at in (_CHROM, _POS, _REF)]
    names = arrow_values.joined(*parts, alternates.flatten(), between=":")
    keys = text_keys(arrow_values.bytes_of(names))
    return carriers.astype(np.uint64), keys[(sizes.cumsum() - sizes)[rows] + numbers - 1]


@kernel
def _scan(data: Array, starts: Array, bounds: Array, widths: Array, highest: Array, calls: Array) -> int:
    """`bounds` get the start of each fixed column, and `calls` the row, the sample and the allele's number."""
    count = 0
    for row, at in enumerate(starts):
        column = 0
        has_genotypes = False
        while True:
            if column <= _FIXED:
                bounds[row, column] = at
            if column == _FORMAT:
                has_genotypes = data[at] == _G and data[at + 1] == _T and data[at + 2] in (_COLON, _TAB)
            if column >= _FIXED and has_genotypes:
                allele = 0
                last = 0
                while True:
                    byte = data[at]
                    if _ZERO <= byte <= _NINE:
                        allele = min(allele * 10 + (byte - _ZERO), _UNREADABLE)
                    elif byte != _DOT:
                        if allele and allele != last:
                            calls[0, count] = row
                            calls[1, count] = column - _FIXED
                            calls[2, count] = last = allele
                            highest[row] = max(highest[row], allele)
                            count += 1
                        allele = 0
                        if byte != _SLASH and byte != _BAR:
                            break
                    at += 1
                if data[at] != _COLON and data[at] > _SPACE:
                    highest[row] = _UNREADABLE
            while data[at] != _TAB and data[at] != _LINE_FEED and data[at] != _RETURN:
                at += 1
            column += 1
            if data[at] != _TAB or data[at + 1] == _LINE_FEED or data[at + 1] == _RETURN:
                break
            at += 1
        widths[row] = column
    return count
