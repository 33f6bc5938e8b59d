"""Notice a column that says insert or delete, although no `--op-column` names it.

As long as the column only inserts, the sets are the same with or without it. It is therefore read under a role of its
own, and its first delete stops the run.
"""

import re
from collections.abc import Mapping

import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.wording import option

ROLE = "unused op"
_WORD = r"(?i)^(insert|add|create|update|upsert|delete|remove)(e?d)?$|^(new|put|drop|dropped)$"
_SIGN = r"(?i)^([-+−]|[-+]?1|[-+]?[idu]|[acr]|ins|del)$"
_DELETE = r"(?i)^(del(ete|eted)?|removed?|drop(ped)?|[-−][1du]?|d)$"
_NAME = re.compile(r"(?i)_*(cdc_?)?(op|operation|change|diff|delta)([_ ]?(type|kind|code))?")
_VAGUE_NAME = re.compile(r"(?i)1|(action|event)([_ ]?type)?|type|kind")
"""These names may belong to a column of ops. `1` is the first column of a table without a header."""
_OR_NOT = f"If every row is an insert, pass {option(op_column='none')}."


def among(others: Mapping[str, Column], path: str, options: ReadOptions, as_table: str = "") -> str | None:
    """Return the name of an unused column that holds ops, or refuse the file if its first rows already delete.

    `others` has the first cells of the unused columns by name. `as_table` spells any further settings that the format
    needs before it takes ops.
    """
    if options.op_column is not None or "op_column" in options.declined:
        return None
    name = next((name for name, column in others.items() if _holds_ops(name, column)), None)
    if name is not None and arrow_values.matches(others[name], _DELETE).any():
        raise InputError(refusal(path, name, as_table))
    return name


def refusal(path: str, name: str, as_table: str) -> str:
    return (
        f"{path}: column {name!r} says insert or delete.\n"
        f"To apply these changes, pass {as_table}{option(op_column=name)}. {_OR_NOT}"
    )


def refuse_deletes(table: Mapping[str, Column], lines: Array) -> None:
    if ROLE in table and (deletes := arrow_values.matches(columns.strings(table[ROLE]), _DELETE)).any():
        row = int(deletes.argmax())
        raise RowError(
            int(lines[row]),
            f"a column that is not used says {table[ROLE][row].as_py()!r}.\n"
            f"To apply a table's changes, name that column with {option('op_column')}. {_OR_NOT}",
        )


def refuse_order(path: str, options: ReadOptions) -> None:
    """Refuse an order of changes for a table of pairs that has no column of ops."""
    if options.op_column is None and (options.upsert or options.order_column):
        flag = option("order_column") if options.order_column else option("upsert")
        raise InputError(
            f"{path} has a pair a row, and without an {option('op_column')} no row replaces another.\n"
            f"Name the column that says insert or delete, or leave out {flag}."
        )


def _holds_ops(name: str, column: Column) -> bool:
    """Tell whether a column holds ops.

    Signs also stand for a strand or a vote, so they count only under a telling name.
    """
    if not len(column):
        return bool(_NAME.fullmatch(name)) and "op" in name.lower()
    signs = _SIGN if _NAME.fullmatch(name) else "^[-+iud]$" if _VAGUE_NAME.fullmatch(name) else _WORD
    pattern = f"{_WORD}|{signs}"
    if not arrow_values.matches(column.slice(0, 1), pattern).any():
        return False
    return bool(arrow_values.matches(pc.unique(column), f"{pattern}|^$").all())
