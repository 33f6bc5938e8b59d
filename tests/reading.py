"""Reads bytes as the workers do, without Beam."""

import io
import re
import shlex
from itertools import pairwise

from maxcov.inputs import read_options
from maxcov.settings import Settings
from maxcov_transforms.batches import histories
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.errors import CutInsideRecordError, InputError, RowError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.wording import as_flags

_FLAG = re.compile(r"--([a-z-]+)(?: ('[^']*'|[\w:,]*\w|::|,))?")


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def layout_of(content, name="input.txt", **flags):
    try:
        return detect.detect(io.BytesIO(as_bytes(content)), name, ReadOptions(**flags), name)
    except RowError as error:
        raise error.in_file(name) from None


def warnings_of(files, **flags):
    """About an input of {name: content}."""
    layouts = {name: layout_of(content, name, **flags) for name, content in files.items()}
    warnings = detect.check_together({name: layout for name, layout in layouts.items() if layout})
    return list(map(as_flags, warnings))


def refusal_of(files, **flags):
    """Empty if the input is taken."""
    try:
        warnings_of(files, **flags)
    except InputError as error:
        return str(error)
    return ""


def typed(text):
    """The flags in a message or a command line, as the readers get them."""
    flags = {}
    for flag, value in _FLAG.findall(text):
        name = flag.removeprefix("no-").replace("-", "_")
        if name in ("header", "quotes", "comments") or isinstance(getattr(ReadOptions(), name), bool):
            flags[name] = not flag.startswith("no-")
        else:
            flags[name] = float(value) if name.startswith("at_") else shlex.split(value)[0]
    return vars(read_options(Settings.of(flags)))


def live_rows(content, name="input.txt", cuts=(), tally=None, **flags):
    content = as_bytes(content)
    options = ReadOptions(**flags)
    layout = layout_of(content, name, **flags)
    if layout is None:
        return Batch.empty()
    detect.check_together({name: layout})
    batches = []
    lines = numbered = 0
    for start, stop in pairwise([0, *(cuts if layout.splittable else ()), None]):
        counts = tally or RowCounts()
        try:
            for batch in formats.read(io.BytesIO(content), Split(name, layout, options, start, stop), counts):
                batch.places[:] += numbered
                batches.append(batch)
        except CutInsideRecordError:
            return live_rows(content, name, **flags)
        except RowError as error:
            raise RowError(error.line + lines, error.problem).in_file(name) from None
        lines += counts.lines
        numbered += counts.lines - counts.unnumbered_lines
    rows = Batch.concat(batches)
    if rows.names is not None:
        rows, _ = histories.replay(rows, strict=False)
    return rows


def read(content, name="input.txt", cuts=(), tally=None, **flags):
    """The live sets, as {id: set of keys}."""
    rows = live_rows(content, name, cuts, tally, **flags)
    names = [rows.names.text(row) if rows.names else str(rows.places[row] + 1) for row in range(len(rows))]
    assert all(len(set(rows.sets[row])) == len(rows.sets[row]) for row in range(len(rows)))
    return {name: set(rows.sets[row].tolist()) for row, name in enumerate(names) if len(rows.sets[row])}


def keyed(sets):
    return {str(name): set(keys_of(list(map(str, elements))).tolist()) for name, elements in sets.items()}
