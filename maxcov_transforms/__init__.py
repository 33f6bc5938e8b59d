"""This package has the code that maxcov runs on workers, and the transforms that it offers to your own pipelines.

The names in `__all__` are the public interface. Every module under this package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from maxcov_transforms.sample_l0 import SampleL0
    from maxcov_transforms.subsample import Subsample
    from maxcov_transforms.write_sets import Change, WriteSets

__all__ = ["Change", "SampleL0", "Subsample", "WriteSets"]
_MODULES = {"Change": "write_sets", "SampleL0": "sample_l0", "Subsample": "subsample", "WriteSets": "write_sets"}


def __getattr__(name: str) -> Any:
    """Import a transform on first use, so that the rest of the package can be imported without Beam."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
