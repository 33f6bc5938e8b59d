"""A data engineer might write this instead: DuckDB groups the pairs into lists, and a lazy greedy picks.

`python duckdb_script.py FORM PATH K`, in an environment with duckdb, numpy and pyarrow. DuckDB takes all cores.
"""

import heapq
import json
import sys

import duckdb
import numpy as np

_SOURCES = {
    "csv": "SELECT product AS name, customer AS element FROM read_csv(?)",
    "parquet": "SELECT product AS name, customer AS element FROM read_parquet(?)",
    "edges": "SELECT column0 AS name, column1 AS element FROM read_csv(?, header = false, delim = '\t')",
}


def solve(form: str, path: str, k: int) -> tuple[list[str], int]:
    """Hashing the elements, and dropping repeats only in the sets that are looked at, was the fastest way tried."""
    database = duckdb.connect(config={"preserve_insertion_order": False})
    query = f"SELECT name::VARCHAR AS name, list(hash(element)) AS elements FROM ({_SOURCES[form]}) GROUP BY name"
    table = database.sql(query, params=[path]).to_arrow_table()
    database.close()
    lists = table["elements"].combine_chunks()
    offsets = lists.offsets.to_numpy()
    elements = lists.values.to_numpy()
    heap = list(zip((-np.diff(offsets)).tolist(), range(len(lists)), strict=True))
    heapq.heapify(heap)
    covered = np.zeros(1, np.uint64)  # Sorted. No element is taken to hash to 0.
    uncovered: dict[int, np.ndarray] = {}
    picks: list[int] = []
    while heap and len(picks) < k:
        row = heapq.heappop(heap)[1]
        if row not in uncovered:
            members = np.sort(elements[offsets[row] : offsets[row + 1]])
            uncovered[row] = members[np.append(True, members[1:] != members[:-1])]
        members = uncovered[row]
        members = uncovered[row] = members[covered[covered.searchsorted(members, "right") - 1] != members]
        if heap and len(members) < -heap[0][0]:
            heapq.heappush(heap, (-len(members), row))
        else:
            covered = np.insert(covered, covered.searchsorted(members), members)
            picks.append(row)
    return table["name"].take(picks).to_pylist(), len(covered) - 1


if __name__ == "__main__":
    names, coverage = solve(sys.argv[1], sys.argv[2], int(sys.argv[3]))
    print(json.dumps({"selected": [{"id": name} for name in names], "coverage": coverage}))
