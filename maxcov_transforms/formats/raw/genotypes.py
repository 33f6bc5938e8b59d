"""Read the format `vcf`. A sample covers each alternate allele that it carries, and a missing call covers nothing."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import by_key
from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.raw import alleles
from maxcov_transforms.formats.reading.cells import line_columns
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.rows import adding
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import arrow_values, columns, number_text
from maxcov_transforms.formats.traces.files import FileName
from maxcov_transforms.wording import option

_FIXED = 9
"""This many columns come before those of the samples."""
_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT = range(_FIXED)
_TAB, _LINE_FEED, _RETURN, _SPACE = b"\t\n\r "
_ZERO, _NINE, _DOT, _SLASH, _BAR, _COLON, _G, _T = b"09./|:GT"
_UNREADABLE = 1 << 30
_NO_GENOTYPES = -1
_PASSED = r"(?i)^(PASS|\.|0|)$"
"""A dot says that no filter was applied, and early versions of the format wrote 0 for PASS."""


@dataclass(frozen=True)
class Calls(Details):
    prefix: str = ""
    """This text is put before each sample's name."""
    nouns = ("sample", "allele")


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    if options.set_column not in (None, "sample", "file"):
        raise InputError(
            f"{path} is a VCF file, whose sets are its samples.\nGive {option(set_column='sample')} to merge samples "
            f"of the same name across files, or {option(set_column='file')} to keep each file's samples apart."
        )
    assert isinstance(layout.details, FileName)
    prefix = f"{layout.details.name}:" if options.set_column == "file" else ""
    return replace(layout, pairs=True, details=Calls(prefix))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    samples = Ragged.from_texts([split.details(Calls).prefix + name for name in _samples(file, split)])
    keys = text_keys(samples)
    file.seek(0)
    for chunk in text.chunks(file, split, counts):
        all_lines = line_columns.with_their_ends(chunk)
        first_bytes = chunk[all_lines.offsets[:-1]]
        rows = np.flatnonzero((first_bytes != ord("#")) & (first_bytes > _SPACE))
        lines = rows + counts.lines
        counts.lines += len(all_lines)
        if len(rows):
            carriers, carried = _carried(chunk, all_lines.offsets[rows], len(samples), Faults(lines, split, counts))
            sets, firsts = by_key(carriers, carried)
            who = carriers[firsts].astype(np.int64)
            yield adding(sets, np.full(len(sets), lines[0]), samples.take(who), keys[who])


def _samples(file: IO[bytes], split: Split) -> list[str]:
    """Read the samples' names.

    Each task does that itself, since the header may be far longer than what detection reads.
    """
    chunks: Any = text.chunks(file, replace(split, start=0, stop=None), RowCounts())
    with closing(chunks):
        lines = (line for chunk in chunks for line in chunk.tobytes().decode().splitlines())
        top = next((line for line in lines if line.strip() and not line.startswith("##")), "")
    if not top.startswith("#CHROM"):
        raise RowError(0, "no line #CHROM stands above the records.\nWrite the file with its header.")
    names = [name.strip() for name in top.rstrip().split("\t")[_FIXED:]]
    if not names:
        raise InputError(
            f"{split.path} lists variants but no samples.\nGive a VCF file with genotypes, separated by tabs."
        )
    ((name, count),) = Counter(names).most_common(1)
    if count > 1 or not all(names):
        raise InputError(
            f"{split.path} has a sample with no name, or several named {name!r:.40}.\nGive each its own name."
        )
    return names


def _carried(chunk: Array, starts: Array, samples: int, faults: Faults) -> tuple[Array, Array]:
    """Return the sample's number and the allele's key for each call of an alternate allele."""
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
    faults.leave_out(~arrow_values.matches(cells(_FILTER), _PASSED))
    faults.mark(
        (highest == _NO_GENOTYPES) & (listed > 0),
        "the record has no GT, so it does not say who carries its alleles.\nCall the genotypes",
    )
    positions = number_text.parse(cells(_POS))
    faults.mark(~((positions >= 0) & (positions < 2**53)) | (positions % 1 > 0), "POS is no position.\nMend it")
    faults.mark(highest == _UNREADABLE, "a genotype is not like 0/1, 1|2 or ./.\nMend it")
    faults.mark(
        highest > listed, lambda row: f"a call has allele {highest[row]}, and ALT lists {listed[row]}.\nMend it"
    )
    sound = faults.sound_rows()
    if len(sound) < len(starts):
        rows, carriers, numbers = calls[:, :count][:, np.isin(rows, sound)]
    # Only the alleles that some sample carries get a name.
    called = (sizes.cumsum() - sizes)[rows] + numbers - 1
    are_carried = np.zeros(int(sizes.sum()), np.bool_)
    are_carried[called] = True
    carried = np.flatnonzero(are_carried)
    owners = np.repeat(np.arange(len(starts)), sizes)[carried]
    spelled = alternates.flatten().take(carried)
    at = positions[owners].astype(np.int64)
    are_symbolic = alleles.are_symbolic(spelled)
    extents = pa.repeat(pa.scalar("", arrow_values.TEXT), len(carried))
    if len(odd := np.flatnonzero(are_symbolic)):
        in_record = carried[odd] - (sizes.cumsum() - sizes)[owners[odd]]
        infos = cells(_INFO).take(owners[odd]).to_pylist()
        found = map(alleles.extent, spelled.take(odd).to_pylist(), in_record.tolist(), at[odd].tolist(), infos)
        extents = pc.replace_with_mask(extents, are_symbolic, pa.array(found, arrow_values.TEXT))
    names = alleles.names(cells(_CHROM).take(owners), at, cells(_REF).take(owners), spelled, extents)
    keys = np.zeros(len(are_carried), np.uint64)
    keys[carried] = text_keys(names)
    if not names.sizes.all():
        are_carried[carried] = names.sizes > 0
        counted = are_carried[called]
        carriers, called = carriers[counted], called[counted]
    return carriers.astype(np.uint64), keys[called]


@kernel
def _scan(data: Array, starts: Array, bounds: Array, widths: Array, highest: Array, calls: Array) -> int:
    """Parse the records that begin at `starts`, and return the number of calls of alternate alleles.

    `bounds` gets the start of each fixed column, and `calls` gets each call's row, sample and allele number.
    """
    count = 0
    for row, at in enumerate(starts):
        column = 0
        field = _NO_GENOTYPES
        while True:
            if column <= _FIXED:
                bounds[row, column] = at
            if column == _FORMAT:
                field = _genotype_field(data, at)
                highest[row] = min(field, 0)
            if column >= _FIXED and field >= 0:
                ahead = field
                while ahead and data[at] >= _SPACE:
                    ahead -= data[at] == _COLON
                    at += 1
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


@helper
def _genotype_field(data: Array, at: int) -> int:
    """Return the position of GT among the keys of FORMAT. The standard wants it first, but not all programs comply."""
    field = 0
    while data[at] >= _SPACE:
        is_first_letter = data[at - 1] in (_COLON, _TAB)
        if is_first_letter and data[at] == _G and data[at + 1] == _T and data[at + 2] in (_COLON, _TAB):
            return field
        field += data[at] == _COLON
        at += 1
    return _NO_GENOTYPES
