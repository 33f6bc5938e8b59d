"""Vectors are stored in the work directory in blocks of rows, each with a small file of its ids beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields

VERSION = 2
"""Part of the key of a folder of blocks. Raise it when their files change."""
_IDS = "_ids"
_LIST = "blocks.pack"

Load = Callable[[str], Fields]


@dataclass(frozen=True)
class Block:
    """A block's file has `keys` and `values`. The file of its ids has `keys`, the names, and `places` in the input."""

    path: str
    rows: int
    number: int = 0
    """This is the block's number in its folder, and also the number of the shard that has its rows as sets."""

    @property
    def ids_path(self) -> str:
        return self.path + _IDS


def values_path(ids_path: str) -> str:
    return ids_path.removesuffix(_IDS)


def names_in(ids: Fields) -> Ragged:
    return Ragged(ids["name_offsets"], ids["names"])


def folder_beside(path: str, key: str) -> str:
    """Return the folder with this key, which lies beside the folder of the file at `path`."""
    return f"{path.rsplit('/', 2)[0]}/{key}"


def list_path(folder: str) -> str:
    return f"{folder}/{_LIST}"


def as_list(blocks: Sequence[Block], width: int, number_bytes: int) -> Fields:
    names = [block.path.rpartition("/")[2] for block in blocks]
    return {"names": names, "rows": [block.rows for block in blocks], "width": width, "number_bytes": number_bytes}


def listed(folder: str, load: Load) -> list[Block]:
    stored = load(list_path(folder))
    pairs = zip(stored["names"], stored["rows"], strict=True)
    return [Block(f"{folder}/{name}", rows, number) for number, (name, rows) in enumerate(pairs)]
