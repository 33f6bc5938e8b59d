"""Turn the faults that workers report into errors that name the file and the line."""

from maxcov.inputs.packing import line_order
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov_transforms.batches import histories
from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import DamagedError, InputError, MaxcovError, NoRoomError, RowError
from maxcov_transforms.scans.findings import Fault, Findings
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.wording import option

_GIVE_TIMES = f"Keep Debezium's ts_ms in the events, or name a field that orders them with {option('order_column')}."


def parsing_error(catalogue: Catalogue, split: int, fault: Fault) -> MaxcovError:
    if fault.is_a(NoRoomError):
        return _no_room(catalogue, *fault.arguments)
    if fault.is_a(DamagedError):
        return DamagedError(*fault.arguments)
    if fault.is_a(RowError):
        place_in_task, problem = fault.arguments
        source, line = catalogue.where((split << LINE_BITS) + place_in_task)
        return RowError(line - 1, problem).in_file(source.file.shown, source.unit)
    message = fault.arguments[0]
    for source in catalogue.pack_of(split).sources:
        if source.file.path in message:
            return InputError(message.replace(source.file.path, source.file.shown))
    return InputError(message)


def _no_room(catalogue: Catalogue, path: str, read: int, stored: int, free: int) -> MaxcovError:
    files = [source.file for source in catalogue.sources]
    name = next(file.shown for file in files if file.path == path)
    needed = sum(file.size for file in files) * stored // read
    return MaxcovError(
        f"{name} unpacks to more than the disk holds. At its rate the work directory needs about "
        f"{needed >> 20:,} MiB, and has room for {free >> 20:,}.\n"
        f"Free some space, or give a {option('work_dir')} on a larger disk. Earlier results are untouched."
    )


def raise_faults(findings: Findings[Summaries], catalogue: Catalogue) -> None:
    for fault in findings.noted(Fault):
        if fault.is_a(histories.ContradictionError):
            raise _contradiction(catalogue, *fault.arguments)
        if fault.is_a(DamagedError):
            raise DamagedError(*fault.arguments)
        raise InputError(*fault.arguments)


def live_rows(catalogue: Catalogue, events: Batch) -> Array:
    """Call `histories.live_rows`, and raise an error for the user if a set's changes contradict each other."""
    try:
        return histories.live_rows(events, line_order.is_arbitrary(catalogue))
    except histories.ContradictionError as error:
        raise _contradiction(catalogue, *error.args) from None


def _contradiction(catalogue: Catalogue, kind: str, name: str | None, place: int, earlier: int) -> InputError:
    source, line = catalogue.where(place)
    other, other_line = catalogue.where(earlier)
    subject = "a set" if name is None else f'set "{name}"'
    before = f"{other.unit} {other_line}"
    if other is not source:
        before = f"{other.file.shown}, {before},"
    last_wins = line_order.how_the_last_change_wins(catalogue)
    problem = {
        histories.INSERTED_TWICE: f"inserts {subject}, which {before} inserted too, with no delete for either.\n"
        f"Delete it first, or {last_wins} to let an insert replace a set.",
        histories.OTHER_ELEMENTS: f"deletes {subject} with other elements than {before} inserted.\n"
        f"Repeat the set's elements in the delete, or {last_wins} to let the last change win.",
        histories.NEVER_INSERTED: f"deletes {subject} more often than it is inserted with those elements.\n"
        f"Add the file with the insert, or {last_wins} to let the last change win.",
        histories.REPEATED: f"changes {subject} just as {before} did, and the result depends on whether that "
        "change counts once or twice.\n"
        f"If a line was delivered twice, pass {option(upsert=True)} to let the last change win. "
        f"If the lines are out of order, pass {option(any_order=True)} to count each insert and delete.",
        histories.TIED: f"changes {subject} in another way than {before} does with the same order, and nothing else "
        "tells which came last.\nGive the later change a later order.",
        histories.AT_SNAPSHOT: f"removes a pair of {subject} that {before} shows in a snapshot. Its transaction may "
        f"have been open at the snapshot, and the events have no times that would tell.\n{_GIVE_TIMES}",
        histories.OTHER_SERVER: f"removes a pair of {subject} that {before} adds on another server. Their positions "
        f"cannot be compared, and the events have no times that tell which came first.\n{_GIVE_TIMES}",
    }[kind]
    return RowError(line - 1, problem).in_file(source.file.shown, source.unit)
