"""Recognise the files in a folder of vectors that hold only metadata."""

import re
from collections.abc import Sequence

_ABOUT = re.compile(
    r"(?i)(.*[/_.-])?(meta|metadata|config|info|manifest|params|ids|labels|vocab)([_.-]?\d+)*(/.*|\.[a-z.]+)"
)
_SUFFIX = re.compile(r"(?i)\.(npy|npz|parquet|arrow|jsonl)(\.\w+)?$")


def no_vectors(names: Sequence[str]) -> set[str]:
    """Return the names in a folder that hold no vectors. A file of the vectors' own type may hold some, so it stays."""
    about = set(filter(_ABOUT.fullmatch, names))
    kinds = {_kind(name) for name in names if name not in about} - {None}
    return {name for name in about if kinds and _kind(name) not in kinds}


def _kind(name: str) -> str | None:
    found = _SUFFIX.search(name)
    return found[1].lower() if found else None
