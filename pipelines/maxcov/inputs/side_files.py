"""The small inputs beside the sets: lists of ids, and weights."""

import io
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from apache_beam.io.filesystems import FileSystems

from maxcov.inputs import files
from maxcov.inputs.sources import open_pipe
from maxcov.outputs.tables import unguarded
from maxcov.result import Selection
from maxcov.settings import Typed
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading import cells, columns, compression, encoding, header
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.sketches.subsampling import Weights

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_UNLISTED_ELEMENTS = 1 << 30
_LIKE_A_PATH = re.compile(r"-|.*/.*|.*\.(txt|csv|tsv|json|parquet|ids|list|lst|dat|gz|bz2|xz|zst)", re.IGNORECASE)


class PathLikeId(str):
    """Typed after a flag, and not a file. If it is no set either, it is a file that is missing."""


def read_ids(given: Any, named_encoding: str | None) -> list[str]:
    """Distinct ids in their order. A string or path alone is read as on the command line; strings in a list are ids."""
    ids: list[str] = []
    doubtful: set[str] = set()
    given = given.ids if isinstance(given, Selection) else given
    if isinstance(given, str | os.PathLike) or not isinstance(given, Iterable):
        given = [Typed(given) if isinstance(given, str) else given]
    for item in given:
        if isinstance(item, os.PathLike) or (isinstance(item, Typed) and _is_file(item)):
            ids += _ids_in_file(os.fspath(item), named_encoding)
        elif isinstance(item, Typed):
            doubtful.add(item.strip())
            typed = cells.of_text(item, ",")
            ids += [cell for row in range(len(typed)) for cell in typed.row(row)]
        else:
            ids.append(str(item))
    distinct = dict.fromkeys(filter(None, map(str.strip, ids)))
    return [PathLikeId(each) if each in doubtful and _LIKE_A_PATH.fullmatch(each) else each for each in distinct]


def _is_file(text: str) -> bool:
    return FileSystems.exists(text) if "://" in text and text.startswith(("gs:", "s3:", "azfs:", "hdfs:")) else (
        os.path.isfile(text) or (text != "-" and files.is_pipe(text))
    )  # fmt: skip


def _ids_in_file(path: str, named_encoding: str | None) -> list[str]:
    """An id a line; or a result that maxcov wrote; or a CSV or Parquet file with a column "id"."""
    content = _content(path, named_encoding)
    if isinstance(content, pa.Table):
        if "id" not in content.column_names:
            raise InputError(f"{path} has no column 'id'. {header.listing(content.column_names)}")
        return columns.strings(content["id"].combine_chunks()).to_pylist()
    if content.lstrip().startswith("{") and '"selected"' in content:
        try:
            return [pick["id"] for pick in json.loads(content)["selected"]]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a whole result of maxcov. Give a file with an id a line.") from None
    found = header.sample(content, ReadOptions(), "", regular=True)
    names = [name.lower() for name in found.rows[0]] if found.rows else []
    if "id" in names and (len(names) > 1 or path.lower().endswith(".csv")):
        table = cells.of_text(content, found.delimiter)
        return [
            unguarded(text)
            for text in columns.from_texts(table.column(names.index("id"))).to_pylist()[1 + found.skip :]
        ]
    if path.lower().endswith((".csv", ".tsv")):
        if found.width > 1:
            raise InputError(f"{path} has no column 'id'. {header.listing(found.rows[0])}\nName the column of ids so.")
        if content.startswith('"') or '\n"' in content:
            return columns.from_texts(cells.of_text(content, "\t").column(0)).to_pylist()
    return content.split("\n")


def read_weights(given: Any, default: float, named_encoding: str | None) -> Weights:
    """From a file of element,weight rows, or from a mapping."""
    if given is None:
        return Weights()
    if isinstance(given, Mapping) or (hasattr(given, "items") and not hasattr(given, "columns")):
        pairs = list(given.items())
        names, amounts = (columns.from_values([pair[side] for pair in pairs]) for side in (0, 1))
        source, unit, lines = "the weights", "item", np.arange(len(pairs))
    elif isinstance(given, str | os.PathLike):
        source, unit = os.fspath(given), "line"
        names, amounts, lines = _weight_columns(source, named_encoding)
    else:
        raise InputError(f"--weights must be a file or a mapping from element to weight, not a {type(given).__name__}.")

    (keys, named), typed = columns.keys(names), columns.strings(amounts)
    numeric = pc.match_substring_regex(typed, _NUMBER)
    weights = pc.if_else(numeric, typed, "nan").cast(pa.float64()).to_numpy()
    numbers = KeyIndex().add(keys)
    firsts = np.unique(numbers, return_index=True)[1]
    for bad, problem in (
        (~named, "the weight {weight} has no element.\nWrite element,weight."),
        (~np.isfinite(weights), "the weight {weight} of {element} is not a number.\nWrite it like 2 or 0.5."),
        (weights < 0, "the weight {weight} of {element} is negative.\nUse 0 to ignore an element."),
        (weights != weights[firsts][numbers], "{element} has had another weight before.\nKeep one of them."),
    ):
        for row in np.flatnonzero(bad)[:1]:
            text = problem.format(weight=repr(typed[row].as_py()), element=repr(names[row].as_py()))
            raise RowError(int(lines[row]), text).in_file(source, unit)
    return _whole_numbers(keys[firsts], weights[firsts], default)


def _weight_columns(path: str, named_encoding: str | None) -> tuple[Any, Any, Array]:
    content = _content(path, named_encoding)
    if isinstance(content, pa.Table):
        if content.num_columns != 2:
            raise InputError(
                f"{path} must have two columns, element and weight. {header.listing(content.column_names)}"
            )
        side = int(content.column_names[0].lower() == "weight")
        return content[side].combine_chunks(), content[1 - side].combine_chunks(), np.arange(len(content))
    sample = header.sample(content[: 1 << 16], ReadOptions(), "", regular=True)
    spaced = sample.width < 2
    if spaced:
        content = pc.replace_substring_regex(
            pa.scalar(content, pa.large_string()), r"(?m)[ \t]+(\S+)[ \t]*$", "\t\\1"
        ).as_py()
    table = cells.of_text(content, "\t" if spaced else sample.delimiter, whole_file=path)
    both = [columns.from_texts(table.column(side)) for side in (0, 1)]
    is_comment = pc.and_(pc.starts_with(both[0], "#"), pc.invert(pc.match_substring_regex(both[1], _NUMBER)))
    rows = np.flatnonzero(~is_comment.to_numpy(zero_copy_only=False) & (table.lines >= sample.skip))
    for row in rows[(table.sets_from(2).sizes > 0)[rows] | table.misquoted[rows]][:1]:
        raise RowError(int(table.lines[row]), "the row is not two cells.\nWrite element,weight.").in_file(path)
    # Only a row that names its column is a header. Any other text there is a mistyped weight.
    titles = [cell.lower() for cell in table.row(rows[0])] if len(rows) else []
    for side, title in enumerate(titles[:2]):
        if (
            title.removesuffix("s") in ("weight", "value", "w")
            or (side and titles[0] in ("element", "id", "item", "key"))
        ) and not pc.match_substring_regex(pa.scalar(titles[1 % len(titles)]), _NUMBER).as_py():
            both, rows = [both[1 - side], both[side]], rows[1:]
            break
    return both[0].take(rows), both[1].take(rows), table.lines[rows]


def _whole_numbers(keys: Array, weights: Array, default: float) -> Weights:
    """Sums have to cancel exactly, so weights become integers: with the fewest decimals that lose nothing.

    If no number of decimals does that within 61 bits, they are rounded up, which keeps a bound a bound.
    """
    weights = np.append(weights, default)
    total = float(weights.sum()) + default * _UNLISTED_ELEMENTS
    if not math.isfinite(total):
        raise InputError("the weights add up to more than a float holds. Scale them down.")
    most = min(300, math.floor(math.log10(2.0**61) - math.log10(total))) if total else 0
    for decimals in range(min(0, most), most + 1):
        scaled = weights * 10.0**decimals
        if np.allclose(scaled, scaled.round(), rtol=1e-15, atol=0):
            break
    amounts = np.where(np.isclose(scaled, scaled.round(), rtol=1e-15, atol=0), scaled.round(), np.ceil(scaled))
    return Weights(keys, amounts[:-1].astype(np.int64), int(amounts[-1]), decimals)


def _content(path: str, named_encoding: str | None) -> Any:
    """A Parquet file's table, or any other file's text with plain line feeds."""
    found = [] if files.is_pipe(path) else files.expand([path])
    if len(found) > 1:
        raise InputError(f"{path} is {len(found)} files. Give one.")
    with found[0].open() if found else open_pipe(path) as file:
        raw = file.read()
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return pq.read_table(pa.BufferReader(raw))
    with compression.decompressed(io.BytesIO(raw), compression.detect(raw[:16], path), path) as stream:
        raw = stream.read()
    try:
        text = raw.decode(encoding.detect(raw, named_encoding))
    except UnicodeDecodeError as error:
        problem = "the text is not UTF-8.\nName its encoding, as in --encoding windows-1252."
        raise RowError(raw.count(b"\n", 0, error.start), problem).in_file(path) from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
