"""`Subset` gives the picked records of a PCollection.

The records are stored as JSON lines and read as such a file is. Each carries the id of its set, by which the picks
find their way back to it.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from hashlib import blake2b
from typing import Any

import apache_beam as beam
import numpy as np
from apache_beam.pvalue import AsIter, PCollection, TaggedOutput

from maxcov.one_job import collected, transform
from maxcov.one_job.graph import WholeRun
from maxcov.one_job.transform import Path
from maxcov.result import Result
from maxcov.running import keywords
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular.matrix.shape import NO_IDS
from maxcov_transforms.write_sets import text_of

_TAKEN = {
    *("ngrams", "tokens", "ignore_case", "own_costs", "set_column", "id_column", "element_column"),
    *("value_column", "at_least", "at_most", "missing", "split_elements", "skip_bad_rows"),
}
"""Of the settings for reading, only these leave each record in exactly one set."""
_NOT_TAKEN = (transform.FOR_FILES | {"upsert", "order_column", "any_order", "source"}) - _TAKEN
_ID = "id"

Named = tuple[str, Any]
"""A record is paired with the id of its set."""


class Subset(beam.PTransform):
    """Pick from a PCollection of dicts or `beam.Row`s, and give the picked records as they came.

    A record is read as a line of JSON would be: a text with `ngrams`, a set with `elements`, or with `set_column` and
    `element_column` a pair. The keywords are those of `MaxCover`. `output` and `report` get the result.

    Raises `InputError` for bad settings. Bad input fails the job. See docs/one-job.md.
    """

    def __init__(
        self,
        k: int | str | None = None,
        *,
        work_dir: Path,
        output: Path | None = None,
        report: Path | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        with keywords.in_errors():
            for name in sorted(settings.keys() & _NOT_TAKEN):
                raise InputError(f"Subset does not take {name!r}: it reads each record as a part of one set.")
            is_numbered = settings.get("id_column") == NO_IDS
            if is_numbered:
                del settings["id_column"]
            self._id_field = None if is_numbered else settings.get("set_column") or settings.get("id_column") or _ID
            given = settings | {"k": k, "work_dir": work_dir, "format": "jsonl"}
            self._amounts = transform.amounts_in(settings)
            self._plan = transform.planned("Subset", None, given, output, report)

    def expand(self, records: Any) -> Any:
        if not isinstance(records, PCollection):
            raise InputError("Subset takes a PCollection of records. To pick from files, give MaxCover an output_rows.")
        plan = transform.applied("Subset", self._plan, records, self._amounts)
        run = WholeRun(plan, True, collected.WriteLines, self._amounts)
        found = records | "Find ids" >> beam.FlatMap(_with_id, self._id_field).with_outputs("nameless", main="named")
        found.nameless.element_type = beam.typehints.Tuple[str, Any]
        numbered = found.nameless | "Equal records" >> beam.GroupByKey() | "Make ids" >> beam.FlatMapTuple(_numbered)
        named = (found.named, numbered) | beam.Flatten()
        results = named | "As JSON" >> beam.Map(_as_line, self._id_field or _ID) | "Run" >> run
        batches = named | beam.BatchElements(min_batch_size=256, max_batch_size=256)
        picked = batches | "Keep the picks" >> beam.ParDo(_Picked(), AsIter(results))
        picked.element_type = records.element_type
        return picked


def _with_id(record: Any, field: str | None) -> Iterator[Any]:
    """Pair a record with its id. A record without one gets a hash of its contents, which is the same in every try."""
    fields = _fields_of(record)
    own = None if field is None else _at(fields, field)
    if own is not None:
        yield text_of(own), record
    elif field not in (None, _ID):
        raise InputError(f"{record!r:.200} has no {field!r}. Give each record one, or name another field.")
    else:
        yield TaggedOutput("nameless", (blake2b(_as_json(fields).encode(), digest_size=12).hexdigest(), record))


def _numbered(digest: str, equal_records: Iterable[Any]) -> Iterator[Named]:
    for number, record in enumerate(equal_records):
        yield f"{digest}-{number}", record


def _as_line(named: Named, id_field: str) -> str:
    """Write a record as JSON, with its id first so that it wins over a field such as `ID`.

    A field `op` is left out, since it would make the record a change.
    """
    own_id, record = named
    others = {name: value for name, value in _fields_of(record).items() if name not in (id_field, "op")}
    return _as_json({id_field: own_id} | others)


def _fields_of(record: Any) -> Mapping[str, Any]:
    if hasattr(record, "_asdict"):
        return record._asdict()
    if not isinstance(record, Mapping):
        raise InputError(f"{record!r:.200} is not a record. Give dicts or beam.Rows, such as {{'text': ...}}.")
    return record


def _at(fields: Mapping[str, Any], name: str) -> Any:
    """Return a field, which may be nested as in `meta.url`."""
    top, dot, inner = name.partition(".")
    if name in fields or not dot or fields.get(top) is None:
        return fields.get(name)
    return _at(_fields_of(fields[top]), inner)


def _as_json(fields: Mapping[str, Any]) -> str:
    return json.dumps(_with_names(fields), default=_plain)


def _with_names(value: Any) -> Any:
    """Turn the rows of a schema into dicts. They are named tuples, which JSON would write as lists."""
    if hasattr(value, "_asdict") or isinstance(value, Mapping):
        return {name: _with_names(inner) for name, inner in _fields_of(value).items()}
    has_rows = isinstance(value, list | tuple) and value and hasattr(value[0], "_asdict")
    return list(map(_with_names, value)) if has_rows else value


def _plain(value: Any) -> Any:
    """Turn any value into one that JSON can hold. A field that maxcov does not read may even hold an image."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else text_of(value)


class _Picked(beam.DoFn):
    def setup(self) -> None:
        self._picks: np.ndarray | None = None

    def process(self, batch: list[Named], results: Iterable[Result]) -> Iterator[Any]:
        if self._picks is None:
            self._picks = np.sort(keys_of([label for result in results for label in result.ids]))
        keys, _ = columns.keys(columns.from_values([own_id for own_id, _ in batch]))
        are_picks = self._picks.searchsorted(keys, "right") > self._picks.searchsorted(keys)
        yield from (batch[at][1] for at in np.flatnonzero(are_picks))
