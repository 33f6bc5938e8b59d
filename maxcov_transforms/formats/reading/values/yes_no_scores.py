"""Judge the cells that say whether a pair counts.

They hold 1 and 0 or words for them. With --at-least, --at-most or --graded they hold any scores.
"""

import csv
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import ReadOptions, Split
from maxcov_transforms.formats.reading.values import arrow_values, columns, decimal_marks, missing_codes
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.reading.values.scores import BLANK, NO, Scores, of_column, of_texts
from maxcov_transforms.wording import option

__all__ = ["Scores", "of_column", "of_texts"]

INFINITE = f"has an infinite value, which {option('graded')} cannot add up.\nGive it a finite number"


def settle_values(path: str, cells: Column, options: ReadOptions, may_be_stored: bool) -> str | None:
    """Return the decimal mark of a value column that starts with these cells, as `decimal_marks.of` does.

    Raise an error if they leave the mark open, or hold what may be a code for no answer.
    """
    mark = decimal_marks.of(path, cells, options.decimal, may_be_stored)
    check_codes(path, of_column(cells, mark).values, options)
    return mark


def has_limit(options: ReadOptions) -> bool:
    return options.at_least is not None or options.at_most is not None


def takes_any_number(options: ReadOptions) -> bool:
    """Tell whether the cells are scores or distances, and not only 0 and 1."""
    return has_limit(options) or options.graded


def has_a_rule(options: ReadOptions) -> bool:
    return takes_any_number(options) or options.present is not None


def check_limits(options: ReadOptions) -> None:
    missing_codes.named(options.missing)  # It refuses codes that it cannot read.
    if options.at_least is not None and options.at_most is not None and options.at_least > options.at_most:
        raise InputError(f"no number is at least {options.at_least:g} and at most {options.at_most:g}. Swap the two.")
    if options.graded and options.at_most is not None and options.at_most <= 0:
        raise InputError(
            f"with {option('graded')} a pair is worth 1 - distance / D, where D is {option('at_most')}, "
            f"and {options.at_most:g} is no such D.\n"
            "Give the distance from which a pair is worth nothing. It has to be above 0."
        )
    if options.graded and options.cover_self and options.at_most is None:
        raise InputError(
            f"{option('cover_self')} has no score to give a node's own pair, which {option('graded')} needs.\n"
            f"Leave out {option('cover_self')}, and list each node's own pair. "
            f"If the numbers are distances, pass {option('at_most')}."
        )


def check_codes(source: str, values: Array, options: ReadOptions, least_cells: int = 0) -> None:
    """Refuse what may be a code for no answer, if it would count. Fewer than `least_cells` values are not checked."""
    codes_could_count = takes_any_number(options) or options.present == "any"
    if options.missing is not None or not codes_could_count or values.size < least_cells:
        return
    codes = missing_codes.suspects(values)
    for code in codes:
        if are_within_limits(np.array(code), options):
            raise missing_codes.refusal(source, codes, code)


def check_labels(source: str, cells: Column, options: ReadOptions, least_cells: int = 0) -> None:
    """Do what `check_codes` does for the texts that --present judges. A label stands for a 1."""
    if options.present != "any" or options.missing is not None or not _spell(cells, missing_codes.LONG).any():
        return
    found = of_column(cells)
    check_codes(source, np.where(found.unreadable, 1, found.values), options, least_cells)


def judge(found: Scores, options: ReadOptions) -> tuple[Array, Array]:
    """Return a mask of the cells that count, and a mask of those that cannot be judged."""
    values = found.values
    bad = found.unreadable
    if options.present is not None:
        counts = _are_present_numbers(values, options.present)
    elif takes_any_number(options):
        counts = are_within_limits(values, options)
        if options.graded:
            bad = bad | (counts & np.isinf(values))
    else:
        counts = values == 1
        bad = bad | ((values != 0) & ~counts & (values == values))
    if not missing_codes.named(options.missing):
        return counts, bad
    is_answer = ~missing_codes.are_named(values, options.missing)
    return counts & is_answer, bad & is_answer


def are_within_limits(values: Array, options: ReadOptions) -> Array:
    counts = np.ones(values.shape, np.bool_)
    if options.at_least is not None:
        counts &= values >= options.at_least
    if options.at_most is not None:
        counts &= values <= options.at_most
    if options.graded:
        counts &= values > 0 if options.at_most is None else values < options.at_most
    return counts


def scores_of(numbers: Array, options: ReadOptions) -> Array:
    """Return `Batch.scores` for the numbers of cells that count."""
    numbers = np.ascontiguousarray(numbers, np.float64)
    return numbers if options.at_most is None else (options.at_most - numbers) / options.at_most


def own_scores(count: int, options: ReadOptions) -> Array | None:
    """Return the scores of the pairs of --cover-self, whose distance is 0."""
    return np.ones(count) if options.gives_scores else None


def judge_column(column: Column, mark: str | None, faults: Faults, split: Split) -> tuple[Array, Array]:
    """Return a mask of the cells of a value column that count, and all cells as numbers. Unclear cells are faults."""
    options = split.options
    found = of_column(column, mark or options.decimal or decimal_marks.of_later_cells(split.path, column))
    check_codes(split.path, found.values, options, missing_codes.ENOUGH_CELLS)
    return judge_scores(found, column, options.value_column or "", faults, options), found.values


def judge_scores(
    found: Scores, column: Column, name: str, faults: Faults, options: ReadOptions, other_way: str = ""
) -> Array:
    """Return a mask of the cells that count, in a column whose scores are `found`. Unclear cells are faults."""
    counts, bad = judge(found, options)

    def describe(row: int) -> str:
        return problem(decimal_marks.texts(column)[row].as_py(), name, found.unreadable[row], options, other_way)

    faults.mark(bad, describe)
    return counts


def listed_as_present(present: str) -> list[str] | None:
    """Return the cells that --present lists, or None if it takes any cell."""
    if present == "any":
        return None
    return [cell.strip() for cell in next(csv.reader([" ".join(present.splitlines())]), [])]


def are_present(cells: Column, names: Column, options: ReadOptions) -> Array:
    """Mark the texts that --present counts. `names` has the name of each text's column.

    Surveys tick a box by repeating that name, so it counts even if it is "None".
    """
    assert options.present is not None
    if (listed := listed_as_present(options.present)) is not None:
        counts = pc.is_in(cells, columns.strings(pa.array(listed, arrow_values.TEXT)))
    else:
        is_absent = pc.or_(
            pc.is_in(pc.utf8_lower(cells), pa.array([*BLANK, *NO], arrow_values.TEXT)),
            pc.match_substring_regex(cells, r"^0+([.,]0*)?$"),
        )
        counts = pc.or_(pc.invert(is_absent), pc.equal(cells, names))
    codes = missing_codes.named(options.missing)
    return arrow_values.marks(counts) & ~_spell(cells, codes) if codes else arrow_values.marks(counts)


def _spell(cells: Column, numbers: tuple[float, ...]) -> Array:
    """Marks the texts that are one of these numbers."""
    plain = [f"{number:.15g}".replace("-", minus) for number in numbers for minus in "-−"]
    spellings = [text + zeros for text in plain for zeros in ("", ".0", ".00", ",0", ",00")]
    return arrow_values.marks(pc.is_in(cells, pa.array(spellings, arrow_values.TEXT)))


def _are_present_numbers(values: Array, present: str) -> Array:
    if (listed := listed_as_present(present)) is None:
        return (values != 0) & (values == values)
    wanted = of_texts(Ragged.from_texts(listed)).values
    return np.isin(values, wanted.astype(values.dtype) if values.dtype.kind == "f" else wanted)


def problem(cell: str, column: str, unreadable: bool, options: ReadOptions, other_way: str = "") -> str:
    """Explain why a cell cannot be judged, in the form that `Faults.mark` takes."""
    start = f"{cell!r:.40} in column {column!r:.40}"
    if re.fullmatch(decimal_marks.EITHER_WAY % ",", cell) and unreadable:
        return f"column {column!r:.40} has {decimal_marks.problem(cell)}"
    if unreadable:
        return f"{start} is no number, yes or no.\nMend the cell{other_way}"
    if options.graded:
        return f"{start} {INFINITE}{other_way}"
    code = cell.removesuffix(".0")
    if code in map(str, missing_codes.USUAL):
        other_way = f", pass {option(missing=int(code))} if it means no answer{other_way}"
    limits = f"{option('at_least')} or {option('at_most')}"
    return f"{start} is neither 0 nor 1.\nSay which numbers count with {limits}{other_way}"
