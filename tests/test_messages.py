"""Messages name settings through `wording`, so that a caller in Python is never told about a flag."""

import ast
import re
from dataclasses import fields
from pathlib import Path

import pytest

from maxcov.running import beam_flags
from maxcov.settings import Settings, flag

ROOT = Path(__file__).parent.parent
NAMES = {setting.name for setting in fields(Settings) if not setting.kw_only}
NAMES |= {"json", "quiet", "output", "report", "wait", "config", "check"}
"""These are flags, and not keywords of `solve`."""
FLAGS = {flag(prefix + name) for name in NAMES for prefix in ("", "no_")}
ONLY_FOR_THE_COMMAND_LINE = (
    "pipelines/maxcov/cli/",
    "pipelines/maxcov/settings/declarations.py",
    "pipelines/maxcov/commands/asked.py",
    "pipelines/maxcov/commands/inspection.py",
    "pipelines/maxcov/outputs/asking.py",
    "pipelines/maxcov/outputs/sentences.py",
    "maxcov_transforms/wording.py",
)


@pytest.fixture(scope="module")
def trees():
    paths = [path for package in ("pipelines/maxcov", "maxcov_transforms") for path in (ROOT / package).rglob("*.py")]
    assert paths
    return {str(path.relative_to(ROOT)): ast.parse(path.read_text()) for path in sorted(paths)}


def calls(tree, function):
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func).removeprefix("wording.") == function:
            yield node


def unknown_names(trees, function, known):
    return [
        f"{path}:{call.lineno}: {name}"
        for path, tree in trees.items()
        for call in calls(tree, function)
        for name in (
            *(argument.value for argument in call.args if isinstance(argument, ast.Constant)),
            *(keyword.arg for keyword in call.keywords if keyword.arg),
        )
        if name not in known
    ]


def test_every_setting_that_a_message_names_exists(trees):
    assert unknown_names(trees, "option", NAMES) == []
    assert unknown_names(trees, "beam_option", beam_flags.defaults()) == []


def flags_spelled_by_hand(tree):
    """Docstrings may name flags. So may the command line's half of `either`, and another program's `command`."""
    allowed = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    allowed |= {node for call in calls(tree, "either") for node in ast.walk(call.args[0])}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in allowed:
            words = re.findall(r"(?<![\w-])--?[a-z][\w-]*", re.sub("`[^`]*`", "", node.value))
            yield from ((node.lineno, word) for word in words if word in FLAGS)


def test_no_message_spells_a_flag_by_hand(trees):
    found = [
        f"{path}:{line}: {word}"
        for path, tree in trees.items()
        if not path.startswith(ONLY_FOR_THE_COMMAND_LINE)
        for line, word in flags_spelled_by_hand(tree)
    ]
    assert not found, "\n".join(found)
