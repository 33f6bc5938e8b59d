"""Add up the workers' findings with a CombineFn.

Sketches can be larger than a runner lets one element be. So findings travel as parcels, each of which either holds
the findings or names a file that does. An accumulator is a short list of parcels.
"""

import os
import secrets
from collections.abc import Iterable
from typing import Any

import apache_beam as beam

from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.job.request import MOST_ELEMENT_BYTES
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.summaries import Summaries

_MOST_PARCELS = 16

Parcel = tuple[bytes, bytes, bytes]
"""A parcel is the job's folder, the path of stored findings, and inline findings. One of the last two is empty.

The paths are bytes, since Beam's text has to be UTF-8.
"""


def parcel_of(findings: Findings[Summaries], folder: str) -> tuple[Parcel, int]:
    """Return a parcel for the findings, and their size in bytes. Large findings are stored in a file."""
    fields = findings.to_fields()
    pieces = records.pack(fields)
    size = sum(map(len, pieces))
    if size <= MOST_ELEMENT_BYTES:
        return (os.fsencode(folder), b"", b"".join(pieces)), size
    root, _, key = folder.rsplit("/", 2)
    path = f"{root}/merging/{key}/{secrets.token_hex(8)}.pack"
    storage.save(path, fields, sealed=False)
    return (os.fsencode(folder), os.fsencode(path), b""), size


def merged(parcels: list[Parcel]) -> Findings[Any]:
    total = _opened(parcels[0])
    for parcel in parcels[1:]:
        total.merge(_opened(parcel))
    return total


def _opened(parcel: Parcel) -> Findings[Any]:
    _, path, content = parcel
    fields = storage.load(os.fsdecode(path), check=False) if path else records.unpack(bytearray(content))
    return Findings.from_fields(fields)


def as_one(parcels: list[Parcel]) -> Parcel:
    return parcels[0] if len(parcels) == 1 else parcel_of(merged(parcels), os.fsdecode(parcels[0][0]))[0]


class MergeFindings(beam.CombineFn):
    """Combine parcels into a short list, and merge them into one whenever the list grows too long or too large."""

    def create_accumulator(self) -> list[Parcel]:
        return []

    def add_input(self, accumulator: list[Parcel], element: Parcel) -> list[Parcel]:
        parcels = [*accumulator, element]
        is_small = len(parcels) <= _MOST_PARCELS and sum(len(each[2]) for each in parcels) <= 2 * MOST_ELEMENT_BYTES
        return parcels if is_small else [as_one(parcels)]

    def merge_accumulators(self, accumulators: Iterable[list[Parcel]]) -> list[Parcel]:
        total: list[Parcel] = []
        for parcels in accumulators:
            for parcel in parcels:
                total = self.add_input(total, parcel)
        return total

    def extract_output(self, accumulator: list[Parcel]) -> list[Parcel]:
        return accumulator
