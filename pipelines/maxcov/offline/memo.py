"""This module remembers the results of searches, for a run in one job.

Each step of such a run repeats everything that the earlier steps did, and should not repeat their searches.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import mmh3
import numpy as np

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found")
Keeper = Callable[[str, Callable[[], Any]], Any]
"""A keeper takes a key and a function that computes its value, and returns the value.

`records.pack` has to be able to store that value.
"""

_keeper: ContextVar[Keeper | None] = ContextVar("keeper", default=None)


@contextmanager
def kept_by(keeper: Keeper | None) -> Iterator[None]:
    before = _keeper.set(keeper)
    try:
        yield
    finally:
        _keeper.reset(before)


def remembered(function: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
    """Look up the function's result with the current keeper, if there is one.

    The function must have no side effects, and must return an array or a tuple of arrays and numbers.
    """
    kind = function.__annotations__["return"]

    @wraps(function)
    def recalled(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Any:
        keeper = _keeper.get()
        if keeper is None:
            return function(*arguments, **keywords)
        state = mmh3.mmh3_x64_128()
        _feed(state, (function.__name__, arguments, tuple(keywords.items())))
        with kept_by(None):
            found = keeper(state.digest().hex(), lambda: function(*arguments, **keywords))
        return getattr(kind, "_make", tuple)(found) if isinstance(found, list) else found

    return recalled


def _feed(state: Any, value: Any) -> None:
    if is_dataclass(value):
        value = tuple(getattr(value, each.name) for each in fields(value))
    if isinstance(value, tuple):
        for item in value:
            _feed(state, item)
    elif isinstance(value, np.ndarray):
        state.update(f"{value.dtype}{value.shape}".encode())
        state.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
    else:
        state.update(f"{value!r},".encode())
