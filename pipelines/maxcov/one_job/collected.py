"""Store the sets of a PCollection for the passes, and give the picks back under the caller's own ids."""

import os
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.pvalue import TaggedOutput
from apache_beam.transforms.window import GlobalWindows

from maxcov.result import Result, with_keys
from maxcov.running import keywords
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.batches.change import as_change
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.wording import option
from maxcov_transforms.write_sets import as_json, text_of

_FILE_BYTES = 8 << 20
_GIVE_ORDERS = "Give each change an order, as in Change(id, elements, op, order)"

Labelled = list[tuple[str, Any]]
"""Each pair has an id as the result shows it, and the value that the caller gave for it."""


class Written(NamedTuple):
    path: bytes
    """The path is in bytes, since it need not be UTF-8."""
    has_ordered: bool
    """Some of the file's changes have an order."""
    has_unordered: bool
    has_bare_deletes: bool


class Write(beam.DoFn):
    """Store the sets as files in the work directory, which each pass can read again.

    Only the files that it emits are read, so those of a bundle that failed do no harm. Its output "ids" has the ids
    that differ from the text that the result shows, such as integers.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def start_bundle(self) -> None:
        self._lines = bytearray()
        self._ids: list[Any] = []
        self._ordered = 0
        self._has_bare_deletes = False

    def process(self, item: Any) -> Iterator[Any]:
        self._lines += f"{self._line_of(item)}\n".encode()
        if len(self._lines) >= _FILE_BYTES:
            written, labelled = self._flushed()
            yield written
            yield TaggedOutput("ids", labelled)

    def finish_bundle(self) -> Iterator[Any]:
        if self._lines:
            written, labelled = self._flushed()
            yield GlobalWindows.windowed_value(written)
            yield TaggedOutput("ids", GlobalWindows.windowed_value(labelled))

    def _line_of(self, item: Any) -> str:
        change = as_change(item)
        change = change._replace(elements=list(change.elements))
        self._ids.append(change.id)
        self._ordered += change.order is not None
        self._has_bare_deletes |= change.op == "delete" and not change.elements
        return as_json(change)

    @keywords.in_errors()
    def _flushed(self) -> tuple[Written, Labelled]:
        path = f"{self._folder}/data.{secrets.token_hex(8)}.jsonl"
        storage.write(path, [bytes(self._lines)])
        has_unordered = self._ordered < len(self._ids)
        written = Written(os.fsencode(path), self._ordered > 0, has_unordered, self._has_bare_deletes)
        labels = columns.strings(columns.from_values(list(map(text_of, self._ids)))).to_pylist()
        labelled = [(label, own) for label, own in zip(labels, self._ids, strict=True) if not _is_text(own, label)]
        self.start_bundle()
        return written, labelled


class WriteLines(Write):
    """Store records that are lines of JSON already, and are not changes."""

    def _line_of(self, item: Any) -> str:
        return str(item)


def _is_text(value: Any, text: str) -> bool:
    return isinstance(value, str) and value == text


def settings_for(files: list[Written], settings: Settings) -> Settings:
    """Return the settings that read the files.

    A PCollection has no order. Changes that need one and bring none are refused, as their answer would vary by chance.
    """
    if any(file.has_ordered for file in files):
        if any(file.has_unordered for file in files):
            raise InputError(f"only some of the changes have an order.\n{_GIVE_ORDERS}, or give none.")
        return replace(settings, order_column="order")
    for name, is_given in ((option(upsert=True), settings.upsert), (option("order_column"), settings.order_column)):
        if is_given and files:
            raise InputError(
                f"{name} lets the last change win, but a PCollection has no order.\n"
                f"{_GIVE_ORDERS}, or leave out {name}."
            )
    if any(file.has_bare_deletes for file in files):
        raise InputError(
            "a delete gives the id alone, and a PCollection has no order that would tell which insert it undoes.\n"
            f"{_GIVE_ORDERS}, or let each delete repeat its set's elements."
        )
    return settings


def of_picks(labelled: Labelled, results: Iterable[Result]) -> Labelled:
    picked = {label for result in results for label in result.ids}
    return list({label: (label, own) for label, own in labelled if label in picked}.values())


def with_own_keys(result: Result, labelled: Iterable[tuple[str, Any]]) -> Result:
    """Attach the caller's ids to the result. If a set was given as both 7 and 7.0, every run chooses the same one."""
    own = dict(sorted(labelled, key=repr))
    return with_keys(replace(result), [own.get(label, label) for label in result.ids])
