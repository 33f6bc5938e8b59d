"""Out of many sets, find the k that together cover the most.

The names below are the public interface. Every module under this package is private.
"""

from maxcov.api import evaluate, solve
from maxcov.outputs.figures import Changes, Example, Input, Job, Pick, Stats
from maxcov.result import Result, Selection
from maxcov_transforms.errors import InputError, MaxcovError

__version__ = "0.1.0"
__all__ = [
    "Changes",
    "Example",
    "Input",
    "InputError",
    "Job",
    "MaxcovError",
    "Pick",
    "Result",
    "Selection",
    "Stats",
    "evaluate",
    "solve",
]
