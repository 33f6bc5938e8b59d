"""Turn the command line and the config file into settings. Flags override the file."""

import argparse
import os
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NoReturn

from maxcov import __version__
from maxcov.api import EVALUATE_REFUSES, ONE_JOB
from maxcov.cli import help_pages
from maxcov.running import beam_flags
from maxcov.settings import NEEDS, PROBLEM, STREAMS, Settings, Typed, flag, names_in, suggestion
from maxcov_transforms.errors import InputError

_COMMANDS = {
    "solve": ("find the k sets that cover the most", set()),
    "evaluate": ("count what your own selection covers", EVALUATE_REFUSES),
    "inspect": ("show how the input is read", names_in(PROBLEM) | names_in(STREAMS) | ONE_JOB),
}
_REQUIRED = {"solve": "-k K ", "evaluate": "--ids IDS "}
_OUTPUT_KEYS = {"json": bool, "quiet": bool, "output": str | list, "report": str, "wait": bool}
_FILES_AND_LISTS = (
    *("weights", "costs", "groups", "per_group", "sites", "config", "report", "output_elements", "columns", "by"),
    *("like", "output_rows", "output_rest", "sheet", "present", "missing", "ngrams", "split_elements", "split_sets"),
)
_MOST_LEVELS = 16


@dataclass(frozen=True)
class Invocation:
    command: str
    inputs: list[str]
    settings: Settings
    json: bool = False
    quiet: bool = False
    output: Sequence[str] = ()
    report: str | None = None
    selection: Any = ()
    check: bool = False
    wait: bool = True
    config: str | None = None
    warnings: tuple[str, ...] = ()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


class _OneValueEach(argparse.Namespace):
    """If a flag is given twice, the last value counts. Two files or columns are an error, since both may be meant."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self and getattr(self, name) != value and not isinstance(value, list):
            if name in _FILES_AND_LISTS or name.endswith(("_column", "_columns")):
                raise InputError(f"{flag(name)} is given two values, and takes one. Keep the one that you mean.")
            warning = f"{flag(name)} takes one value and was given several. Only the last one counts."
            super().__setattr__("warnings", (*getattr(self, "warnings", ()), warning))
        super().__setattr__(name, value)


def _parser(command: str) -> _Parser:
    text, refused = _COMMANDS[command]
    parser = _Parser(
        prog=f"maxcov {command}",
        usage=f"%(prog)s INPUT... {_REQUIRED.get(command, '')}[options]",
        description=f"{text.capitalize()}.\n\n{help_pages.EXAMPLES[command]}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="Beam's pipeline options, such as --job_endpoint, are passed on to the runner.",
        allow_abbrev=False,
        argument_default=argparse.SUPPRESS,
    )
    parser.add_argument("input", nargs="*", metavar="INPUT", help="a file, folder or glob; - for standard input")
    if command == "evaluate":
        parser.add_argument(
            "--ids",
            dest="selection",
            action="append",
            type=Typed,
            metavar="IDS",
            help="the sets to count: a file of ids, or ids separated by commas",
        )
    if command == "inspect":
        parser.add_argument("--check", action="store_true", help="look for contradictions among each set's changes")
    parser.add_argument("--config", metavar="FILE", help="a TOML file of settings; flags override it")
    settings = {setting.name: setting for setting in fields(Settings)}
    for title, names in help_pages.SECTIONS.items():
        group = parser.add_argument_group(title)
        if title == help_pages.OUTPUT:
            _add_outputs(group, command)
        for name in (name for name in names.split() if name not in refused):
            _add_setting(group, name, settings[name].default, settings[name].metadata)
            if name == "one_job":
                _add_switch(group, "wait", True, "with --one-job: return once the job is submitted")
    return parser


def _add_outputs(group: Any, command: str) -> None:
    if command != "inspect":
        kinds = "write the result as .json, .csv, .parquet, .xlsx, .txt or .geojson; may be given several times"
        group.add_argument("--output", action="append", metavar="PATH", help=kinds)
        group.add_argument("--report", metavar="PATH", help="write the result as a self-contained HTML page")
    group.add_argument("--json", action="store_true", help="print JSON instead of a table")
    group.add_argument("--quiet", action="store_true", help="show no progress, only warnings and errors")


def _add_setting(group: Any, name: str, default: Any, rules: Any) -> None:
    kind = rules["kind"]
    text = rules["help"]
    if kind is bool:
        _add_switch(group, name, default, text)
        return
    if rules["choices"]:
        text += ": " + ", ".join(rules["choices"])
    if default not in (None, ()):
        text += f" (default: {default})"
    group.add_argument(
        flag(name),
        dest=name,
        metavar=rules["metavar"] or "NAME",
        help=text.replace("%", "%%"),
        action="append" if kind is list else "store",
        type=_number_or_range if name == "k" else {list: Typed, int: int, float: float}.get(kind, str),
    )


def _number_or_range(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text


def _add_switch(group: Any, name: str, default: bool | None, text: str) -> None:
    """Add both `--name` and `--no-name`. The one that restores the default is hidden, and overrides a config file."""
    if default is None:
        group.add_argument(flag(name), dest=name, action=argparse.BooleanOptionalAction, help=text)
        return
    for value in (not default, default):
        spelling = flag(name) if value else flag(f"no_{name}")
        if spelling != "--ids":  # That flag is the selection of `evaluate`.
            shown = argparse.SUPPRESS if value == default else text
            group.add_argument(spelling, dest=name, action="store_const", const=value, help=shown)


def parse(arguments: list[str]) -> Invocation:
    if not arguments or arguments[0] not in _COMMANDS:
        _no_command(arguments)
    command = arguments[0]
    parser = _parser(command)
    flags, beam = _flags(parser, arguments[1:])
    config = load_config(flags["config"]) if "config" in flags else {}
    unused = _COMMANDS[command][1] | _switched_off(config, flags)
    if command != "solve":
        unused |= {"output", "report", "wait"}
    values = {key: value for key, value in config.items() if key not in unused} | flags
    values["beam"] = config.get("beam", {}) | beam
    inputs = values.pop("input", [])
    if not inputs:
        parser.error("no INPUT was given")
    if command == "evaluate" and "selection" not in values:
        parser.error("--ids is required")
    own = {
        name: values.pop(name) for name in (*_OUTPUT_KEYS, "selection", "check", "config", "warnings") if name in values
    }
    if "output" in own:
        own["output"] = list(dict.fromkeys([own["output"]] if isinstance(own["output"], str) else own["output"]))
    return Invocation(command, [inputs] if isinstance(inputs, str) else inputs, Settings.of(values), **own)


def _flags(parser: _Parser, arguments: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return maxcov's flags and Beam's options. Beam is imported only if some flag is not maxcov's."""
    found: argparse.Namespace
    found, unknown = parser.parse_known_intermixed_args(arguments, _OneValueEach())
    beam: dict[str, Any] = {}
    if unknown:
        beam, ours = beam_flags.split(arguments)
        found, unknown = parser.parse_known_intermixed_args(ours)
    if unknown:
        name = unknown[0].partition("=")[0]
        parser.usage = None  # Without a usage line of ours, argparse lists all flags.
        known = re.findall(r"(?<![\w-])--?[a-z][\w-]*", parser.format_usage())
        known += [f"--{option}" for option in beam_flags.defaults()]
        raise InputError(f"there is no flag {name}.{suggestion(name, known)} See `{parser.prog} --help`.")
    flags = {name: value for name, value in vars(found).items() if name != "input" or value}
    if "runner" in beam:
        flags["runner"] = beam.pop("runner")
    return flags, beam


def _switched_off(config: dict[str, Any], flags: dict[str, Any]) -> set[str]:
    """Return the settings that need a switch which a flag has turned off. The config's values for them are dropped."""
    merged = config | flags
    return {
        name
        for name, needed in NEEDS.items()
        if any(flags.get(switch) is False for switch in needed) and not any(merged.get(switch) for switch in needed)
    }


def _no_command(arguments: list[str]) -> NoReturn:
    parser = _Parser(prog="maxcov", description="Out of many sets, find the k that together cover the most.")
    parser.add_argument("--version", action="version", version=f"maxcov {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (text, _) in _COMMANDS.items():
        commands.add_parser(name, help=text)
    parser.parse_args(arguments)
    parser.error("the command has to come first")


def load_config(path: str) -> dict[str, Any]:
    """Read a config file. Its keys are the flags' names with `-` or `_`, `input`, and `[beam]` for Beam's options."""
    try:
        with open(os.path.expanduser(path), encoding="utf-8-sig") as file:
            written = tomllib.loads(file.read())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path after --config.") from None
    except ValueError as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}.") from None
    except RecursionError:
        raise _nested_too_deeply(path) from None
    if _depth(written) > _MOST_LEVELS:
        raise _nested_too_deeply(path)
    config: dict[str, Any] = {}
    for key, value in written.items():
        if config.setdefault(key.replace("-", "_"), value) not in [value]:
            raise InputError(f"{path}: {key} has two values, under two spellings. Keep the one that you mean.")
    kinds: dict[str, Any] = _OUTPUT_KEYS | {"input": str | list, "beam": dict}
    known = [*kinds, *(setting.name for setting in fields(Settings) if not setting.kw_only)]
    for key, value in config.items():
        if key not in known:
            raise InputError(
                f"{path}: there is no key {key!r}.{suggestion(key, known)} Beam's options go under [beam]."
            )
        are_paths = key != "output" or not isinstance(value, list) or all(isinstance(each, str) for each in value)
        if not isinstance(value, kinds.get(key, object)) or not are_paths:
            raise InputError(f"{path}: {key} = {value!r} has the wrong type. See docs/reference.md.")
    return config


def _depth(config: dict[str, Any]) -> int:
    """Count the levels of nesting. This avoids recursion, since dotted keys nest to any depth."""
    level: list[Any] = [config]
    depth = 0
    while level := [each for each in level if isinstance(each, dict | list)]:
        level = [inner for each in level for inner in (each.values() if isinstance(each, dict) else each)]
        depth += 1
    return depth


def _nested_too_deeply(path: str) -> InputError:
    return InputError(f"{path} nests lists or tables over {_MOST_LEVELS} deep. No setting needs that: flatten them.")
