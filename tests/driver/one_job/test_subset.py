"""`Subset` gives the records whose sets cover as much as the best that brute force finds."""

import json
import random
from datetime import date
from itertools import combinations
from pathlib import Path

import apache_beam as beam
import pytest
from apache_beam.testing.util import assert_that

import maxcov

draw = random.Random(0)
TEXTS = [" ".join(f"w{draw.randrange(40)}" for _ in range(draw.randint(1, 9))) for _ in range(14)]
BEST = max(len(set(" ".join(some).split())) for some in combinations(TEXTS, 3))


def plain(value):
    """Beam turns a `Row` into a named tuple on its way."""
    if hasattr(value, "_asdict") or isinstance(value, dict):
        return {name: plain(inner) for name, inner in getattr(value, "_asdict", lambda: value)().items()}
    return list(map(plain, value)) if isinstance(value, list) else value


def run(records, check, k=3, **settings):
    with beam.Pipeline("FnApiRunner") as pipeline:
        subset = maxcov.Subset(k, work_dir="work", passes=6, output="result.json", **settings)
        assert_that(pipeline | beam.Create(records) | subset, check)
    return json.loads(Path("result.json").read_text())


@pytest.mark.parametrize(
    ("record", "settings"),
    [
        (lambda at, text: {"text": text, "op": "delete", "image": b"\xff", "day": date(2025, 1, 2)}, {"ngrams": 1}),
        (lambda at, text: beam.Row(id=at, text=text), {"ngrams": 1}),
        (lambda at, text: {"id": 7, "text": text}, {"ngrams": 1, "id_column": "none"}),
        (lambda at, text: {"meta": {"url": f"é/{at}"}, "text": text}, {"ngrams": 1, "id_column": "meta.url"}),
        (lambda at, text: {"messages": [beam.Row(role="user", content=text)]}, {"ngrams": 1}),
        (lambda at, text: {"elements": set(text.split())}, {}),
    ],
)
@pytest.mark.slow
def test_the_picked_records_come_back_as_they_were(record, settings, write):
    records = [record(at, text) for at, text in enumerate(TEXTS)]

    def check(picked):
        assert len(picked) == 3
        assert (
            len(set(" ".join(TEXTS[list(map(plain, records)).index(plain(each))] for each in picked).split())) == BEST
        )

    assert run(records, check, **settings)["coverage"] == BEST


def test_equal_records_are_sets_of_their_own(write):
    def check(picked):
        assert sorted(each["text"] for each in picked) == ["a b c", "d e"]

    records = [{"text": text} for text in ["a b c"] * 5 + ["d e", "a", "d"]]
    assert run(records, check, "25%", ngrams=1)["live_sets"] == 8


def test_all_pairs_of_a_picked_set_come_back_with_their_schema(write):
    def check(picked):
        assert sorted(picked) == ["tea ann", "tea bob"]

    pairs = [("tea", "ann"), ("jam", "ann"), ("tea", "bob")]
    with beam.Pipeline("FnApiRunner") as pipeline:
        rows = pipeline | beam.Create(pairs) | beam.Map(lambda pair: beam.Row(item=str(pair[0]), buyer=str(pair[1])))
        picked = rows | maxcov.Subset(1, work_dir="work", passes=4, set_column="item", element_column="buyer")
        assert_that(picked | beam.Select("buyer", "item") | beam.Map(lambda row: f"{row.item} {row.buyer}"), check)


@pytest.mark.parametrize("settings", [{"transpose": True}, {"upsert": True}, {"output_rows": "kept"}, {"source": "in"}])
def test_settings_that_do_not_fit_are_refused(settings):
    with pytest.raises(maxcov.InputError, match=next(iter(settings))):
        maxcov.Subset(1, work_dir="work", **settings)


def test_what_is_no_record_fails_the_job(write):
    with pytest.raises(Exception, match="is not a record"):
        run(["a text"], lambda picked: None, ngrams=1)
