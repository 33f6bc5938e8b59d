"""Count the elements that the input names but no set holds, such as respondents who chose nothing."""

import math
from dataclasses import replace
from decimal import Decimal
from threading import Lock
from typing import Any

import numpy as np

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.side import weights
from maxcov.inputs.side.weight_list import Listed
from maxcov.outputs.figures import Input
from maxcov.outputs.phrases import amount
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.job.parse import reach_path
from maxcov_transforms.sketches.distinct import Reach
from maxcov_transforms.wording import option


def reach_of(source: Any, catalogue: Catalogue, work: WorkDir) -> Reach | None:
    """Return the named elements, or None for an input that names elements only by putting them into sets."""
    if (reach := getattr(source, "reach", None)) is not None:
        return reach
    return stored(catalogue, work) if catalogue.has_reach else None


def stored(catalogue: Catalogue, work: WorkDir) -> Reach:
    """Merge the named elements that parsing has stored beside the shards of each split."""
    total = Reach()
    lock = Lock()

    def add(path: str) -> None:
        part = Reach.from_fields(storage.load(path, check=work.kept))
        with lock:
            total.merge(part)

    paths = [reach_path(pack.folder, start) for pack in catalogue.packs for start, _ in pack.ranges]
    storage.for_each(add, paths, work.remote)
    return total


def counted(read: Input, reach: Reach, depth: int, listed: Listed | None, has_deletes: bool) -> Input:
    """Add the unreachable elements to a summary.

    `reach` ignores deletes, so an input with deletes gets a count only if the exact number of live elements is known.
    """
    stride = reach.weighting.stride
    if has_deletes and (read.elements is None or stride > 1):
        return read
    held = read.elements if has_deletes and read.elements is not None else reach.universe
    return replace(
        read,
        unreachable=len(reach.named) * stride - held,
        unreachable_estimated=stride > 1,
        full_coverage=_weight(reach.named, listed, times=stride * depth),
    )


def warning(read: Input, reach: Reach, settings: Settings, listed: Listed | None, universe: float | None) -> str | None:
    """Warn that a target's share is of the elements in some set, since people may mean a share of all rows."""
    if settings.target_amount is None or not read.unreachable or not read.full_coverage:
        return None
    share, is_share = settings.target_amount
    if not is_share or (listed and not _weight(reach.named[~reach.are_held], listed)):
        return None
    about = "about " if read.unreachable_estimated else ""
    named = len(reach.named) * reach.weighting.stride
    verb = "is" if read.unreachable == 1 else "are"
    count = share * read.full_coverage
    count_text = str(math.ceil(count)) if isinstance(read.full_coverage, int) else f"{count:.15g}"
    is_beyond = universe is not None and float(count_text) > universe
    end = ", which no picks can reach." if is_beyond else "."
    return (
        f"{about}{read.unreachable:,} of the {named:,} elements {verb} in no set, and left out of the target's share.\n"
        f"The same share of all {amount(read.full_coverage)} is {option(target=Decimal(count_text))}{end}"
    )


def _weight(keys: Array, listed: Listed | None, times: int = 1) -> float:
    if listed is None:
        return len(keys) * times
    found = weights.of_some(listed, keys, np.full(len(keys), float(times)))
    return found.shown(found.total * times)
