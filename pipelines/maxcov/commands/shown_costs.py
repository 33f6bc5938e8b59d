"""Convert a cost from whole units back to the unit that the user gave."""

from maxcov.algorithms.passes import Passes


def shown_cost(passes: Passes, units: int | None) -> float | None:
    return None if passes.costs is None or units is None else passes.costs.shown(units)
