"""Solve facility location on embeddings, with everything in memory. It runs in an environment of its own.

python faiss_peer.py FOLDER K index     # faiss's inverted index searches the clusters
python faiss_peer.py FOLDER K products  # one matrix product for each cluster does

FOLDER holds Parquet files with the columns `id` and `vector`. It prints the picks, and each step's processor time.
"""

import heapq
import json
import sys
import time
from pathlib import Path

import faiss
import numba
import numpy as np
import pyarrow.parquet as pq
from scipy.sparse import csr_array

_CLUSTER_ROWS = 1000
_ROUNDS = 10
"""faiss gives the k-means of its own inverted index as many."""
_PROBES = 4
_NEIGHBOURS = 30


def load(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids and the unit vectors. One array is filled, so that the rows are never held twice."""
    files = [pq.ParquetFile(path) for path in sorted(folder.glob("*.parquet"))]
    width = files[0].schema_arrow.field("vector").type.list_size
    rows = np.empty((sum(file.metadata.num_rows for file in files), width), np.float32)
    ids = np.empty(len(rows), np.int64)
    start = 0
    for file in files:
        for batch in file.iter_batches(4096, columns=["id", "vector"], use_threads=False):
            ids[start : start + len(batch)] = batch["id"]
            rows[start : start + len(batch)] = batch["vector"].flatten().to_numpy().reshape(-1, width)
            start += len(batch)
    faiss.normalize_L2(rows)
    return ids, rows


def clustered(rows: np.ndarray) -> faiss.Index:
    means = faiss.Kmeans(rows.shape[1], max(_PROBES, len(rows) // _CLUSTER_ROWS), niter=_ROUNDS, spherical=True, seed=1)
    means.train(rows)
    return means.index


def by_index(rows: np.ndarray, centres: faiss.Index) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's neighbours as cosines and rows, where -1 is none."""
    index = faiss.IndexIVFFlat(centres, rows.shape[1], centres.ntotal, faiss.METRIC_INNER_PRODUCT)
    index.nprobe = _PROBES
    index.add(rows)
    return index.search(rows, _NEIGHBOURS)


def by_products(rows: np.ndarray, centres: faiss.Index) -> tuple[np.ndarray, np.ndarray]:
    """Find the same neighbours. All rows that look into a cluster are multiplied with its members at once."""
    _, probed = centres.search(rows, _PROBES)
    nearest = faiss.ResultHeap(len(rows), _NEIGHBOURS, keep_max=True)
    order = probed.argsort(axis=None, kind="stable")
    for visits in np.split(order, np.bincount(probed.ravel()).cumsum()[:-1]):
        visitors, members = visits // _PROBES, visits[visits % _PROBES == 0] // _PROBES
        if len(members):
            count = min(_NEIGHBOURS, len(members))
            cosines, found = faiss.knn(rows[visitors], rows[members], count, faiss.METRIC_INNER_PRODUCT)
            nearest.add_result_subset(visitors, cosines, members[found])
    nearest.finalize()
    return nearest.D, nearest.I


@numba.njit(cache=True)
def lazy_greedy(starts: np.ndarray, served: np.ndarray, cosines: np.ndarray, k: int) -> list[int]:
    best = np.zeros(len(starts) - 1, np.float32)
    heap = [(-np.float64(cosines[starts[row] : starts[row + 1]].sum()), row) for row in range(len(best))]
    heapq.heapify(heap)
    picks = []
    while heap and len(picks) < k:
        _, row = heapq.heappop(heap)
        gain = 0.0
        for at in range(starts[row], starts[row + 1]):
            gain += max(0.0, cosines[at] - best[served[at]])
        if heap and gain < -heap[0][0]:
            heapq.heappush(heap, (-gain, row))
            continue
        picks.append(row)
        for at in range(starts[row], starts[row + 1]):
            best[served[at]] = max(best[served[at]], cosines[at])
    return picks


def main(folder: Path, k: int, search: str) -> None:
    ends = {"start": time.process_time()}
    ids, rows = load(folder)
    ends["read"] = time.process_time()
    centres = clustered(rows)
    ends["k-means"] = time.process_time()
    cosines, neighbours = {"index": by_index, "products": by_products}[search](rows, centres)
    ends["neighbours"] = time.process_time()
    del rows
    starts = np.arange(len(ids) + 1) * _NEIGHBOURS
    by_pick = csr_array((cosines.clip(0).ravel(), neighbours.clip(0).ravel(), starts), (len(ids), len(ids))).tocsc()
    picks = lazy_greedy(by_pick.indptr, by_pick.indices, by_pick.data, k)
    ends["greedy"] = time.process_time()
    steps = dict(zip(ends, np.diff([0, *ends.values()]).round(1).tolist(), strict=True))
    print(json.dumps({"selected": [{"id": str(each)} for each in ids[picks]], "steps": steps}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
