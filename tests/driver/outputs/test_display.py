import re

import maxcov
from maxcov import Changes, Example, Input, Pick, Size
from maxcov.outputs.display import as_text
from results import COSTLY, plan, result


def test_costs_depth_and_changes():
    changed = result(**COSTLY, budget=1500, depth=2, stop_reason="budget_spent", changes=Changes(("b",), ("z",), 8))
    assert as_text(changed).splitlines() == [
        "rank  id  gain  covered  unique      cost  new",
        "   1  a      6        6       5       1.5",
        "   2  b      3        9       3  1,000.25  yes",
        "",
        "2 of 7 sets cover 9, at a cost of 1,001.75.",
        "This is optimal. No 2 sets within the budget of 1,500 cover more.",
        "Stopped because no other set that adds anything fits the budget.",
        "An element counts once for each pick that holds it, up to 2 times.",
        "The last run's picks covered 8.",
        'Came: "b".',
        'Went: "z".',
    ]


def test_doubts_stand_right_above_the_verdict():
    read = Input(format="lines", files=1, sets=7, doubts=("it may be a table.\nName its columns.",))
    assert as_text(result(input=read)).splitlines()[-4:-1] == [
        "Doubt: it may be a table.",
        "  Name its columns.",
        "If the input was read as you meant it, this is optimal. No 2 sets cover more.",
    ]
    for reached in ({"fewest_picks": 2}, COSTLY | {"fewest_picks": 2, "least_cost": 1001.75}):
        assert "If the input was read as you meant it" in as_text(result(input=read, target="9", **reached))


def test_a_stream_has_no_column_unique():
    assert as_text(result(selected=(Pick("a", 9, 9),))).startswith("rank  id  gain  covered\n")


def test_no_text_of_the_input_steers_the_terminal():
    hostile = "\x1b[2J\n"
    read = Input(format="table", files=1, sets=7, set_noun=hostile, example=Example(hostile, (hostile,), False))
    text = as_text(result(selected=(Pick(hostile, 9, 9, 9),), input=read, changes=Changes((hostile,), (), 1)))
    assert text.count("\\x1b[2J\\n") == 6 and "\x1b" not in text


def test_a_plan_has_labels_first_its_segments_and_what_changes_from_today():
    assert str(plan()).splitlines() == [
        "rank  label        id   gain  covered  unique  serves",
        "   1  Lakeside     007   200      473     180     190",
        "   2  Mill, Upper  12    113      586     113     113",
        "",
        "By region. Each share is of its own segment.",
        "segment  coverage   of  today  with the picks",
        "north         500  800  34.1%           62.5%",
        "(blank)        86  200     0%             43%",
        "empty           0    0",
        "",
        "Read as places: 7 sets (site) of elements (place).",
        "Together with the 1 existing site, 2 of 7 sites cover a weight of 586 of 1,000, 58.6%.",
        "Coverage is 27.3% today, 58.6% with these 2.",
        "This is optimal. Together with the existing sites, no 2 new sites cover more.",
        "Stopped because k sets were picked.",
    ]
    assert repr(plan()).startswith("Result(selected=(Pick(id='007'")


def test_existing_sets_without_a_whole_or_without_picks():
    assert "Coverage is 273 today, 586 with these 2." in str(plan(input=None))
    alone = {"selected": (), "coverage": 273, "upper_bound": 273, "k": 0, "k_given": False}
    assert str(plan(**alone, target="20%", fewest_picks=0)).splitlines()[-4:-1] == [
        "The 1 existing site covers a weight of 273 of 1,000, 27.3%.",
        "Coverage is 27.3% today, and nothing is added.",
        "The existing sites reach the target already.",
    ]
    assert "Together with the existing sites, no selection covers more." in str(plan(**alone, target="2000"))


def test_every_list_has_labels_and_tells_equal_ones_apart():
    text = str(
        result(
            selected=(Pick("a", 6, 6, 5, label="Mint", stand_in="y", loss=1), Pick("b", 3, 9, 3, label="Lime", loss=3)),
            other_labels=(("y", "Plum"), ("z", "Mint")),
            by_size=(Size(1, ("y",), 6, 6, 6, True, None), Size(2, ("a", "b"), 9, 9, 9, True, None)),
            changes=Changes(("b",), ("z", "unknown"), 8),
        )
    )
    assert "5  Plum (y)" in text and "6  Plum\n" in text and "9  Mint (a), Lime\n" in text
    assert text.endswith('Came: "Lime".\nWent: "Mint (z)", "unknown".')


def test_a_list_that_is_proven_on_rounded_weights_says_so():
    weights = {1: 1000 / 3, 2: 1e-5 / 7, 3: 2 / 3}
    found = maxcov.solve({"a": [1], "b": [2, 3], "c": [3]}, 1, top=2, weights=weights)
    assert not found.alternatives_proven and 0 < found.alternatives_margin < 1e-12
    assert "The best 2 selections. No unlisted selection is better than any of these, but for the last digits." in str(
        found
    )


def test_the_bound_of_an_optimal_size_reads_as_its_coverage():
    found = maxcov.solve({"a": [1], "b": [2]}, "1-2", weights={1: 27.018333, 2: 1})
    assert re.search(r"(?m)^1 +27\.0183 .* 27\.0183  a$", str(found))


def test_graded_segments_have_means_since_a_score_may_be_above_1(write):
    path = write("scores.csv", "s,e,v,side\na,1,4,left\na,2,2,left\nb,3,1,right\n")
    found = maxcov.solve(path, 1, set_column="s", element_column="e", value_column="v", graded=True, by="side")
    assert found.to_pandas("by_segment")["mean_value"].tolist() == [3, 0]
    assert re.search(r"(?m)^left +6 +2 +3$", str(found))
