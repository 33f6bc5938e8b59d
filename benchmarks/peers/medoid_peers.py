"""Pick representative rows with other tools. This runs in an environment of its own, and prints the picks.

python medoid_peers.py apricot|FasterPAM|k-means ROWS.npy K
"""

import json
import sys

import numpy as np


def apricot(units: np.ndarray, k: int) -> np.ndarray:
    """Its own metric `cosine` is another objective, so it is given the cosines."""
    from apricot import FacilityLocationSelection

    units = units.astype(np.float64)
    cosines = units @ units.copy().T
    np.maximum(cosines, 0, out=cosines)
    return FacilityLocationSelection(k, metric="precomputed", optimizer="lazy").fit(cosines).ranking


def faster_pam(units: np.ndarray, k: int) -> np.ndarray:
    import kmedoids

    distances = units @ units.copy().T
    np.subtract(1, distances.clip(0, 1, out=distances), out=distances)
    return kmedoids.fasterpam(distances, k, random_state=1, n_cpu=1).medoids


def k_means(units: np.ndarray, k: int) -> np.ndarray:
    """Return the row nearest to each centre."""
    import faiss

    means = faiss.Kmeans(units.shape[1], k, spherical=True, seed=1, min_points_per_centroid=1)
    means.train(units)
    return np.unique(faiss.knn(means.centroids, units, 1)[1])


if __name__ == "__main__":
    name, path, k = sys.argv[1:]
    rows = np.load(path)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    picks = {"apricot": apricot, "FasterPAM": faster_pam, "k-means": k_means}[name](rows, int(k))
    print(json.dumps({"selected": [{"id": str(row + 1)} for row in picks.tolist()]}))
