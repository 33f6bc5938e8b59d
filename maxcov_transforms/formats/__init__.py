"""From bytes to batches of sets, a module for each format. No Beam. Not public."""

from collections.abc import Iterator
from importlib import import_module
from typing import IO

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats.reading.layout import RowCounts, Split


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    """The split's rows in file order, with `places` counting lines from the split's start."""
    folder = "tabular." * (split.layout.format in ("table", "edges", "baskets"))
    return import_module(f"{__name__}.{folder}{split.layout.format}").read(file, split, counts)
