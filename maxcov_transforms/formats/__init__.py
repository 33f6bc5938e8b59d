"""From bytes to batches of sets, a module for each format. No Beam. Not public."""

from collections.abc import Iterator
from importlib import import_module
from typing import IO

from maxcov_transforms.formats.layout import Split, Tally
from maxcov_transforms.sketches.batch import Batch


def read(file: IO[bytes], split: Split, tally: Tally) -> Iterator[Batch]:
    """The split's rows in file order, with `places` counting lines from the split's start."""
    return import_module(f"{__name__}.{split.layout.format}").read(file, split, tally)
