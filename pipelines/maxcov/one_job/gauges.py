"""Report the main figures of a run as Beam gauges, which its runner shows."""

import math

from apache_beam.metrics import Metrics

from maxcov.result import Result

NAMESPACE = "maxcov"
_LARGEST = 2**63 - 1


def of(result: Result) -> dict[str, int]:
    """Return the figures as integers. The coverage is rounded down and the bound up, so that both stay true."""
    return {
        "coverage": min(math.floor(result.coverage), _LARGEST),
        "upper_bound": math.ceil(min(result.upper_bound, _LARGEST)),
        "live_sets": result.live_sets,
        "warnings": len(result.warnings),
    }


def report(values: dict[str, int]) -> None:
    for name, value in values.items():
        Metrics.gauge(NAMESPACE, name).set(value)
