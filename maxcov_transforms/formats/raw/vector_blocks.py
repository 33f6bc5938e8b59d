"""How vectors are stored in the work directory: in blocks, each with a small file of its ids beside it."""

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
    """Its file has `keys` and `values`. That of its ids has `keys`, the names, and the `places` of its rows."""

    path: str
    rows: int
    number: int = 0
    """Among those of its folder, and so that of the shard which has its rows as sets."""

    @property
    def ids_path(self) -> str:
        return self.path + _IDS


def values_path(ids_path: str) -> str:
    return ids_path.removesuffix(_IDS)


def names_in(ids: Fields) -> Ragged:
    return Ragged(ids["name_offsets"], ids["names"])


def folder_beside(path: str, key: str) -> str:
    """The one with this key, beside that of a file."""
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
