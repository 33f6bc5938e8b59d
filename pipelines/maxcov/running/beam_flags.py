"""Which flags are Beam's pipeline options."""

import argparse
from functools import cache
from typing import Any, NoReturn

from maxcov.running.progress import import_beam
from maxcov_transforms.errors import InputError


@cache
def _parser() -> argparse.ArgumentParser:
    import_beam()
    from apache_beam.options.pipeline_options import PipelineOptions, _BeamArgumentParser

    class Parser(_BeamArgumentParser):
        def error(self, message: str) -> NoReturn:
            raise InputError(message)

    parser = Parser(add_help=False, allow_abbrev=False, conflict_handler="resolve")
    for view in PipelineOptions.__subclasses__():
        if view.__module__.startswith("apache_beam."):
            view._add_argparse_args(parser)
    return parser


def defaults() -> dict[str, Any]:
    return {name: value for name, value in vars(_parser().parse_args([])).items() if name != "runner"}


def split(arguments: list[str]) -> tuple[dict[str, Any], list[str]]:
    """The options that the arguments give (with "runner"), and the arguments that are not Beam's."""
    unset = object()
    # A flag that repeats its default still has to override a config file. Lists are appended to, so start at None.
    blank = {name: None if value is None or isinstance(value, list) else unset for name, value in defaults().items()}
    given, rest = _parser().parse_known_args(arguments, argparse.Namespace(**blank))
    return {name: value for name, value in vars(given).items() if value is not None and value is not unset}, rest
