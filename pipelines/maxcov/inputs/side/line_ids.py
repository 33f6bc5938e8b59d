"""Find the input positions of sets without names, from the ids that the user knows them by: `LINE` or `FILE:LINE`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov_transforms.batches.batch import LINE_BITS
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column


class LineIds:
    """This is the inverse of `Catalogue.labels`, fast enough for millions of ids. The input has to be parsed."""

    def __init__(self, catalogue: Catalogue) -> None:
        first_splits = np.array(catalogue.first_splits(), np.int64)
        self._prefixes = [catalogue.prefixes[source.file.path] for source in catalogue.sources]
        # Lines are counted on through all files.
        self._split_starts = np.cumsum([0, *map(catalogue.lines_of, range(first_splits[-1]))])
        self._file_starts = self._split_starts[first_splits]

    @property
    def example(self) -> str:
        return f"{self._prefixes[0]}1"

    def positions(self, labels: Column, keys: Array) -> tuple[Array, Array]:
        """Return the uint64 positions of the labels that name a line, and a mask of those.

        `keys` are the labels' keys.
        """
        files = np.zeros(len(labels), np.int64)
        if self._prefixes != [""]:
            labels = columns.strings(labels)
            prefixes = pc.utf8_rtrim(labels, "0123456789")
            files = pc.index_in(prefixes, pa.array(self._prefixes, pa.large_string())).fill_null(-1).to_numpy()
            texts = columns.texts(labels)
            starts = texts.offsets[:-1] + pc.binary_length(prefixes).to_numpy()
            keys, _ = columns.keys(columns.from_texts(Ragged.from_spans(texts.values, starts, texts.offsets[1:])))
        # A plain integer is its own key, and any other key is negative as int64.
        lines = keys.view(np.int64)
        is_line = (files >= 0) & (lines >= 1) & (lines <= np.diff(self._file_starts)[files])
        overall = self._file_starts[files[is_line]] + lines[is_line] - 1
        splits = np.searchsorted(self._split_starts, overall, "right") - 1
        positions = (splits << LINE_BITS) + overall - self._split_starts[splits]
        return positions.view(np.uint64), is_line
