from maxcov import Changes, Example, Input, Pick
from maxcov.outputs.display import as_text
from results import COSTLY, result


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
