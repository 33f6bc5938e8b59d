"""The quick way gives what the general reader gives, errors included."""

import numpy as np
import pytest

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import plain_pairs
from maxcov_transforms.formats.reading.streams import text
from reading import read

PLAIN = ["a", "b", "17", "017", "P100200300400500600700", "c.d", "s", "e"]
ODD = ["", " a", "a ", "é", "aéa", "a b", '"a"', '""', '"a{}b"', '"a""b"', '"a\nb"', 'a"b', '"a"b', "#", "%x", "a\tb"]
ODD += ["a\u00a0b", "\u00a0a", "a\x1fb", '" a"', "\ufeffa"]
FORMS = {
    "table": (",", "s,x,e\n", 3, {"set_column": "s", "element_column": "e"}),
    "tabs": ("\t", "e\ts\n", 2, {"set_column": "s", "element_column": "e"}),
    "edges": (" ", "# a graph\n", 2, {"format": "edges", "undirected": True}),
    "reversed edges": (",", "", 3, {"format": "edges", "set_column": "2", "element_column": "1"}),
}


def random_text(rng, delimiter, header, width):
    lines = [delimiter.join(rng.choice(PLAIN[:3], width)) + "\n" for _ in range(12)]
    for _ in range(40):
        count = width if rng.random() < 0.98 else rng.integers(width + 2)
        cells = [rng.choice(PLAIN if rng.random() < 0.97 else ODD).format(delimiter) for _ in range(count)]
        lines.append(delimiter.join(cells) + rng.choice(["\n", "\r\n", "\r"], p=[0.9, 0.09, 0.01]))
    return header + "".join(lines)[: None if rng.random() < 0.5 else -1]


def outcome(content, flags):
    try:
        return read(content, **flags)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("form", FORMS)
def test_it_agrees_with_the_general_reader(monkeypatch, form):
    delimiter, header, width, flags = FORMS[form]
    monkeypatch.setattr(text, "CHUNK_BYTES", 40)
    quick = plain_pairs.batches
    taken = []

    def watched(*arguments):
        taken.append(quick(*arguments))
        return taken[-1]

    for seed in range(40):
        content = random_text(np.random.default_rng(seed), delimiter, header, width)
        given = flags | {"skip_bad_rows": seed % 2 == 0}
        monkeypatch.setattr(plain_pairs, "batches", lambda *_: None)
        expected = outcome(content, given)
        monkeypatch.setattr(plain_pairs, "batches", watched)
        assert outcome(content, given) == expected, content
    assert sum(map(bool, taken)) > len(taken) / 3 and not all(taken)
