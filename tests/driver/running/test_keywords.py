import pytest

import maxcov
from maxcov.running.keywords import as_keywords


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Raise -k. They count towards -k 3.", "Raise k. They count towards k=3."),
        ("pass --format edges --undirected", 'pass format="edges", undirected=True'),
        ("pass --format table or baskets.", 'pass format="table" or "baskets".'),
        ("--format matrix --sets-in rows (or columns)", 'format="matrix", sets_in="rows" (or "columns")'),
        ("--sets-in rows|columns   a cell", 'sets_in="rows"|"columns"   a cell'),
        ("Leave out --format. Pass --no-header.", "Leave out format. Pass header=False."),
        ("--algorithm cascade-literal does not", 'algorithm="cascade-literal" does not'),
        ("--set-column COLUMN --element-column COLUMN   a pair", "set_column=..., element_column=...   a pair"),
        ("Give --memory 12M, or --epsilon 0.2.", 'Give memory="12M", or epsilon=0.2.'),
        ("do not reach --target 99.5%.", 'do not reach target="99.5%".'),
        ("as in --encoding windows-1252.", 'as in encoding="windows-1252".'),
        ("pass --split-elements ';'.", "pass split_elements=';'."),
        ("--memory is too small; the set's --seed isn't", "memory is too small; the set's seed isn't"),
        ("--ids: unknown. Or --no-ids", "ids: unknown. Or ids=False"),
        ("needs --job_endpoint", 'needs beam["job_endpoint"]'),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert as_keywords(flags) == keywords


@pytest.mark.parametrize(
    "text", ['set "--seed 3" is', "the cell 'a --exact' is", "run `pytest --format x -k y`", "a--seed --seed.txt --cov"]
)
def test_the_users_text_and_other_programs_flags_stay(text):
    assert as_keywords(text) == text


def test_errors_and_warnings_follow_the_caller(write, command, caplog):
    path = write("pairs.csv", "a,b,c\n1,2,3\n4,5,6\n")
    with pytest.raises(maxcov.InputError, match=r"set_column=\.\.\.") as raised:
        maxcov.solve(path, 1)
    assert "--" not in str(raised.value) and "--set-column COLUMN" in command("solve", path, "-k", 1)[2]
    with pytest.raises(maxcov.InputError, match="default_weight has no effect without weights"):
        maxcov.evaluate({"a": [1]}, ["a"], default_weight=2)
    (warning,) = maxcov.solve({"a": [1]}, target=5).warnings
    assert "target=5" in warning and warning in caplog.text
