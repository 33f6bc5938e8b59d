"""Run another library's lazy greedy, in its own environment. `python greedy_peers.py NAME PATH K`"""

import json
import sys


def submodlib(sets: list[list[int]], elements: int, k: int) -> list[int]:
    from submodlib import SetCoverFunction

    function = SetCoverFunction(n=len(sets), cover_set=list(map(set, sets)), num_concepts=elements)
    return [row for row, _ in function.maximize(budget=k, optimizer="LazyGreedy", show_progress=False)]


def apricot(sets: list[list[int]], elements: int, k: int) -> list[int]:
    import numpy as np
    from apricot import MaxCoverageSelection
    from scipy.sparse import csr_matrix

    columns = np.concatenate(sets).astype(np.int32)
    offsets = np.cumsum([0, *map(len, sets)], dtype=np.int32)
    matrix = csr_matrix((np.ones(len(columns)), columns, offsets), (len(sets), elements))
    return MaxCoverageSelection(k, optimizer="lazy").fit(matrix).ranking.tolist()


if __name__ == "__main__":
    numbers: dict[str, int] = {}
    with open(sys.argv[2]) as file:
        rows = [[numbers.setdefault(word, len(numbers)) for word in dict.fromkeys(line.split())] for line in file]
    picks = {"submodlib": submodlib, "apricot": apricot}[sys.argv[1]](rows, len(numbers), int(sys.argv[3]))
    print(json.dumps({"selected": [{"id": str(row + 1)} for row in picks]}))
