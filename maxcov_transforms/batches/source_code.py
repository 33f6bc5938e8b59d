"""A name for this installation's code, for caches that must not outlive a change to it."""

import hashlib
import sys
from functools import cache
from pathlib import Path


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
