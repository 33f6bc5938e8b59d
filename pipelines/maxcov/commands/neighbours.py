"""Connect the search for the nearest vectors to a run."""

from maxcov.algorithms.neighbours import near_sets
from maxcov.algorithms.neighbours.auditing import Auditor
from maxcov.algorithms.neighbours.cells import Cells
from maxcov.algorithms.neighbours.searcher import Searcher
from maxcov.algorithms.neighbours.values import Cosines
from maxcov.algorithms.passes import Passes
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.raw import vector_sets
from maxcov.running.jobs import Jobs
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw.near_vectors import Strip
from maxcov_transforms.wording import option


class VectorSearch:
    """A run has one of these, so that no vector is assigned to cells twice and no pick is searched for twice."""

    def __init__(self, catalogue: Catalogue, jobs: Jobs, settings: Settings) -> None:
        self.searcher = Searcher(catalogue, jobs, settings.seed)
        self.auditor = Auditor(self.searcher)
        self._settings = settings
        self._cells = Cells(self.searcher)
        self._values: Cosines | None = None

    def values(self, plain: Passes) -> Cosines:
        self._values = self._values or Cosines(plain, self._cells, self._settings.depth, self.auditor)
        return self._values

    def searched_sets(self) -> list[InputFile] | None:
        """Return the files to read in place of the catalogue's, if a threshold needs the approximate search."""
        settings = self._settings
        has_strips = isinstance(self.searcher.catalogue.sources[0].layout.details, Strip)
        if settings.graded or settings.at_least is None or has_strips:
            return None
        asked = {
            option(exact=True): settings.exact,
            option("top"): settings.top,
            f"a range for {option('k')}": settings.sizes,
        }
        for name in filter(asked.get, asked):
            raise InputError(
                f"{name} needs every pair, and past {vector_sets.MOST_STRIP_PAIRS**0.5:,.0f} vectors the search may "
                "miss some.\nLeave that out, or solve for a sample."
            )
        return near_sets.searched(self._cells, self.auditor, settings.at_least)
