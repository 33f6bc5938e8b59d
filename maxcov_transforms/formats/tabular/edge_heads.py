"""Find an edge list's delimiter and header from its first lines, and what its comments say about the graph."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import unused_ops
from maxcov_transforms.formats.reading.cells import comments, first_row, header, units
from maxcov_transforms.formats.reading.cells.header import Sample
from maxcov_transforms.formats.reading.layout import BY_CHANCE, Delimited, Layout, ReadOptions
from maxcov_transforms.formats.reading.values import whole_numbers, yes_no_scores
from maxcov_transforms.formats.tabular import pairs, signs, workbook
from maxcov_transforms.wording import either, option

MARKS = "#%"
_MARKED_LINE = re.compile(rf"(?m)^[ \t]*[{MARKS}](.*)")
_TAGGED = re.compile(rf"[ \t]*[{MARKS}]{comments.TAG}")
_TOP_COMMENTS = re.compile(rf"\A(?:\s*[{MARKS}].*\n)*\s*[{MARKS}][ {MARKS}].*\n")
_NETWORKX_DATA = re.compile(r"""(?m)[ \t]\{['"].*\}[ \t]*$""")
"""networkx writes an edge's attributes as a dict, whose commas are not delimiters."""
_QUOTED_NODE = re.compile(r'(?m)^(?:[^\s"#%]+ )?"[^"\n]+"(?: |$)')
_KONECT = re.compile(r"% ?(sym|asym|bip)\b[ \t]*(\w*)")
_SNAP_UNDIRECTED = re.compile(r"(?im)^# ?undirected (graph|network)\b")
_SAMPLE_LINES = 200
_MOST_EDGE_WIDTH = 6
_ENDS = [re.compile(rf"(?i)({names})(_?node)?(_?id)?") for names in ("source|src|from", "target|dst|to")]
_HEADER_NAME = re.compile(r"(?i)[#%]?((source|src|from|target|dst|to|followe[der])(_?node)?(_?id)?|(node|id)_?[12])")


@dataclass(frozen=True)
class EdgeRows(Delimited):
    positions: dict[str, int]
    """This maps each role, such as "set", to its 0-based column."""
    tag_widths: list[int]
    """A line that starts with a hashtag is an edge if its number of cells is one of these."""
    both_ways: bool
    """The file says that the graph is undirected."""
    has_cells: bool
    extras: pairs.Extras


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    plain = head if options.comments is False else _MARKED_LINE.sub("", head)
    found = _sample(plain if plain.strip() else _without_comments(head), options, suffix)
    widths = _tag_widths(found, plain, options)
    if widths and options.comments is None:
        found = _with_hashtags(found, head, widths, path, options)
    return _described(layout, found, head, path, options, widths)


def describe_rows(layout: Layout, found: Sample, path: str, options: ReadOptions) -> Layout:
    widths = _tag_widths(found, "", options)
    return _described(layout, found, "\n".join(map(" ".join, found.rows)), path, options, widths)


def _sample(text: str, options: ReadOptions, suffix: str) -> Sample:
    body = _NETWORKX_DATA.sub("", text)
    found = header.sample(body, options, suffix, regular=True)
    has_names = any(re.search(r"[^\d .-]", cell) for row in found.rows[1:] or found.rows for cell in row[:2])
    # Between numbers, a tab is just white space. Between names it stays the delimiter, as a name may hold a space.
    if options.delimiter or (found.width > 1 and (found.delimiter != "\t" or has_names or '"' in body)):
        return found
    return _cut_by("", body, options)


def _cut_by(delimiter: str, text: str, options: ReadOptions) -> Sample:
    quotes = options.quotes if _has_cells(delimiter, text, options) else False
    return header.sample(text, replace(options, delimiter=delimiter or "space", quotes=quotes), "", regular=True)


def _has_cells(delimiter: str, text: str, options: ReadOptions) -> bool:
    """Return whether lines are cut into cells that may be quoted. Otherwise they are cut at white space alone."""
    return bool(delimiter or options.delimiter or (options.quotes is not False and _QUOTED_NODE.search(text)))


def _without_comments(head: str) -> str:
    """Blank the comments, but keep lines that start with a hashtag unless they are in the block of comments on top."""
    top = _TOP_COMMENTS.match(head)
    head = "\n" * top[0].count("\n") + head[top.end() :] if top else head
    return _MARKED_LINE.sub(lambda line: line[0] if _TAGGED.match(line[0]) else "", head)


def _tag_widths(found: Sample, plain: str, options: ReadOptions) -> list[int]:
    """Return the numbers of cells at which a line that starts with a hashtag counts as an edge.

    There are none if the nodes are numbers, since `#1 2` is then an edge that someone has commented out.
    """
    firsts = [row[0] for row in found.rows[1:] or found.rows]
    if options.comments or (firsts and all(map(str.isdecimal, firsts))):
        return []
    lines = [] if found.delimiter else plain.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    return sorted({*map(len, found.rows), *(len(line.split()) for line in lines)} - {0, 1})


def _with_hashtags(found: Sample, head: str, widths: list[int], path: str, options: ReadOptions) -> Sample:
    """Return a sample that includes the edges which start with a hashtag.

    At the top of the file, such a line may instead be a remark or the columns' names. The sample then starts below it.
    """
    tagged = _cut_by(found.delimiter, _NETWORKX_DATA.sub("", _without_comments(head)), options)
    kept = [
        (line, row)
        for line, row in zip(tagged.lines, tagged.rows, strict=True)
        if line >= found.skip and (len(row) in widths or not _TAGGED.match(row[0]))
    ]
    lines, rows = [line for line, _ in kept], [row for _, row in kept]
    top = next((at for at, row in enumerate(rows) if not _TAGGED.match(row[0])), 0)
    if top and not any(_TAGGED.match(cell) for row in rows[top:] for cell in row[:2]):
        is_data = first_row.is_header(rows[0], rows[1:], (0, 1)) is False
        if _has_header(rows[top:], options) or _has_header(rows[top - 1 :], options):
            return replace(tagged, rows=rows[top:], lines=lines[top:], skip=lines[top])
        if not is_data:
            raise InputError(
                f"{path}, line {lines[0] + 1}: {' '.join(rows[0])!r:.60} starts with #.\n{comments.EITHER}"
            )
    return replace(tagged, rows=rows, lines=lines, skip=min(lines, default=0))


def _described(layout: Layout, found: Sample, head: str, path: str, options: ReadOptions, widths: list[int]) -> Layout:
    pairs.check_flags(options)
    if (options.set_column or "1", options.element_column or "2") not in (("1", "2"), ("2", "1")):
        raise InputError(
            f"{path} is read as edges, whose nodes are in the first two columns. To reverse the edges, pass "
            f"{option(set_column=2, element_column=1)}.\nFor other columns, pass {option(format='table')}."
        )
    found = _below_title(found, options)
    has_header = bool(found.rows) and options.header and (options.header_given or _has_header(found.rows, options))
    # Matrix Market's first row gives the matrix's size.
    skips_one = has_header or (bool(found.rows) and head.startswith("%%MatrixMarket"))
    if options.header and not skips_one:
        layout = _with_first_row_checked(layout, found, head, path)
    positions = {"set": 1, "element": 0} if options.set_column == "2" else {"set": 0, "element": 1}
    if options.value_column is not None and found.rows:
        positions["value"] = _value_position(found, has_header, head, path, options.value_column)
    both_ways, changes = _declared(head, found, path, options)
    positions |= changes

    skip = found.lines[0] + 1 if skips_one else found.skip
    if has_header:
        skip = units.first_line_of_data(found, skip, path, options)
    first_cells = {role: found.column(at, skip) for role, at in positions.items()}
    names = found.rows[0] if has_header else []
    unused = {
        "".join(names[at : at + 1]) or str(at + 1): at
        for at in range(2, min(found.width, 2 + signs.MOST_OTHER_COLUMNS))
    }
    others = {name: found.column(at, skip) for name, at in unused.items() if at not in positions.values()}
    as_table = option(format="table", set_column=1, element_column=2, header=has_header) + either(" ", ", ")
    if name := unused_ops.among(others, path, options, as_table):
        positions[unused_ops.ROLE] = unused[name]
    elif not _KONECT.match(head) and "op_column" not in options.declined and _takes_edges_back(found.rows[skips_one:]):
        layout = layout.refused(
            None if "value" in positions else unused_ops.refusal(path, next(iter(others)), as_table)
        )

    has_cells = layout.compression == workbook.XLSX or _has_cells(found.delimiter, head, options)
    extras = pairs.Extras().with_habits_of(first_cells, path, options, layout.compression == workbook.XLSX)
    details = EdgeRows(found.delimiter, skip, positions, widths, both_ways, has_cells, extras)
    layout = replace(layout, pairs=True, details=details)
    layout = whole_numbers.described(layout, {role: first_cells[role] for role in pairs.SIDES})
    if not options.set_column:
        layout = layout.refused(_other_shape(found.rows, path))
    return layout if changes else signs.with_values_checked(layout, path, first_cells, others, options)


def _declared(head: str, found: Sample, path: str, options: ReadOptions) -> tuple[bool, dict[str, int]]:
    """Read SNAP's and KONECT's comments. Return whether edges count both ways, and the columns of ops and times."""
    konect = _KONECT.match(head)
    if konect is None:
        top = _TOP_COMMENTS.match(head)
        return bool(top and _SNAP_UNDIRECTED.search(top[0])), {}
    if konect[1] == "bip" and (options.undirected or options.cover_self):
        raise InputError(
            f"{path} says that it is bipartite, so one number names different nodes in its two columns.\n"
            f"Leave out {option(undirected=True)} and {option(cover_self=True)}. To pick from the second column, pass "
            f"{option(transpose=True)}."
        )
    is_dynamic = konect[2] == "dynamic" or ("signed" not in konect[2] and _takes_edges_back(found.rows))
    if not is_dynamic or found.width < 3:
        return konect[1] == "sym", {}
    if options.cover_self or options.value_column or options.transpose:
        raise InputError(
            f"{path} adds edges with +1 and removes them with -1.\nLeave out {option(cover_self=True)}, "
            f"{option('value_column')} and {option(transpose=True)}, which take no removals."
        )
    return konect[1] == "sym", {"op": 2, "order": 3} if found.width > 3 else {"op": 2}


def _takes_edges_back(rows: list[list[str]]) -> bool:
    """Return whether the third column has only +1 and -1, and some edge occurs with both."""
    marks = {tuple(row[:3]) for row in rows}
    if not all(len(mark) == 3 and mark[2] in ("1", "+1", "-1") for mark in marks):
        return False
    return any((*mark[:2], "-1") in marks for mark in marks if mark[2] != "-1")


def _below_title(found: Sample, options: ReadOptions) -> Sample:
    """Drop the first rows of one cell if a header follows them, since they are then a title."""
    titles = next((at for at, row in enumerate(found.rows) if sum(map(bool, row)) > 1), 0)
    if titles and options.header and (options.header_given or _has_header(found.rows[titles:], options)):
        return replace(found, rows=found.rows[titles:], lines=found.lines[titles:])
    return found


def _has_header(rows: list[list[str]], options: ReadOptions) -> bool:
    first = rows[0]
    if len(first) < 2:
        return False
    if all(map(_HEADER_NAME.fullmatch, first[:2])) or first_row.is_header(first, rows[1:], (0, 1)):
        return True
    value = options.value_column
    if value is None:
        return False
    if not value.isdecimal():
        return header.folded(value) in map(header.folded, first)
    return bool(yes_no_scores.of_texts(Ragged.from_texts(first[int(value) - 1 : int(value)])).unreadable.any())


def _with_first_row_checked(layout: Layout, found: Sample, head: str, path: str) -> Layout:
    """Refuse a first row of two words that no other edge mentions, since it may be a header.

    If other edges have such words too, the row is more likely an edge, and it only gets a warning.
    """
    if len(found.rows) < 2 or any(map(str.isdecimal, found.rows[0][:2])):
        return layout
    first, *rest = found.rows
    if len(first) < 2 or first_row.is_header(first, rest, (0, 1)) is False:
        return layout
    mentions = Counter(re.findall(r"\w+", _MARKED_LINE.sub("", head)))

    def stands_apart(row: list[str]) -> bool:
        return all(min(map(mentions.__getitem__, re.findall(r"\w+", node)), default=0) == 1 for node in row[:2])

    if not stands_apart(first):
        return layout
    if sum(map(stands_apart, rest)) < BY_CHANCE * len(rest):
        return layout.refused(first_row.unclear(path, found.lines[0], first).message)
    return layout.warned(
        f"{path}: line {found.lines[0] + 1} is taken as an edge. If it is a header, pass {option(header=True)}; if "
        f"not, {option(header=False)} ends this warning."
    )


def _value_position(found: Sample, has_header: bool, head: str, path: str, wanted: str) -> int:
    """Find the column of values by its position or name. SNAP gives the names in a comment, not in a header."""
    names = found.rows[0] if has_header else []
    for comment in _MARKED_LINE.findall(head):
        words = [word.strip() for word in comment.split(found.delimiter or None)]
        if not names and header.folded(wanted) in map(header.folded, words) and len(words) == found.width:
            names = words
    position = header.position(path, names or max(found.rows, key=len), wanted, option("value_column"), bool(names))
    if position < 2:
        raise InputError(
            f"the first two columns of {path} are the nodes.\nGive {option('value_column')} a later column."
        )
    return position


def _other_shape(rows: list[list[str]], path: str) -> str | None:
    """Return a refusal if the rows look like something other than an edge list."""
    if not rows:
        return None
    if_edges = "If its first two columns are the edges, pass"
    as_edges = f"{if_edges} {option(set_column=1, element_column=2)}"
    ends = [next((at for at, name in enumerate(rows[0]) if end.fullmatch(name)), None) for end in _ENDS]
    if None not in ends and ends != [0, 1]:
        source, target = (rows[0][at or 0] for at in ends)
        return (
            f"{path} names the ends of its edges in another order.\n"
            f"To go by the names, pass {option(format='table', set_column=source, element_column=target)}. {as_edges}."
        )
    if _starts_with_row_numbers(rows):
        return (
            f"{path} has a first column without a name, which numbers the rows.\n"
            f"To leave it out, save the table without it. {as_edges}."
        )
    if len(rows[-1]) > 3 and signs.looks_like_matrix(rows, only_bits=len(rows[-1]) <= _MOST_EDGE_WIDTH):
        return (
            f"{path} looks like a matrix.\nIf it is one, pass {signs.AS_MATRIX}. {if_edges} "
            f"{option(set_column=1, element_column=2, value_column='none')}."
        )
    if len({sum(map(bool, row)) for row in rows}) > 2 and all(cell.isdecimal() for row in rows for cell in row if cell):
        return (
            f"{path} has lines of many lengths.\n"
            f"For a node and its neighbours, pass {option(format='named')}. {as_edges}."
        )
    return None


def _starts_with_row_numbers(rows: list[list[str]]) -> bool:
    """Return whether the first column has no name and numbers the rows, as pandas and R write it."""
    names, *body = rows
    if not body or len(body[0]) < 3 or (names[0] and len(names) != len(body[0]) - 1):
        return False
    numbers = {row[0] for row in body if row[0].isdecimal()}
    return len(numbers) == len(body) and not any(map(str.isdecimal, names))
