import math
import random
import re
from dataclasses import replace
from html.parser import HTMLParser
from itertools import combinations

import pytest

from maxcov import Changes, Example, Input, Pick, Place, Question, Segment, Size
from maxcov.outputs import asking, report
from results import COSTLY, plan, result

HOSTILE = "<script src=x>"


def parsed(html):
    tags = []
    texts = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(html)
    return tags, texts


def test_the_inputs_words_stay_text():
    read = Input(format="table", files=1, sets=7, set_noun=HOSTILE, example=Example(HOSTILE, (HOSTILE,), False))
    shown = result(input=read, changes=Changes((), (HOSTILE,), 1), warnings=(HOSTILE,))
    for html, least in ((report.page(shown), 3), (shown._repr_html_(), 6)):
        tags, texts = parsed(html)
        assert "script" not in tags and "".join(texts).count(HOSTILE) >= least


def test_costs_the_budget_and_the_likely_bound():
    sampled = {"upper_bound": 14, "optimal": False, "sampling_rate": 0.5, "likely_bound": 10, "confidence": 0.999}
    _, texts = parsed(report.page(result(**COSTLY, **sampled, budget=1500, k_given=False)))
    assert {"cost", "1,000.25", "proven upper bound for a budget of 1,500: 14", "likely bound: 10"} <= set(texts)
    assert not {"cost", "new"} & set(parsed(report.page(result()))[1])


def test_a_doubt_stands_once_and_right_above_the_verdict():
    read = Input(format="lines", files=1, sets=7, doubts=(HOSTILE,))
    _, texts = parsed(report.fragment(result(input=read, warnings=(HOSTILE, "other"))))
    assert texts[texts.index(f"Doubt: {HOSTILE}") + 1].startswith("If the input was read as you meant it")
    assert [text for text in texts if text.startswith("Warning")] == ["Warning: other"]


def test_the_page_counts_the_messages_and_quotes_none():
    read = Input(format="lines", files=1, sets=7, doubts=("ann?",), example=Example("1", ("bob!",), False))
    page = report.page(result(input=read, warnings=("ann?", "cy!", "di!")))
    assert "Doubt: the run had 1 doubt." in page and "Warning: the run had 2 warnings." in page
    assert "If the input was read as you meant it" in page
    assert not any(name in page for name in ("ann?", "bob!", "cy!", "di!"))


def test_every_change_is_listed():
    went = tuple(f"gone {number}" for number in range(100))
    assert "gone 99" in report.page(result(changes=Changes((), went, 1)))


def words_of(shown):
    return "".join(parsed(report.page(shown).partition("<body>")[2])[1])


def test_a_plan_starts_with_the_answer_and_its_question_and_ends_with_the_run():
    in_order = [
        "Coverage is 27.3% today, 58.6% with these 2.",
        "Which 2 new sites cover the most places by weight, together with the existing site?",
        *("towns.csv", "within 30 km", "the column population", "clinics.csv", "At most 2 new sites."),
        *("1 March 2025, 06:30 UTC", "28 February 2025, 23:05 UTC", "maxcov solve towns.csv -k 2 --radius 30km"),
        *("1Lakeside00720047347.3%", "existing site", "AFarfield31300", "north50080034.1%62.5%", "Old clinic", "seed"),
    ]
    assert re.search(".*".join(map(re.escape, in_order)), words_of(plan()))


def test_the_sizes_come_before_the_picks():
    words = words_of(result(by_size=(Size(1, ("a",), 6, 6, 6, True, None), Size(2, ("a", "b"), 9, 9, 9, True, None))))
    assert (
        words.index("Which 1 to 2 sets cover the most elements?")
        < words.index("The best of each")
        < words.index("Picks of")
    )


@pytest.mark.parametrize(
    ("figures", "asked", "said"),
    [
        ({"target": "80%", "k_given": False}, {}, ["fewest sets that reach 80%?", "Stop at 80% of what all sets"]),
        (COSTLY | {"budget": 1500, "k_given": False}, {"budget": "5%"}, ["sets within a budget of 1,500", "is 5% of"]),
        ({}, {"at_least": "4", "exclude": "x,y"}, ["a value of at least 4 counts", "Must not be picked: x, y."]),
        ({"grouped": True}, {"per_group": "1-3"}, ["Picks for each group: 1-3.", "every element counts the same"]),
    ],
)
def test_the_question_has_each_limit(figures, asked, said):
    words = words_of(result(**figures, question=Question(inputs=("in.csv",), command="maxcov", **asked)))
    assert [each for each in said if each not in words] == []


def test_only_a_scheduled_run_says_its_kind():
    scheduled = plan(question=Question(inputs=(), command="maxcov solve in --incremental"))
    assert "Run" not in asking.facts(plan()) and asking.facts(scheduled)["Run"].startswith("Full")
    assert "Incremental" in words_of(plan(stats=replace(plan().stats, run="incremental")))


def test_labels_segments_places_and_the_question_stay_text():
    shown = plan(
        selected=(replace(plan().selected[0], label=HOSTILE),),
        left_out=(Place(HOSTILE, 1, (9.0, 47.0)),),
        by_segment=(Segment(HOSTILE, 1, 2, 0),),
        question=Question(inputs=(HOSTILE,), command=HOSTILE, by=HOSTILE, weights=HOSTILE, radius=HOSTILE),
        target=HOSTILE,
    )
    assert "script" not in parsed(report.page(shown))[0] and words_of(shown).count(HOSTILE) >= 9


def test_the_curve_starts_from_what_exists():
    start = re.search(r'<polyline points="0.00,([\d.]+) ', report.page(plan()))[1]
    assert float(start) == pytest.approx(100 * (1 - 273 / 586), abs=0.01)


def marks_of(page):
    found = re.findall(r'translate\((\S+) (\S+)\)"><g class="mark"><[^>]*><text class="sign"[^>]*>(\w+)<', page)
    return {sign: (float(x), float(y)) for x, y, sign in found}


def test_fifty_close_picks_get_numbers_that_do_not_hide_each_other():
    draw = random.Random(0)
    picks = tuple(Pick(f"s{n}", 1, n, 1, location=(draw.gauss(8.5, 0.1), draw.gauss(47.5, 0.1))) for n in range(50))
    marks = marks_of(report.page(plan(selected=picks)))
    assert list(marks) == [*map(str, range(1, 51)), "A", "B"]
    assert min(math.dist(*pair) for pair in combinations(marks.values(), 2)) > 33


def test_the_scale_bar_measures_the_map():
    ends = (Pick("a", 1, 1, 1, location=(9.0, 47.0)), Pick("b", 1, 2, 1, location=(9.0, 48.0)))
    page = report.page(plan(selected=ends))
    width, km = map(float, re.search(r"v6h([\d.]+)v-6.*?>(\d+) km<", page).groups())
    assert math.dist(marks_of(page)["1"], marks_of(page)["2"]) / width * km == pytest.approx(111.2, rel=0.01)


def test_a_map_without_picks_shows_what_exists():
    page = report.page(plan(selected=(), coverage=273))
    assert page.count("<ellipse") == 1 and list(marks_of(page)) == ["A", "B"]
