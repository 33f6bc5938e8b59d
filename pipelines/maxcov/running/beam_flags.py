"""Which flags are Beam's pipeline options."""

import argparse
from functools import cache
from numbers import Integral
from typing import Any, NoReturn

from maxcov.running.progress import import_beam
from maxcov.settings import suggestion
from maxcov_transforms.errors import InputError


@cache
def _parser() -> argparse.ArgumentParser:
    import_beam()
    from apache_beam.options import pipeline_options

    # Beam's own parser adds only a kind of option that its own views do not use.
    base: Any = getattr(pipeline_options, "_BeamArgumentParser", argparse.ArgumentParser)

    class Parser(base):
        def error(self, message: str) -> NoReturn:
            raise InputError(message)

    parser = Parser(add_help=False, allow_abbrev=False, conflict_handler="resolve")
    for view in pipeline_options.PipelineOptions.__subclasses__():
        if view.__module__.startswith("apache_beam."):
            view._add_argparse_args(parser)
    return parser


def defaults() -> dict[str, Any]:
    return {name: value for name, value in vars(_parser().parse_args([])).items() if name != "runner"}


def check(name: str, value: Any) -> None:
    """Beam checks the value of a flag, but not that of an option from a config file or from Python."""
    known = defaults()
    if name not in known:
        raise InputError(f"Beam has no pipeline option {name!r}.{suggestion(name, list(known))}")
    if value is None:
        return
    for flag in _parser()._actions:
        if flag.dest == name and flag.choices and value not in flag.choices:
            raise InputError(f"Beam's option {name} must be one of {', '.join(flag.choices)}, not {value!r}.")
    if name == "direct_num_workers" and (not isinstance(value, Integral) or int(value) < 0):
        raise InputError(f"Beam's option {name} must be a number of threads, or 0 for one a core, not {value!r}.")


def split(arguments: list[str]) -> tuple[dict[str, Any], list[str]]:
    """The options that the arguments give (with "runner"), and the arguments that are not Beam's."""
    unset = object()
    blank: dict[str, Any] = {}
    for name, default in defaults().items():
        # A flag that repeats its default still has to override a config file. Lists are appended to, so start at None.
        may_be_a_list = default is None or isinstance(default, list)
        blank[name] = None if may_be_a_list else unset
    given, rest = _parser().parse_known_args(arguments, argparse.Namespace(**blank))
    return {name: value for name, value in vars(given).items() if value is not None and value is not unset}, rest
