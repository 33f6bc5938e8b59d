"""Chunks of whole lines."""

import pytest

import maxcov
from maxcov_transforms.formats.reading.streams import text
from reading import read


def test_a_line_over_the_limit_is_refused_without_reading_on(monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1000)
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 10_000)
    with pytest.raises(maxcov.InputError, match="line 2: the line is longer than the limit"):
        read("1 2 3\n" + "4 " * 200_000 + "\0")
