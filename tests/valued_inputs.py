"""Random pairs with numbers, in every form that maxcov reads, and their values by a plain count."""

import csv
import json
import math
from pathlib import Path

import networkx
import numpy as np
import pandas
import scipy.sparse

import tabular_files

NODES = 12
PAIRS = {"set_column": "s", "element_column": "e", "value_column": "v"}


def random_rows(rng, repeats):
    """(set, element, number), between nodes from 1. Quarters are exact in every form, and often tie."""
    ends = rng.integers(1, NODES + 1, (90, 2)).tolist()
    ends = ends if repeats else list(dict.fromkeys(map(tuple, ends)))
    return [(one, other, float(rng.integers(40) / 4)) for one, other in ends]


def values_of(rows, at_least=None, at_most=None, undirected=False, cover_self=False, transpose=False, graded=False):
    """{(set, element): value}, with names as text."""
    rows = [(other, one, number) for one, other, number in rows] if transpose else list(rows)
    rows += [(other, one, number) for one, other, number in rows] if undirected else []
    values = {}
    for one, other, number in rows:
        value = number if at_most is None else 1 - number / at_most
        is_within = (at_least is None or number >= at_least) and (at_most is None or number <= at_most)
        if is_within and (value > 0 or not graded):
            values[str(one), str(other)] = max(value, values.get((str(one), str(other)), value))
    return values | {(str(node), str(node)): 1 for row in rows for node in row[:2] if cover_self}


def written(name, rows):
    with open(name, "w", newline="") as file:
        csv.writer(file).writerows(rows)
    return name


def _stored(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def _frame(rows):
    return pandas.DataFrame(rows, columns=list("sev"))


def _lists(rows):
    cells = {}
    for one, other, number in rows:
        cells.setdefault((one, number), []).append(str(other))
    return [(one, ";".join(others), number) for (one, number), others in cells.items()]


def _graph(rows):
    graph = networkx.MultiDiGraph()
    graph.add_weighted_edges_from(rows, "v")
    return graph


def _array(rows, first):
    array = np.full((NODES + 1 - first,) * 2, np.nan)
    for one, other, number in rows:
        array[one - first, other - first] = number
    return array


def _grid(rows):
    names = [str(node) for node in range(1, NODES + 1)]
    cells = [["" if math.isnan(cell) else cell for cell in row] for row in _array(rows, 1).tolist()]
    return [["id", *names], *([name, *row] for name, row in zip(names, cells, strict=True))]


def _wide(rows):
    nodes = range(1, NODES + 1)
    return pandas.DataFrame(_array(rows, 1), pandas.Index(nodes, name="id"), nodes)


def _sparse(rows):
    ones, others, numbers = zip(*rows, strict=True)
    return scipy.sparse.coo_matrix((numbers, (ones, others)), (NODES + 1,) * 2)


def _mtx(rows):
    head = f"%%MatrixMarket matrix coordinate real general\n{NODES} {NODES} {len(rows)}\n"
    return head + "".join("{} {} {}\n".format(*row) for row in rows)


_MATRIX = {"format": "matrix", "sets_in": "rows"}
_LABELLED = _MATRIX | {"id_column": "id", "header": True}
LISTS = {
    "csv": lambda rows: (written("in.csv", ["sev", *rows]), PAIRS),
    "parquet": lambda rows: (_stored("in.parquet", _frame(rows).to_parquet()), PAIRS),
    "jsonl": lambda rows: (_stored("in.jsonl", "\n".join(map(json.dumps, _frame(rows).to_dict("records")))), PAIRS),
    "frame": lambda rows: (_frame(rows), PAIRS),
    "cells with lists": lambda rows: (written("in.csv", ["sev", *_lists(rows)]), PAIRS | {"split_elements": ";"}),
    "edges": lambda rows: (written("in.csv", rows), {"format": "edges", "value_column": "3"}),
    "mtx": lambda rows: (_stored("in.mtx", _mtx(rows)), {}),
    "graph": lambda rows: (_graph(rows), {"value_column": "v"}),
}
"""Each makes a source and its settings. These may repeat a pair."""
MATRICES = {
    "text matrix": lambda rows: (written("in.csv", _grid(rows)), _LABELLED),
    "workbook": lambda rows: (_stored("in.xlsx", tabular_files.xlsx(first=_grid(rows))), _LABELLED),
    "npy": lambda rows: (_stored("in.npy", tabular_files.npy(_array(rows, 1).astype(np.float32))), _MATRIX),
    "wide frame": lambda rows: (_wide(rows), _MATRIX),
    "array": lambda rows: (_array(rows, 0), _MATRIX),
    "sparse": lambda rows: (_sparse(rows), {}),
}
FORMS = LISTS | MATRICES


def random_places(rng, name, count, on_sphere):
    """Writes the file, and gives {id: (east, north)}. On the sphere they lie across the date line."""
    spots = rng.uniform(-9, 9, (count, 2)).round(3)
    if on_sphere:
        spots = np.column_stack([spots[:, 0] % 360 - 180, spots[:, 1] + 60])
    places = {f"{name}{number}": tuple(spot) for number, spot in enumerate(spots.tolist())}
    head = ("id", "lon", "lat") if on_sphere else ("id", "x", "y")
    written(f"{name}.csv", [head, *((label, *spot) for label, spot in places.items())])
    return places


def great_circle(one, other):
    east, north, other_east, other_north = map(math.radians, (*one, *other))
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(math.sin((north - other_north) / 2) ** 2 + across))


def distances(sites, places, on_sphere):
    apart = great_circle if on_sphere else math.dist
    return [(site, place, apart(at, to)) for site, at in sites.items() for place, to in places.items()]
