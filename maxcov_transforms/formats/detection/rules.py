"""List every rule of detection, in order. The first rule whose test holds decides."""

import re
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from maxcov_transforms.formats import mtx
from maxcov_transforms.formats.detection import columns, shapes
from maxcov_transforms.formats.detection.head import ENOUGH_ROWS, Head
from maxcov_transforms.formats.detection.json_kinds import Kind
from maxcov_transforms.formats.reading.layout import BY_CHANCE
from maxcov_transforms.formats.tabular.signs import AS_MATRIX
from maxcov_transforms.wording import Placeholder, option

_START_CHARACTERS = 1 << 16

Test = Callable[[Head], object]


class Verdict(Enum):
    IS = auto()
    """The file is read as the rule's format, and another `--format` is refused."""
    FOREIGN = auto()
    """The file is in a format that maxcov does not read. The refusal names that format."""
    GUESS = auto()
    """The file is read as the rule's format, unless the user gives one."""
    UNCLEAR = auto()
    """The file is refused, and the message gives the settings for each possible reading."""


IS, FOREIGN, GUESS, UNCLEAR = Verdict
_ANY_FILE, _ALL_FILES = 0, 1


class Rule(NamedTuple):
    test: Test
    verdict: Verdict
    text: str = ""
    """This says what was seen, and on a new line the advice.

    It is a template that may use the `first` and `last` row, and what the test `found`.
    """
    format: str = "lines"
    files: float = BY_CHANCE
    """The input is refused if at least this share of its files are unclear."""


def _starts(pattern: str) -> Test:
    match = re.compile(pattern).match
    return lambda head: match(head.text, 0, _START_CHARACTERS)


def _rows(pattern: str, share: float = 1, at_least: int = 1) -> Test:
    """Return a test of whether there are `at_least` that many rows, and the pattern is found in that share of them."""
    return lambda head: len(head.rows) >= at_least and head.share(pattern) >= share


def _suffix(*suffixes: str) -> Test:
    return lambda head: head.suffix in suffixes


def _json(kind: Kind) -> Test:
    return lambda head: head.json_kind is kind


def _has_keys(*patterns: str) -> Test:
    """Return a test of whether the first line is a JSON object that has these keys and is not a set."""
    keys = "".join(f'(?=.*"(?:{pattern})" ?:)' for pattern in patterns)
    return _starts(rf'\s*\{{{keys}(?!.*"elements")')


def _both(first: Test, second: Test) -> Test:
    """Return a test that holds if both do, and that finds what the second one finds."""
    return lambda head: first(head) and second(head)


def _table_that_starts(pattern: str) -> Test:
    """Like `_starts`, but the test fails if the user names two columns, and so may mean the file as a table."""
    return _both(lambda head: not head.has_named_columns, _starts(pattern))


def _or_library_setting(head: Head) -> str | None:
    layout = shapes.or_library(head)
    return layout and option(format=layout)


_MOST = 0.501
_DIMACS = r"(?:\s*c(?:[ \t].*)?\n)*+\s*p[ \t]+"
_XML = r"(?s)\s*(?:<[?!].*?)?"
_AMOUNT = r"(\w+(\([\d.]+\)|\[[\d.]+\])|(0|[1-9]\d*):(\d|\d*\.\d+))"
_CELL = r"[^\s,;|]+( [^\s,;|]+){0,3}"
_NAME_BEFORE = _rows(r"^[^\s,;|][^,;|\t]{0,200}?(:(\s|$)|\s(=|[-=]+>)\s)", _MOST)

_EDGES = option(format="edges")
_NAMED = option(format="named")
_BASKETS = option(format="baskets")
_UNDIRECTED = option(undirected=True)
_TWO_COLUMNS = f"{option('set_column')} and {option('element_column')}"
_WRITE_PAIRS = f"Write a (set, element) pair a row, and name the two columns with {_TWO_COLUMNS}."
_BY_NETWORKX = f"Convert it with networkx, `write_edgelist(%s, new, data=False)`, and pass {_EDGES}."
_NO_FIRST_WORDS = """Take those first words out: `awk '{{$1 = ""; print}}'`."""
_AS_COMMENT = "If that line is not a set, put # before it."
_AS_NAMED = f"If that is the set's name, pass {_NAMED}."
_AS_GRAPH = f"For a graph, pass {_EDGES}; perhaps {_UNDIRECTED}."
_AS_SCORES = (
    f"For a matrix, pass {AS_MATRIX}; for scores, also {option('at_least')} or {option('at_most')}. "
    f"For embeddings, see {option(format='vectors')}."
)
_AS_BASKETS = "If each row is a set, pass {found.as_baskets}."
_AS_TABLE = f"For a (set, element) pair a row, pass {{found.as_table}}; with no header, also {option(header=False)}."
_AS_DEBEZIUM = "Turn it into Debezium's events, in the same order: `jq -c '%s'`."
_FROM_MAXWELL = _AS_DEBEZIUM % (
    "select(.data | length > 0) | {{before: (.data + .old), after: .data, "
    'op: {{"insert": "c", "bootstrap-insert": "r", "update": "u", "delete": "d"}}[.type]}}'
)
_FROM_CANAL = _AS_DEBEZIUM % (
    "select(.isDdl | not) | range(.data | length) as $i | {{before: (.data[$i] + .old[$i]), after: .data[$i], "
    'op: {{"INSERT": "c", "INIT": "r", "UPDATE": "u", "DELETE": "d"}}[.type]}}'
)
_COLUMNS = "has columns. {found.listing}"
_EDGE_SIZES = "starts with {first!r:.40}, which looks like the numbers of nodes and edges."

# fmt: off
RULES = (
    # These files announce their format. Only `--format lines` outranks that.
    Rule(_starts(r"\s*(?:[^\n\"]*:[ \t]*\n\s*)?(?:`{3,}|~{3,})[\w+-]*[ \t]*\n"), FOREIGN,
         "is a block of Markdown.\nKeep only the lines between its two fences."),
    Rule(lambda head: mtx.BANNER.match(head.text), IS, "is Matrix Market ({found[0]!r:.80})", "mtx"),
    Rule(_starts(_DIMACS + r"hs[ \t]+\d+[ \t]+\d+[ \t]*(\n|\Z)"), IS, "is a PACE hitting set instance", "hgr"),
    Rule(_starts(_DIMACS + r"ds[ \t]+\d+[ \t]+\d+[ \t]*(\n|\Z)"), IS, "is a PACE dominating set instance", "hgr"),
    Rule(shapes.is_hmetis, IS, "is an hMETIS hypergraph", "hgr"),
    Rule(shapes.is_lcov, IS, "is an lcov tracefile", "lcov"),
    Rule(_has_keys("database", "table", "type", "es", "isDdl"), FOREIGN, f"is Canal's change log.\n{_FROM_CANAL}"),
    Rule(_has_keys("database", "type", "ts", "data|sql"), FOREIGN, f"is Maxwell's change log.\n{_FROM_MAXWELL}"),
    Rule(_table_that_starts(r'\s*\{[^\[]*"type"\s*:\s*"FeatureCollection"'), FOREIGN,
         f"is GeoJSON.\nFor its points as places, pass {option('radius')}, as in {option(radius='5km')}."),
    Rule(_json(Kind.COVERAGE), IS, "is coverage.py's JSON report", "coverage"),
    Rule(_json(Kind.DEBEZIUM), IS, "is Debezium's change log", "debezium"),
    Rule(_json(Kind.OBJECT), IS, "is one JSON document", "json"),
    Rule(_json(Kind.LINES), IS, "is JSON lines", "jsonl"),
    Rule(_json(Kind.DEBEZIUM_ARRAY), FOREIGN,
         "is Debezium's change log as one JSON array.\nPut each event on a line of its own: `jq -c '.[]'`."),
    Rule(_json(Kind.ARRAY), FOREIGN,
         "is one JSON document, but no object.\n"
         "For a list of lists, run `jq -r '.[] | join(\" \")'`."),
    Rule(_json(Kind.SPREAD_OBJECTS), FOREIGN,
         "holds JSON objects of several lines each.\nPut each on one line: `jq -c .`."),
    Rule(_table_that_starts(r"##fileformat=VCF|#CHROM\tPOS\t"), IS, "is a VCF file", "vcf"),
    Rule(_table_that_starts("##gff-version"), FOREIGN, f"is a GFF file.\n{_WRITE_PAIRS}"),
    Rule(_table_that_starts(r"(?:(?:track|browser) .*\n|#.*\n)*+(?:chr[\w.]+\t\d+\t\d+(?:\t.*)?(?:\n|\Z)){2}"), FOREIGN,
         "is a BED file of intervals.\nList what each interval holds, as `bedtools intersect -wa -wb` does, "
         f"and name two columns with {_TWO_COLUMNS}."),
    Rule(_starts(r"@(?:HD\tVN|SQ\tSN):"), FOREIGN, f"is a SAM file.\n{_WRITE_PAIRS}"),
    Rule(_starts(r">\S.*\n(?:(?:[A-Za-z*-]+\n)*[A-Za-z*-]{10,}|[ACGTUN]{2,}|[acgtun]{5,})\s*(?:\n|\Z)"), FOREIGN,
         f"is a FASTA file.\nWrite `name: kmer kmer …` for each sequence, and pass {_NAMED}."),
    Rule(_starts(r"@\S.*\n[ACGTUNacgtun]+\n\+.*\n"), FOREIGN,
         f"is a FASTQ file.\nWrite `name: kmer kmer …`, and pass {_NAMED}."),
    Rule(_starts(_DIMACS + r"w?cnf[ \t]+\d+"), FOREIGN,
         "is a DIMACS formula.\n"
         "For a hitting set, write `p hs VARIABLES CLAUSES` and each clause without its final 0."),
    Rule(_starts(_DIMACS + r"(?:edges?|col|sp|max|min|asn|mat|tw|tdp?|cep|tww|ocr|vc|graph)([ \t]+\d+){2}"), FOREIGN,
         f"is a DIMACS or PACE graph.\nKeep its edges, with `sed -E '/^[cpn]/d; s/^[ea] //'`, and pass {_EDGES}; "
         f"perhaps {_UNDIRECTED} and {option(cover_self=True)}."),
    Rule(_starts(_DIMACS + r"[a-z]{2,}(?:[ \t]+\d+){2,}[ \t]*\n(?:c.*\n)*+\s*(?:[a-z] )?\d"), FOREIGN,
         "is a DIMACS or PACE file of a kind that is not read.\n"
         "Write a set a line, or `p hs VERTICES EDGES` and a hyperedge a line."),
    Rule(_starts(_XML + r"<graphml\b"), FOREIGN, "is GraphML, which is XML.\n" + _BY_NETWORKX % "read_graphml(old)"),
    Rule(_starts(_XML + r"<gexf\b"), FOREIGN, "is GEXF, which is XML.\n" + _BY_NETWORKX % "read_gexf(old)"),
    Rule(_starts(_XML + r"<coverage\b"), FOREIGN,
         "is a coverage report in XML, which does not say which test ran a line.\n"
         "Give an lcov file for each test, or the .coverage file of `pytest --cov --cov-context=test`."),
    Rule(_starts(r"(?i)\s*<(?:!doctype html|html\b)"), FOREIGN,
         "is a web page in HTML.\nIf it is a download, fetch the raw file."),
    Rule(_starts(r"(?s)\s*(?:<\?xml|<!DOCTYPE|<!--|<\w[\w:.-]*(?:\s[^<>]*)?>.*?(?:</\w|/>))"), FOREIGN,
         f"is XML.\n{_WRITE_PAIRS}"),
    Rule(_starts(r'(?:\s*(?:#|Creator\s|Version\s).*\n)*+\s*graph\s*\[\s*(?:\w+\s+["\d\[-]|node\b)'), FOREIGN,
         "is a graph in GML.\n" + _BY_NETWORKX % "read_gml(old, label='id')"),
    Rule(_starts(r"(?i)(?:\s*(?:%|\*network).*\n)*+\s*\*vertices\s+\d+"), FOREIGN,
         f"is a Pajek network.\nKeep the lines below *Edges or *Arcs, and pass {_EDGES}."),
    Rule(_starts(r'(?:\s*(?://|#).*\n)*+\s*(?:strict\s+)?(?:di)?graph\s*(?:"[^"\n]*"|\w+)?\s*\{'), FOREIGN,
         "is a Graphviz graph.\n" + _BY_NETWORKX % "nx_pydot.read_dot(old)"),
    Rule(_table_that_starts(r"(?i)(?:\s*%.*\n)*+\s*@relation\s.*\n(?:\s*%.*\n)*+\s*@attribute\s"), FOREIGN,
         f"is an ARFF file.\nSave it as CSV with a header, and pass {option(format='matrix')} or {_BASKETS}."),
    Rule(_starts(r"(?:\s*[@#%].*\n)*+(?:\s*\d+\[\d+\] .*SUtility:"
                 r"|\s*(?:\d+ )+\d+ ?: ?-?[\d.]+ ?: ?-?[\d.]+(?: -?[\d.]+)+[ \t]*(?::\d+)?(?:\n|\Z)"
                 r"|(?:\d+:[\d.]+:[\d.]+[ \t]*\n)+(?:\d+ )+\d+:[\d.]+:[\d.]+ \d)"), FOREIGN,
         "is one of SPMF's utility files.\nKeep the items alone: `cut -d: -f1`."),
    Rule(_starts(r"mode: (?:set|count|atomic)\n\S+:\d+\.\d+,"), FOREIGN,
         "is a Go coverage profile.\nKeep the blocks that each test ran, `awk 'NR > 1 && $3 {{print $1}}'`, "
         f"in a file for each test, and pass {option(format='files')}."),
    # For a large corpus, the head shows only paths.
    Rule(_starts(r"\d+\n\d+\n(?:(?:.+\n)+?STARTED 0 \d+\n|(?:[^\s/]*+/\S*+\n){200})"), FOREIGN,
         "is libFuzzer's merge file.\nWrite it with -set_cover_merge=1, since -merge=1 lists only new features. Put "
         """each input's path before its features, `awk '/^(FT|DONE) [0-9]/ {{$1 = path[$2 + 3] ":"; $2 = ""; """
         "print; next}} {{path[NR] = $0}}'`, and pass " + f"{_NAMED}."),
    Rule(_starts(r"t # \d+.*\nv \d+ \S+\n"), FOREIGN,
         "is a list of graphs in gSpan's format.\n"
         f"Keep one graph's edges, with `sed -n 's/^e //p'`, and pass {option(format='edges', undirected=True)}."),
    Rule(_starts(r"(?:\*.*\n)*+NAME\b.*\n(?:OBJSENSE\s+\w+\n)?ROWS[ \t]*\n"
                 r"|(?i:(?:\s*\\.*\n)*+\s*m(?:in|ax)imi[sz]e[ \t]*\n(?:.*\n)+?\s*subject to[ \t]*\n)"), FOREIGN,
         "is a linear program in MPS or LP format.\n"
         f"Write a (variable, constraint) pair a row, and pass {_EDGES}."),
    Rule(_starts(r"(?:#.*\n|---[ \t]*\n)*+[^\s#+-].*:[ \t]*\n[ \t]*- \S"), FOREIGN,
         "is YAML.\nConvert it to one JSON object of lists, as `yq -o json` does."),
    Rule(_starts(r"\s*\{\s*(?:'[^'\n]*'|\d+):\s*[\[{(]"), FOREIGN,
         "is a dict as Python prints it.\nWrite it with `json.dump(sets, file, default=list)`."),
    Rule(_starts(r"(?:[A-Z_]+ ?:.*\n){2,}NODE_COORD_SECTION"), FOREIGN,
         "is a TSPLIB file of places.\nKeep their rows, `awk '$1 ~ /^[0-9]+$/'`, and pass "
         f"{option(header=False, id_column=1, x_column=2, y_column=3, radius=Placeholder('DISTANCE'))}."),
    Rule(shapes.metis_neighbours, FOREIGN,
         """is a METIS graph.\nNumber its lines, `awk '!/^%/ && n++ {{s = n - 1 ":"; """
         """for (i = {found[0]}; i <= NF; i += {found[1]}) s = s " " $i; print s}}'`, and pass """ + f"{_NAMED}."),

    # With no `--format`, these rules guess from the name and the first lines. A file with two readings is refused.
    Rule(_suffix(".gmt"), GUESS, format="gmt"),
    Rule(_suffix(".jsonl", ".ndjson"), GUESS, format="jsonl"),
    Rule(lambda head: re.match(r'\{\s*"', head.rows[0]), GUESS, format="jsonl"),
    Rule(lambda head: head.options.set_column or head.options.element_column, GUESS, format="table"),
    Rule(_suffix(".csv", ".tsv"), GUESS, format="table"),
    Rule(lambda head: shapes.has_signs(head) or not head.options.ids, GUESS, format="events"),
    Rule(lambda head: head.suffix == ".json" or re.match(r'\{$|\[$|\[\s*[\[{"]', head.rows[0]), UNCLEAR,
         "looks like one JSON document.\n"
         'Write an object a line, like {{"id": "a", "elements": [1, 2]}}.'),
    Rule(shapes.has_pairs, UNCLEAR, f"has lines like {{last!r:.40}}, which could be two things.\n{_AS_GRAPH}",
         files=_ALL_FILES),
    Rule(_both(_NAME_BEFORE, shapes.has_cells), UNCLEAR,
         f"has a name before each list, as in {{first!r:.40}}.\nPass {_NAMED}."),
    Rule(_both(_rows(r"^\S+\s+\S+\s+\{.*\}$"), shapes.has_cells), UNCLEAR,
         f"is an edge list as networkx writes it.\nPass {_EDGES}; perhaps {_UNDIRECTED}."),
    Rule(_both(shapes.has_names_and_tabs, shapes.has_cells), UNCLEAR,
         f"has a name and a tab before each list of numbers.\nPass {_NAMED}."),
    Rule(shapes.has_cells, GUESS, format="table"),
    Rule(lambda head: all(re.match(r"[-+][^\W\d]", row) for row in head.rows), UNCLEAR,
         "looks like events with no space after the sign.\nAdd the spaces."),
    Rule(_or_library_setting, UNCLEAR, "could be two things.\nFor OR-Library's layout, pass {found}."),

    # Any other file is read as `lines`. That reader takes any text, so these rules are its only check.
    Rule(_both(lambda head: not shapes.has_one_mark(head), columns.hold_bits), UNCLEAR,
         f"has equally long rows of 0 and 1, as a matrix does.\nPass {AS_MATRIX}.", files=_ANY_FILE),
    Rule(_rows(r"^\S+\s+\S+\s+\{('.*|\".*)?\}$"), UNCLEAR, f"is an edge list as networkx writes it.\n{_AS_GRAPH}",
         files=_ANY_FILE),
    Rule(_both(columns.hold_scores, columns.by_mark), UNCLEAR, f"{_COLUMNS}\n{_AS_TABLE} {_AS_SCORES}",
         files=_ANY_FILE),
    Rule(columns.by_mark, UNCLEAR, f"{_COLUMNS}\n{_AS_TABLE} {_AS_BASKETS} {_AS_GRAPH}", files=_ANY_FILE),
    Rule(_rows(r"^[-+]?[\d.,]+(\s+qid:\d+)?(\s+\d+:[-+\d.eE]+)+\s*(#.*)?$", 0.9, at_least=2), UNCLEAR,
         "looks like libsvm's `label index:value …`.\n"
         r"For each row's features, keep their numbers alone: `sed -E 's/^\S+|qid:\S+|:\S+|#.*//g'`."),
    Rule(_rows(r"^[01]{8,}$", at_least=2), UNCLEAR,
         f"has strings of 0 and 1.\nFor a matrix, put spaces between them, `sed 's/./& /g'`, and pass {AS_MATRIX}."),
    Rule(shapes.has_one_mark, UNCLEAR,
         "has rows of names and one mark, as a matrix does.\nGive each row all its cells, "
         r"`awk -F'\t' -v OFS='\t' 'NR == 1 {{n = NF}} {{$n = $n; print}}'`, and pass " + f"{AS_MATRIX}."),
    Rule(_both(columns.hold_scores, columns.by_spaces), UNCLEAR, f"{_COLUMNS}\n{_AS_SCORES} {_AS_TABLE}"),
    Rule(_both(columns.are_edges, columns.have_other_ends), UNCLEAR, f"{_COLUMNS}\n{_AS_TABLE}"),
    Rule(_both(columns.are_edges, columns.have_sizes_on_top), UNCLEAR,
         f"{_EDGE_SIZES}\nFor a graph, pass {option(format='edges', header=True)}; perhaps {_UNDIRECTED}."),
    Rule(columns.are_edges, UNCLEAR, f"{_COLUMNS}\n{_AS_GRAPH} {_AS_TABLE}", files=_ALL_FILES),
    Rule(_rows(r"\s-1\s+-2(\s|$)", _MOST), UNCLEAR,
         "has SPMF's marks -1 and -2 among other words than numbers.\n"
         r"Take out the marks and whatever else is no item: `sed -E 's/\s-[123]\b//g'`."),
    Rule(_rows(rf"^{_AMOUNT}\s+{_AMOUNT}(\s|$)", _MOST, at_least=2), UNCLEAR,
         "has items with amounts, as in {first!r:.30}.\n"
         r"If the items alone count, take the amounts out: `sed -E 's/[:([]\S*//g'`."),
    Rule(_both(shapes.is_ragged, shapes.starts_lines_with_counts), UNCLEAR,
         f"starts each line with the number of words that follow.\n{_NO_FIRST_WORDS}"),
    Rule(_both(shapes.is_ragged, _rows(r"^\d+\.\d+(\s+\d+)+$", 0.75)), UNCLEAR,
         f"starts each line with a fraction, such as a cost.\n{_NO_FIRST_WORDS}"),
    Rule(_both(shapes.is_ragged, _rows(r"\s[0;.]$", at_least=ENOUGH_ROWS + 1)), UNCLEAR,
         "ends each line with 0, `;` or `.`.\nIf that only marks the end, take it out: `sed -E 's/\\S\\s*$//'`."),
    Rule(_NAME_BEFORE, UNCLEAR, f"has a name before each line's words, as in {{first!r:.40}}.\nPass {_NAMED}."),
    Rule(lambda head: head.suffix == ".adjlist" or re.match(r"#.*\n# GMT \w{3} ", head.text), UNCLEAR,
         f"looks like networkx's adjacency list.\nPass {_NAMED}; perhaps {_UNDIRECTED}."),
    Rule(_rows(r"^[^\t]+\thttps?://[^\t]+\t", _MOST), UNCLEAR, f"looks like gene sets.\nPass {option(format='gmt')}."),
    Rule(_both(_rows(r"^[^:\s]+:[^:\s]+(\s[^:]*)?$", at_least=3), lambda head: head.share(r"\s")), UNCLEAR,
         f"has a word and a colon before each line's words.\n{_AS_NAMED}"),
    Rule(columns.by_spaces, UNCLEAR, f"{_COLUMNS}\n{_AS_TABLE} For a name and a set, pass {_NAMED}."),
    Rule(shapes.has_own_first_words, UNCLEAR,
         "starts each line with a word of its own, as in {first!r:.40}.\n" + _AS_NAMED),
    Rule(shapes.has_comment_on_top, UNCLEAR, "starts with {first!r:.40}, which looks like a comment.\n" + _AS_COMMENT),
    Rule(shapes.has_header, UNCLEAR, "starts with {first!r:.40}, which looks like a header.\n" + _AS_COMMENT),
    Rule(shapes.has_sizes_on_top, UNCLEAR,
         "starts with {first!r:.40}, which looks like a header of sizes.\nPut # before each line that is not a set."),
    Rule(_rows(r"^(\[.*\]|\{.*\}|\(.*\)),?$", _MOST), UNCLEAR,
         "has a list in brackets on each line.\nTake them out: `sed 's/[][{{}}(),]/ /g'`."),
    Rule(_rows(rf"^{_CELL}([,;|] ?{_CELL})+$", 0.1), UNCLEAR,
         f"has lines whose words are joined by commas, semicolons or bars.\nPass {_BASKETS}."),
    Rule(_both(_rows(r"\t", _MOST), _rows(r"\t[^\t]*\S \S|\S \S[^\t]*\t", 0.1)), UNCLEAR,
         f"has cells separated by tabs, with spaces in them.\nPass {_BASKETS}, or with a name first {_NAMED}."),
    Rule(_rows(r'(^|\s)"[^"]+ [^"]+"(\s|$)', 0.25), UNCLEAR,
         f"has words in quotes, which are split at their spaces.\nPass {option(format='baskets', delimiter='space')}."),
)
OF_EDGES = (
    Rule(_both(lambda head: not head.options.set_column, columns.have_other_ends), UNCLEAR,
         "is read as edges, but its nodes may not be the first two words. {found.listing}\n"
         f"{_AS_TABLE} If the first two words are the nodes, pass {option(set_column=1, element_column=2)}."),
    Rule(_both(lambda head: head.options.header and not head.options.header_given, columns.have_sizes_on_top), UNCLEAR,
         f"{_EDGE_SIZES}\nIf it is no edge, pass {option(format='edges', header=True)}. "
         f"If it is one, pass {option(header=False)}."),
)
"""These rules are checked where the user has said `--format edges`."""
# fmt: on


def first(head: Head, *verdicts: Verdict) -> Rule | None:
    """Return the first rule that has one of the verdicts and whose test holds."""
    return first_of(_with_verdicts(verdicts), head)


def first_of(rules: Sequence[Rule], head: Head) -> Rule | None:
    """Return the first of these rules whose test holds, with its text filled in."""
    for rule in rules if head.first_row else ():
        if found := rule.test(head):
            return rule._replace(text=rule.text.format(first=head.rows[0], last=head.rows[-1], found=found))
    return None


@cache
def _with_verdicts(verdicts: tuple[Verdict, ...]) -> list[Rule]:
    return [rule for rule in RULES if rule.verdict in verdicts]
