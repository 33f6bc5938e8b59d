"""`packed`: one batch as the driver hands in-memory sets to a job. Users never see these files."""

from collections.abc import Iterator
from typing import IO

from maxcov_transforms.formats.layout import Split, Tally
from maxcov_transforms.sketches import packing
from maxcov_transforms.sketches.batch import Batch


def read(file: IO[bytes], split: Split, tally: Tally) -> Iterator[Batch]:
    yield Batch.from_arrays(packing.unpack(bytearray(file.read())))
