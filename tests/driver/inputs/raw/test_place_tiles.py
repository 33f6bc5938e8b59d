import json
import math
import random
from pathlib import Path

import pandas as pd
import pytest

import maxcov
from maxcov.inputs.raw import place_tiles
from raw_sets import sets_made_of

TOWNS = "name,lat,lon,population\nann,47,8,10\nbob,47.1,8,20\ncem,47.2,8,5\ndan,50,8,100\n"


def kilometres(one, other):
    (north, east), (north2, east2) = (map(math.radians, spot) for spot in (one, other))
    half = math.sin((north2 - north) / 2) ** 2 + math.cos(north) * math.cos(north2) * math.sin((east2 - east) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(min(1, half)))


def table(header, spots):
    return header + "\n" + "".join(f"{name},{first},{second}\n" for name, (first, second) in spots.items())


@pytest.mark.parametrize(
    ("radius", "km"), [("90km", 90), ("250000 m", 250), ("2000mi", 3218.688), ("0km", 0), ("1e6km", 1e6)]
)
@pytest.mark.parametrize("apart", [False, True])
def test_against_the_haversine_at_the_date_line_and_the_poles(write, monkeypatch, radius, km, apart):
    monkeypatch.setattr(place_tiles, "_MOST_PAIRS", 2000)
    draw = random.Random(1)

    def spots(prefix, count):
        polar = [(draw.choice([-1, 1]) * draw.uniform(87, 90), draw.uniform(-180, 180)) for _ in range(count)]
        pacific = [(draw.uniform(-2, 2), (draw.uniform(178, 182) + 180) % 360 - 180) for _ in range(count)]
        return {f"{prefix}{number}": spot for number, spot in enumerate([*polar, *pacific, *pacific[:1] * 5])}

    places = spots("p", 100)
    sites = spots("s", 30) if apart else places
    more = {"sites": write("sites.csv", table("site,Latitude,Longitude", sites))} if apart else {}
    wanted = {site: {name for name, to in places.items() if kilometres(at, to) <= km} for site, at in sites.items()}
    found = sets_made_of(write("places.csv", table("name,lat,lon", places)), radius=radius, **more)
    assert found == {site: near for site, near in wanted.items() if near}


def test_on_a_plane_a_place_at_just_the_radius_counts(write):
    path = write("grid.csv", "x;y\n5000000,1;0,2\n5000000,4;0,6\n5000000,41;0,6\n")
    assert sets_made_of(path, radius=0.5) == {"1": {"1", "2"}, "2": {"1", "2", "3"}, "3": {"2", "3"}}


@pytest.mark.parametrize("name", ["t.parquet", "t.jsonl", "t.xlsx", "t.txt"])
def test_any_kind_of_table(write, name):
    frame = pd.read_csv(write("t.csv", TOWNS))
    frame.to_parquet("t.parquet")
    frame.to_json("t.jsonl", orient="records", lines=True)
    frame.to_excel("t.xlsx", index=False, startrow=2)
    frame.to_csv("t.txt", index=False, sep=" ")
    assert sets_made_of(name, radius="12km") == sets_made_of("t.csv", radius="12km") != {}


@pytest.mark.parametrize(
    ("content", "flags", "ids"),
    [
        ("zip,lat,lon\n01001,1,1\n01002,2,2\n", {}, ["01001", "01002"]),
        ("population,lat,lon\n50,1,1\n60,2,2\n", {}, ["1", "2"]),
        ("country,city,lat,lon\nch,Bern,1,1\nch,Chur,2,2\n", {}, ["Bern", "Chur"]),
        ("stop_lat,stop_lon,stop_url,stop_id\n1,1,s/11,11\n2,2,s/12,12\n", {}, ["11", "12"]),
        ("page,lat,lon,town\nhttp://a.example,1,1,a\nhttp://b.example,2,2,b\n", {}, ["a", "b"]),
        ("name,lat,lon\na,1,1\na,2,2\n", {"id_column": "none"}, ["1", "2"]),
        ("a,1,1\nb,2,2\n", {"header": False, "latitude_column": 2, "longitude_column": 3}, ["a", "b"]),
    ],
)
def test_ids(write, content, flags, ids):
    assert sorted(sets_made_of(write("t.csv", content), radius="1km", **flags)) == ids


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (TOWNS, ["--radius", 50], "needs a unit"),
        (TOWNS, ["--radius", "50 furlongs"], "no distance"),
        (TOWNS, ["--format", "points"], "--radius 50km"),
        (TOWNS, [], "--format points --radius"),
        (TOWNS, ["--radius", "1km", "--undirected"], "does not use --undirected"),
        ("x,y\n1,2\n", ["--radius", "5km"], "takes none"),
        ("a,b\n1,2\n", ["--radius", "5km"], "--latitude-column"),
        ("lat,lon,home_lat\n1,2,3\n", ["--radius", "5km"], "several columns of latitude"),
        ("lat,lon\n1,2\n-122.4,37.7\n", ["--radius", "5km"], "line 3: there is no place at latitude -122.4"),
        ("lat,lon\n1,2\n3,\n", ["--radius", "5km"], "line 3: the longitude '' is no number"),
        (TOWNS + "bob,1,1,1\n", ["--radius", "5km"], "line 6: 'bob' is also the id of line 3"),
        ("1 2\n", ["--output", "out.geojson"], "only places"),
    ],
)
def test_refusals(write, command, content, flags, message):
    status, _, errors = command("solve", write("t.csv", content), "-k", 1, *flags)
    assert status == 2 and message in errors and "job 1" not in errors


@pytest.mark.parametrize(
    "more", [{}, {"weight_columns": "population"}, {"weight_columns": "name,population"}, {"id_column": "none"}]
)
def test_weights_from_the_same_file(write, more):
    path = write("t.csv", TOWNS)
    assert maxcov.solve(path, 2, radius="12km", weights=path, **more).coverage == 135


def test_places_out_of_reach_and_bad_rows_are_counted(write):
    sites = write("sites.csv", "id,lat,lon\nhub,47.1,8\nnowhere,0,0\n")
    result = maxcov.solve(write("t.csv", TOWNS + "eve,,,\n"), 2, radius="12km", sites=sites, skip_bad_rows=True)
    assert (result.ids, result.coverage, result.input.unreachable, result.stats.bad_rows) == (["hub"], 3, 1, 1)
    assert set(result.input.example.elements) == {"ann", "bob", "cem"} and result.input.files == 1
    assert sets_made_of("t.csv", radius="1km", sites=sites, skip_bad_rows=True, transpose=True) == {"bob": {"hub"}}


@pytest.mark.parametrize("way", [[], ["--one-job", "--passes", 2]])
def test_geojson_and_the_map(write, command, way):
    path = write("t.csv", TOWNS.replace("bob", "<b>"))
    flags = ["--radius", "12km", "--output", "picks.geojson", "--report", "map.html"]
    assert command("solve", path, "-k", 2, *flags, *way)[0] == 0
    features = json.loads(Path("picks.geojson").read_text())["features"]
    assert [(each["properties"]["id"], each["geometry"]["coordinates"]) for each in features] == [
        ("<b>", [8, 47.1]),
        ("dan", [8, 50]),
    ]
    page = Path("map.html").read_text()
    assert page.count("<ellipse") == 2 and "<b>" not in page and "http" not in page


def test_a_rerun_opens_no_file_and_new_sites_make_an_incremental_run(store):
    path = store.put("towns.csv", TOWNS)
    store.put("sites/1.csv", "id,lat,lon\nsouth,47,8\n")
    settings = {"radius": "12km", "sites": store.url("sites"), "work_dir": store.url("work"), "incremental": True}
    first = maxcov.solve(path, 1, **settings)
    store.calls.clear()
    assert maxcov.solve(path, 1, **settings).selected == first.selected
    assert sum("towns.csv" in call.target for call in store.calls if call.method in ("GET", "HEAD")) == 1
    store.put("sites/2.csv", "id,lat,lon\nmiddle,47.1,8\n")
    later = maxcov.solve(path, 1, **settings)
    assert (later.selected[0].location, later.stats.jobs, later.warnings) == ((8, 47.1), 1, ())


def test_sites_have_a_column_of_ids_of_their_own(write):
    sites = write("s.csv", "tower,mast,lat,lon\nt1,m1,47,8\n")
    found = sets_made_of(write("t.csv", TOWNS), radius="1km", sites=sites, id_column="name", site_id_column="mast")
    assert found == {"m1": {"ann"}}


def test_numbered_sites_get_their_files_name_once_there_are_two(write):
    settings = {"radius": "1km", "sites": "sites", "work_dir": "work"}
    write("sites/a.csv", "lat,lon\n47,8\n")
    assert sets_made_of(write("t.csv", TOWNS), **settings) == {"1": {"ann"}}
    write("sites/b.csv", "lat,lon\n50,8\n")
    assert sets_made_of("t.csv", **settings) == {"a.csv:1": {"ann"}, "b.csv:1": {"dan"}}


def test_two_files_of_sites_may_not_share_an_id(write):
    write("sites/a.csv", "id,lat,lon\n0,47,8\n")
    write("sites/b.csv", "id,lat,lon\n0,50,8\n")
    settings = {"radius": "1km", "sites": "sites"}
    with pytest.raises(maxcov.InputError, match="site_id_column"):
        maxcov.solve(write("t.csv", TOWNS), 2, **settings)
    assert sorted(maxcov.solve("t.csv", 2, site_id_column="none", **settings).ids) == ["a.csv:1", "b.csv:1"]


def test_a_damaged_tile_is_made_again(write):
    settings = {"radius": "12km", "work_dir": "work"}
    maxcov.solve(write("t.csv", TOWNS), 1, **settings)
    (tile,) = Path("work").glob("*/inputs/*/data.0")
    tile.write_bytes(tile.read_bytes()[:-20])
    next(Path("work").glob("*/packed/*/manifest.pack")).unlink()
    result = maxcov.solve("t.csv", 2, seed=1, **settings)
    assert result.coverage == 4 and "rebuilding" in result.warnings[0]


def test_a_reach_too_small_to_draw_gets_a_solid_mark(write):
    result = maxcov.solve(write("towns.csv", "town,lat,lon\na,-40,-70\nb,50,100\n"), 2, radius="1km")
    assert result._repr_html_().count('rx="3.0" ry="3.0" fill="#2a6fdb"') == 2
