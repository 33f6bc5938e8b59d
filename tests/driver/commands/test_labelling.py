import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas
import pytest

import maxcov
from maxcov_transforms.formats.labels.qualtrics import without_what_all_share
from tabular_files import IN_COLUMNS, IN_ROWS, npy, parquet, xlsx

SETS = {"7": [1, 2, 3, 4], "8": [3, 4, 5], "9": [5, 6], "10": [1]}
NAMES = {"7": "Tea, green", "8": "Jam", "9": "Crème", "10": "Salt"}
BEST = {"7": "Tea, green", "9": "Crème"}
BY_ROW = {"1": "Tea, green", "3": "Crème"}
PAIRS = [{"sku": int(sku), "name": NAMES[sku], "buyer": buyer} for sku in SETS for buyer in SETS[sku]]
OF_PAIRS = {"set_column": "sku", "element_column": "buyer"}
RECORDS = [{"id": sku, "meta": {"title": NAMES[sku]}, "elements": SETS[sku]} for sku in SETS]
TEXTS = [{"name": NAMES[sku], "text": " ".join(f"w{each}" for each in SETS[sku])} for sku in SETS]
MATRIX = [{"id": sku, "name": NAMES[sku]} | {f"e{at}": int(at in SETS[sku]) for at in range(1, 7)} for sku in SETS]
TOWNS = [
    {"id": 1, "name": "Ash", "x": 0, "y": 0, "people": 50},
    {"id": 2, "name": "Birch", "x": 10, "y": 0, "people": 40},
    {"id": 3, "name": "Cedar", "x": 20, "y": 0, "people": 30},
    {"id": 4, "name": "", "x": 30, "y": 0, "people": 5},
]
QUESTION = "Which flavours would you buy? (Select all that apply)"
EXPORT = [
    ["ResponseId", "Q5_1", "Q5_2", "Q5_13", "Q6"],
    ["Response ID", *(f"{QUESTION} - Selected Choice - {each}" for each in ("Mint", "Fig", "Salted caramel")), "Age"],
    [json.dumps({"ImportId": each}) for each in ("_recordId", "QID5_1", "QID5_2", "QID5_13", "QID6")],
    *([f"R_{at}", *bits, 30 + at] for at, bits in enumerate([(0, 0, 1), (0, 1, 1), (0, 1, 1), (1, 0, 0)])),
]


def as_csv(rows, between=","):
    text = io.StringIO()
    csv.writer(text, delimiter=between).writerows(as_cells(rows) if isinstance(rows[0], dict) else rows)
    return text.getvalue()


def as_cells(records):
    return [list(records[0]), *(list(each.values()) for each in records)]


def as_jsonl(records):
    return "".join(json.dumps(each) + "\n" for each in records)


def as_parquet(records):
    return parquet({key: [each[key] for each in records] for key in records[0]})


def as_geojson(records):
    features = [
        {"type": "Feature", "properties": without(each, "lon", "lat"), "geometry": point}
        for each in records
        for point in [{"type": "Point", "coordinates": [each["lon"], each["lat"]]}]
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def without(record, *keys):
    return {key: value for key, value in record.items() if key not in keys}


WRITERS = {
    "csv": as_csv,
    "jsonl": as_jsonl,
    "parquet": as_parquet,
    "geojson": as_geojson,
    "xlsx": lambda records: xlsx(data=as_cells(records)),
}


@pytest.fixture
def saved(write):
    def saved(records, kind, name="in"):
        return pandas.DataFrame(records) if kind == "frame" else write(f"{name}.{kind}", WRITERS[kind](records))

    return saved


def kinds(quick, *others):
    return pytest.mark.parametrize("kind", [quick, *(pytest.param(each, marks=pytest.mark.slow) for each in others)])


def labels_of(picks):
    return {pick.id: pick.label for pick in picks}


def labels(source, k=2, label_column="name", **settings):
    return labels_of(maxcov.solve(source, k, label_column=label_column, **settings).selected)


def jobs_run(result):
    return [job.name for job in result.stats.passes if not job.reused]


@kinds("frame", "csv", "jsonl", "parquet", "xlsx")
def test_pairs(kind, saved):
    assert labels(saved(PAIRS, kind), **OF_PAIRS) == BEST


@kinds("csv", "jsonl", "frame")
def test_with_transpose_a_label_goes_with_the_element_column(kind, saved):
    assert labels(saved(PAIRS, kind), set_column="buyer", element_column="sku", transpose=True) == BEST


@kinds("parquet", "jsonl", "frame")
def test_a_set_a_row_with_a_nested_label(kind, saved):
    columns = {"set_column": "id", "element_column": "elements"}
    assert labels(saved(RECORDS, kind), label_column="meta.title", **columns) == BEST


@kinds("jsonl", "csv", "parquet")
def test_texts_that_go_by_their_rows(kind, saved):
    assert labels(saved(TEXTS, kind), ngrams=1) == BY_ROW


def test_a_list_of_dicts():
    assert labels(TEXTS, ngrams=1) == {"0": "Tea, green", "2": "Crème"}


@kinds("xlsx", "csv", "parquet", "frame")
def test_a_matrix_leaves_its_labels_out(kind, saved):
    assert labels(saved(MATRIX, kind), **IN_ROWS) == BEST


@kinds("parquet", "csv")
def test_a_matrix_without_ids(kind, saved):
    assert labels(saved([without(row, "id") for row in MATRIX], kind), id_column="none", **IN_ROWS) == BY_ROW


def test_labels_among_cells_of_text_are_no_elements(saved):
    rows = [{key: {0: "", 1: "yes"}.get(cell, cell) for key, cell in row.items()} for row in MATRIX]
    result = maxcov.solve(saved(rows, "csv"), 2, label_column="name", present="any", **IN_ROWS)
    assert (labels_of(result.selected), result.coverage) == (BEST, 6)


def test_the_label_may_be_a_column_that_is_in_use(saved):
    assert labels(saved(PAIRS, "csv"), label_column="sku", **OF_PAIRS) == {"7": "7", "9": "9"}
    named_rows = saved([without(row, "id") for row in MATRIX], "csv")
    assert labels(named_rows, **IN_ROWS) == {name: name for name in BEST.values()}


def test_a_document_is_cut_to_one_short_line(saved):
    texts = [{"text": "Ünï\n\tcode " + "é" * 500}, {"text": "short"}]
    assert labels(saved(texts, "jsonl"), label_column="text", ngrams=1) == {
        "1": "Ünï code " + "é" * 90 + "…",
        "2": "short",
    }


def test_the_first_label_that_is_not_empty_wins_over_many_splits(saved, small_splits):
    rows = [{"sku": at % 2, "name": f"row {at}" if at > 700 else " ", "buyer": at} for at in range(2000)]
    assert labels(saved(rows, "csv"), **OF_PAIRS) == {"0": "row 702", "1": "row 701"}


def test_rows_are_numbered_across_splits_and_files(saved, small_splits):
    for name, best in (("a", 650), ("b", 20)):
        rows = [{"name": f"{name}{at}", "text": f"{name}1 {name}2" if at == best else "x"} for at in range(1, 701)]
        saved(rows, "csv", f"corpus/{name}")
    assert labels("corpus", ngrams=1) == {"a.csv:650": "a650", "b.csv:20": "b20"}


def test_a_file_may_lack_the_column_and_json_may_have_it_late(write):
    write("in/a.jsonl", as_jsonl([{"id": "a", "elements": [1, 2], "name": "First"}]))
    late = [{"id": f"n{at}", "elements": [1]} for at in range(300)] + [{"id": "b", "elements": [3, 4], "name": 2.5}]
    write("in/b.jsonl", as_jsonl([*late, {"id": "c", "elements": [5, 6], "name": {"odd": True}}]))
    assert labels("in", 3) == {"a": "First", "b": "2.5", "c": None}


@pytest.mark.parametrize(("order", "latest"), [({}, "last line"), ({"order_column": "at"}, "latest time")])
def test_in_a_log_the_latest_insert_gives_the_label(order, latest, write):
    log = "sku,buyer,op,at,name\na,1,add,1,old\na,2,add,3,latest time\na,3,add,2,last line\na,1,remove,4,gone\n"
    assert labels(write("log.csv", log), 1, op_column="op", **OF_PAIRS, **order) == {"a": latest}


@kinds("csv", "xlsx", "parquet", "geojson", "frame")
def test_places_and_those_left_out_need_no_job(kind, saved):
    weights = {town["id"]: town["people"] for town in TOWNS}
    towns = saved([without(town, "x", "y") | {"lon": town["x"], "lat": town["y"]} for town in TOWNS], kind)
    result = maxcov.solve(towns, 1, radius="2km", weights=weights, existing=["2"], label_column="name")
    assert (labels_of(result.selected), labels_of(result.existing)) == ({"1": "Ash"}, {"2": "Birch"})
    assert labels_of(result.left_out) == {"3": "Cedar", "4": None}
    assert "labels" not in jobs_run(result)


@pytest.mark.parametrize(("of_sites", "of_towns"), [("Depot", "Birch"), ("Depot", None), (None, "Birch")])
def test_picks_are_labelled_by_the_sites_and_places_by_the_input(of_sites, of_towns, saved):
    sites = saved([{"id": 2, "x": 1, "y": 0} | ({"name": of_sites} if of_sites else {})], "csv", "sites")
    towns = saved([town if of_towns else without(town, "name") for town in TOWNS], "csv")
    result = maxcov.solve(towns, 1, radius=2, sites=sites, weights=towns, label_column="name")
    assert (result.selected[0].label, result.left_out[0].label) == (of_sites, of_towns)


def test_existing_sites_keep_their_own_labels(saved):
    clinics = saved([{"id": "c1", "name": "Old clinic", "x": 1, "y": 0}], "csv", "clinics")
    towns = saved(TOWNS, "csv")
    result = maxcov.solve(towns, 1, radius=2, weights=towns, existing=clinics, label_column="name")
    assert [pick.label for pick in (*result.existing, *result.selected)] == ["Old clinic", "Birch"]


@kinds("parquet", "npz")
def test_vectors(kind, write, small_splits):
    vectors = np.random.default_rng(0).normal(size=(200, 8))
    texts = [f"text {at}" for at in range(1, 201)]
    content = io.BytesIO()
    np.savez(content, vectors=vectors, text=texts)
    path = write(f"in.{kind}", content.getvalue() if kind == "npz" else parquet({"v": list(vectors), "text": texts}))
    settings = {"format": "vectors", "at_least": 0.99, "id_column": "none", "label_column": "text"}
    result = maxcov.evaluate(path, ["3", "199"], **settings)
    assert labels_of(result.selected) == {"3": "text 3", "199": "text 199"}


def test_sets_that_are_named_and_not_picked(saved):
    result = maxcov.solve(saved(PAIRS, "csv"), 2, label_column="name", stand_ins=True, top=6, **OF_PAIRS)
    assert dict(result.other_labels) == {"8": "Jam", "10": "Salt"}


def test_the_tables_of_costs_and_groups_may_have_the_labels(write, saved):
    lines = write("in.txt", "".join(" ".join(map(str, each)) + "\n" for each in SETS.values()))
    table = saved([{"id": at, "name": name, "cost": 1} for at, name in enumerate(NAMES.values(), 1)], "csv", "costs")
    assert labels(lines, costs=table) == BY_ROW
    assert labels(lines, groups=table, group_columns="id,cost", per_group=2) == BY_ROW
    with pytest.raises(maxcov.InputError, match=r"costs.csv has no column 'nmae'. Its columns are: 1 'id', 2 'name'"):
        labels(lines, costs=table, label_column="nmae")


def test_a_rerun_with_labels_parses_nothing_for_the_solver(saved):
    path, settings = saved(PAIRS, "csv"), {"work_dir": "work", **OF_PAIRS}
    maxcov.solve(path, 2, **settings)
    first, again = (maxcov.solve(path, 2, label_column="name", **settings) for _ in range(2))
    assert (jobs_run(first), first.stats.parsed_files, jobs_run(again)) == (["labels"], 0, [])
    assert labels_of(again.selected) == BEST


@pytest.mark.parametrize("one_job", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_incremental_runs_label_the_picks_that_went(one_job, saved):
    settings = {"incremental": True, "work_dir": "work", "label_column": "name", "one_job": one_job, **OF_PAIRS}
    saved(PAIRS, "csv", "in/1")
    assert labels_of(maxcov.solve("in", 1, **settings).selected) == {"7": "Tea, green"}
    saved([{"sku": 11, "name": "Oil", "buyer": buyer} for buyer in range(9)], "csv", "in/2")
    for is_repeated in (False, True):
        result = maxcov.solve("in", 1, **settings)
        assert (result.stats.run == "unchanged") == is_repeated
        assert (labels_of(result.selected), result.other_labels) == ({"11": "Oil"}, (("7", "Tea, green"),))


@pytest.mark.slow
def test_an_input_on_a_store(store, write):
    store.put("in.csv", as_csv(PAIRS))
    assert labels(store.url("in.csv"), work_dir=store.url("work"), **OF_PAIRS) == BEST


@pytest.mark.parametrize(
    ("name", "content", "flags", "message"),
    [
        ("in.csv", as_csv(PAIRS), "--set-column sku --element-column buyer", "Its columns are: 1 'sku', 2 'name'"),
        ("in.csv", as_csv(MATRIX), "--format matrix --sets-in rows", "Its columns are: 1 'id', 2 'name'"),
        ("in.csv", as_csv(TOWNS), "--radius 2", "Its columns are: 1 'id', 2 'name'"),
        ("in.jsonl", as_jsonl(RECORDS), "", "'meta.title'"),
        ("in.jsonl", as_jsonl([{"id": 1, "elements": [1], "title": {"en": "a"}}]), "", "--label-column title.en"),
        ("in.jsonl", as_jsonl(RECORDS), "--transpose", "a row lists several sets"),
        ("in.csv", as_csv(EXPORT), "--format matrix --sets-in columns --columns Q5_*", "the sets are columns"),
        ("in.txt", "1 2\n3\n", "", "has no columns to take labels from"),
        ("in.npy", npy(np.eye(3)), "--format vectors", "has no columns to take labels from"),
    ],
    ids=["pairs", "matrix", "places", "json", "objects", "transposed", "columns", "lines", "array"],
)
def test_a_column_that_is_not_there_fails_before_any_job(name, content, flags, message, write, command):
    arguments = ["-k", 1, "--label-column", "title", "--work-dir", "work", *flags.split()]
    status, _, errors = command("solve", write(name, content), *arguments)
    assert status == 2
    assert message in errors
    assert "--label-column" in errors
    assert not list(Path("work").glob("*/jobs/*"))


def test_sets_in_memory_have_no_columns():
    with pytest.raises(maxcov.InputError, match="this source has no columns"):
        labels(SETS)


@kinds("utf-16", "csv", "two rows", "xlsx", "frame")
def test_a_qualtrics_export_labels_its_columns_without_a_flag(kind, write):
    source = {
        "csv": lambda: write("in.csv", as_csv(EXPORT)),
        "two rows": lambda: write("in.csv", as_csv([*EXPORT[:2], *EXPORT[3:]])),
        "utf-16": lambda: write("in.tsv", as_csv(EXPORT, "\t").encode("utf-16")),
        "xlsx": lambda: write("in.xlsx", xlsx(data=[*EXPORT[:2], *EXPORT[3:]])),
        "frame": lambda: pandas.read_csv(io.StringIO(as_csv(EXPORT))),
    }[kind]()
    result = maxcov.solve(source, "1-2", columns="Q5_*", **IN_COLUMNS)
    assert labels_of(result.selected) == {"Q5_13": "Salted caramel", "Q5_1": "Mint"}
    assert "labels" not in jobs_run(result)


@pytest.mark.parametrize("top", [["A survey", "id,a,b"], ["id,a,b", "---,---,---"]])
def test_other_rows_of_a_header_are_no_labels(top, write):
    path = write("in.csv", "\n".join([*top, "x,1,0", "y,1,1", "z,1,0"]))
    assert labels_of(maxcov.solve(path, 1, **IN_COLUMNS).selected) == {"a": None}


@pytest.mark.parametrize(
    ("texts", "wanted"),
    [
        (["Q - Selected Choice -   Vim / Emacs  "], ["Vim / Emacs"]),
        (["Q - Selected Choice - Fig", "Q - Other - Text"], ["Fig", "Other - Text"]),
        (["Q - Fig - Would buy", "Q - Mint - Would buy"], ["Fig", "Mint"]),
        (["Q - Tea", "Q - Tea - green"], ["Tea", "Tea - green"]),
        (["Q - Salted caramel", "Q - Salted nut"], ["Salted caramel", "Salted nut"]),
        (["Now - Selected Choice - Fig", "Ever - Selected Choice - Mint"], ["Now - Fig", "Ever - Mint"]),
        (["Q - Selected Choice - Fig", "Q - Fig"], ["Selected Choice - Fig", "Fig"]),
    ],
)
def test_what_all_questions_share_is_dropped(texts, wanted):
    assert without_what_all_share(texts) == wanted


def test_sets_in_rows_say_that_the_file_is_a_matrix(write):
    path = write("sites.csv", "id,name,a,b\n1,North,1,1\n2,South,0,1\n")
    assert maxcov.solve(path, 1, sets_in="rows", label_column="name").selected[0].label == "North"
