"""What the first rows of a matrix show, where `--present` says which of its cells count."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.values import arrow_values, yes_no_scores
from maxcov_transforms.formats.tabular.matrix.first_cells import FirstCells

_ENOUGH_ROWS = 5
_ABOUT_THE_ROW = ("Annotation", "No. isolates", "StartDate", "Start Date", "Collector ID", "Timestamp")
"""Columns of Roary and of survey tools."""


def hold_ids(body: FirstCells, at: int, name: str, present: str) -> bool:
    """Whether that column names the rows."""
    texts = body.texts[:, at].tolist()
    if not all(texts) or name in texts:
        return False
    listed = yes_no_scores.listed_as_present(present)
    if listed is not None and not set(listed).isdisjoint(texts):
        return False
    are_its_own = set(texts).isdisjoint(body.texts[:, at + 1 :].ravel())
    distinct = len(set(texts))
    return (are_its_own and 2 * distinct > len(texts)) or distinct == len(texts) >= _ENOUGH_ROWS


def doubts(body: FirstCells, names: dict[int, str], path: str, present: str) -> Iterator[str]:
    """`names` has the columns that are read."""
    if not len(body.texts):
        return
    marks = _marks(body, names, present)
    if not marks.any():
        seen = ", ".join(f"{text!r:.20}" for text in list(dict.fromkeys(body.texts[:, list(names)].ravel()))[:6])
        yield f"{path}: no cell of its first rows counts by --present. They are like {seen}."
    if yes_no_scores.listed_as_present(present) is not None:
        return
    are_full = np.logical_and.reduce(marks, axis=0)
    stand_out = len(marks) >= _ENOUGH_ROWS and 2 * are_full.sum() < len(are_full)
    odd = [
        name
        for name, full in zip(names.values(), are_full, strict=True)
        if name in _ABOUT_THE_ROW or (full and stand_out)
    ]
    if odd:
        yield f"{path}: column {odd[0]!r:.40} may describe the rows, and every cell of it counts. See --ignore-columns."


def _marks(body: FirstCells, names: dict[int, str], present: str) -> Array:
    cells = body.texts[:, list(names)]
    above = np.broadcast_to(np.array(list(names.values()), object), cells.shape)
    texts, titles = (pa.array(each.ravel().tolist(), arrow_values.TEXT) for each in (cells, above))
    return yes_no_scores.are_present(texts, titles, present).reshape(cells.shape)
