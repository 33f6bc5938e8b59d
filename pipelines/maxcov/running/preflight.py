"""Check a runner's settings before any job is submitted, and so before any is billed."""

import re
from collections.abc import Mapping
from typing import Any

from maxcov.running import beam_flags
from maxcov.settings import Settings, suggestion
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import beam_option, option

LOCAL = ("direct", "fnapi")
_OTHERS = ("prism", "portable", "flink", "spark", "dataflow")
_SHIPPING = ("sdk_container_image", "extra_packages", "setup_file", "requirements_file")
_SECRET = "(secret[_.-]?(access[_.-]?)?|account_?)key|client_secret|session[_.]token|password|connection_string"
_SECRET_NAME = re.compile(rf".*({_SECRET})")
_SECRET_WITHIN = re.compile(rf"""({_SECRET})["']?\s*[=:]|://[^/\s:@]+:[^/\s@]+@""", re.IGNORECASE)
"""This finds a secret within a value, such as a list of variables for the workers or an address with a password."""


def kind_of(runner: str) -> str:
    return runner.lower().removesuffix("runner")


def check_settings(settings: Settings) -> None:
    runner = settings.runner
    kind = kind_of(runner)
    if kind not in LOCAL + _OTHERS and "." not in runner:
        known = [f"{each.title()}Runner" for each in ("direct", *_OTHERS)]
        raise InputError(f"{option('runner')} must be one of {', '.join(known)}.{suggestion(runner, known)}")
    for name, value in settings.beam.items():
        beam_flags.check(name, value)
    if kind in LOCAL:
        return
    _refuse_secrets(settings.beam)
    if kind == "prism":
        return
    if settings.work_dir is None:
        raise InputError(
            f"{runner} needs {option('work_dir')}: the workers store the parsed input there, and the driver reads "
            "their results.\nGive a folder that all of them reach, such as gs://bucket/maxcov or a shared mount."
        )
    if kind == "dataflow" and storage.is_local(settings.work_dir):
        raise InputError(f"Dataflow's workers cannot reach {settings.work_dir}. Give a gs:// {option('work_dir')}.")
    if kind == "dataflow" and not any(map(settings.beam.get, _SHIPPING)):
        raise InputError(
            "Dataflow's workers need maxcov installed.\n"
            f"Give {beam_option('sdk_container_image')} with an image built from configs/Dockerfile, or "
            f"{beam_option('extra_packages')} with a wheel."
        )


def check_in_dataflows_reach(paths: list[str]) -> None:
    for path in filter(storage.is_local, paths):
        raise InputError(f"Dataflow's workers cannot reach {path}. Give a gs:// path.")


def check_dataflows_folders(options: Mapping[str, Any]) -> None:
    """Refuse folders that cannot be written. Beam would find out only after minutes of retries."""
    for name in ("temp_location", "staging_location"):
        if folder := options.get(name):
            try:
                storage.check_writable(f"{folder.rstrip('/')}/maxcov")
            except InputError as error:
                raise InputError(f"{beam_option(name)} {error.message}") from None


def _refuse_secrets(options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if value and (_SECRET_NAME.fullmatch(name) or _SECRET_WITHIN.search(str(value))):
            raise InputError(
                f"{beam_option(name)} holds a secret. It would travel with each job, and Beam's workers write it to "
                "their logs.\n"
                "Leave the credentials out of Beam's options. Give the driver and the workers a role, or set "
                "variables such as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY where they run."
            )
