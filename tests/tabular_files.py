"""One instance in every form that has rows and columns. Sets are numbered from 1 to 14, and elements from 1 to 30."""

import io

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from oracles import random_sets

SETS = {name: sorted(element + 1 for element in each) for name, each in random_sets(7, 14, 30, 3, 9).items()}
PAIRS = [(name, element) for name in SETS for element in SETS[name]]
ELEMENTS = range(1, 31)
BITS = np.array([[element in each for element in ELEMENTS] for each in SETS.values()])
COLUMNS = {"set_column": "set", "element_column": "element"}
IN_ROWS = {"format": "matrix", "sets_in": "rows"}
IN_COLUMNS = {"format": "matrix", "sets_in": "columns"}


def parquet(columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, row_group_size=5)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def delimited(rows, between=","):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def survey(yes, no):
    """A row for each element, with its id."""
    rows = [[element, *(yes if element in each else no for each in SETS.values())] for element in ELEMENTS]
    return [["id", *SETS], *rows]


def holders(element):
    return [name for name in SETS if element in SETS[name]]


SCORED = [(name, element, 4.5 if element in SETS[name] else 2) for name in SETS for element in ELEMENTS]
SCORED_COLUMNS = dict(zip(("set", "element", "score"), zip(*SCORED, strict=True), strict=True))
BY_SCORE = {"value_column": "score", "at_least": 4.0}
HEADER = ("set", "element")
FILES = {
    "survey.csv": (delimited(survey(1, 0)), IN_COLUMNS),
    "words.csv": ("Who likes what;;\n\n" + delimited(survey("Yes", "NO"), ";"), IN_COLUMNS),
    "crosses.tsv": (delimited(survey("x", ""), "\t"), IN_COLUMNS),
    "minutes.csv": (delimited(survey("7,5", "31,25"), ";"), IN_COLUMNS | {"at_most": 7.5}),
    "bits.txt": (delimited(BITS.astype(int), " "), IN_ROWS),
    "floats.txt": (delimited(np.where(BITS.T, "1.0e+00", "0.0e+00"), "  "), IN_COLUMNS),
    "rows.csv": (delimited(zip(*survey("TRUE", "FALSE"), strict=True)), IN_ROWS),
    "survey.xlsx": (xlsx(answers=[["A title"], [], *survey(True, None)]), IN_COLUMNS),
    "survey.parquet": (parquet({"id": ELEMENTS} | dict(zip(SETS, BITS, strict=True))), IN_COLUMNS),
    "rows.npy": (npy(BITS), IN_ROWS),
    "columns.npy": (npy(BITS.T.copy().astype(">f4")), IN_COLUMNS),
    "fortran.npy": (npy(np.asfortranarray(BITS * 5)), IN_ROWS | {"at_least": 5.0}),
    "scores.csv": (delimited([SCORED_COLUMNS, *SCORED]), COLUMNS | BY_SCORE),
    "scores.parquet": (parquet(SCORED_COLUMNS), COLUMNS | BY_SCORE),
    "scores.txt": ("# from to score\n" + delimited(SCORED, " "), {"format": "edges"} | BY_SCORE),
    "listed.csv": (
        delimited([HEADER, *((name, "; ".join(map(str, each))) for name, each in SETS.items())]),
        COLUMNS | {"split_elements": ";"},
    ),
    "printed.csv": (
        delimited([HEADER, *((f'"{holders(element)}"', element) for element in ELEMENTS)]),
        COLUMNS | {"split_sets": ","},
    ),
    "holders.parquet": (parquet({"set": list(map(holders, ELEMENTS)), "element": ELEMENTS}), COLUMNS),
    "aligned.txt": (
        "".join(f"{note:12}{s:>3}{e:>9}\n" for note, s, e in [("a note", *HEADER), *(("b c d", *p) for p in PAIRS)]),
        COLUMNS,
    ),
    "colons.dat": (delimited([HEADER, *((f'"{s}"', e) for s, e in PAIRS)], "::"), COLUMNS | {"delimiter": "::"}),
    "pairs.xlsx": (xlsx(notes=[["None."]], data=[HEADER, *PAIRS]), COLUMNS | {"sheet": "data"}),
    "edges.xlsx": (xlsx(edges=[("from", "to"), *PAIRS]), {"format": "edges"}),
    "baskets.xlsx": (xlsx(baskets=SETS.values()), {"format": "baskets"}),
    "orders.csv": (
        "Orders\norder,item 1,item 2\n" + delimited([name, *each] for name, each in SETS.items()),
        {"format": "baskets", "id_column": "order"},
    ),
}
