"""Measure and plot the paper's claims. `python -m benchmarks.paper [FOLDER]`; see docs/paper.md."""

import logging
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import csr_array, vstack

import maxcov
from benchmarks import corpus, urns
from maxcov.inputs.memory.sets import batches_of
from maxcov_transforms.scans.threshold import Threshold
from maxcov_transforms.sketches import kwise, subsampling
from maxcov_transforms.sketches.l0 import L0Sketch


@dataclass
class Panel:
    title: str
    x_label: str
    xs: list[Any]
    series: dict[str, Callable[[Any], float]]
    """A name that starts with "ref" is a formula for comparison."""
    log_y: bool = False


def docs(sets: int) -> csr_array:
    parts = (rows for _, rows in corpus.blocks("docs", sets))
    return vstack([csr_array((np.ones(len(r.values), bool), r.values, r.offsets), (len(r), 5_000_000)) for r in parts])


def uniform(sets: int, size: int, universe: int) -> csr_array:
    """Make sets of `size` draws, give or take a fifth."""
    rng = np.random.default_rng(0)
    offsets = np.append(0, rng.integers(size * 0.8, size * 1.2, sets).cumsum())
    return csr_array((np.ones(offsets[-1], bool), rng.integers(universe, size=offsets[-1]), offsets), (sets, universe))


def nanoseconds(work: Callable[[], Any], count: int) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times) / count * 1e9


def urn_phases() -> list[Panel]:
    balls = [10**power for power in range(2, 17, 2)]
    single = {
        "hardest adversary": lambda m: urns.hardest(urns.single_urn, m, 200),
        "ref: ln m / ln ln m": lambda m: math.log(m) / math.log(math.log(m)),
    }
    cascading = {
        "hardest adversary": lambda m: max(
            urns.hardest(partial(urns.cascading_urns, first=r), m, 10, 4) for r in (1, 4, 7, 10)
        ),
        "ref: t + ln m": lambda m: 10 + math.log(m),
    }
    return [
        Panel("Phases, single urn (d = 200)", "balls m", balls, single),
        Panel("Phases, cascading urns (t = 10)", "balls m", balls, cascading),
    ]


def passes() -> list[Panel]:
    def both(data: Callable[[Any], Any], epsilon: Callable[[Any], float]) -> dict[str, Callable[[Any], float]]:
        def jobs(algorithm: str, x: Any) -> float:
            return maxcov.solve(data(x), 50, algorithm=algorithm, epsilon=epsilon(x)).stats.jobs

        return {algorithm: partial(jobs, algorithm) for algorithm in ("cascade-literal", "cascade")}

    fixed = docs(30_000)
    return [
        Panel("Jobs (k = 50, ε = 0.1)", "sets m", [1000, 4000, 16_000, 64_000, 256_000], both(docs, lambda _: 0.1)),
        Panel("Jobs (k = 50, m = 30,000)", "ε", [0.025, 0.05, 0.1, 0.2, 0.4], both(lambda _: fixed, float)),
    ]


def space() -> list[Panel]:
    epsilon = 0.4

    def stored(algorithm: str, k: int, universe: int) -> float:
        """The memory is linear in k and does not depend on n."""
        memory = {"random-order": 1_500_000}.get(algorithm, 20_000) * k
        sets = uniform(300, universe // 100, universe)
        return maxcov.solve(sets, k, algorithm=algorithm, epsilon=epsilon, memory=memory).stats.peak_stored_elements

    algorithms = ("cascade", "cascade-literal", "random-order")
    by_k = {name: partial(stored, name, universe=4_000_000) for name in algorithms}
    by_n = {name: partial(stored, name, 16) for name in algorithms}
    return [
        Panel(
            "Stored elements (n = 4M, ε = 0.4)",
            "k",
            [4, 8, 16, 32, 64],
            by_k | {"ref: λ = 10k/ε²": lambda k: 10 * k / epsilon**2},
            True,
        ),
        Panel("Stored elements (k = 16, ε = 0.4)", "universe n", [1000 * 4**power for power in range(8)], by_n, True),
    ]


def update_cost() -> list[Panel]:
    items = np.arange(2_000_000, dtype=np.uint64)
    batch = next(batches_of(uniform(2000, 500, 10**6)))

    def sketching(samples: int) -> float:
        def work() -> None:
            sketch = L0Sketch(max(samples, 64) * 4096, 0)
            for part in np.split(items, 40):
                sketch.update(np.zeros(len(part), np.int64), part, part, np.ones(len(part), np.int8))
            sketch.compact()

        return nanoseconds(work, len(items))

    def filtering(k: int) -> float:
        scan = Threshold(subsampling.Weighting(stride=2), items[: 20 * k], 300)
        return nanoseconds(lambda: scan.observe(batch, scan.blank()), len(batch.sets.values))

    def hashing(method: Callable[..., Any], k: int) -> float:
        degree = subsampling.independence(k, 10**6)
        points = items[: max(degree, 4096) if method is kwise.by_multipoint else 4096] * np.uint64(2**39 + 7)
        return nanoseconds(lambda: method(kwise.coefficients(degree, 0), points), len(points))

    by_k = {
        "threshold's filter, fast hash": filtering,
        "kwise hash, Horner": partial(hashing, kwise.by_horner),
        "kwise hash, multipoint": partial(hashing, kwise.by_multipoint),
    }
    return [
        Panel("ns for an element (m = 1M)", "k", [10, 40, 160, 640, 2560, 10_240], by_k, True),
        Panel("ns for a sketch update", "samples r", [16, 64, 256, 1024, 4096, 16_384], {"ℓ0 sketch": sketching}),
    ]


def sampling_loss() -> list[Panel]:
    k = 10
    sets = uniform(150, 60_000, 3_000_000)
    whole = maxcov.solve(sets, k, polish=False).coverage

    def loss(epsilon: float) -> float:
        """These runs get twice the memory of the paper's λ."""
        memory = max(1 << 16, int(240 * subsampling.paper_sample_size(k, epsilon)))
        runs = [maxcov.solve(sets, k, epsilon=epsilon, memory=memory, seed=seed) for seed in range(3)]
        return 100 * (1 - np.mean([run.coverage for run in runs]) / whole)

    series = {"measured": loss, "ref: ε": lambda epsilon: 100 * epsilon}
    return [Panel("% of greedy's coverage lost (k = 10)", "ε", [0.025, 0.05, 0.1, 0.2, 0.4], series, True)]


def draw(panels: list[Panel], path: Path) -> None:
    figure = Figure(figsize=(5 * len(panels), 3.4), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        print(f"\n{panel.title}\n{panel.x_label:>32}" + "".join(f"{x:>10.6g}" for x in panel.xs))
        for name, measure in panel.series.items():
            ys = list(map(measure, panel.xs))
            print(f"{name:>32}" + "".join(f"{y:>10.6g}" for y in np.round(ys, 2)), flush=True)
            axes.plot(panel.xs, ys, "k:" if name.startswith("ref") else "o-", label=name.removeprefix("ref: "))
        axes.set(title=panel.title, xlabel=panel.x_label, xscale="log", yscale="log" if panel.log_y else "linear")
        if len(panel.xs) <= 6:
            axes.set_xticks(panel.xs, [f"{x:,}" for x in panel.xs])
            axes.set_xticks([], minor=True)
        if not panel.log_y:
            axes.set_ylim(0, axes.get_ylim()[1] * 1.1)
        axes.legend(fontsize="small")
    figure.savefig(path, dpi=90)


def main(folder: Path, names: list[str]) -> None:
    logging.getLogger("maxcov").setLevel(logging.ERROR)
    folder.mkdir(parents=True, exist_ok=True)
    for claim in (urn_phases, passes, space, update_cost, sampling_loss):
        if claim.__name__ in names or not names:
            draw(claim(), folder / f"{claim.__name__.replace('_', '-')}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "build/paper"), sys.argv[2:])
