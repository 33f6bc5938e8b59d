"""Formats that maxcov knows but does not read, each with a way to get its sets out."""

import re
from typing import NamedTuple

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.detection import metis
from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.reading.layout import ReadOptions

_START_CHARACTERS = 1 << 16
_AS_PAIRS = "Write a (set, element) pair a row, and name the two with --set-column and --element-column"
_DIMACS_COMMENTS = r"(?:\s*c(?:[ \t].*)?\n)*+\s*"


class Foreign(NamedTuple):
    title: str
    start: str
    """A pattern for the start of the text, without groups that capture."""
    way_out: str
    has_columns: bool = False
    """A user who names two columns may mean them."""


def _by_networkx(reader: str) -> str:
    return f"Convert it with networkx, `write_edgelist({reader}(old), new, data=False)`, and pass --format edges"


_FOREIGN = (
    Foreign(
        "a VCF file",
        r"##fileformat=VCF|#CHROM\tPOS\t",
        "For each sample's variants, run `bcftools query -i 'GT=\"alt\"' -f '[%SAMPLE\\t%CHROM:%POS:%ALT\\n]'`, "
        "and pass --format edges --no-header",
        has_columns=True,
    ),
    Foreign("a GFF file", r"##gff-version", _AS_PAIRS, has_columns=True),
    Foreign(
        "a BED file of intervals",
        r"(?:(?:track|browser) .*\n|#.*\n)*+(?:chr[\w.]+\t\d+\t\d+(?:\t.*)?(?:\n|\Z)){2}",
        "List what each interval holds, as `bedtools intersect -wa -wb` does, and name two columns with "
        "--set-column and --element-column",
        has_columns=True,
    ),
    Foreign("a SAM file", r"@(?:HD\tVN|SQ\tSN):", _AS_PAIRS),
    Foreign(
        "a FASTA file",
        r"(?:>\S.*\n(?:[A-Za-z*-]+\n)*[A-Za-z*-]{10,}\s*(?:\n|\Z))",
        "Write `name: kmer kmer …` for each sequence, and pass --format named",
    ),
    Foreign("a FASTQ file", r"@\S.*\n[ACGTUNacgtun]+\n\+.*\n", "Write `name: kmer kmer …`, and pass --format named"),
    Foreign(
        "a DIMACS formula",
        _DIMACS_COMMENTS + r"p[ \t]+w?cnf[ \t]+\d+",
        "For a hitting set, write `p hs VARIABLES CLAUSES` and each clause without its final 0",
    ),
    Foreign(
        "a DIMACS or PACE graph",
        _DIMACS_COMMENTS + r"p[ \t]+(?:edges?|col|sp|max|min|asn|mat|tw|tdp?|cep|tww|ocr|vc|graph)[ \t]+\d+[ \t]+\d+",
        "Keep its edges, with `sed -E '/^[cpn]/d; s/^[ea] //'`, and pass --format edges; "
        "perhaps --undirected and --cover-self",
    ),
    Foreign(
        "a DIMACS or PACE file of a kind that is not read",
        r"(?:\s*c(?:[ \t].*)?\n)*+\s*p[ \t]+[a-z]{2,}(?:[ \t]+\d+){2,}[ \t]*\n(?:c.*\n)*+\s*(?:[a-z] )?\d",
        "Write a set a line, or `p hs VERTICES EDGES` and a hyperedge a line",
    ),
    Foreign("GraphML, which is XML", r"(?s:\s*(?:<[?!].*?)?<graphml\b)", _by_networkx("read_graphml")),
    Foreign("GEXF, which is XML", r"(?s:\s*(?:<[?!].*?)?<gexf\b)", _by_networkx("read_gexf")),
    Foreign(
        "a coverage report in XML, which does not say which test ran a line",
        r"(?s:\s*(?:<[?!].*?)?<coverage\b)",
        "Give an lcov file for each test, or the .coverage file of `pytest --cov --cov-context=test`",
    ),
    Foreign("a web page in HTML", r"(?i:\s*<(?:!doctype html|html\b))", "If it is a download, fetch the raw file"),
    Foreign("XML", r"(?s:\s*(?:<\?xml|<!DOCTYPE|<!--|<\w[\w:.-]*(?:\s[^<>]*)?>.*?(?:</\w|/>)))", _AS_PAIRS),
    Foreign(
        "a graph in GML",
        r'(?:\s*(?:#|Creator\s|Version\s).*\n)*+\s*graph\s*\[\s*(?:\w+\s+["\d\[-]|node\b)',
        "Convert it with networkx, `write_edgelist(read_gml(old, label='id'), new, data=False)`, "
        "and pass --format edges",
    ),
    Foreign(
        "a Pajek network",
        r"(?i:(?:\s*(?:%|\*network).*\n)*+\s*\*vertices\s+\d+)",
        "Keep the lines below *Edges or *Arcs, and pass --format edges",
    ),
    Foreign(
        "a Graphviz graph",
        r'(?:\s*(?://|#).*\n)*+\s*(?:strict\s+)?(?:di)?graph\s*(?:"[^"\n]*"|\w+)?\s*\{',
        _by_networkx("nx_pydot.read_dot"),
    ),
    Foreign(
        "an ARFF file",
        r"(?i:(?:\s*%.*\n)*+\s*@relation\s.*\n(?:\s*%.*\n)*+\s*@attribute\s)",
        "Save it as CSV with a header, and pass --format matrix or baskets",
        has_columns=True,
    ),
    Foreign(
        "one of SPMF's utility files",
        r"(?:\s*[@#%].*\n)*+\s*(?:\d+ )+\d+ ?: ?-?[\d.]+ ?: ?-?[\d.]+(?: -?[\d.]+)+[ \t]*(?::\d+)?(?:\n|\Z)"
        r"|(?:\s*[@#%].*\n)*+(?:\d+:[\d.]+:[\d.]+[ \t]*\n)+(?:\d+ )+\d+:[\d.]+:[\d.]+ \d"
        r"|(?:\s*[@#%].*\n)*+\s*\d+\[\d+\] .*SUtility:",
        "Keep the items alone: `cut -d: -f1`",
    ),
    Foreign(
        "a Go coverage profile",
        r"mode: (?:set|count|atomic)\n\S+:\d+\.\d+,",
        "Keep the blocks that each test ran, `awk 'NR > 1 && $3 {print $1}'`, in a file for each test, "
        "and pass --format files",
    ),
    Foreign(
        "a list of graphs in gSpan's format",
        r"t # \d+.*\nv \d+ \S+\n",
        "Keep one graph's edges, with `sed -n 's/^e //p'`, and pass --format edges --undirected",
    ),
    Foreign(
        "a linear program in MPS or LP format",
        r"(?:\*.*\n)*+NAME\b.*\n(?:OBJSENSE\s+\w+\n)?ROWS[ \t]*\n"
        r"|(?i:(?:\s*\\.*\n)*+\s*m(?:in|ax)imi[sz]e[ \t]*\n(?:.*\n)+?\s*subject to[ \t]*\n)",
        "Write a (variable, constraint) pair a row, and pass --format edges",
    ),
    Foreign(
        "YAML",
        r"(?:#.*\n|---[ \t]*\n)*+[^\s#+-].*:[ \t]*\n[ \t]*- \S",
        "Convert it to one JSON object of lists, as `yq -o json` does",
    ),
    Foreign(
        "a dict as Python prints it",
        r"\s*\{\s*(?:'[^'\n]*'|\d+):\s*[\[{(]",
        "Write it with `json.dump(sets, file, default=list)`",
    ),
    Foreign("a Git LFS pointer, not the data", r"version https://git-lfs\.", "Run `git lfs pull`"),
)
_START = re.compile("|".join(f"({each.start})" for each in _FOREIGN))


def refuse(head: Head, options: ReadOptions) -> None:
    names_columns = bool(options.set_column and options.element_column) and options.format in ("auto", "table")
    if found := _START.match(head.text, 0, _START_CHARACTERS):
        each = _FOREIGN[found.groups().index(found[0])]
        if not (each.has_columns and names_columns):
            raise _refusal(head, each.title, each.way_out)
    if options.format in ("auto", "edges") and not names_columns and (way_out := metis.way_out(head)):
        raise _refusal(head, "a METIS graph", way_out)


def _refusal(head: Head, title: str, way_out: str) -> InputError:
    return InputError(f"{head.path} is {title}.\n{way_out}. If it is a set a line after all, pass --format lines.")
