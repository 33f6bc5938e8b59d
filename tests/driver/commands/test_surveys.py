import html

import pytest

import maxcov
import survey_exports

READING = {"sets_in": "columns", "columns": "Q5_*"}


@pytest.mark.parametrize("kind", ["csv", "xlsx", "frame"])
def test_a_report_words_the_question_as_the_export_does(write, kind):
    source = survey_exports.source(kind, write)
    result = maxcov.solve(source, 2, exclude=["Q5_13"], by="gender", weight_columns="wt", **READING)
    assert result.input.survey == maxcov.Survey("Which would you buy?", "Are you …", responses=6, unfinished=0)
    page = html.unescape(result._repr_html_())
    assert "2 of 4 choices cover" in page and "By gender, “Are you …”" in page and not result.warnings
    result.save("study.html")
    with open("study.html") as file:
        page = html.unescape(file.read())
    assert "Which 2 choices cover the most respondents by weight?" in page
    assert "6 responses to “Which would you buy?”" in page and "Must not be picked: Other." in page


def test_choices_may_be_named_by_their_labels(write):
    source = survey_exports.source("csv", write)
    result = maxcov.solve(source, 1, existing=["Vanilla"], exclude=["Lemon"], **READING)
    assert (result.ids, result.existing_coverage, result.warnings) == (["Q5_3"], 3, ())
    assert maxcov.evaluate(source, ["Lemon", "Q5_3"], **READING).ids == ["Q5_2", "Q5_3"]


def test_a_choice_that_is_no_product_raises_a_doubt(write):
    source = survey_exports.source("csv", write)
    settings = READING | {"exclude": ["Q5_1", "Q5_2"]}
    assert "the choice 'Other'" in maxcov.solve(source, 2, **settings).input.doubts[0]
    assert not maxcov.solve(source, 2, include=["Other"], **settings).warnings


@pytest.mark.parametrize(("yes", "no"), [("True", "False"), ("1", "0")])
def test_unfinished_responses_are_counted(write, yes, no):
    finished = ["Finished", "Finished", '{"ImportId":"finished"}', yes, no, yes, no, yes, yes]
    rows = [[*row, cell] for row, cell in zip(survey_exports.rows(), finished, strict=True)]
    result = maxcov.solve(write("export.csv", survey_exports.as_csv(rows)), 1, **READING)
    assert "Unfinished responses count like the others: 2 of 6." in str(result)
