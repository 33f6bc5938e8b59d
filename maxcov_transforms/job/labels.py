"""Find the labels of the wanted sets in some pieces of the user's files."""

from collections.abc import Iterable, Iterator

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.formats.labels import cells
from maxcov_transforms.job import members
from maxcov_transforms.scans.questions.labels import FindLabels, Labels, Offers
from maxcov_transforms.scans.tasks import Piece


def run(pieces: Iterable[Piece], scan: FindLabels, found: Labels) -> Iterator[Batch]:
    """Add the labels to `found`. An empty batch is yielded now and then, so the worker can notice a stopped run."""
    wanted = KeyIndex(scan.keys)
    for piece in pieces:
        with members.open_bytes(piece.split.path) as file:
            for rows in cells.read(file, piece.split, piece.numbering, scan.column, wanted):
                when = np.column_stack([rows.orders, np.full(len(rows.lines), piece.number), rows.lines])
                ranks = np.column_stack([rows.are_deletes, ~when if scan.is_log else when])
                found.best.add(Offers(rows.keys, ranks, rows.texts))
                yield Batch.empty()
