"""Every setting is declared here, once: each field is a flag, a config key and a keyword of `solve`."""

# `_setting` gives a dataclass field, not a default that instances would share.
# ruff: noqa: RUF009

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

ALGORITHMS = ("cascade", "cascade-literal", "threshold", "random-order", "salsa")
FORMATS = {
    "lines": "a set a line",
    "named": "a named set a line",
    "events": "a log of inserts and deletes",
    "table": "a table",
    "edges": "an edge list",
    "baskets": "a set a row",
    "matrix": "a matrix",
    "files": "a set a file",
    "json": "a JSON object of lists",
    "jsonl": "JSON records",
    "debezium": "Debezium's change log",
    "gmt": "gene sets",
    "lcov": "lcov's coverage",
    "coverage": "coverage.py's data",
    "mtx": "Matrix Market",
    "hgr": "a hypergraph",
    "orlib": "OR-Library's layout by element",
    "rail": "OR-Library's layout by set",
    "vcf": "genotypes",
    "points": "places",
    "vectors": "vectors",
}
"""Each format has the words by which a result describes it."""
PROBLEM = "what to find"
READING = "reading the input"
RUNNING = "running"
STREAMS = "single-pass algorithms"


def _setting(default: Any, group: str, kind: type, text: str, metavar: str = "", choices: tuple[str, ...] = ()) -> Any:
    metadata = {"group": group, "kind": kind, "help": text, "metavar": metavar, "choices": choices}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Declared:
    k: int | None = _setting(
        None,
        PROBLEM,
        int,
        "how many sets to pick: a number, a share such as 10%, or a range such as 1-10 for the best of each size",
        "K",
    )
    target: Any = _setting(None, PROBLEM, object, "stop at this coverage: a count, or a share such as 95%", "AMOUNT")
    existing: Any = _setting(
        (),
        PROBLEM,
        list,
        "sets that you already have, which the picks add to: ids, or a file of ids or places",
        "IDS",
    )
    include: Any = _setting((), PROBLEM, list, "sets that must be picked: ids separated by commas, or a file", "IDS")
    exclude: Any = _setting(
        (), PROBLEM, list, "sets that must not be picked: ids separated by commas, or a file", "IDS"
    )
    weights: Any = _setting(None, PROBLEM, object, "a file of element,weight rows", "FILE")
    default_weight: float = _setting(1, PROBLEM, float, "the weight of elements that --weights leaves out", "W")
    weight_columns: Any = _setting(
        None, PROBLEM, object, "the input's column of weights; or with --weights, that file's two columns", "COLS"
    )
    weight_by: str | None = _setting(
        None, PROBLEM, str, "weigh each element by how many other sets hold it", choices=("frequency",)
    )
    like: Any = _setting(
        None, PROBLEM, object, "weigh each element by how many sets of this other input hold it", "PATH"
    )
    costs: Any = _setting(None, PROBLEM, object, "a file of id,cost rows", "FILE")
    cost_columns: Any = _setting(None, PROBLEM, object, "the two columns of --costs to read", "ID,COST")
    default_cost: Any = _setting(None, PROBLEM, object, "the cost of sets that have none", "C")
    budget: Any = _setting(
        None, PROBLEM, object, "the most that the picks may cost: an amount, or a share of all costs such as 10%", "B"
    )
    graded: bool = _setting(
        False, PROBLEM, bool, "count each element by the highest value that a pick gives it (default for vectors)"
    )
    depth: int = _setting(1, PROBLEM, int, "count an element once for each pick that holds it, up to D times", "D")
    groups: Any = _setting(None, PROBLEM, object, "a file of id,group rows", "FILE")
    group_columns: Any = _setting(
        None, PROBLEM, object, "the input's column of groups; or with --groups, that file's two columns", "COLS"
    )
    per_group: Any = _setting(
        None, PROBLEM, object, "how many picks each group gets: 2, 1-3, proportional, or a file", "LIMITS"
    )
    by: str | None = _setting(
        None, PROBLEM, str, "also report the coverage for each value of this column of the elements", "COL"
    )
    label_column: str | None = _setting(None, PROBLEM, str, "the column that gives each pick a label", "COL")
    top: int | None = _setting(None, PROBLEM, int, "also list this many of the best selections", "N")
    stand_ins: bool = _setting(False, PROBLEM, bool, "find the best replacement for each pick")
    output_elements: str | None = _setting(None, PROBLEM, str, "write a row for each element: .csv or .parquet", "PATH")
    output_rows: str | None = _setting(None, PROBLEM, str, "copy the picked rows to a file or folder", "PATH")
    output_rest: str | None = _setting(
        None, PROBLEM, str, "copy the rows that were not picked to a file or folder", "PATH"
    )
    algorithm: str = _setting("cascade", PROBLEM, str, "the algorithm", choices=ALGORITHMS)
    epsilon: float = _setting(0.1, PROBLEM, float, "the guarantee is 1 - 1/e - epsilon", "E")
    polish: bool = _setting(
        True, PROBLEM, bool, "skip the search for better picks, and keep greedy's order and the simple bound"
    )
    effort: float = _setting(1, PROBLEM, float, "multiply the work of the search for better picks", "N")
    exact: bool = _setting(False, PROBLEM, bool, "search for a proven optimum with HiGHS")
    time_limit: float = _setting(60, PROBLEM, float, "the time limit for the search of --exact", "SECONDS")
    seed: int = _setting(0, PROBLEM, int, "the seed of all random choices", "N")
    hash: str = _setting("fast", PROBLEM, str, "the hash that subsamples elements", choices=("fast", "kwise"))
    incremental: bool = _setting(False, PROBLEM, bool, "read only the files that are new since the last run")
    tolerance: Any = _setting(
        "2%",
        PROBLEM,
        object,
        "with --incremental: make a full run if the proven share of the optimum falls by more than this",
        "SHARE",
    )
    require_new: bool = _setting(False, PROBLEM, bool, "with --incremental: fail if no file is new")
    max_drop: Any = _setting(
        None, PROBLEM, object, "with --incremental: fail if the coverage falls by more than this", "SHARE"
    )

    format: str = _setting("auto", READING, str, "the input's format", choices=("auto", *FORMATS))
    set_column: str | None = _setting(
        None, READING, str, "a table's column of sets, by name or 1-based position", "COL"
    )
    element_column: str | None = _setting(None, READING, str, "a table's column of elements", "COL")
    op_column: str | None = _setting(None, READING, str, "a table's column that says insert or delete", "COL")
    order_column: str | None = _setting(
        None, READING, str, "the column of numbers or times that orders the changes", "COL"
    )
    header: bool | None = _setting(None, READING, bool, "whether the first row names the columns")
    quotes: bool | None = _setting(
        None, READING, bool, "whether quotes enclose cells; if not, they are part of the text"
    )
    comments: bool | None = _setting(None, READING, bool, "whether # starts a comment; if not, it is data")
    delimiter: str | None = _setting(None, READING, str, "the character between cells, if it is not detected", "CHAR")
    undirected: bool = _setting(False, READING, bool, "count each edge in both directions")
    encoding: str | None = _setting(None, READING, str, "the text encoding, such as windows-1252", "NAME")
    skip_bad_rows: bool = _setting(False, READING, bool, "skip and count malformed rows instead of stopping")
    ids: bool = _setting(True, READING, bool, "the events have no ids, as in `+ ELEMENT...`")
    upsert: bool = _setting(
        False, READING, bool, "let an insert replace the set with the same id, so that the last change wins"
    )
    any_order: bool = _setting(False, READING, bool, "count inserts and deletes, whatever their order")
    sets_in: str | None = _setting(
        None, READING, str, "whether the sets of a matrix are its rows or its columns", choices=("rows", "columns")
    )
    id_column: str | None = _setting(
        None, READING, str, "the column that names the rows of a matrix, or texts, places or vectors", "COL"
    )
    columns: str | None = _setting(None, READING, str, "read only these columns of a matrix, such as 'Q5_*'", "COLS")
    ignore_columns: str | None = _setting(
        None, READING, str, "columns of a matrix to leave out, separated by commas", "COLS"
    )
    value_column: str | None = _setting(None, READING, str, "a table's column of scores or distances", "COL")
    at_least: float | None = _setting(None, READING, float, "count only pairs with a score of at least X", "X")
    at_most: float | None = _setting(None, READING, float, "count only pairs with a distance of at most X", "X")
    missing: str | None = _setting(None, READING, str, "the scores that mean no answer, such as 99; or none", "CODES")
    decimal: str | None = _setting(None, READING, str, "the decimal mark of numbers: point or comma", "MARK")
    split_elements: str | None = _setting(None, READING, str, "split each cell of elements at this separator", "SEP")
    split_sets: str | None = _setting(None, READING, str, "split each cell of sets at this separator", "SEP")
    sheet: str | None = _setting(None, READING, str, "a workbook's sheet, by name or 1-based position", "SHEET")
    cover_self: bool = _setting(False, READING, bool, "let each node of a graph cover itself too")
    own_costs: bool = _setting(
        False, READING, bool, "use the costs that the input has; a text costs its number of tokens"
    )
    present: str | None = _setting(
        None, READING, str, "the values that count in a matrix: any, or a list separated by commas", "CELLS"
    )
    transpose: bool = _setting(False, READING, bool, "swap sets and elements")
    ngrams: str | None = _setting(
        None, READING, str, "read the input as texts, whose elements are n-grams of this length: 3, or 1-3", "N"
    )
    tokens: str = _setting("words", READING, str, "what n-grams are made of", choices=("words", "characters", "spaces"))
    ignore_case: bool = _setting(False, READING, bool, "treat upper and lower case in texts alike")
    radius: str | None = _setting(
        None,
        READING,
        str,
        "read the input as places; a site covers those within this distance, such as 50km",
        "DISTANCE",
    )
    sites: Any = _setting(
        None, READING, object, "a file of candidate sites (default: the input's own places or vectors)", "FILE"
    )
    site_id_column: str | None = _setting(None, READING, str, "the column of --sites that names the sites", "COL")
    latitude_column: str | None = _setting(None, READING, str, "the column of latitudes", "COL")
    longitude_column: str | None = _setting(None, READING, str, "the column of longitudes", "COL")
    x_column: str | None = _setting(None, READING, str, "the column of x, for places on a plane", "COL")
    y_column: str | None = _setting(None, READING, str, "the column of y, for places on a plane", "COL")

    sets: int | None = _setting(None, STREAMS, int, "the number of sets in a stream that is read only once", "M")
    shuffle: bool = _setting(False, STREAMS, bool, "put the sets in seeded random order first")
    alpha: int | None = _setting(None, STREAMS, int, "for random-order: the picks in each window", "A")
    beta: int | None = _setting(None, STREAMS, int, "for random-order: the groups for each pick", "B")

    memory: Any = _setting(
        None, RUNNING, object, "the most that the algorithm may hold in one process, such as 1G", "SIZE"
    )
    work_dir: str | None = _setting(
        None, RUNNING, str, "keep the parsed input and finished jobs here, so that a run can resume", "DIR"
    )
    runner: str = _setting("DirectRunner", RUNNING, str, "the Beam runner", "NAME")
    retries: int = _setting(2, RUNNING, int, "how often a failed job is started again", "N")
    one_job: bool = _setting(False, RUNNING, bool, "run all passes and the driver within one Beam job")
    passes: int | None = _setting(None, RUNNING, int, "the most passes over the input that --one-job may make", "N")
    beam: Mapping[str, Any] = field(default_factory=dict)
    """These are Beam's pipeline options, by name."""
