"""Messages for a caller in Python name settings as keywords. See `maxcov_transforms.wording`."""

from collections.abc import Iterator
from contextlib import contextmanager

from maxcov.outputs.phrases import printable
from maxcov.running.progress import Progress
from maxcov_transforms.errors import rendered_by
from maxcov_transforms.wording import as_keywords


class KeywordProgress(Progress):
    def worded(self, message: str) -> str:
        return as_keywords(message)


@contextmanager
def in_errors() -> Iterator[None]:
    """Make any `MaxcovError` that leaves the block name keywords, and escape the terminal codes in it."""
    with rendered_by(lambda message: printable(as_keywords(message), keep="\n")):
        yield
