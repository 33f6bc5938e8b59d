"""From the user's input to packed shards: find the files, describe them, pack them. Not public."""

from dataclasses import fields, replace

from maxcov.settings import Settings
from maxcov_transforms.formats.reading.layout import ReadOptions


def read_options(settings: Settings) -> ReadOptions:
    """The settings that workers need to read the input."""
    given = {option.name: getattr(settings, option.name) for option in fields(ReadOptions)}
    given["group_columns"] = tuple(settings.column_list("group_columns")) if settings.rows_have_groups else ()
    return replace(ReadOptions(**given), seed=0 if settings.ids else settings.seed, header=settings.header is not False)
