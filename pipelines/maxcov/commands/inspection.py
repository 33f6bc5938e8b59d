"""Show how the input is read, for `maxcov inspect`."""

from typing import Any

import numpy as np

from maxcov.commands import surveying
from maxcov.commands.session import Session
from maxcov.inputs.packing import dataset, first_rows
from maxcov.inputs.packing.first_rows import Row
from maxcov.inputs.packing.layouts import Source
from maxcov.outputs.figures import SCHEMA
from maxcov.outputs.phrases import counted, printable
from maxcov_transforms.batches import batch as ops
from maxcov_transforms.batches import records
from maxcov_transforms.job.request import Rule
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.urns import Histogram

Json = dict[str, Any]

_FILES = 10
_SPREAD = {"min": 0.0, "median": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}
_OPS = {ops.INSERT: "insert", ops.DELETE: "delete", ops.ADD: "add", ops.REVALUE: "add", ops.REMOVE: "remove"}


def inspect(session: Session, check: bool) -> Json:
    passes = surveying.passes_over(session)
    catalogue = session.catalogue
    # The shuffle, where there was one, has replayed every history already.
    if check and not passes.dataset.regrouped:
        dataset.shuffle(catalogue, session.jobs, PlainScan(Weighting()), Rule.AUDIT, 0)
    start = first_rows.of_catalogue(catalogue, remember=session.jobs.work.kept, at_any_price=True)
    return {
        "schema": SCHEMA,
        "files": list(map(_described, {source.file.shown: source for source in catalogue.sources}.values())),
        "first_rows": list(map(_row, start.rows)),
        "live_sets": passes.sizes.total,
        "pairs": passes.survey.pairs,
        "deletes": catalogue.counts.deletes,
        "empty_rows": catalogue.counts.empty_rows,
        "bad_rows": catalogue.counts.bad_rows,
        "sizes": _spread(passes.sizes),
        "shuffled": passes.dataset.regrouped,
        "checked": check,
    } | _thresholds(session)


def _thresholds(session: Session) -> Json:
    if session.settings.format != "vectors":
        return {}
    from maxcov.algorithms.neighbours import thresholds

    if session.vectors is None:
        return {"thresholds": []}
    searcher = session.vectors.searcher
    sampled = thresholds.sizes_by_threshold(searcher, session.settings.at_least)
    rows = []
    for threshold, sizes in sampled.items():
        spread = np.quantile(sizes, list(_SPREAD.values()), method="inverted_cdf").tolist()
        alone = float(np.mean(sizes == int(searcher.sides.are_one)))
        rows.append(
            {"at_least": threshold, **dict(zip(_SPREAD, spread, strict=True)), "alone": alone, "sampled": len(sizes)}
        )
    found: Json = {"thresholds": rows, "has_pool": not searcher.sides.are_one}
    # The sets of graded vectors are only placeholders, until a search has found their values.
    return found | ({"first_rows": [], "pairs": 0, "sizes": {}} if session.settings.graded else {})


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
        "encoding": None if details.get("parquet") or source.file.layout else layout.encoding,
        "delimiter": details.get("delimiter") or None,
        "columns": names,
        "roles": details.get("keys", roles),
    }


def _row(row: Row) -> Json:
    return {"op": _OPS[row.op], "id": row.name, "elements": list(row.elements), "more": row.more}


def _spread(sizes: Histogram) -> dict[str, int]:
    if sizes.total <= 0:
        return {}
    ranks = np.searchsorted(sizes.counts.cumsum(), [max(1, share * sizes.total) for share in _SPREAD.values()])
    return dict(zip(_SPREAD, sizes.values.take(ranks, mode="clip").tolist(), strict=True))


def as_text(found: Json) -> str:
    if found.get("thresholds") and not found["pairs"]:
        return "\n".join(_threshold_lines(found))
    lines = [line for file in found["files"][:_FILES] for line in _file_lines(file)]
    if len(found["files"]) > _FILES:
        lines.append(f"and {counted(len(found['files']) - _FILES, 'more file')}")
    if found["first_rows"]:
        lines += ["", "First rows:", *map(_row_line, found["first_rows"])]
    nouns = {"live_sets": "live set", "pairs": "pair", "deletes": "delete"}
    lines += ["", ", ".join(counted(found[key], noun) for key, noun in nouns.items()) + "."]
    if found["sizes"]:
        lines.append("Set sizes: " + ", ".join(f"{name} {size:,}" for name, size in found["sizes"].items()) + ".")
    if found["shuffled"]:
        lines.append("The rows of each set are brought together by one shuffle.")
    if found["checked"]:
        lines.append("No set's history contradicts itself.")
    if found.get("thresholds"):
        lines += ["", *_threshold_lines(found)]
    return "\n".join(map(printable, lines))


def _threshold_lines(found: Json) -> list[str]:
    rows, alone = found["thresholds"], "nothing" if found["has_pool"] else "only themselves"
    sizes = ("median", "p90", "max")
    lines = [f"The sizes of the sets of {counted(rows[0]['sampled'], 'vector')}, and how many cover {alone}:"]
    lines.append("--at-least" + "".join(f"{name:>9}" for name in (*sizes, "alone")))
    for row in rows:
        lines.append(
            f"{row['at_least']:>10g}" + "".join(f"{row[name]:>9,}" for name in sizes) + f"{row['alone']:>9.0%}"
        )
    return lines


def _file_lines(file: Json) -> list[str]:
    how = [file[key] for key in ("format", "dialect", "compression", "encoding") if file[key]]
    if file["delimiter"]:
        how.append(f"cells apart by {file['delimiter']!r}")
    lines = [f"{file['path']}: {', '.join(how)}"]
    if file["columns"]:
        lines.append(f"  columns: {', '.join(file['columns'])}")
    return lines + [f"  {role}: {name}" for role, name in file["roles"].items()]


def _row_line(row: Json) -> str:
    line = f"  {row['op']} {row['id']}: {' | '.join(row['elements'])}"
    return f"{line} and {row['more']:,} more" if row["more"] else line
