"""Turn tokenized texts into batches of sets, and read files that have a text on each line."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.raw import ngrams, tokenizer
from maxcov_transforms.formats.raw.tokenizer import Tokens
from maxcov_transforms.formats.reading.cells import line_columns
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.wording import option

BINARY = "this is binary data, not text.\nGive a pattern that leaves it out"
UNDECODABLE = f"the text is not {{}}.\nName its encoding, as in {option(encoding='windows-1252')}"


def with_ngrams(texts: Batch, tokens: Tokens, kept: Array, options: ReadOptions) -> Iterator[Batch]:
    """Fill in the sets of `texts`, which has an empty row for each text.

    Only the rows numbered in `kept` are yielded.
    """
    if options.own_costs:
        texts = replace(texts, costs=np.diff(tokens.firsts).astype(np.float64))
    are_kept = np.zeros(len(texts), np.bool_)
    are_kept[kept] = True
    for numbers, sets in ngrams.of(tokens, options):
        batch = replace(texts if len(numbers) == len(texts) else texts.take(numbers), sets=sets)
        yield batch if are_kept[numbers].all() else batch.where(are_kept[numbers])


def no_elements(count: int) -> Ragged:
    return Ragged(np.zeros(count + 1, np.int64), np.zeros(0, np.uint64))


def are_too_short(tokens: Tokens, options: ReadOptions) -> Array:
    return np.diff(tokens.firsts) < ngrams.lengths(options.ngrams)[0]


def count_not_blank(texts: Ragged) -> int:
    return int(np.count_nonzero(texts.sums(texts.values > ord(" "))))


def of_lines(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    for chunk in text.chunks(file, split, counts, checked=False):
        texts = _without_ends(line_columns.with_their_ends(chunk))
        tokens = tokenizer.cut(texts, split.options)
        lines = np.arange(len(texts)) + counts.lines
        counts.lines += len(lines)
        faults = Faults(lines, split, counts)
        are_short = are_too_short(tokens, split.options) & ~tokens.are_undecodable & ~tokens.have_nul
        counts.short_texts += count_not_blank(texts.take(np.flatnonzero(are_short)))
        faults.leave_out(are_short)
        faults.mark(tokens.have_nul, BINARY)
        faults.mark(tokens.are_undecodable, UNDECODABLE.format(split.options.encoding or "UTF-8"))
        yield from with_ngrams(Batch.of(no_elements(len(lines)), lines), tokens, faults.sound_rows(), split.options)


def _without_ends(lines: Ragged) -> Ragged:
    return lines.where((lines.values != ord("\n")) & (lines.values != ord("\r")))
