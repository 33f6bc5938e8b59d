"""Run other tools on places and vectors, in an environment of their own, and print what the picks cover.

python raw_peers.py spopt TOWNS.csv KM K    # spopt's MCLP with HiGHS, on a matrix of distances
python raw_peers.py apricot ROWS.npy COSINE K
"""

import json
import sys

import numpy as np

_EARTH_RADIUS_KM = 6371.0088
_SECONDS = 120


def spopt(path: str, km: float, k: int) -> int:
    import pulp
    from sklearn.metrics.pairwise import haversine_distances
    from spopt.locate import MCLP

    _, latitudes, longitudes, people = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(4)).T
    distances = haversine_distances(np.radians(np.column_stack([latitudes, longitudes]))) * _EARTH_RADIUS_KM
    model = MCLP.from_cost_matrix(distances, people, km, k).solve(
        pulp.HiGHS(msg=False, timeLimit=_SECONDS), results=False
    )
    picks = [at for at, variable in enumerate(model.fac_vars) if variable.value() > 0.5]
    return int(people[(distances[:, picks] <= km).any(axis=1)].sum())


def apricot(path: str, cosine: float, k: int) -> int:
    """It takes the sets as a matrix, so it needs all cosines at once."""
    from apricot import MaxCoverageSelection
    from scipy.sparse import csr_matrix

    units = np.load(path)
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    sets = csr_matrix(units @ units.copy().T >= cosine, dtype=np.float64)
    picks = MaxCoverageSelection(k, optimizer="lazy").fit(sets).ranking
    return len(np.unique(sets[picks].indices))


if __name__ == "__main__":
    name, path, limit, k = sys.argv[1:]
    print(json.dumps({"coverage": {"spopt": spopt, "apricot": apricot}[name](path, float(limit), int(k))}))
