"""Digests of maxcov's source code go into the names of caches that must not outlive a change to that code."""

import hashlib
import os
import re
import sys
from functools import cache
from pathlib import Path

_OWN_IMPORT = re.compile(r"^from (maxcov[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def digest(package: str) -> str:
    """Hash all modules of an imported package. It hashes contents, since a reinstall changes the files' times."""
    state = hashlib.blake2b(digest_size=12)
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        for path in sorted(Path(folder).rglob("*.py")):
            if path.is_file():
                state.update(f"{path.relative_to(folder)}\0".encode())
                state.update(path.read_bytes())
    return state.hexdigest()


@cache
def digest_with_imports(module: str) -> str:
    """Hash a module and all maxcov modules that it imports, directly or not. Its kernels can depend on no others."""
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
    """Return the maxcov modules that a module imports. Any name imported from a package is listed, as it may be one."""
    found = set()
    for origin, names in _OWN_IMPORT.findall(_text(module)):
        found.add(origin)
        if hasattr(sys.modules.get(origin), "__path__"):
            found |= {f"{origin}.{name}" for name in re.findall(r"\w+", names)}
    return found


@cache
def _text(module: str) -> str:
    """Return a module's source code, or an empty text if the name is not a module."""
    package, *parts = module.split(".")
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        stem = os.path.join(folder, *parts)
        for path in (stem + ".py", os.path.join(stem, "__init__.py")):
            if os.path.isfile(path):
                return Path(path).read_text(encoding="utf-8")
    return ""
