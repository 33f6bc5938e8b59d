"""Work out how a file is to be read: its compression, its encoding, its format and that format's details."""

from dataclasses import fields, replace
from functools import lru_cache
from typing import IO

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import first_names, lines, mtx
from maxcov_transforms.formats.detection import json_kinds, rules
from maxcov_transforms.formats.detection.head import (
    HEAD_BYTES,
    Head,
    decoded,
    first_bytes,
    packing_and_suffix,
    refuse_pointer,
)
from maxcov_transforms.formats.detection.together import check_together, unused_costs
from maxcov_transforms.formats.known import FORMATS
from maxcov_transforms.formats.raw import texts
from maxcov_transforms.formats.reading.cells import comments, quotes
from maxcov_transforms.formats.reading.layout import Details, Dialect, Layout, ReadOptions, Remarks
from maxcov_transforms.formats.reading.values import whole_numbers
from maxcov_transforms.formats.tabular import arrow_files
from maxcov_transforms.formats.tabular import known as tabular
from maxcov_transforms.formats.traces import coverage
from maxcov_transforms.formats.traces.files import FileName
from maxcov_transforms.wording import either, option

__all__ = ["HEAD_BYTES", "by_name", "check_flags", "check_together", "detect", "unused_costs"]

_FLAGS_OF_ALL = (
    "format",
    "encoding",
    "skip_bad_rows",
    "seed",
    "transpose",
    "any_order",
    "decimal",
    "quotes",
    "header_given",
    "declined",
    "graded",
    "keeps_values",
    "side_columns",
)
_NAMED_BY_FILE = ("files", "lcov", "vcf")
_WITHOUT_COMMENTS = ("baskets", "table")
_OF_WORDS = ("lines", "events", "named", "files")
_LINES_AFTER_ALL = f"If it is a set a line after all, pass {option(format='lines')}."


def detect(
    file: IO[bytes], path: str, options: ReadOptions, name_in_folder: str = "", closely: bool = True
) -> Layout | None:
    """Return the file's layout, or None if it holds no rows. The expensive checks run only if `closely` is set."""
    name = name_in_folder or path
    refuse_pointer(file, path)
    is_stream = arrow_files.is_stream(file.read(16))
    file.seek(0)
    if options.ngrams:
        layout = texts.describe(file, path, options, name)
    else:
        layout = tabular.describe_binary(file, path, options, closely) or _describe(file, path, options, name, closely)
    if layout and is_stream:
        layout = replace(layout, splittable=False)
    return layout and _with_flags(layout, path, options)


def by_name(path: str, options: ReadOptions, name_in_folder: str) -> Layout | None:
    """Return the layout of a file if its name is enough to find it, and None if the file has to be opened."""
    if not texts.are_files(options):
        return None
    return _with_flags(texts.describe_by_name(path, options, name_in_folder or path), path, options)


def _with_flags(layout: Layout, path: str, options: ReadOptions) -> Layout:
    check_flags(path, layout.format, options)
    if options.transpose:
        # A whole set may have its line number as its id, and only a reader of the whole file can count the lines.
        layout = replace(layout, pairs=True, splittable=layout.splittable and layout.pairs)
    return layout


def _describe(file: IO[bytes], path: str, options: ReadOptions, name_in_folder: str, closely: bool) -> Layout | None:
    packed, suffix = packing_and_suffix(file, path)
    raw, whole = first_bytes(file, path, packed, options)
    if raw.startswith(coverage.SQLITE_MAGIC):
        return coverage.describe_database(path, packed, options)
    text, text_encoding = decoded(raw, whole, path, options)
    if options.implies_a_matrix and not mtx.BANNER.match(text):
        file.seek(0)
        return _describe(file, path, replace(options, format="matrix"), name_in_folder, closely)
    head = Head(path, suffix, text, whole, options)
    if whole and not _has_rows(head):
        return None

    name, unclear = _format_of(head)
    splittable = packed is None and text_encoding == "utf-8" and FORMATS[name].splittable
    details = FileName(name_in_folder) if name in _NAMED_BY_FILE else Details()
    layout = Layout(name, packed, text_encoding, splittable, details=details)
    if name == "lines":
        layout = _as_lines(layout, head, unclear)
    elif name == "files":
        layout = _as_files(layout, head)
    elif name == "edges" and (rule := rules.first_of(rules.OF_EDGES, head)):
        layout = layout.refused(f"{path} {rule.text}")
    if name in _OF_WORDS:
        layout = comments.described(layout, text, path, options)
        layout = whole_numbers.among_words(layout, head.words) if name == "lines" and "." in text else layout
    elif "quotes" in FORMATS[name].flags:
        layout = replace(layout, dialect=Dialect(bare_na=quotes.enclose_all_text(text)))
    describe = FORMATS[name].describe
    described = describe(layout, text, path, head.suffix, options) if describe else layout
    return first_names.checked(described, head) if described and closely else described


def _has_rows(head: Head) -> bool:
    if head.first_row or not head.text.strip():
        return bool(head.first_row)
    return head.options.format in _WITHOUT_COMMENTS or comments.may_be_rows(head.text, head.options)


def _format_of(head: Head) -> tuple[str, rules.Rule | None]:
    """Return the file's format, and the rule that finds the format unclear, if there is one."""
    given = head.options.format
    if given not in ("auto", "lines", "files") and (refusal := _contradiction(head)):
        raise InputError(refusal)
    if given != "auto":
        return given, None
    if not head.first_row and head.text.startswith("##fileformat=VCF"):  # Its header is longer than the head.
        return "vcf", None
    rule = rules.first(head, *rules.Verdict)
    if rule is None:
        return "lines", None
    if rule.verdict is rules.FOREIGN:
        raise InputError(f"{head.path} {rule.text} {_LINES_AFTER_ALL}")
    return rule.format, rule if rule.verdict is rules.UNCLEAR else None


def _contradiction(head: Head) -> str | None:
    """Return a refusal if the file announces a format that the user's format would misread."""
    rule = rules.first(head, rules.IS, rules.FOREIGN)
    if rule is None or _reads_it_too(head, rule.format):
        return None
    if rule.verdict is rules.FOREIGN:
        return f"{head.path} {rule.text} {_LINES_AFTER_ALL}"
    return f"{head.path} {rule.text}, not {head.options.format}.\nPass {option(format=rule.format)}, or give no format."


def _reads_it_too(head: Head, announced: str) -> bool:
    given = head.options.format
    if announced == "mtx" and given == "edges":
        kind = head.text.partition("\n")[0].lower().split()
        both_ways = any(word.endswith(("symmetric", "hermitian")) for word in kind)
        # `edges` takes the first row below this banner for the sizes.
        skips_sizes = head.text.startswith("%%MatrixMarket") and mtx.has_sizes(head.text)
        return skips_sizes and (head.options.undirected or not both_ways)
    # The first lines may be too few to tell the JSON formats apart, and each reader reports what it cannot read.
    if announced in ("json", "jsonl") and given in json_kinds.FORMATS:
        return given != "jsonl" or head.first_row != "{"
    return announced == given


def _as_lines(layout: Layout, head: Head, unclear: rules.Rule | None) -> Layout:
    if lines.is_spmf(head.rows):
        layout = replace(layout, details=lines.Spmf())
        could_be_signed_edges = len(head.rows) > 1 and head.share(r"^\d+\s+\d+\s+-1$") == 1
        if not could_be_signed_edges:
            return layout
    if head.options.format == "auto" and head.words:
        lengths = set(map(len, head.words[-1:] if unclear else head.words))
        remarks = Remarks(first_lines=len(head.rows), words_per_line=lengths.pop() if len(lengths) == 1 else 0)
        layout = replace(layout, remarks=remarks)
    return layout.refused(f"{head.path} {unclear.text} {_LINES_AFTER_ALL}", unclear.files) if unclear else layout


def _as_files(layout: Layout, head: Head) -> Layout:
    """Refuse the format `files` only if no file is plain text, since a source tree has files of all kinds."""
    rule = rules.first(head, rules.IS, rules.FOREIGN)
    if rule is None:
        return layout
    seen, _, advice = rule.text.partition(".\n")
    refusal = (
        f"{head.path} {seen}, and no file is plain text, but {option(format='files')} takes only their words.\n"
        f"{advice or f'Pass {option(format=rule.format)}.'} "
        f"To count the words after all, add {option(ngrams=1, tokens='spaces')}."
    )
    return layout.refused(refusal, from_share=1)


def check_flags(path: str, name: str, options: ReadOptions) -> None:
    """Refuse a setting that the format would ignore, because it shows that the user expects another reading."""
    if flag := _unused_flag(name, options):
        raise InputError(f"{path} is read as {'text in ' if options.ngrams else ''}{name}, which does not use {flag}")
    if options.graded and {"at_least", "radius"}.isdisjoint(FORMATS[name].flags):
        raise InputError(
            f"{path} is read as {name}, which has no values for {option('graded')}.\n"
            f"Leave that out, or give pairs with a {option('value_column')}, a {option(format='matrix')}, "
            f"places with a {option('radius')}, or {option(format='vectors')}."
        )


@lru_cache(maxsize=64)
def _unused_flag(name: str, options: ReadOptions) -> str | None:
    """Name the first given setting that the format does not use, and add advice on a new line."""
    flags = texts.FLAGS if options.ngrams else {other: each.flags for other, each in FORMATS.items()}
    for setting in fields(options):
        value = getattr(options, setting.name)
        if setting.name in (*_FLAGS_OF_ALL, *flags[name]) or value == setting.default:
            continue
        if setting.name == "group_columns":
            return (
                f"{option('group_columns')} without {option('groups')}.\n"
                f"Give {option('groups')} a table of ids and groups, or use a format that has columns."
            )
        unused = option(**{setting.name: value}) if isinstance(value, bool) else option(setting.name)
        users = [other for other in flags if setting.name in flags[other]]
        if not users:
            return f"{unused}.\nLeave that out."
        others = either("".join(f" or {each}" for each in users[1:]), "".join(f' or "{each}"' for each in users[1:]))
        return f"{unused}.\nLeave that out, or pass {option(format=users[0])}{others}."
    return None
