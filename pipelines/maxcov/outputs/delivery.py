"""Make the files of one run appear together or not at all. Each is written as a temporary `Draft` first."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from maxcov.outputs.figures import SelectionFigures
from maxcov.outputs.output import Outputs, check_name, identity, is_within, rendered
from maxcov.settings import Settings
from maxcov_transforms.errors import DamagedError, InputError, MaxcovError

if TYPE_CHECKING:
    from maxcov_transforms.storage.drafts import Draft

_UNCHANGED = "Any earlier outputs are unchanged."


class Delivery:
    """A delivery collects the outputs of a run. `close` removes the temporary files that were not published."""

    def __init__(self, outputs: Outputs, settings: Settings, tidies: bool = True) -> None:
        """With `tidies=False`, the files that workers have written stay until the caller calls `tidy`."""
        self.outputs = outputs
        self.paths = outputs.by_flag(settings)
        self._drafts: dict[str, Draft] = {}
        self._cleanup = ExitStack()
        self._tidies = tidies
        self._tidying: list[Callable[[], None]] = []

    def close(self) -> None:
        self._cleanup.close()
        if self._tidies:
            self.tidy()

    def tidy_with(self, removal: Callable[[], None]) -> None:
        self._tidying.append(removal)

    def tidy(self) -> None:
        while self._tidying:
            with suppress(OSError, MaxcovError):  # What is left only takes up room, and the next run removes it.
                self._tidying.pop()()

    def add(self, path: str, pieces: Iterable[Any]) -> None:
        from maxcov_transforms.storage import drafts  # It needs Beam, which `import maxcov` does without.

        self.add_draft(path, lambda cleanup: drafts.of(path, pieces, cleanup))

    def add_draft(self, path: str, make: Callable[[ExitStack], "Draft"]) -> None:
        with _explained(path):
            self._drafts[path] = make(self._cleanup)

    def add_result(self, result: SelectionFigures) -> None:
        for path in self.outputs.paths:
            self.add(path, rendered(result, path))

    def publish(self) -> None:
        """Publish all files. No store can replace several in one step, so a failure restores those already replaced."""
        drafts = [self._drafts[path] for _, path in self.paths]
        ways_back = {}
        for draft in drafts:
            if draft is not drafts[-1] or not draft.is_atomic:
                with _explained(draft.path):
                    ways_back[draft.path] = draft.way_back(self._cleanup)
        for done, draft in enumerate(drafts):
            try:
                draft.publish()
            except (OSError, MaxcovError) as error:
                touched = drafts[: done if draft.is_atomic else done + 1]
                changed = [each.path for each in touched if not _restored(ways_back[each.path])]
                outcome = f"{' and '.join(changed)} could not be put back. Run again." if changed else _UNCHANGED
                raise _unwritten(draft.path, error, outcome) from None


def save(result: SelectionFigures, path: str, beam: dict[str, Any]) -> None:
    """Write one output of a run that has ended."""
    from maxcov_transforms import storage

    check_name(path, has_places=result._ground is not None)
    asked = result.question
    for read in filter(None, (*asked.inputs, asked.weights) if asked else ()):
        if identity(read) == identity(path):
            raise InputError(f"{path} would overwrite {read}, which the run has read. Write it somewhere else.")
        if is_within(path, read):
            raise InputError(f"the next run would read {path} as part of {read}. Write it somewhere else.")
    with storage.configured(beam), closing(Delivery(Outputs((path,)), Settings())) as delivery:
        delivery.add_result(result)
        delivery.publish()


def _restored(way_back: Callable[[], None] | None) -> bool:
    if way_back is None:
        return False
    try:
        way_back()
    except (OSError, MaxcovError):
        return False
    return True


@contextmanager
def _explained(path: str) -> Iterator[None]:
    try:
        yield
    except DamagedError:
        raise  # The fault is in the work directory, which the pieces may come from, and not in the output.
    except (OSError, MaxcovError) as error:
        raise _unwritten(path, error, _UNCHANGED) from None


def _unwritten(path: str, error: Exception, outcome: str) -> MaxcovError:
    text = error.message if isinstance(error, MaxcovError) else str(error)
    cause = getattr(error, "strerror", None) or text.removeprefix(f"{path}: ").rstrip(".")
    return MaxcovError(f"{path} could not be written: {cause}. {outcome}")
