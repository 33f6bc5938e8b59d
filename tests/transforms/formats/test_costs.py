"""The costs that an input gives its sets."""

import numpy as np
import pytest

from maxcov_transforms.batches import records
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.reading.layout import Layout
from reading import layout_of, live_rows

RAIL = "2 3\n1 1 1\n{} 1 2\n50 2 1 2\n"
ORLIB = "2 3\n1\n{} 50\n2 1 3\n2 2 3\n"
JSONL = '{{"id": 1, "elements": [1], "cost": 1}}\n\n{{"id": 2, "elements": [2], "cost": {}}}\n'
JSONL += '{{"id": 3, "elements": [1, 2], "cost": 50}}\n'
FILES = {"rail": RAIL, "orlib": ORLIB, "jsonl": JSONL}


@pytest.mark.parametrize("cost", ["0", "7", "2.25", "1e3"])
@pytest.mark.parametrize("kind", FILES)
def test_costs_are_read_on_request(kind, cost):
    content = FILES[kind].format(cost)
    rows = live_rows(content, format=kind, own_costs=True)
    assert rows.costs[np.argsort(rows.places)].tolist() == [1, float(cost), 50]
    assert live_rows(content, format=kind).costs is None


@pytest.mark.parametrize("cost", ["-1", '"high"', "1e999"])
@pytest.mark.parametrize("kind", FILES)
def test_a_bad_cost_names_its_line(kind, cost):
    with pytest.raises(InputError, match=r"line 3: .*negative or no number"):
        live_rows(FILES[kind].format(cost), format=kind, own_costs=True)


def test_the_last_insert_gives_the_cost():
    content = (
        '{"id": 1, "elements": [1], "cost": 4}\n{"id": 2, "elements": [2], "cost": 5}\n'
        '{"id": 1, "elements": [3], "cost": "0.5"}\n{"id": 2, "elements": [2]}\n'
    )
    rows = live_rows(content, own_costs=True, upsert=True)
    np.testing.assert_array_equal(rows.costs[np.argsort(rows.ids)], [0.5, np.nan])


@pytest.mark.parametrize("kind", FILES)
def test_unused_costs_are_noted(kind):
    content = FILES[kind].format(2)
    assert "--own-costs" in detect.unused_costs({"a": layout_of(content, format=kind)})[0]
    assert not detect.unused_costs({"a": layout_of(content, format=kind, own_costs=True)})


def test_equal_costs_and_the_key_of_the_shards_are_left_alone():
    assert not layout_of("2 2\n3 1 1\n3 1 2\n", format="rail").remarks.unused_costs
    layout = layout_of(RAIL.format(2), format="rail").warned("a warning")
    assert records.to_fields(layout) == records.to_fields(Layout("rail", splittable=False))
