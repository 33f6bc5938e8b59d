"""Compare training subsets with random ones and DSIR's, on texts that were held out. See docs/training.md."""

import sys
from pathlib import Path

from benchmarks.bench import Bench, proven
from benchmarks.measure import Run, run

_PERCENT = 10
_TRIGRAMS = ("--ngrams", 3)
_A_TENTH = ("--own-costs", "--budget", f"{_PERCENT}%")
_BY_FREQUENCY = ("--weight-by", "frequency")
_HELD_OUT = (sys.executable, "-m", "benchmarks.held_out")
_COLUMNS = ("seconds", "MB", "jobs", "proven", "texts", "words", "covered", "× random", "perplexity", "× random")


def subsets(bench: Bench) -> None:
    for tree, target in bench.corpora:
        _held_out(bench, tree, target)
    if bench.source_tree is not None:
        _beside_a_plain_k(bench, bench.source_tree)
    if not bench.corpora:
        print("\nFor training subsets, give --corpus.")


def _held_out(bench: Bench, tree: Path, target: str) -> None:
    folder = bench.data / f"{tree.name}-{target.replace('/', '-')}"
    run([*_HELD_OUT, "split", bench.real_input(f"{tree.name}.texts.parquet", "texts", tree), f"{target}/", folder])
    corpus = folder / "corpus.parquet"

    def ours(name: str, ngrams: str, *flags: object) -> tuple[Run, Path]:
        kept = folder / f"kept-{name}.parquet"
        return bench.maxcov(corpus, "--ngrams", ngrams, *_A_TENTH, *flags, "--output-rows", kept), kept

    def dsir(shown: str) -> dict[str, tuple[Run, Path]]:
        orders = {"DSIR": folder / "dsir.parquet", "DSIR, for a token": folder / "dsir-per-token.parquet"}
        script = bench.peer("peers/dsir_peer", ["data-selection", "pyarrow"], corpus, folder / shown, *orders.values())
        done = run(script)
        return {name: (done, path) for name, path in orders.items()}

    by_frequency = {"--weight-by frequency": ours("frequent", "3", *_BY_FREQUENCY)}
    _table(
        f"{tree.name}, judged on all",
        folder,
        "held",
        {"no weights": ours("plain", "3")} | by_frequency | dsir("shown.parquet"),
    )
    like = ("--like", folder / "shown-target.parquet")
    alike = {"--like": ours("alike", "3", *like), "--like, --ngrams 1-3": ours("alike-short", "1-3", *like)}
    _table(
        f"{tree.name}, judged on {target}", folder, "held-target", by_frequency | alike | dsir("shown-target.parquet")
    )


def _table(title: str, folder: Path, held: str, methods: dict[str, tuple[Run, Path]]) -> None:
    runs, kept = zip(*methods.values(), strict=True)
    judged = run([*_HELD_OUT, "judge", folder, held, _PERCENT / 100, *kept]).result
    print(f"\n{title}\n{'':24}" + "".join(f"{column:>11}" for column in _COLUMNS))
    at_random = judged[0]
    for name, done, figures in zip(("random", *methods), (None, *runs), judged, strict=True):
        result = done.result if done and done.out else {}
        cells = [f"{done.seconds:.1f}", f"{done.megabytes:.0f}"] if done else ["", ""]
        cells += [result.get("stats", {}).get("jobs", ""), proven(result)]
        cells += [f"{figures['texts']:.0f}", f"{figures['words']:.1%}"]
        for figure, digits in (("covered", 3), ("perplexity", 0)):
            cells += [f"{figures[figure]:.{digits}f}", f"{figures[figure] / at_random[figure]:.2f}"]
        print(f"{name:24}" + "".join(f"{cell:>11}" for cell in cells), flush=True)


def _beside_a_plain_k(bench: Bench, tree: Path) -> None:
    texts = bench.real_input(f"{tree.name}.texts.parquet", "texts", tree)
    bench.heading("--ngrams 3", texts)
    plain = bench.maxcov(texts, *_TRIGRAMS, "-k", 9000)
    bench.row("-k 9000", plain)
    subset = bench.maxcov(
        texts, *_TRIGRAMS, *_A_TENTH, *_BY_FREQUENCY, "--output-rows", f"{bench.data}/{tree.name}-kept/"
    )
    bench.row("a tenth, and its rows", subset)
    print(f"That is {subset.processor_seconds / plain.processor_seconds:.2f} times the processor time.")
