"""This package searches the pool heuristically, for a counted amount of work. See docs/search.md."""

from maxcov.offline.search.pruning import pruned
from maxcov.offline.search.strategy import WORK_FOR_A_COVER, least_cost, most_coverage, most_of_a_cover

__all__ = ["WORK_FOR_A_COVER", "least_cost", "most_coverage", "most_of_a_cover", "pruned"]
