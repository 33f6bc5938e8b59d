"""Name the alleles of a VCF file, so that two records which spell one allele differently give it the same name."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.reading.values.columns import Column

_NO_ALLELES = ("*", "<*>", "<NON_REF>", "<X>", ".", "")
"""`*` points to a deletion that has its own record. The others stand for whatever allele has not been seen."""
_BASES = "^[A-Za-z]+$"
_OF_ONE_ALLELE = ("CHR2", "POS2", "CN", "RUC", "RB")
"""Beside the length, these keys of INFO tell a structural variant from another at the same position."""


def names(chromosomes: Column, positions: Array, references: Column, alternates: Column, extents: Column) -> Ragged:
    """Return CHROM:POS:REF:ALT, in capitals and without the bases that REF and ALT share.

    The name is empty where ALT is not an allele.
    """
    are_bases = arrow_values.matches(alternates, _BASES)
    references = pc.ascii_upper(references)
    alternates = pc.if_else(are_bases, pc.ascii_upper(alternates), alternates)
    both = [arrow_values.bytes_of(each) for each in (references, alternates)]
    leading, trailing = _shared(both[0].offsets, both[0].values, both[1].offsets, both[1].values, are_bases)
    trimmed = [
        Ragged.from_spans(each.values, each.offsets[:-1] + leading, each.offsets[1:] - trailing) for each in both
    ]
    joined = arrow_values.joined(
        chromosomes, pa.array(positions + leading), *map(columns.from_texts, trimmed), between=":"
    )
    are_none = pc.or_(pc.is_in(alternates, pa.array(_NO_ALLELES, alternates.type)), pc.equal(references, alternates))
    found = arrow_values.bytes_of(arrow_values.joined(joined, extents))
    return found.where(np.repeat(~columns.marks(are_none), found.sizes))


def are_symbolic(alternates: Column) -> Array:
    """Mark the alleles such as <DEL>, which stand for a variant that INFO describes."""
    are_none = columns.marks(pc.is_in(alternates, pa.array(_NO_ALLELES, alternates.type)))
    return columns.marks(pc.starts_with(alternates, "<")) & ~are_none


def extent(alternate: str, number: int, position: int, info: str) -> str:
    """Return what follows a symbolic allele in its name: its length, and a mate or a number of copies.

    `number` is the allele's 0-based position in ALT.
    """
    fields = {key: value.split(",") for key, _, value in (each.partition("=") for each in info.split(";"))}

    def own(key: str) -> str:
        values = fields.get(key, [""])
        value = values[min(number, len(values) - 1)]
        return "" if value == "." else value

    length = own("SVLEN").lstrip("+-")
    # END holds for the whole record, and for an insertion it only repeats the position.
    goes_by_length = length and (len(fields["SVLEN"]) > 1 or alternate.startswith("<INS"))
    if re.fullmatch(r"\d{1,18}", own("END")) and not goes_by_length:
        length = str(int(own("END")) - position)
    return "".join(f":{part}" for part in (length, *map(own, _OF_ONE_ALLELE)) if part)


@kernel
def _shared(offsets: Array, bases: Array, other_offsets: Array, others: Array, are_bases: Array) -> tuple[Array, Array]:
    """Count the bases that each pair shares at its start and at its end.

    The end is trimmed first, and each allele keeps at least one base.
    """
    leading = np.zeros(len(are_bases), np.int64)
    trailing = np.zeros(len(are_bases), np.int64)
    for row in np.flatnonzero(are_bases):
        one = bases[offsets[row] : offsets[row + 1]]
        other = others[other_offsets[row] : other_offsets[row + 1]]
        spare = min(len(one), len(other)) - 1
        while trailing[row] < spare and one[-1 - trailing[row]] == other[-1 - trailing[row]]:
            trailing[row] += 1
        while leading[row] < spare - trailing[row] and one[leading[row]] == other[leading[row]]:
            leading[row] += 1
    return leading, trailing
