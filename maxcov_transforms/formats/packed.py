"""`packed`: one batch as the driver hands in-memory sets to a job. Users never see these files."""

from collections.abc import Iterator
from typing import IO

from maxcov_transforms.batches import packing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats.reading.layout import RowCounts, Split


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    yield Batch.from_arrays(packing.unpack(bytearray(file.read())))
