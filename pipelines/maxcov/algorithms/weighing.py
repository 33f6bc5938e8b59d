"""Have the workers count the weights for --weight-by frequency and --like, from the pairs by element."""

from dataclasses import dataclass
from functools import cached_property

from maxcov.algorithms import condensing, inverting
from maxcov.algorithms.passes import ByElement, Passes
from maxcov.inputs.packing.bin_plan import run_bytes_for
from maxcov.inputs.packing.dataset import Dataset
from maxcov_transforms.batches.tables import Part
from maxcov_transforms.scans import findings, weighing
from maxcov_transforms.scans.condense import Condense
from maxcov_transforms.scans.survey import Survey, Surveyed
from maxcov_transforms.scans.weighing import Tabulate, Weigh
from maxcov_transforms.sketches.subsampling import StoredWeights, Weighting, Weights

PAIRS_FOR_A_PART = 4 << 20
"""An element with a weight has two pairs or more, so a part of the table has at most half this many rows."""


@dataclass
class Counter:
    """A counter gives the weights in two forms, and inverts the input only once for both."""

    passes: Passes
    like: Dataset[Surveyed] | None
    """These are the live sets of --like. If it is None, an element weighs by its frequency."""

    @property
    def _by(self) -> str:
        return weighing.FREQUENCY if self.like is None else weighing.LIKE

    @cached_property
    def _inverted(self) -> ByElement:
        return inverting.to_weigh(self.passes, self.like)

    def condensed(self, survey: Survey, depth: int) -> Passes:
        """Return passes over the condensed input. Its keys carry the weights, so no pass has to look them up."""
        binned = self._inverted.binned
        shards = len(self._inverted.dataset.shards)
        scan = Condense(Weighting(), depth, shards, run_bytes_for(binned.size), self.passes.seals, self._by)
        sent = binned.runs.run("weigh", scan, binned.tasks())
        other = condensing.gathered(self.passes, self._inverted, sent, survey, has_own_weights=True, has_marks=True)
        other.universe = sent.found.universe
        return other

    def table(self) -> Weights:
        """Return the weights as a stored table by the elements' original keys. This takes two jobs."""
        binned = self._inverted.binned
        parts = 1 + binned.bins * inverting.BIN_PAIRS // PAIRS_FOR_A_PART
        scan = Weigh(Weighting(), self._by, parts, run_bytes_for(binned.size), self.passes.seals)
        sent = binned.runs.run("weigh", scan, binned.tasks())
        listed = self.passes.binned(sent, parts, weighing.TABLE_WIDTH, sent.size)
        done = listed.runs.run("tabulate", Tabulate(Weighting()), listed.one_task_each() if sent.size else [])
        notes = zip(done.findings.noted(findings.Part), done.parts(), strict=True)
        table = tuple(Part(file.path, weighing.first_key(note.task, parts)) for note, file in notes)
        stored = StoredWeights(table, 1, sent.found.weights.sum_of_largest(1), sent.found.total)
        return Weights(default=0, stored=stored)
