"""A name for this installation's code, for caches that must not outlive a change to it."""

import hashlib
import os
import re
import sys
from functools import cache
from pathlib import Path

_OWN_IMPORT = re.compile(r"^from (maxcov[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def digest(package: str) -> str:
    """Of all modules of an imported package. Their contents count, since a reinstall changes only their times."""
    state = hashlib.blake2b(digest_size=12)
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        for path in sorted(Path(folder).rglob("*.py")):
            if path.is_file():
                state.update(f"{path.relative_to(folder)}\0".encode())
                state.update(path.read_bytes())
    return state.hexdigest()


@cache
def digest_with_imports(module: str) -> str:
    """Of one of our modules and of all that it imports from ours, directly or not: what its kernels can depend on."""
    seen = {module}
    waiting = [module]
    while waiting:
        fresh = _imports(waiting.pop()) - seen
        seen |= fresh
        waiting += fresh
    texts = "\0".join(_text(name) for name in sorted(seen))
    return hashlib.blake2b(texts.encode(), digest_size=6).hexdigest()


@cache
def _imports(module: str) -> set[str]:
    """A name that is imported from a package may be a module itself."""
    found = set()
    for origin, names in _OWN_IMPORT.findall(_text(module)):
        found.add(origin)
        if hasattr(sys.modules.get(origin), "__path__"):
            found |= {f"{origin}.{name}" for name in re.findall(r"\w+", names)}
    return found


@cache
def _text(module: str) -> str:
    """Empty for a name that is no module."""
    package, *parts = module.split(".")
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        stem = os.path.join(folder, *parts)
        for path in (stem + ".py", os.path.join(stem, "__init__.py")):
            if os.path.isfile(path):
                return Path(path).read_text(encoding="utf-8")
    return ""
