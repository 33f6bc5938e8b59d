"""Workers and the driver share these errors."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from maxcov_transforms.wording import as_flags

WITHDRAWN = "the run was stopped, or this worker does not see the work directory"


class MaxcovError(Exception):
    """A run failed. The message is written for the user."""

    @property
    def message(self) -> str:
        """Return the text with both spellings of each setting, so that it can become part of another message."""
        return super().__str__()

    def __str__(self) -> str:
        return as_flags(self.message)


class InputError(MaxcovError, ValueError):
    """The input or a setting is wrong, so trying again cannot help."""


class MissingError(InputError):
    """There is no file at a path."""


class DeniedError(InputError):
    """A store or a file system refuses access, or there are no credentials for it."""


class UnavailableError(MaxcovError):
    """A store failed or did not answer, so trying again may help."""


class InUseError(MaxcovError):
    """Another run has the work directory."""


class DamagedError(MaxcovError):
    """A file that maxcov stored is missing or is not what was written."""

    def __init__(self, problem: str, path: str = "") -> None:
        super().__init__(problem, path)
        self.problem = problem
        self.path = path

    @property
    def message(self) -> str:
        return f"{self.path} is {self.problem}"


class NoRoomError(Exception):
    """A compressed file unpacks to more than the disk holds. Its first `read` bytes took up `stored` bytes."""

    def __init__(self, path: str, read: int, stored: int, free: int) -> None:
        super().__init__(path, read, stored, free)


class RowError(Exception):
    """A row is malformed. `line` counts from 0 within its split.

    Only the driver knows how many lines came before the split.
    """

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(line, problem)
        self.line = line
        self.problem = problem

    def in_file(self, name: str, unit: str = "line") -> InputError:
        """Return the error for the user, if `line` was counted from the start of the file."""
        return InputError(f"{name}, {unit} {self.line + 1}: {self.problem}")


class CutInsideRecordError(Exception):
    """A byte range ended inside a record, such as a quoted cell. The driver reads that file in one piece."""


@contextmanager
def rendered_by(render: Callable[[str], str]) -> Iterator[None]:
    """Settle the wording of any `MaxcovError` that leaves the block, for example with `wording.as_keywords`."""
    try:
        yield
    except MaxcovError as error:
        error.args = tuple(render(each) if isinstance(each, str) else each for each in error.args)
        raise
