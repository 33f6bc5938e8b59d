from html.parser import HTMLParser

from maxcov import Changes, Example, Input
from maxcov.outputs import report
from results import COSTLY, result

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
