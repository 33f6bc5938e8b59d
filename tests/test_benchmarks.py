"""The benchmarks compare like with like. Nothing here is timed."""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import maxcov
from benchmarks import compare, corpus, floor, growth, held_out, measure, nearest_pick, shapes, span, urns
from oracles import coverage, greedy


def sets_in(path):
    return {str(number): set(line.split()) for number, line in enumerate(path.read_text().splitlines(), 1)}


@pytest.mark.parametrize("shape", shapes.SHAPES)
def test_the_floor_is_greedy_and_the_recount_is_right(shape, tmp_path):
    corpus.write(shape, 300, "lines", path := tmp_path / "sets")
    sets, picks = sets_in(path), [str(row + 1) for row in floor.solve(str(path), 10, 2)]
    assert picks == greedy(sets, 10)
    assert measure.recount(path, {"selected": [{"id": pick} for pick in picks]}) == coverage(sets, picks)


@pytest.mark.parametrize(("form", "same_as"), [("words", "lines"), ("log", "lines"), ("churn", "live")])
def test_every_form_holds_the_same_sets(form, same_as, tmp_path):
    for each in (form, same_as):
        corpus.write("docs", 300, each, tmp_path / each)
    found = maxcov.solve(tmp_path / form, 5)
    expected = maxcov.solve(tmp_path / same_as, 5)
    assert (found.selected, found.live_sets) == (expected.selected, expected.live_sets)


def test_every_form_of_the_table_holds_the_same_pairs(tmp_path):
    coverages = set()
    for form in ("csv", "parquet", "edges"):
        corpus.write("sales", 2000, form, str(tmp_path / form))
        settings = {"format": "edges"} if form == "edges" else {"set_column": "product", "element_column": "customer"}
        coverages.add(maxcov.solve(tmp_path / form, 1, **settings).coverage)
    products, customers = next(corpus.sales(2000))
    assert coverages == {len(set(customers[products == 1]))}


def test_an_urn_lasts_one_phase_if_all_or_none_of_its_gold_stays():
    rng = np.random.default_rng(0)
    assert [urns.single_urn(10**12, 50, urns.keeping(share), rng) for share in (0, 1)] == [1, 1]
    assert urns.hardest(urns.single_urn, 10**12, 50) > 4


@pytest.mark.parametrize("flag", ["--files", "--mach"])
def test_a_missing_file_is_refused_before_anything_runs(tmp_path, monkeypatch, capsys, flag):
    monkeypatch.setattr("sys.argv", ["compare", flag, str(tmp_path / "missing"), "--data", str(tmp_path / "inputs")])
    with pytest.raises(SystemExit, match="2"):
        compare.main()
    assert f"{flag}: {tmp_path / 'missing'}: no such file" in capsys.readouterr().err
    assert not (tmp_path / "inputs").exists()


@pytest.mark.slow
def test_the_span_of_a_run_is_within_its_processor_time(tmp_path):
    corpus.write("docs", 300, "lines", path := tmp_path / "sets")
    result = measure.run([sys.executable, span.__file__, path, "-k", 3]).result
    seconds = result["span"]
    assert result["coverage"] == maxcov.solve(path, 3).coverage
    assert 0 < seconds["longest_task"] < seconds["on_many"] - seconds["driver"] + 1e-9 < seconds["processor"]
    assert span.finish_time([3, 3, 2, 2, 2], workers=2) == 7


def test_copies_of_a_corpus_share_no_id_and_no_element(tmp_path):
    pq.write_table(pa.table({"id": ["a", "b"], "elements": [[1, 2, 3], [3, 4]]}), once := tmp_path / "once.parquet")
    result = maxcov.solve(growth.copies(once, 3), target="100%", costs=growth.costs(once, 3))
    assert (result.live_sets, result.coverage) == (6, 12) and result.cost >= 3 * (5 + 4)


def test_the_held_out_model_is_a_distribution_that_prefers_what_it_saw():
    texts, vocabulary = held_out.words_of(pa.chunked_array([["a b c, a b c. A b d", "b c a", "d d"]]))
    seen = held_out.trigrams(texts)
    assert (vocabulary, len(seen)) == (5, 8)
    for context in ((1, 2), (5, 2), (5, 5)):
        asked = np.array([(*context, word) for word in range(1, 6)], np.uint64)
        assert held_out.chances(seen, asked, vocabulary).sum() == pytest.approx(1)
    assert held_out.chances(seen, np.array([(1, 2, word) for word in range(1, 6)], np.uint64), vocabulary).argmax() == 2


def test_a_subset_is_judged_on_texts_that_it_could_not_pick(tmp_path):
    ids = [f"{'ab'[number % 2]}/{number}" for number in range(200)]
    pq.write_table(pa.table({"id": ids, "text": [f"we saw this {name}" for name in ids]}), tmp_path / "texts")
    held_out.split(tmp_path / "texts", "a/", tmp_path)
    parts = {
        name: pq.read_table(tmp_path / f"{name}.parquet")["id"].to_pylist() for name in ("corpus", "held", "shown")
    }
    assert sorted(name for part in parts.values() for name in part) == sorted(ids)
    pq.write_table(pa.table({"id": [name for name in parts["corpus"] if name[0] == "b"]}), tmp_path / "kept")
    at_random, of_others = held_out.judge(tmp_path, "held-target", 0.2, [tmp_path / "kept"])
    assert (at_random["covered"], of_others["covered"]) == pytest.approx((2 / 3, 1 / 3)) and of_others["words"] < 0.201


def test_the_judge_of_embeddings_finds_each_rows_nearest_pick(tmp_path):
    rows = np.array([[2.0, 0], [4, 3], [0, 1], [-1, 0]])
    np.save(tmp_path / "rows.npy", rows)
    for part in range(2):
        table = pa.table({"id": [7 + part, 9 + part], "vector": rows[part::2].tolist()})
        pq.write_table(table, tmp_path / f"{part}.parquet")
    wanted = pytest.approx([(0.8 + 1 + 0.6 + 0) / 4, (1 + 0.8 + 0 + 1) / 4])
    assert nearest_pick.mean_cosines(tmp_path / "rows.npy", [np.array([2]), np.array([4, 1])]) == wanted
    assert nearest_pick.mean_cosines(tmp_path, [np.array([8]), np.array([10, 7])]) == wanted
    np.savez(path := tmp_path / "labelled.npz", rows=rows, labels=[0, 0, 1, 2], tests=rows[2:], test_labels=[1, 2])
    assert nearest_pick.accuracies(path, [np.array([4, 3]), np.array([1, 4])]) == [1, 0.5]
