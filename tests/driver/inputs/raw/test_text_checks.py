import json

import pandas as pd
import pytest

import maxcov

SHARDS = [{"id": [0, 1], "text": ["a b", "c"]}, {"id": [0, 1], "text": ["d e f", "g"]}]


def save_shards(write, suffix):
    for number, frame in enumerate(map(pd.DataFrame, SHARDS)):
        content = {
            "csv": frame.to_csv(index=False),
            "jsonl": frame.to_json(orient="records", lines=True),
            "parquet": frame.to_parquet(),
        }
        write(f"in/{number}.{suffix}", content[suffix])


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
def test_shards_that_each_count_from_0_stop_and_each_advice_works(write, command, suffix):
    save_shards(write, suffix)
    line = ("solve", "in", "-k", 1, "--ngrams", 1, "--json", "--work-dir", "work")
    for _ in range(2):
        status, _, errors = command(*line)
        assert status == 2 and f"in/1.{suffix}, " in errors and "is also the id of" in errors
    for advice, wanted in (
        ("--id-column none", ([f"1.{suffix}:1"], 3, 4)),
        ("--set-column id", (["0"], 5, 2)),
        ("--upsert", (["0"], 3, 2)),
    ):
        result = json.loads(command(*line, *advice.split())[1])
        assert advice in errors
        assert ([each["id"] for each in result["selected"]], result["coverage"], result["live_sets"]) == wanted


@pytest.mark.parametrize(
    "settings",
    [{}, {"transpose": True}, {"own_costs": True, "budget": 9}, {"algorithm": "threshold"}, {"one_job": True}],
)
def test_an_id_that_comes_twice_in_one_file(write, settings):
    with pytest.raises(maxcov.InputError, match="line 4: 'a' is also the id of"):
        maxcov.solve(write("t.csv", "id,text\na,x\nb,y\na,z\n"), 1, ngrams=1, **settings)


def test_an_incremental_run_that_brings_an_id_again(write):
    settings = {"ngrams": 1, "work_dir": "work", "incremental": True}
    write("in/0.csv", "id,text\n0,a b\n")
    maxcov.solve("in", 1, **settings)
    write("in/1.csv", "id,text\n0,c\n")
    with pytest.raises(maxcov.InputError, match=r"also the id of line 2 of in/0.csv"):
        maxcov.solve("in", 1, **settings)


def test_a_deleted_id_may_come_again_but_a_live_one_may_not(write):
    log = [{"id": 1, "text": "a"}, {"id": 1, "op": "delete"}, {"id": 1, "text": "b c"}]
    assert maxcov.solve(write("t.jsonl", "\n".join(map(json.dumps, log))), 1, ngrams=1).coverage == 2
    with pytest.raises(maxcov.InputError):
        maxcov.solve(write("u.jsonl", "\n".join(map(json.dumps, [*log, {"id": 1, "text": "d"}]))), 1, ngrams=1)


def test_row_numbers_join_with_a_data_frame_across_splits(write, small_splits):
    frame = pd.DataFrame({"year": 2020, "text": [f"w{row}" + "\nx" * (row < 9) for row in range(2000)]})
    frame.loc[1500, "text"] = "a b c d"
    frame.loc[1700, "text"] = "e f g"
    path = write("t.csv", frame.to_csv(index=False))
    assert maxcov.solve(path, 2, ngrams=1).ids == ["1501", "1701"]
    assert maxcov.solve(path, 1, ngrams=1, exclude=["1501"]).ids == ["1701"]
    assert maxcov.evaluate(path, ["1701", "2000"], ngrams=1).coverage == 4


@pytest.mark.parametrize(
    ("name", "content"), [("t.txt", "a\n\nb c\nd e f\n"), ("t.csv", "id,text\n1,a\n2,b c\n3,d e f\n")]
)
def test_short_texts_are_counted_and_a_range_takes_them(write, name, content):
    for _ in range(2):
        (warning,) = maxcov.solve(write(name, content), 3, ngrams=3, work_dir="work").warnings[:1]
        assert "2 texts shorter than 3 words" in warning and "1-3" in warning
    result = maxcov.solve(name, 3, ngrams="1-3")
    assert (result.coverage, result.warnings) == (10, ())


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.csv", "id,text\n1,a b\n2,\n3, \n"),
        ("t.jsonl", "".join(json.dumps({"text": text}) + "\n" for text in ("a b", "", " \t"))),
    ],
)
def test_blank_texts_are_counted_without_a_warning(write, name, content):
    for _ in range(2):
        result = maxcov.solve(write(name, content), 3, ngrams=1, work_dir="work")
        assert (result.coverage, result.stats.empty_rows, result.warnings) == (2, 2, ())


def test_a_text_without_its_id_is_warned_of_and_blank_texts_alone_stop(write):
    result = maxcov.solve(write("t.csv", "id,text\n1,a b\n,c\n3,\n"), 3, ngrams=1)
    assert result.warnings == ("skipped 1 row with an empty set or element cell.",)
    with pytest.raises(maxcov.InputError, match="no row of"):
        maxcov.solve(write("u.csv", "year,text\n1,\n2,\n"), 3, ngrams=1)
