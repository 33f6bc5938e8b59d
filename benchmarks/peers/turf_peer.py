"""Run turfLP on a survey of 0 and 1, in an environment of its own, and print what the last size reaches.

python turf_peer.py SURVEY.csv 1-8
"""

import json
import sys
from multiprocessing import Process

import numpy as np

_SECONDS = 60


def main(path: str, sizes: str) -> None:
    from turflp import turf_sizes

    ends = list(map(int, sizes.split("-")))
    likes = np.loadtxt(path, int, delimiter=",", skiprows=1)
    found = turf_sizes(likes, list(range(ends[0], ends[-1] + 1)), tiebreak=("frequency",))
    print(json.dumps({"coverage": found[-1].reach}))


if __name__ == "__main__":
    child = Process(target=main, args=sys.argv[1:])
    child.start()
    child.join(_SECONDS)
    if child.is_alive():
        child.kill()
        child.join()
        print(json.dumps({"coverage": "gave up"}))
