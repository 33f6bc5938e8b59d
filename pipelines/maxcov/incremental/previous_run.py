"""Every version of maxcov reads these few fields from the state that any earlier version has stored.

This is the whole migration of the state. It reads plain dictionaries and no record class, so renaming a field of a
record cannot break it. The rest of a state is a cache, which only the code that wrote it reads.
"""

from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields


@dataclass(frozen=True)
class PreviousRun:
    ids: list[str]
    """These are the ids of its picks, as it spelled them."""
    coverage: float
    settings: str
    """This is `state_file.digest_of` its settings."""
    fingerprints: Array | None
    """Each identifies the contents of one pick. Only a run that kept a reserve of sets without names has them."""
    numbers_texts_by_line: bool
    """A state of version 1 names a text in a table by its line, and later ones name it by its row."""

    @classmethod
    def read(cls, stored: Fields) -> "PreviousRun":
        result = stored["result"]
        return cls(
            ids=[pick["id"] for pick in result["selected"]],
            coverage=result["coverage"],
            settings=stored["settings"],
            fingerprints=stored["fingerprints"] if stored["version"] >= 5 else _fingerprints_in_reserve(stored),
            numbers_texts_by_line=stored["version"] == 1,
        )


def _fingerprints_in_reserve(stored: Fields) -> Array | None:
    """Compute the picks' fingerprints from their sets, since states of versions 1 to 4 do not list them."""
    if stored["reserve"] is None or "names" in (sets := stored["reserve"]["sets"]):
        return None
    fingerprints = set_ids.fingerprints(Ragged(sets["offsets"], sets["elements"]))
    by_id = dict(zip(sets.get("ids", sets["places"]).tolist(), fingerprints.tolist(), strict=True))
    return np.array([by_id.get(pick, 0) for pick in stored["pick_ids"].tolist()], np.uint64)
