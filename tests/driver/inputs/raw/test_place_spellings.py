"""The same places in GeoJSON and in a column of points."""

import gzip
import json
import struct

import pandas as pd
import pytest

import maxcov
from raw_sets import sets_made_of

TOWNS = {"a": (70.0, 8.0), "b": (70.0, 8.1), "c": (70.1, 8.0)}
NEAR = {"a": {"a", "b"}, "b": {"a", "b"}, "c": {"c"}}
"""Within 5 km. With the coordinates swapped, none would reach another."""


def feature(name, geometry):
    return {"type": "Feature", "geometry": geometry, "properties": {"name": name, "population": ord(name)}}


FEATURES = [feature(name, {"type": "Point", "coordinates": [east, north, 12]}) for name, (north, east) in TOWNS.items()]
COLLECTION = json.dumps({"type": "FeatureCollection", "features": FEATURES}, indent=1)


@pytest.mark.parametrize(
    "content",
    [
        COLLECTION,
        gzip.compress(COLLECTION.encode()),
        json.dumps({"features": FEATURES, "type": "FeatureCollection"}),
        json.dumps(FEATURES),
        "\n".join(map(json.dumps, FEATURES)),
        "".join(f"\x1e{json.dumps(each)}\n" for each in FEATURES),
    ],
    ids=range(6),
)
def test_geojson(write, content):
    assert sets_made_of(write("t.geojson", content), radius="5km") == NEAR


def test_geojson_gives_weights_and_our_own_output_gives_sites(write, command):
    path = write("t.geojson", COLLECTION)
    assert command("solve", path, "-k", 2, "--radius", "5km", "--output", "picks.geojson")[0] == 0
    result = maxcov.solve(path, 2, radius="5km", weights=path, sites="picks.geojson")
    assert (result.coverage, result.ids[1]) == (sum(b"abc"), "c")


@pytest.mark.parametrize("geometry", [None, {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [0, 1], [0, 0]]]}])
def test_a_feature_that_is_no_point(write, geometry):
    path = write(
        "t.geojson", json.dumps({"type": "FeatureCollection", "features": [*FEATURES, feature("d", geometry)]})
    )
    with pytest.raises(maxcov.InputError, match=r"feature 4: .* is no point"):
        maxcov.solve(path, 1, radius="5km")
    assert sets_made_of(path, radius="5km", skip_bad_rows=True) == NEAR


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (COLLECTION, [], "--radius"),
        (COLLECTION, ["--radius", 5], "degrees"),
        (COLLECTION[:-30], ["--radius", "5km"], "bad JSON"),
        (COLLECTION * 2, ["--radius", "5km"], "second collection"),
    ],
    ids=range(4),
)
def test_refusals_of_geojson(write, command, content, flags, message):
    status, _, errors = command("solve", write("t.geojson", content), "-k", 1, *flags)
    assert status == 2 and message in errors


@pytest.mark.parametrize(
    ("column", "spelling"),
    [
        ("the_geom", "POINT ({east} {north})"),
        ("wkt", "SRID=4326;Point Z({east} {north} 3)"),
        ("Location", "({north}, {east})"),
        ("Location", "1 Main St\nTown\n({north}, {east})"),
        ("coordinates", "{north},{east}"),
        ("lat_lon", "{north}, {east}"),
        ("lon_lat", "{east}, {north}"),
        ("shape", '{{"type": "Point", "coordinates": [{east}, {north}]}}'),
    ],
)
def test_a_column_of_points(write, column, spelling):
    cells = [spelling.format(north=north, east=east) for north, east in TOWNS.values()]
    frame = pd.DataFrame({column: cells, "name": list(TOWNS)})
    for name, content in (("t.csv", frame.to_csv(index=False)), ("t.parquet", frame.to_parquet())):
        assert sets_made_of(write(name, content), radius="5km") == NEAR


def test_two_columns_of_points_stop_and_the_advice_works(write):
    rows = "".join(f"{name},POINT (1 1),POINT ({east} {north})\n" for name, (north, east) in TOWNS.items())
    path = write("t.csv", "trip,start,end\n" + rows)
    with pytest.raises(maxcov.InputError, match="several columns of points"):
        maxcov.solve(path, 1, radius="5km")
    assert sets_made_of(path, radius="5km", latitude_column="end", longitude_column="end") == NEAR


def test_a_column_of_bytes_beside_the_coordinates(write):
    frame = pd.DataFrame([(name, *spot) for name, spot in TOWNS.items()], columns=["name", "lat", "lon"])
    frame["geometry"] = [struct.pack("<BIdd", 1, 1, east, north) for north, east in TOWNS.values()]
    assert sets_made_of(write("t.parquet", frame.to_parquet()), radius="5km") == NEAR


@pytest.mark.parametrize(
    ("content", "count"),
    [
        ("a,70,8,unknown\nb,70,8.1,5\nc,70.1,8,6\n", 3),
        ("a;-70,5;8\nb;70,25;8,1\n", 2),
        ("a,70,8\n", 1),
        ("# made up\na,70,8\nb,70,8.1\n", 2),
        ("Ort;Breite;Länge\na;-70,5;8\nb;70,25;8,1\n", 2),
        ("0,1,2\na,70,8\nb,70,8.1\n", 2),
    ],
)
def test_the_first_row_when_the_coordinates_are_given_by_position(write, content, count):
    result = maxcov.solve(write("t.csv", content), 1, radius="5km", latitude_column=2, longitude_column=3)
    assert result.live_sets == count


@pytest.mark.parametrize("top", ["a,NA,NA", "a,n/a,8"])
def test_a_first_row_without_coordinates_is_not_dropped_as_a_header(write, top):
    settings = {"radius": "5km", "latitude_column": 2, "longitude_column": 3}
    with pytest.raises(maxcov.InputError, match=r"line 1: .* could be the header or data"):
        maxcov.solve(write("t.csv", f"{top}\nb,70,8\nc,71,8\n"), 1, **settings)
    assert maxcov.solve("t.csv", 1, header=True, **settings).live_sets == 2
    assert maxcov.solve("t.csv", 1, header=False, skip_bad_rows=True, **settings).stats.bad_rows == 1


def test_a_narrow_first_row_above_data_is_a_bad_row(write):
    settings = {"radius": "5km", "latitude_column": 2, "longitude_column": 3, "skip_bad_rows": True}
    result = maxcov.solve(write("t.csv", "a,,\nb,70,8\nc,71,8\n"), 1, **settings)
    assert (result.live_sets, result.stats.bad_rows) == (2, 1)


@pytest.mark.parametrize("missing", ["\\N", "NA"])
def test_a_missing_id_names_no_place(write, missing):
    path = write("t.csv", f'"id","lat","lon"\n"a",70,8\n{missing},70,8.1\n')
    with pytest.raises(maxcov.InputError, match="line 3: the place has no id"):
        maxcov.solve(path, 1, radius="5km")


def test_the_decimal_mark_of_a_plane(write):
    path = write("a.csv", "id;x;y\na;1,200;700\nb;5;700\n")
    with pytest.raises(maxcov.InputError, match="decimal"):
        maxcov.solve(path, 1, radius=10)
    assert maxcov.solve(path, 1, radius=10, decimal="comma").coverage == 2
