"""Find a cover with another library, in that library's own environment. `python cover_peers.py NAME INSTANCE.json`

Only the solving is timed, not the building of a model from Python.
"""

import json
import sys
import time
from importlib.util import find_spec

Sets = list[list[int]]
_ORTOOLS_SECONDS = 2.5
"""Each of its two searches gets this long, since they do not end by themselves."""


def pycft(sets: Sets, costs: list[int]) -> tuple[list[int], float]:
    from pycft import SetCoverSolver

    solver = SetCoverSolver()
    for elements, cost in zip(sets, costs, strict=True):
        # `add_set` copies all costs each time, which takes minutes on a railway instance.
        solver._instance.add(elements, cost)
    began = time.process_time()
    solver.solve(verbose=0)
    return solver.get_solution(), time.process_time() - began


def ortools(sets: Sets, costs: list[int]) -> tuple[list[int], float]:
    """Run guided local search, and repeated clearing and repair of a tenth of the cover. Keep the better cover."""
    from ortools.set_cover.python import set_cover

    model = set_cover.SetCoverModel()
    for elements, cost in zip(sets, costs, strict=True):
        model.add_empty_subset(cost)
        for element in elements:
            model.add_element_to_last_subset(element)
    began = time.process_time()
    state = set_cover.SetCoverInvariant(model)

    def selected() -> list[int]:
        return [row for row, is_selected in enumerate(state.is_selected()) if is_selected]

    def repair() -> None:
        set_cover.GreedySolutionGenerator(state).next_solution()
        set_cover.SteepestSearch(state).next_solution()

    def guide() -> None:
        search = set_cover.GuidedLocalSearch(state)
        search.set_max_iterations(iterations)
        search.next_solution()

    def clear_and_repair() -> None:
        set_cover.clear_random_subsets(len(best) // 10 + 1, state)
        repair()

    repair()
    best = selected()
    least = state.cost()
    for improve in (guide, clear_and_repair):
        end = time.process_time() + _ORTOOLS_SECONDS
        iterations = 100
        while time.process_time() < end:
            improve()
            iterations += iterations // 2
            if not state.num_uncovered_elements() and state.cost() <= least:
                best = selected()
                least = state.cost()
            state.clear()
            for row in best:
                state.select(row, set_cover.consistency_level.FREE_AND_UNCOVERED)
    return best, time.process_time() - began


PEERS = {"pycft": pycft, "ortools": ortools}

if __name__ == "__main__":
    answer = None
    if find_spec(sys.argv[1]):
        with open(sys.argv[2]) as file:
            answer = PEERS[sys.argv[1]](**json.load(file))
    print(json.dumps(answer))
