"""Messages name settings through this module, so that they read right both on the command line and in Python.

Workers write many messages, and some are stored, before it is known who will read them. So `option` puts both spellings
into the text, and whoever shows the text keeps one with `as_flags` or `as_keywords`.
"""

import json
import re
import shlex

# Unicode sets these code points aside for a program's own use, so no text that is exchanged has them.
_START, _MIDDLE, _END = "\ufdd0", "\ufdd1", "\ufdd2"
_MENTION = re.compile(f"{_START}([^{_MIDDLE}]*){_MIDDLE}([^{_END}]*){_END}")


class Placeholder(str):
    """A placeholder is a word such as COLUMN, which stands for a value that the user has to fill in."""


def option(*names: str, **values: object) -> str:
    """Name settings in a message, with or without their values.

    `option("set_column")` reads `--set-column` or `set_column`, and `option(format="edges", header=False)` reads
    `--format edges --no-header` or `format="edges", header=False`.
    """
    flags = [*map(_flag, names), *(_as_flag(name, value) for name, value in values.items())]
    keywords = [*names, *(f"{name}={_as_python(value)}" for name, value in values.items())]
    return either(" ".join(flags), ", ".join(keywords))


def beam_option(name: str) -> str:
    """Name one of Beam's pipeline options in a message."""
    return either(f"--{name}", f'beam["{name}"]')


def either(on_the_command_line: str, in_python: str) -> str:
    """Join two wordings of one piece of a message. Either may name settings itself."""
    return f"{_START}{as_flags(on_the_command_line)}{_MIDDLE}{as_keywords(in_python)}{_END}"


def as_flags(message: str) -> str:
    return _MENTION.sub(r"\1", message)


def as_keywords(message: str) -> str:
    return _MENTION.sub(r"\2", message)


def _flag(name: str) -> str:
    return "-k" if name == "k" else "--" + name.replace("_", "-")


def _as_flag(name: str, value: object) -> str:
    if isinstance(value, bool):
        return _flag(name if value else f"no_{name}")
    return f"{_flag(name)} {value if isinstance(value, Placeholder) else shlex.quote(str(value))}"


def _as_python(value: object) -> str:
    if isinstance(value, Placeholder):
        return "..."
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)
