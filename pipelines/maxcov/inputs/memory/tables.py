"""Read a data frame, or texts or vectors in memory. They are stored as Parquet, and read like any such file."""

import json
from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from maxcov.inputs import frames, read_options, side_columns
from maxcov.inputs.finding import sources
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.frame_files import SAMPLE_ROWS, SHOWN, as_vectors, frame_of_sites, stored, stored_as, with_ids
from maxcov.inputs.frames import Frame, PickedRows
from maxcov.inputs.memory.in_memory import OF_TEXT_FILES, InMemory, refuse_unused
from maxcov.inputs.side import key_value_columns, own_columns
from maxcov.running.workdir import WorkDir
from maxcov.settings import READING, Settings, names_in
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import places
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import columns, nested
from maxcov_transforms.formats.tabular.matrix import chosen
from maxcov_transforms.formats.tabular.matrix import frames as stored_matrix
from maxcov_transforms.formats.tabular.matrix.shape import NO_IDS
from maxcov_transforms.wording import option

_INDEX = "__index__"
_OF_FRAMES = names_in(READING) - {*OF_TEXT_FILES, "encoding"}
"""The reader of the stored frame refuses those of these settings that it does not use."""
_OF_COLUMNS = {name for name in _OF_FRAMES if name.endswith(("_column", "_columns"))}


class LongTable(InMemory):
    """This reads a frame with a (set, element) pair or a list of elements in each row."""

    def __init__(self, source: Any, settings: Settings) -> None:
        refuse_unused(settings, _OF_FRAMES if settings.value_column else _OF_FRAMES - {"decimal"})
        self.settings = settings
        self.frame = Frame(source)
        self._roles: dict[str, int] = {}

    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]:
        frame = self.frame
        for name in (*header.requested(options).values(), *side_columns(self.settings)):
            frame.add_field(name)
        self._roles = header.positions(SHOWN, frame.names, options)
        if label := header.passed_over(frame.names, self._roles, options):
            raise _label_or_position(label)
        positions = range(len(frame.names))
        are_named = not all(map(header.is_group, self._roles))
        used = set(self._roles.values() if are_named else positions)
        used.update(chosen.side_positions(frame.names, side_columns(self.settings)).values())
        table = pa.table([frame.chunks(at) if at in used else pa.nulls(len(frame)) for at in positions], frame.names)
        if not are_named and len(free := [at for at in positions if at not in self._roles.values()]) == 2:
            self._roles = {"set": free[columns.is_list(table.schema.types[free[0]])]}
        return [stored(table, work)]

    def keys_of(self, labels: list[str]) -> list[Any]:
        if self.settings.transpose:
            values = self.frame.values_named(self._roles.get("element", 1 - self._roles.get("set", 1)), labels)
        elif "set" not in self._roles:
            return self.frame.index(np.array(labels, np.int64) - 1)
        elif self.settings.split_sets is not None:
            return labels
        else:
            values = self.frame.values_named(self._roles["set"], labels)
            # A node of a graph may be in the other column alone.
            if others := [label for label in labels if label not in values]:
                values |= self.frame.values_named(self._roles["element"], others)
        return [values.get(label, label) for label in labels]

    def rows_of(self, labels: list[str]) -> PickedRows | None:
        if _shares_rows(self.settings) or self.settings.split_sets is not None:
            return None
        if "set" not in self._roles:
            return self.frame.rows_numbered(labels)
        return self.frame.rows_with(self._roles["set"], labels)


class WideTable(InMemory):
    """This reads a frame as a matrix.

    Its rows are named by a column of ids if it has one, and otherwise by the index.
    """

    def __init__(self, source: Any, settings: Settings) -> None:
        refuse_unused(settings, _OF_FRAMES)
        self.frame = Frame(source, with_index=False)
        self._index = source.index if self.frame.is_pandas else None
        self._names = columns.strings(frames.names_from(self.frame.labels)).to_pylist()
        self._id_column: int | None = None
        settings = self._without_side_columns(source, settings)
        names_the_index = self._index is not None and settings.id_column == self._index.name
        self._by_index = settings.id_column not in (None, *self._names) and (
            names_the_index or settings.id_column == NO_IDS
        )
        self.settings = replace(settings, format="matrix", id_column=None if self._by_index else settings.id_column)

    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]:
        dropped, _ = chosen.to_ignore(options, self._names)
        for name in [options.id_column or "", *header.listed(dropped), *header.listed(options.columns)]:
            if name in self._names and self._names[header.position(SHOWN, self._names, name, "its label")] != name:
                raise _label_or_position(name)
        ignored = chosen.ignored(SHOWN, self._names, dropped)
        ignored -= set(chosen.side_positions(self._names, options.side_columns).values())
        if options.id_column is not None:
            self._id_column = header.position(SHOWN, self._names, options.id_column, option("id_column"))
            ignored.discard(self._id_column)
        frame = self.frame
        cells = [pa.nulls(len(frame)) if at in ignored else frame.chunks(at) for at in range(len(self._names))]
        table = pa.table(cells, self._names)
        if self._id_column is None and not self._by_index and self._may_have_ids():
            self._id_column = _found_id_column(table, options)
        return [stored(self._with_index(table) if self._id_column is None else table, work)]

    def keys_of(self, labels: list[str]) -> list[Any]:
        """With `cover_self`, a set may be named only by a row although the sets are columns, or the reverse."""
        by_column = dict(zip(self._names, self.frame.labels, strict=True))
        if self.settings.sets_in == "columns":
            others = [label for label in labels if label not in by_column]
            values = self.frame.values_named(self._id_column, others) | by_column
        else:
            values = by_column | self.frame.values_named(self._id_column, labels)
        return [values.get(label, label) for label in labels]

    def rows_of(self, labels: list[str]) -> PickedRows | None:
        return None if _shares_rows(self.settings) else self.frame.rows_with(self._id_column, labels)

    def _without_side_columns(self, source: Any, settings: Settings) -> Settings:
        """Ignore the frame's own columns of weights, costs or groups, since they hold no cells of the matrix."""
        for given, wanted in own_columns.side_tables(settings):
            if given is source:
                names = Frame(source).names
                positions = key_value_columns.among(names, wanted, key_value_columns.WEIGHTS, SHOWN)
                if names[positions.owner] in self._names:
                    settings = replace(settings, id_column=settings.id_column or names[positions.owner])
                copied = [names[positions.amount]]
            else:
                copied = self._copied_into(given)
            for name in copied:
                settings = replace(settings, ignore_columns=own_columns.with_column(name, settings.ignore_columns))
        return settings

    def _copied_into(self, given: Any) -> list[str]:
        """Return the name of the column that the caller has cut out of the frame, as a Series or beside the ids."""
        table = given.to_frame() if hasattr(given, "to_frame") else given
        if not frames.is_frame(table) or not 0 < len((other := Frame(table, with_index=False)).names) <= 2:
            return []
        name = other.names[-1]
        is_shared = self._names.count(name) == 1 and not name.isdecimal()
        is_copy = is_shared and other.column(len(other.names) - 1).equals(self.frame.column(self._names.index(name)))
        return [name] if is_copy else []

    def _may_have_ids(self) -> bool:
        """No column holds ids if the caller has set an index, or if the columns are only numbered, as in an array."""
        if self._index is None:
            return True
        is_default = self._index.name is None and self._index.dtype.kind in "iu"
        return is_default and any(isinstance(label, str) for label in self.frame.labels)

    def _with_index(self, table: Any) -> Any:
        name = None if self._index is None else self._index.name
        if name is None and not _shares_rows(self.settings):
            self.frame.number_rows_if_index_repeats()
        elif name is None and self._index is not None and not self._index.is_unique:
            raise InputError(
                "the data frame's index repeats values, so those rows would count as one.\n"
                "Give frame.reset_index(drop=True), or if they are one, give the index a name."
            )
        if not isinstance(name, str) or name in self._names:
            name = _INDEX
        metadata = {"pandas": json.dumps({"index_columns": [name]})}
        return table.append_column(name, self.frame.index_column()).replace_schema_metadata(metadata)


class Raw(InMemory):
    """This reads texts, places or vectors."""

    def __init__(self, source: Any, settings: Settings) -> None:
        if settings.format in ("files", "lines"):
            raise InputError(f"{option(format=settings.format)} does not apply to texts in memory. Leave it out.")
        source = _with_records_as_table(source)
        used = _OF_FRAMES - {"decimal"} - (set() if frames.is_frame(source) else _OF_COLUMNS)
        has_file_of_sites = sources.paths_of(settings.sites) is not None
        refuse_unused(settings, used.union(OF_TEXT_FILES) if has_file_of_sites else used)
        self.settings = settings
        self._keys: list[Any] | None = None
        self._keys_repeat = frames.index_repeats(source) and not frames.is_frame(source)
        self.frame = Frame(source if frames.is_frame(source) else self._as_table(source))
        if not frames.is_frame(source) and self._keys is None and not settings.transpose:
            self.counted_from_zero = dict.fromkeys(["set"] if settings.ngrams else ["set", "element"], len(self.frame))
            if settings.sites is not None:
                self.counted_from_zero = {"element": len(self.frame)} | _count_of_sites(settings.sites)
        self._id_column: int | None = None

    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]:
        table, self._id_column = with_ids(self.frame, SHOWN, options)
        return [stored(table, work, **stored_as(table, options))]

    def keys_of(self, labels: list[str]) -> list[Any]:
        frame, at = self.frame, self._id_column
        if self.settings.transpose and self.settings.ngrams:
            return labels
        if self.settings.sites is not None and not self.settings.transpose:
            if sources.paths_of(self.settings.sites) is not None:
                return labels
            options = places.for_sites(read_options(self.settings))
            frame = frame_of_sites(self.settings.sites, options)
            at = with_ids(frame, SHOWN, options)[1]
        if at is None and (self.settings.site_id_column or self.settings.id_column) == NO_IDS:
            rows = np.array(labels, np.int64) - 1
            return frame.index(rows) if self._keys is None else [self._keys[row] for row in rows]
        if self._keys is not None:
            return [self._keys[row] for row in frames.rows_named(frame.chunks(0), labels).values()]
        return list(frame.values_named(at, labels).values())

    def rows_of(self, labels: list[str]) -> PickedRows | None:
        if _shares_rows(self.settings) or self.settings.sites is not None:
            return None
        if self._id_column is None and self.settings.id_column == NO_IDS:
            return self.frame.rows_numbered(labels)
        rows = self.frame.rows_with(self._id_column, labels)
        return rows._replace(has_vague_keys=True) if rows and self._keys_repeat else rows

    def _as_table(self, source: Any) -> Any:
        """Make a table from a mapping, a Series, an array, or any other iterable."""
        if not isinstance(source, Iterable) or isinstance(source, str | bytes) or self.settings.radius is not None:
            wanted = "a data frame" if self.settings.radius else "a data frame, a dict or a list"
            kind = "texts" if self.settings.ngrams else "places" if self.settings.radius else "vectors"
            raise InputError(f"this {type(source).__name__} cannot be read as {kind}. Give paths, or {wanted}.")
        if hasattr(source, "items"):
            pairs = list(source.items())
            self._keys = [key for key, _ in pairs]
            source = [value for _, value in pairs]
        values = as_vectors(source) if self.settings.ngrams is None else _as_texts(source)
        ids = pa.array(np.arange(len(values))) if self._keys is None else frames.names_from(self._keys)
        ids = frames.positions_as_names(len(values)) if self._keys_repeat else ids
        return pa.table({"id": ids, "vector" if self.settings.ngrams is None else "text": values})


def _count_of_sites(sites: Any) -> dict[str, int]:
    """Return the sites' entry for `counted_from_zero`. Only an array or a list of vectors goes by position."""
    has_names = sources.paths_of(sites) is not None or frames.is_frame(sites) or not isinstance(sites, Sized)
    return {} if has_names else {"set": len(sites)}


def _shares_rows(settings: Settings) -> bool:
    """Return whether a row is part of several sets."""
    return settings.transpose or settings.undirected or settings.cover_self or settings.sets_in == "columns"


def _with_records_as_table(source: Any) -> Any:
    """Turn dicts in a list or an iterator into the rows of a table. Any other source keeps its items."""
    if frames.is_frame(source) or not nested.is_collection(source) or hasattr(source, "ndim"):
        return source
    items = list(source)
    are_records = [isinstance(item, Mapping) for item in items]
    if not any(are_records):
        return items
    if not all(are_records):
        at = are_records.index(False)
        raise InputError(f"item {at} is {items[at]!r:.40}, and others are dicts. Give each record as a dict.")
    keys = list(dict.fromkeys(chain.from_iterable(items)))
    return pa.table([nested.from_python([item.get(key) for item in items]) for key in keys], list(map(str, keys)))


def _as_texts(source: Any) -> columns.Column:
    """Return a column of texts. Each is a string, a chat, or a list of strings or of token ids."""
    items = list(source)
    try:
        return pa.array(items, pa.large_string(), from_pandas=True)
    except (pa.ArrowException, UnicodeError) as error:
        if pa.types.is_nested((found := nested.from_python(items)).type):
            return found
        raise InputError(
            f"with {option('ngrams')} each item has to be text, a chat or a list of token ids: {error}."
        ) from None


def _found_id_column(table: Any, options: ReadOptions) -> int | None:
    details = stored_matrix.describe(frames.as_parquet(table.slice(0, SAMPLE_ROWS)), SHOWN, options).details
    assert isinstance(details, stored_matrix.ParquetMatrix)
    return details.roles.get("id")


def _label_or_position(label: str) -> InputError:
    return InputError(
        f"column {label} of the data frame could be that label or that position, counted from 1.\n"
        'Give the columns names that are not numbers, as with frame.add_prefix("c").'
    )
