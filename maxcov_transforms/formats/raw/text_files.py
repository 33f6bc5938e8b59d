"""Read files that are one text each, as `--format files` does with `--ngrams`."""

import codecs
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np

from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.raw import tokenizer
from maxcov_transforms.formats.raw.text_batches import (
    BINARY,
    UNDECODABLE,
    are_too_short,
    count_not_blank,
    no_elements,
    with_ngrams,
)
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts
from maxcov_transforms.formats.reading.streams import compression, encoding, text
from maxcov_transforms.wording import option

_GROUP_BYTES = 1 << 20
"""Files of about this many bytes in all are tokenized together, which makes calls cheap and still fits a cache."""


class File(NamedTuple):
    """This is an open file that is read as one text."""

    stream: IO[bytes]
    path: str
    name: str


def of_files(files: Iterable[File], options: ReadOptions, counts: RowCounts) -> Iterator[Batch]:
    """Yield a set for each file. Small files are tokenized together.

    Each file counts as a split, and the positions in a batch number those splits from the first file.
    """
    for group in _in_groups(files, options, counts):
        positions, names, contents = zip(*group, strict=True)
        sizes = np.array(list(map(len, contents)))
        texts = Ragged.from_sizes(sizes, np.frombuffer(bytearray().join(contents), np.uint8))
        # A large file would otherwise be held twice while it is cut.
        del contents, group[:]
        tokens = tokenizer.cut(texts, options)
        are_bad = tokens.have_nul | tokens.are_undecodable
        if are_bad.any() and not options.skip_bad_rows:
            row = int(are_bad.argmax())
            fault = _first_fault(texts[row].tobytes(), options)
            raise RowError(positions[row] + fault.line, fault.problem)
        counts.bad_rows += int(are_bad.sum())
        counts.short_texts += count_not_blank(texts.take(np.flatnonzero(are_too_short(tokens, options) & ~are_bad)))
        named = Batch.of(no_elements(len(positions)), np.array(positions), Ragged.from_texts(names))
        yield from filter(len, with_ngrams(named, tokens, np.flatnonzero(~are_bad), options))


def _in_groups(
    files: Iterable[File], options: ReadOptions, counts: RowCounts
) -> Iterator[list[tuple[int, str, bytes]]]:
    """Yield the position, name and content of each file, in groups of about `_GROUP_BYTES`."""
    group: list[tuple[int, str, bytes]] = []
    size = 0
    for number, (file, path, name) in enumerate(files):
        counts.lines += 1
        heads.refuse_pointer(file, path)
        try:
            group.append((number << LINE_BITS, name, _content(file, path, options)))
        except (RowError, InputError) as error:
            if options.skip_bad_rows:
                counts.bad_rows += 1
                continue
            if isinstance(error, RowError):
                raise RowError(number << LINE_BITS, error.problem) from None
            raise
        size += len(group[-1][2])
        if size >= _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def _content(file: IO[bytes], path: str, options: ReadOptions) -> bytes:
    """Return the file's content, unpacked, and as UTF-8 if it is text."""
    content = file.read()
    if packed := compression.detect(content[:16], path):
        file.seek(0)
        with compression.decompressed(file, packed, path) as stream:
            content = stream.read(text.MAX_LINE_BYTES + 1)
    if len(content) > text.MAX_LINE_BYTES:
        raise RowError(0, f"the text is longer than the limit of {text.MAX_LINE_BYTES >> 20} MiB.\nCut it into parts.")
    name = encoding.detect(content, options.encoding)
    if name != "utf-8":
        content = content.decode(name, "maxcov-mark").encode(errors="surrogateescape")
    return content.removeprefix(codecs.BOM_UTF8)


def _first_fault(content: bytes, options: ReadOptions) -> RowError:
    at = content.find(b"\0")
    problem = BINARY
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if at < 0:
            at = error.start
            problem = UNDECODABLE.format(options.encoding or "UTF-8")
    return RowError(content.count(b"\n", 0, at), f"{problem}, or pass {option(skip_bad_rows=True)}.")
