"""Find the sets that --existing, --include, --exclude and --ids name."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from maxcov.algorithms.passes import Passes
from maxcov.commands import empty_sets
from maxcov.inputs.side import float_ids, numbering
from maxcov.inputs.side.id_lists import PathLikeId
from maxcov.inputs.side.written_lists import IdOrList
from maxcov.outputs.phrases import some_sets
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option


def settled(passes: Passes, labels: list[str], flag: str) -> list[str]:
    """Resolve the labels whose meaning depends on the input: lines with commas, and numbers such as `17.0`."""
    return _with_integers(passes, _with_lists_taken_apart(passes, labels, flag))


def _with_integers(passes: Passes, labels: list[str]) -> list[str]:
    """Read `17.0` as the set 17, if that set exists and no set is called `17.0`."""
    integers = {label: integer for label in labels if (integer := float_ids.integer_of(label))}
    if not integers:
        return labels
    missing = _look_up(passes, list(dict.fromkeys([*integers, *integers.values()])))[2]
    meant = {label: integer for label, integer in integers.items() if label in missing and integer not in missing}
    return list(dict.fromkeys(meant.get(label, label) for label in labels))


def _with_lists_taken_apart(passes: Passes, labels: list[str], flag: str) -> list[str]:
    """Keep each line with commas as one id, or replace it with the ids that it lists, as the input suggests."""
    lines = [label for label in labels if isinstance(label, IdOrList)]
    if not lines:
        return labels
    asked = list(dict.fromkeys([*lines, *(part for line in lines for part in line.parts)]))
    live = set(asked) - _look_up(passes, asked)[2]
    are_ids = not live.isdisjoint(lines)

    def meant(label: str) -> Iterator[str]:
        if not isinstance(label, IdOrList) or are_ids or live.isdisjoint(label.parts):
            yield str(label) if isinstance(label, IdOrList) else label
        elif label.may_be_a_row:
            raise InputError(
                f"{flag}: lines such as {str(label)!r:.60} could list ids, or be the rows of a table.\n"
                "If they list ids, put each id on its own line. If they are a table, add a header with a column 'id'."
            )
        else:
            yield from label.parts

    return list(dict.fromkeys(each for label in labels for each in meant(label)))


def found(passes: Passes, required: list[str], flag: str, excluded: list[str], source: Any) -> tuple[Batch, Array]:
    """Return the required sets, which have to be live or empty, and the ids of the excluded ones."""
    for name, labels in ((flag, required), (option("exclude"), excluded)):
        numbering.check(name, keys_of(labels), "set", passes.dataset.catalogue, source)
    ids, live, missing = _look_up(passes, required + excluded)
    if (absent := [label for label in required if label in missing]) and empty_sets.revive(passes, absent):
        ids, live, missing = _look_up(passes, required + excluded)
    if absent := [label for label in required if label in missing]:
        raise InputError(
            f"{flag}: {some_sets(absent)} unknown or deleted.\n"
            "Check the ids with `maxcov inspect`. If you meant a file of ids, check its path."
        )
    report_absent_excludes(passes, [label for label in excluded if label in missing])
    return live.take(np.arange(len(required))), ids[len(required) :]


def report_absent_excludes(passes: Passes, labels: list[str]) -> None:
    for label in (label for label in labels if isinstance(label, PathLikeId)):
        raise InputError(
            f"{option(exclude=str(label))}: there is no such file, and no such set.\n"
            "Check the path. If it is the id of a set that may be absent, give it in a file."
        )
    if labels:
        passes.progress.warn(f"{option('exclude')}: {some_sets(sorted(set(labels)))} not in the input.")


def _look_up(passes: Passes, labels: list[str]) -> tuple[Array, Batch, set[str]]:
    """Return the labels' ids, the live sets among them, and the labels that name no live set."""
    ids = passes.ids_of(labels)
    live = passes.look_up(ids)
    return ids, live, set(np.array(labels, object)[~np.isin(ids, live.set_ids)])
