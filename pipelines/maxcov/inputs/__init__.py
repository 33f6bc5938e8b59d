"""From the user's input to packed shards: find the files, describe them, pack them. Not public."""

from dataclasses import fields, replace

from maxcov.settings import Settings
from maxcov_transforms.formats.reading.layout import ReadOptions


def read_options(settings: Settings) -> ReadOptions:
    """The settings that workers need to read the input."""
    given = {
        option.name: getattr(settings, option.name) for option in fields(ReadOptions) if option.name in vars(settings)
    }
    header = settings.header
    seed = 0 if settings.ids else settings.seed
    return replace(ReadOptions(**given), seed=seed, header=header is not False, header_given=header is True)
