"""Write seeded inputs. `python -m benchmarks.corpus SHAPE COUNT FORM PATH [FIRST]`

The sets of `benchmarks.shapes` come in these forms: `lines`; `words`, with each element spelt as text; `log`, as
inserts; `churn`, a log that deletes 30% of the sets and half of the largest hundredth; `live`, what that log leaves,
on the original lines; and `costs`, a cost for each line. FIRST is the number of sets before these.

The shape `sales` is COUNT rows of product, customer and price in random order, with a few best sellers. Its forms are
`csv`, `parquet` and `edges`.

The shape `side` is a table with a row for each number from 1 to COUNT, in a mixed order. Its forms are `weights`, with
two decimals, and `groups`, of which there are 50.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.shapes import SHAPES, UNIVERSE

_BLOCK = 25_000
_SALES_BLOCK = 1_000_000
_GROUPS = 50
_PRODUCTS = 200_000
_CUSTOMERS = 1_500_000


def blocks(shape: str, sets: int, before: int = 0) -> Iterator[tuple[np.ndarray, pa.ListArray]]:
    """Yield the line numbers and the sets."""
    for first in range(before, before + sets, _BLOCK):
        count = min(_BLOCK, before + sets - first)
        owners, elements = SHAPES[shape](np.random.default_rng([0, first]), count)
        codes = np.sort(owners * UNIVERSE + elements)
        owners, elements = np.divmod(codes[np.diff(codes, prepend=-1) > 0], UNIVERSE)
        offsets = owners.searchsorted(np.arange(count + 1))
        yield first + 1 + np.arange(count), pa.ListArray.from_arrays(offsets, elements)


def sales(rows: int, before: int = 0) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the products and their customers."""
    for first in range(before, before + rows, _SALES_BLOCK):
        rng = np.random.default_rng([1, first])
        count = min(_SALES_BLOCK, before + rows - first)
        products = np.exp(rng.uniform(0, np.log(_PRODUCTS), count))
        yield products.astype(int), (rng.random(count) ** 2 * _CUSTOMERS).astype(int)


def write(shape: str, count: int, form: str, path: str, before: int = 0) -> None:
    if shape == "sales":
        _write_sales(sales(count, before), form, path)
        return
    if shape == "side":
        _write_side(count, form, path)
        return
    with open(path, "w") as file:
        due: list[str] = []
        for numbers, rows in blocks(shape, count, before):
            lines = _lines(rows, prefix="w" if form == "words" else "")
            sizes = np.diff(rows.offsets)
            rng = np.random.default_rng(numbers[0])
            doomed = rng.random(len(lines)) < np.where(sizes > np.percentile(sizes, 99), 0.5, 0.3)
            if form in ("log", "churn"):
                events = [f" {number} {line}\n" for number, line in zip(numbers, lines, strict=True)]
                file.writelines(["+" + event for event in events] + due)
                due = ["-" + events[row] for row in np.flatnonzero(doomed) if form == "churn"]
            elif form == "costs":
                costs = sizes**0.5 * rng.uniform(0.5, 1.5, len(sizes)) + 10
                file.writelines(f"{number},{cost:.2f}\n" for number, cost in zip(numbers, costs, strict=True))
            else:
                gone = doomed & (form == "live")
                file.writelines("\n" if is_gone else line + "\n" for line, is_gone in zip(lines, gone, strict=True))
        file.writelines(due)


def _lines(rows: pa.ListArray, prefix: str) -> list[str]:
    return pc.binary_join(pa.ListArray.from_arrays(rows.offsets, _spelt(prefix, rows.values)), " ").to_pylist()


def _spelt(prefix: str, numbers: object) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pc.cast(numbers, pa.string()), "")


def _write_sales(pairs: Iterator[tuple[np.ndarray, np.ndarray]], form: str, path: str) -> None:
    writer = None
    for products, customers in pairs:
        if form == "edges":
            table = pa.table({"source": products, "target": customers})
        else:
            table = pa.table({"product": _spelt("P", products), "customer": _spelt("C", customers)})
            table = table.append_column("price", pa.array(products * 7 % 1000))
        writer = writer or _writer(form, path, table.schema)
        writer.write_table(table)
    if writer:
        writer.close()


def _write_side(count: int, form: str, path: str) -> None:
    rng = np.random.default_rng(2)
    table = {"id": rng.permutation(count) + 1}
    table[form] = rng.integers(_GROUPS, size=count) if form == "groups" else rng.integers(1, 1000, count) / 100
    pyarrow.csv.write_csv(pa.table(table), path, pyarrow.csv.WriteOptions(include_header=False))


def _writer(form: str, path: str, schema: pa.Schema) -> pq.ParquetWriter | pyarrow.csv.CSVWriter:
    if form == "parquet":
        return pq.ParquetWriter(path, schema)
    is_csv = form == "csv"
    options = pyarrow.csv.WriteOptions(include_header=is_csv, delimiter="," if is_csv else "\t", quoting_style="none")
    return pyarrow.csv.CSVWriter(path, schema, write_options=options)


if __name__ == "__main__":
    write(sys.argv[1], int(sys.argv[2]), sys.argv[3], sys.argv[4], *map(int, sys.argv[5:]))
