"""The settings that workers need to read the input."""

from dataclasses import fields, replace

from maxcov.settings import Settings
from maxcov_transforms.formats.reading.layout import ReadOptions


def read_options(settings: Settings) -> ReadOptions:
    given = {option.name: getattr(settings, option.name) for option in fields(ReadOptions)}
    return replace(ReadOptions(**given), seed=0 if settings.ids else settings.seed)
