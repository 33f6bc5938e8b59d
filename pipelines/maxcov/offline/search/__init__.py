"""Heuristic search on the pool, limited by counted work. See docs/search.md."""

from maxcov.offline.search.strategy import Cheapest, least_cost, most_coverage

__all__ = ["Cheapest", "least_cost", "most_coverage"]
