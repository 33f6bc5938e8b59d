"""All that we use of numba beyond its documented interface. It only saves time, so a release may lack any of it."""

from contextlib import suppress
from typing import Any


def known_options(**options: bool) -> dict[str, bool]:
    try:
        from numba.core.registry import cpu_target

        return {name: value for name, value in options.items() if hasattr(cpu_target.options, name)}
    except (ImportError, AttributeError):
        return {}


def keep_on_disk(compiled: Any) -> None:
    """numba sets up its whole compiler before it loads cached code, which needs only the runtime."""
    with suppress(RuntimeError):  # There is no writable place.
        compiled.enable_caching()
    with suppress(ImportError, AttributeError):
        from numba.core.runtime import rtsys

        cache = compiled._cache
        load_slowly = cache.load_overload
        load = cache._load_overload

        def load_quickly(signature: Any, context: Any) -> Any:
            try:
                rtsys.initialize(context)
                return load(signature, context)
            except (AttributeError, TypeError, OSError):
                return load_slowly(signature, context)

        cache.load_overload = load_quickly
