"""This sketch collects the distinct names of the groups that rows name."""

import numpy as np

from maxcov_transforms.batches import group_names
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields


class GroupNames:
    def __init__(self) -> None:
        self._names = group_names.none(0)
        """The names are sorted by their keys, so that the order of merging does not matter."""

    def update(self, groups: Ragged) -> None:
        names = Ragged.concat([self._names, group_names.one_each(groups)])
        self._names = names.take(np.unique(text_keys(names), return_index=True)[1])

    def merge(self, other: "GroupNames") -> None:
        self.update(other._names)

    def sorted(self) -> list[str]:
        return sorted(self._names.values.tobytes().decode(errors="surrogateescape").split(group_names.END)[:-1])

    def to_fields(self) -> Fields:
        return {"offsets": self._names.offsets, "names": self._names.values}

    @classmethod
    def from_fields(cls, stored: Fields) -> "GroupNames":
        found = cls()
        found._names = Ragged(stored["offsets"], stored["names"])
        return found
