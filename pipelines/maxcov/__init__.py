"""Out of many sets, find the k that together cover the most.

The names below are the public interface. Every module under this package is private.
"""

from typing import TYPE_CHECKING, Any

from maxcov.api import evaluate, solve
from maxcov.outputs.figures import (
    Alternative,
    Changes,
    Example,
    Input,
    Job,
    Pick,
    Place,
    Question,
    Segment,
    Size,
    Stats,
    Survey,
)
from maxcov.result import Result, Selection
from maxcov_transforms.errors import InputError, MaxcovError

if TYPE_CHECKING:
    from maxcov.one_job.subset import Subset
    from maxcov.one_job.transform import MaxCover

__version__ = "0.1.0"
__all__ = [
    "Alternative",
    "Changes",
    "Example",
    "Input",
    "InputError",
    "Job",
    "MaxCover",
    "MaxcovError",
    "Pick",
    "Place",
    "Question",
    "Result",
    "Segment",
    "Selection",
    "Size",
    "Stats",
    "Subset",
    "Survey",
    "evaluate",
    "solve",
]


def __getattr__(name: str) -> Any:
    """Import the transforms on demand, since importing Beam takes a second."""
    if name not in ("MaxCover", "Subset"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from maxcov.one_job import subset, transform

    return subset.Subset if name == "Subset" else transform.MaxCover
