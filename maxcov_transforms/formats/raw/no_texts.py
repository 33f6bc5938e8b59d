"""Refuse files that could be cut into words, but hold data of another kind."""

import re

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.detection import rules
from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.reading.layout import Layout
from maxcov_transforms.wording import option

_MAY_HOLD_TEXTS = ("jsonl", "json", "debezium")
_OF_SEQUENCES = re.compile(r"(?i)\.(fasta|fastq|fa|fq|fna|faa|ffn)(\.\w+)?$")
_MOST_FILES = 0.5
"""A tree of source code may hold a few files of sequences. Below this share they are read as texts like the others."""


def check(head: Head, way_out: str) -> None:
    """Refuse a file of another known format. `way_out` is the format that reads it as text all the same."""
    rule = rules.first(head, rules.IS, rules.FOREIGN)
    if rule is None or rule.format in _MAY_HOLD_TEXTS:
        return
    seen = rule.text.partition(".\n")[0]
    # Prose with a list starts as YAML does, and a corpus with tags such as <s> starts as XML does.
    is_marked_up = seen == "is XML" and head.suffix != ".xml" and not head.first_row.startswith("<?xml")
    if seen == "is YAML" or is_marked_up:
        return
    advice = f"Leave out {option('ngrams')}" if rule.verdict is rules.IS else "Write the texts that it holds one a line"
    raise InputError(f"{head.path} {seen}.\n{advice}. If it is text as it stands, pass {option(format=way_out)}.")


def checked_by_name(layout: Layout, path: str) -> Layout:
    """Refuse files of sequences by their names, since with `--format files` the driver reads no file's content."""
    if not _OF_SEQUENCES.search(path):
        return layout
    return layout.refused(
        f"{path} is a FASTA or FASTQ file, whose names and line breaks would be part of the n-grams.\n"
        "Save its sequences alone and unwrapped, in a .txt file.",
        _MOST_FILES,
    )
