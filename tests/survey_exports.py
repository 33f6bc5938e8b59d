"""A survey as Qualtrics exports it, and what its respondents have said."""

import csv
import io
import json

import pandas as pd

from tabular_files import xlsx

ITEMS = {"Q5_1": "Vanilla", "Q5_2": "Lemon", "Q5_3": "Mango", "Q5_13": "Other"}
PEOPLE = {
    "R_a1": ("f", 0.5, {"Q5_1", "Q5_2"}),
    "R_b2": ("m", 1.25, {"Q5_1"}),
    "R_c3": ("f", 4, {"Q5_3"}),
    "R_d4": ("m", 0.75, set()),
    "R_e5": ("", 1, {"Q5_1", "Q5_13"}),
    "R_f6": ("m", 2, {"Q5_2"}),
}
"""Each has a gender, a weight and the items that they have ticked."""
LIKES = {item: {person for person in PEOPLE if item in PEOPLE[person][2]} for item in ITEMS}


def rows(header_rows=3, as_labels=False):
    names = ["StartDate", "IPAddress", "Progress", "ResponseId", "RecipientLastName", "gender", *ITEMS]
    names += ["Q5_13_TEXT", "Q5_DO_1", "Q5_DO_2", "Q50", "wt"]
    labels = ["Start Date", "IP Address", "Progress", "Response ID", "Recipient Last Name", "Are you …"]
    labels += [f"Which would you buy? - {label}" for label in (*ITEMS.values(), "Other - Text", "Order", "Order")]
    yield from [names, [*labels, "How old are you?", "wt"], [json.dumps({"ImportId": name}) for name in names]][
        :header_rows
    ]
    for number, (person, (gender, weight, ticked)) in enumerate(PEOPLE.items()):
        cells = [(ITEMS[item] if as_labels else 1) if item in ticked else None for item in ITEMS]
        about = [f"2025-03-0{number + 1} 10:15:00", f"192.0.2.{number}", 100, person, None, gender or None]
        yield [*about, *cells, "salt, or\nsmoke" if "Q5_13" in ticked else None, 1 + number % 2, 2, 20 + number, weight]


def as_csv(table):
    text = io.StringIO()
    csv.writer(text).writerows(table)
    return text.getvalue()


def as_frame(table):
    return pd.read_csv(io.StringIO(as_csv(table)))


def source(kind, write, **how):
    """Of one of the `KINDS`."""
    if kind == "xlsx":
        return write("export.xlsx", xlsx(Sheet0=list(rows(2, **how))))
    if kind == "parquet":
        return write("export.parquet", as_frame(rows(1, **how)).to_parquet())
    return as_frame(rows(**how)) if kind == "frame" else write("export.csv", as_csv(rows(**how)))


KINDS = ("csv", "xlsx", "parquet", "frame")
