"""Make sets from vectors by a threshold on the cosine, where there are too many to compare all with all."""

from dataclasses import replace

from maxcov.algorithms.neighbours.auditing import Auditor
from maxcov.algorithms.neighbours.cells import Cells
from maxcov.inputs.finding.files import InputFile
from maxcov_transforms.batches import cosines
from maxcov_transforms.formats.raw.near_vectors import Searched
from maxcov_transforms.scans.neighbours.by_site import BySite
from maxcov_transforms.scans.neighbours.nearest import Wanted
from maxcov_transforms.sketches.subsampling import Weighting

MOST_HOLDERS = 128
"""An element joins at most this many sets, which bounds the number of pairs.

Elements with more sites in range all prefer the same ones, so one pick still covers a whole cluster of near-copies.
"""


def searched(cells: Cells, auditor: Auditor, threshold: float) -> list[InputFile]:
    """Run the search, and return the files to read in place of the catalogue's."""
    searcher = cells.searcher
    least = threshold - cosines.TIE
    wanted = Wanted(MOST_HOLDERS, least, enough=least)
    outlet = searcher.outlet(1, auditor.sample)
    outlet = replace(outlet, bins=len(searcher.sites.blocks), by_site=True)
    done = cells.search(searcher.sites, wanted, outlet, Weighting())
    binned = searcher.binned(done, outlet)
    parts = binned.runs.run("gather", BySite(Weighting()), binned.one_task_each()).parts()
    files = []
    for source, part in zip(searcher.catalogue.sources, parts, strict=True):
        details = Searched(**vars(source.layout.details), pairs=part.path, all_elements=searcher.elements.rows)
        layout = replace(source.layout, details=details)
        files.append(replace(source.file, layout=layout, size=source.file.size + part.size // 2))
    auditor.of_lists(searcher.sites, wanted, done.found.sampled, Weighting())
    return files
