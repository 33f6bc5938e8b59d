import shlex

import pytest

from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import Placeholder, as_flags, as_keywords, beam_option, either, option


@pytest.mark.parametrize(
    ("mention", "flags", "keywords"),
    [
        (option("k"), "-k", "k"),
        (option("set_column"), "--set-column", "set_column"),
        (option(k=3), "-k 3", "k=3"),
        (option(format="edges", undirected=True), "--format edges --undirected", 'format="edges", undirected=True'),
        (option(header=False), "--no-header", "header=False"),
        (option(target="99.5%"), "--target 99.5%", 'target="99.5%"'),
        (option(split_elements=";"), "--split-elements ';'", 'split_elements=";"'),
        (option(set_column=Placeholder("COLUMN")), "--set-column COLUMN", "set_column=..."),
        (beam_option("job_endpoint"), "--job_endpoint", 'beam["job_endpoint"]'),
        (either(f"add {option('exact')}", f"pass {option(exact=True)}"), "add --exact", "pass exact=True"),
    ],
)
def test_a_setting_is_spelled_for_its_reader(mention, flags, keywords):
    message = f"Give {mention}, or {mention}."
    assert as_flags(message) == f"Give {flags}, or {flags}."
    assert as_keywords(message) == f"Give {keywords}, or {keywords}."


def test_the_users_text_stays_text():
    name = "a \"b\" $(c) 'd' --seed 3 \\1"
    message = f"{name}: {option(set_column=name)}"
    assert shlex.split(as_flags(message).removeprefix(f"{name}: ")) == ["--set-column", name]
    assert eval(f"dict({as_keywords(message).removeprefix(f'{name}: ')})") == {"set_column": name}


def test_an_error_reads_as_flags_and_keeps_both_spellings_for_another_message():
    error = InputError(f"Give {option(k=3)}.")
    assert str(error) == "Give -k 3."
    assert as_keywords(f"a.txt: {error.message}") == "a.txt: Give k=3."
