"""Record in a result the question that it answers, for a reader who never saw the command."""

import shlex
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from maxcov.outputs.figures import Question
from maxcov.result import Answered
from maxcov.settings import RUNNING, Settings, names_in
from maxcov.settings.values import as_written
from maxcov_transforms.wording import as_flags, option

_NOT_OF_THE_QUESTION = (names_in(RUNNING) - {"memory"}) | {"output_elements", "output_rows", "output_rest"}
_MOST_INPUTS = 20
_IN_MEMORY = "<data>"


def with_question(answer: Answered, settings: Settings, ids: Any = None) -> Answered:
    """Add the question to an answer. `ids` is the selection that `evaluate` was given, and None for `solve`."""
    left_out = _NOT_OF_THE_QUESTION - ({"work_dir"} if settings.incremental else set())
    written = {name: value for name, value in settings.written if name not in left_out and value != ""}
    inputs = settings.inputs
    if len(inputs) > _MOST_INPUTS:  # The shell may have expanded a glob into thousands of paths.
        inputs = (inputs[0], f"<{len(inputs) - 2:,} more>", inputs[-1])
    words = ["maxcov", "solve" if ids is None else "evaluate", *(inputs or [_IN_MEMORY])]
    words += [] if ids is None else _words(_flag("ids"), as_written("ids", ids))
    words += [word for name, value in written.items() for word in _with_flag(name, value)]
    stated: dict[str, Any] = {each.name: written[each.name] for each in fields(Question) if each.name in written}
    return replace(answer, question=Question(inputs=inputs, command=shlex.join(words), **stated))


def _with_flag(name: str, value: str | bool) -> Iterator[str]:
    if not isinstance(value, bool):
        yield from _words(_flag(name), value)
    elif value != getattr(Settings, name):
        yield _flag(name if value else f"no_{name}")


def _flag(name: str) -> str:
    """The stored command is a command line, even for a run that was started from Python."""
    return as_flags(option(name))


def _words(spelling: str, value: str | bool) -> list[str]:
    """Join a value that starts with a dash to its flag by `=`, or it would be taken for another flag."""
    return [f"{spelling}={value}"] if str(value).startswith("-") else [spelling, str(value)]
