"""Tell Beam's pipeline options from maxcov's flags, and check their values."""

import argparse
import logging
from functools import cache
from numbers import Integral
from typing import Any, NoReturn

from maxcov.running.progress import import_beam, quiet_beam
from maxcov.settings import suggestion
from maxcov_transforms.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


@cache
def _parser() -> argparse.ArgumentParser:
    """Join the parsers of Beam's own groups of options. A caller's subclasses of `PipelineOptions` stay out."""
    import_beam()
    from apache_beam.options.pipeline_options import PipelineOptions

    parsers: list[argparse.ArgumentParser] = []
    with quiet_beam(logging.ERROR):
        for view in PipelineOptions.__subclasses__():
            if view.__module__.startswith("apache_beam."):
                view([]).get_all_options(add_extra_args_fn=parsers.append, current_only=True)
    return _Parser(parents=parsers, add_help=False, allow_abbrev=False, conflict_handler="resolve")


def defaults() -> dict[str, Any]:
    return {name: value for name, value in vars(_parser().parse_args([])).items() if name != "runner"}


def check(name: str, value: Any) -> None:
    """Check an option from a config file or from Python. Beam itself checks only those that come as flags."""
    known = defaults()
    if name not in known:
        raise InputError(f"Beam has no pipeline option {name!r}.{suggestion(name, list(known))}")
    if value is None:
        return
    if isinstance(value, str):
        try:
            split([f"--{name}={value}"])
        except InputError as error:
            reason = error.message.partition(": ")[2]  # argparse starts with the flag.
            raise InputError(f"Beam's option {name} has a wrong value: {reason}.") from None
    if name == "direct_num_workers" and (not isinstance(value, Integral) or int(value) < 0):
        raise InputError(f"Beam's option {name} must be a number of threads, or 0 for one per core, not {value!r}.")


def split(arguments: list[str]) -> tuple[dict[str, Any], list[str]]:
    """Return the pipeline options among the arguments, including "runner", and the arguments that are left."""
    unset = object()
    blank: dict[str, Any] = {}
    for name, default in defaults().items():
        # A flag that repeats its default still has to override a config file. Lists are appended to, so start at None.
        may_be_a_list = default is None or isinstance(default, list)
        blank[name] = None if may_be_a_list else unset
    given, rest = _parser().parse_known_args(arguments, argparse.Namespace(**blank))
    return {name: value for name, value in vars(given).items() if value is not None and value is not unset}, rest
