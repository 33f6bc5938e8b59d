"""Recognise folders saved by Hugging Face's `datasets`, which hold metadata and caches beside the data."""

import re
from collections.abc import Sequence

from maxcov_transforms.errors import InputError

_INFO = "dataset_info.json"
_SPLITS = "dataset_dict.json"
_PART = re.compile(r"data-\d{5,}-of-(\d{5,})\.arrow")
_NO_DATA = re.compile(r"(state|dataset_info)\.json|cache-\w+\.arrow")
"""`map`, `filter` and `shuffle` leave their results in the folder of the dataset that they were called on."""


def no_data(paths: Sequence[str]) -> set[str]:
    """Return the paths that hold no rows of their dataset. Refuse a mix of several splits or of several saves."""
    by_folder: dict[str, list[str]] = {}
    for path in paths:
        name = path.rpartition("/")[2]
        by_folder.setdefault(path.removesuffix(name), []).append(name)
    datasets = [folder for folder, names in by_folder.items() if _is_dataset(names)]
    left_out: set[str] = set()
    for folder in datasets:
        _refuse_old_parts(folder, by_folder[folder])
        left_out.update(folder + name for name in filter(_NO_DATA.fullmatch, by_folder[folder]))
    for top in (folder for folder, names in by_folder.items() if _SPLITS in names):
        splits = sorted(folder for folder in datasets if folder.startswith(top))
        if len(splits) > 1:
            _refuse_splits(top, splits)
        if splits:
            left_out.add(top + _SPLITS)
    return left_out


def _is_dataset(names: list[str]) -> bool:
    return any(map(_PART.fullmatch, names)) or (_INFO in names and any(name.endswith(".arrow") for name in names))


def _refuse_old_parts(folder: str, names: list[str]) -> None:
    """Refuse parts of several saves. Saving again with another number of parts leaves the old parts in place."""
    counts = sorted({part[1] for part in map(_PART.fullmatch, names) if part})
    if len(counts) > 1:
        raise InputError(
            f"{folder or './'} has the parts of several saves: {' and '.join(f'of-{count}' for count in counts)}.\n"
            f"Give only the parts that its state.json lists, as in '{folder}data-*-of-{counts[0]}.arrow'."
        )


def _refuse_splits(top: str, splits: list[str]) -> None:
    """Refuse a dataset with several splits, because picks from a test split would spoil the test."""
    names = ", ".join(split.removeprefix(top).rstrip("/") for split in splits)
    likely = f"{top}train/" if f"{top}train/" in splits else splits[0]
    raise InputError(
        f"{top or './'} is a dataset with the splits {names}.\n"
        f"Give one split, as in {likely}. To read all splits as one input, give '{top}*/*.arrow'."
    )
