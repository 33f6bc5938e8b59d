from dataclasses import replace

import pytest

from maxcov import Changes, Example, Input, Survey
from maxcov.outputs import headline, sentences
from results import COSTLY, result

REACHED = {"target": "9", "k_given": False, "fewest_picks": 2}
LOOSE = {"upper_bound": 14, "optimal": False}
SAMPLED = LOOSE | {"sampling_rate": 0.25, "likely_bound": 10, "confidence": 1 - 1e-9}


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({}, "This is optimal. No 2 sets cover more."),
        (LOOSE, "No 2 sets cover more than 14, so this is at least 64.2% of the best."),
        (LOOSE | {"estimated": True}, "No 2 sets cover more than 14."),
        ({"target": "100%"}, "No 2 sets cover more."),
        (REACHED, "This is optimal. No fewer sets reach the target."),
        (REACHED | {"fewest_picks": 1}, "Fewer sets may reach the target, but it takes at least 1."),
        (REACHED | COSTLY | {"least_cost": 7}, "A cheaper selection may reach the target, but it costs at least 7."),
        (
            REACHED | COSTLY | {"least_cost": 1001.75, "fewest_picks": 1},
            "This is optimal. No cheaper selection reaches the target.",
        ),
        (
            REACHED | COSTLY | {"least_cost": 1001.75, "k_given": True},
            "This is optimal. No cheaper selection of at most 2 sets reaches the target.",
        ),
        ({"budget": 2000}, "This is optimal. No 2 sets within the budget of 2,000 cover more."),
        (
            {"budget": 0, "k_given": False, "constrained": True},
            "This is optimal. Within the includes and excludes, no selection within the budget of 0 covers more.",
        ),
    ],
)
def test_the_guarantee_is_about_what_was_asked(figures, said):
    assert sentences.guarantee(result(**figures)) == said


def test_a_proven_share_is_never_rounded_up():
    assert "29 of 100, 29%" in headline.of(result(coverage=29, universe=100, share_covered=0.29))
    assert "99.9% of the best" in sentences.guarantee(result(coverage=10**17 - 1, upper_bound=10**17, optimal=False))


def test_a_likely_bound_shows_only_where_it_says_something():
    said = " ".join(sentences.remarks(result(**SAMPLED)))
    assert "at most 10, so this is at least 90% of it" in said and "1 in 1,000,000,000." in said
    for figures in (SAMPLED | {"likely_bound": 14, "confidence": 1.0}, SAMPLED | REACHED, {"likely_bound": 9}):
        assert "chance" not in " ".join(sentences.remarks(result(**figures)))


def test_changes():
    assert sentences.changes(result(changes=Changes((), (), 8))) == [
        "The picks are those of the last run, when they covered 8."
    ]
    assert sentences.changes(result(changes=Changes(("a", "b"), ("z",), 8)), 1)[1:] == [
        'Came: "a" and 1 more.',
        'Went: "z".',
    ]


def test_the_reading():
    nouns = {"set_noun": "product", "element_noun": "customer"}
    read = Input(
        format="table", files=1, sets=169, elements=9835, example=Example("milk", ("ann", "bob"), True), **nouns
    )
    said = "Read as a table: 169 sets (product) over 9,835 elements (customer), e.g. milk: ann, bob, …"
    assert sentences.reading(read) == said
    assert sentences.reading(Input(format="gmt", files=2, sets=1)) == "Read as gene sets, from 2 files: 1 set."


def test_long_elements_keep_their_ends():
    paths = tuple(f"/home/{'deep/' * 20}prices.py:{line}" for line in (7, 8))
    said = sentences.reading(Input(format="coverage", files=1, sets=1, example=Example("test", paths, False)))
    assert said.endswith("e.g. test: /home/deep…ep/deep/deep/deep/prices.py:7, …")


@pytest.mark.parametrize(
    ("changed", "figures", "said"),
    [
        ({}, {}, "114 of the 1,200 respondents are reached by no item."),
        ({"unreachable": 1}, {}, "1 of the 1,200 respondents is reached by no item."),
        ({"full_coverage": 3600}, {"depth": 3}, "114 of the 1,200 respondents are reached by no item."),
        ({"unreachable_estimated": True}, {}, "About 114 of about 1,200 respondents are reached by no item."),
        ({"weighted": True}, {}, "114 respondents are reached by no item."),
        ({"weighted": True, "unreachable": 1, "element_noun": "Kunde"}, {}, "1 element (Kunde) is reached by no item."),
        ({"set_noun": "column", "element_noun": None}, {}, "114 of the 1,200 elements are reached by no set."),
        ({}, {"graded": True}, "114 of the 1,200 respondents get a value from no item."),
        ({"survey": Survey(None, None, 1200, 0)}, {}, "114 of the 1,200 respondents chose nothing that counts."),
        (
            {"unmatched_weights": 2, "uncoverable_weight": 5},
            {},
            "The weights list 2 respondents that no item reaches, with a total weight of 5.",
        ),
    ],
)
def test_what_is_out_of_reach_is_told_in_the_users_nouns(changed, figures, said):
    read = Input(format="table", files=1, sets=9, set_noun="item", element_noun="respondent")
    read = replace(read, **{"unreachable": 114, "full_coverage": 1200} | changed)
    assert sentences.remarks(result(input=read, **figures))[-1] == said
