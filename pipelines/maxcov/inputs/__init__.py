"""These modules find the user's files, describe them and parse them into shards. They are not public."""

from dataclasses import fields, replace

from maxcov.settings import Settings
from maxcov_transforms.formats.reading.layout import ReadOptions


def own_weights(settings: Settings) -> str | None:
    """Return the input's own column of weights, if the weights come from there."""
    return next(iter(settings.column_list("weight_columns")), None) if settings.weights is None else None


def side_columns(settings: Settings) -> tuple[str, ...]:
    """Return the columns in which the input may give its elements' weights or segments."""
    return tuple(name for name in (own_weights(settings), settings.by) if name is not None)


def read_options(settings: Settings) -> ReadOptions:
    """Return the settings that workers need to read the input."""
    given = {each.name: getattr(settings, each.name) for each in fields(ReadOptions) if each.name != "side_columns"}
    given["side_columns"] = side_columns(settings) if settings.sets_in == "columns" else ()
    given["group_columns"] = tuple(settings.column_list("group_columns")) if settings.rows_have_groups else ()
    return replace(ReadOptions(**given), seed=0 if settings.ids else settings.seed, header=settings.header is not False)
