"""`maxcov inspect`: how the input is read."""

import json
import re
from typing import Any

import numpy as np

from maxcov.commands import surveying
from maxcov.commands.session import Session
from maxcov.inputs import dataset
from maxcov.inputs.catalogue import Catalogue, Source
from maxcov.outputs.display import counted, printable
from maxcov.outputs.figures import SCHEMA
from maxcov_transforms.batches import batch as ops
from maxcov_transforms.batches import records
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.reading import cells, columns
from maxcov_transforms.formats.reading.layout import Delimited
from maxcov_transforms.formats.tabular.parquet import ParquetColumns
from maxcov_transforms.job.request import Rule
from maxcov_transforms.job.worker import load_shard
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.sketches.subsampling import Weighting

Json = dict[str, Any]

_ROWS = 5
_ELEMENTS = 8
_FILES = 10
_SPREAD = {"min": 0.0, "median": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}
_OPS = {ops.INSERT: "insert", ops.DELETE: "delete", ops.ADD: "add", ops.REMOVE: "remove"}


def inspect(session: Session, check: bool) -> Json:
    passes = surveying.passes_over(session, Weighting())
    catalogue = session.catalogue
    # The shuffle, where there was one, has replayed every history already.
    if check and not passes.dataset.regrouped:
        dataset.shuffle(catalogue, session.jobs, Scan(Weighting()), Rule.AUDIT, 0)
    sizes, spread = passes.sizes, {}
    if sizes.total > 0:
        ranks = np.searchsorted(sizes.counts.cumsum(), [max(1, share * sizes.total) for share in _SPREAD.values()])
        spread = dict(zip(_SPREAD, sizes.values.take(ranks, mode="clip").tolist(), strict=True))
    return {
        "schema": SCHEMA,
        "files": list(map(_described, catalogue.sources)),
        "first_rows": _first_rows(catalogue),
        "live_sets": sizes.total,
        "pairs": passes.survey.histogram("pairs").total,
        "deletes": catalogue.counts.deletes,
        "empty_rows": catalogue.counts.empty_rows,
        "bad_rows": catalogue.counts.bad_rows,
        "sizes": spread,
        "shuffled": passes.dataset.regrouped,
        "checked": check,
    }


def _described(source: Source) -> Json:
    layout = source.layout
    details = records.to_fields(layout.details)
    names = details.get("columns") or []
    roles = {role: names[at] if names else str(at + 1) for role, at in details.get("roles", {}).items()}
    return {
        "path": source.file.shown,
        "format": layout.format,
        "dialect": next((name for name in ("parquet", "spmf") if details.get(name)), None),
        "compression": layout.compression,
        "encoding": None if details.get("parquet") else layout.encoding,
        "delimiter": details.get("delimiter") or None,
        "columns": names,
        "roles": details.get("keys", roles),
    }


def _first_rows(catalogue: Catalogue) -> list[Json]:
    """From the first shard, so this is what the algorithms see. Keys are turned back into the file's words."""
    shard = next(catalogue.shards(), None)
    if shard is None:
        return []
    rows = load_shard(shard)
    rows = rows.take(np.arange(min(_ROWS, len(rows))))
    texts = _first_texts(catalogue, catalogue.source_of(shard.split))
    words = dict(zip(keys_of(texts).tolist(), map(str.strip, texts), strict=True))
    found = []
    for row, label in enumerate(catalogue.labels(rows)):
        known = [words.get(key) if key >> 63 else str(key) for key in rows.sets[row][:_ELEMENTS].tolist()]
        elements = [word for word in known if word is not None]
        found.append(
            {"op": _OPS[rows.ops[row]], "id": label, "elements": elements, "more": len(rows.sets[row]) - len(elements)}
        )
    return found


def _first_texts(catalogue: Catalogue, source: Source) -> list[str]:
    details = source.layout.details
    with source.file.open() as file:
        if isinstance(details, ParquetColumns):
            import pyarrow.parquet as pq

            name = details.columns[details.roles["element"]]
            column = next(pq.ParquetFile(file).iter_batches(_ROWS if details.lists else 1 << 16, columns=[name]))[0]
            return columns.strings(column.flatten() if details.lists else column).to_pylist()
        head = detect.read_head(file, source.file.shown, source.layout.compression, catalogue.options)[0]
    if source.layout.format == "jsonl":
        quoted = re.findall(r'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"', head)
        return [*map(json.loads, quoted), *re.findall(r"-?\d[\d.eE+-]*", head)]
    if isinstance(details, Delimited) and details.delimiter:
        return columns.from_texts(cells.of_text(head, details.delimiter).texts).to_pylist()
    return re.split("[\t\n]", head) + head.split()


def as_text(found: Json) -> str:
    lines = []
    for file in found["files"][:_FILES]:
        how = [file[key] for key in ("format", "dialect", "compression", "encoding") if file[key]]
        lines.append(
            f"{file['path']}: {', '.join(how)}" + f", cells apart by {file['delimiter']!r}" * bool(file["delimiter"])
        )
        lines += [f"  columns: {', '.join(file['columns'])}"] * bool(file["columns"])
        lines += [f"  {role}: {name}" for role, name in file["roles"].items()]
    if len(found["files"]) > _FILES:
        lines.append(f"and {counted(len(found['files']) - _FILES, 'more file')}")
    lines += ["", "First rows:"] * bool(found["first_rows"])
    for row in found["first_rows"]:
        more = f" and {row['more']:,} more" * bool(row["more"])
        lines.append(f"  {row['op']} {row['id']}: {' | '.join(row['elements'])}{more}")
    counts = [
        counted(found[key], noun) for key, noun in (("live_sets", "live set"), ("pairs", "pair"), ("deletes", "delete"))
    ]
    lines += ["", ", ".join(counts) + "."]
    if found["sizes"]:
        lines.append("Set sizes: " + ", ".join(f"{name} {size:,}" for name, size in found["sizes"].items()) + ".")
    lines += ["The rows of each set are brought together by one shuffle."] * found["shuffled"]
    lines += ["No set's history contradicts itself."] * found["checked"]
    return "\n".join(map(printable, lines))
