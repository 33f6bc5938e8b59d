import random
import re
import shlex

import pytest

import maxcov

CITIES = "X,Y,NAME\n-93.26,44.97,a\n-93.27,44.98,b\n-92.10,46.78,c\n"


def coverage_with(command, path, radius, advice):
    status, out, errors = command("solve", path, "-k", 1, "--radius", radius, "--json", *shlex.split(advice))
    assert status == 0 and "warning" not in errors
    return int(re.search(r'"coverage": (\d+)', out)[1])


def test_degrees_in_x_and_y_stop_and_each_advice_works(write, command):
    status, _, errors = command("solve", write("t.csv", CITIES), "-k", 1, "--radius", 2000)
    degrees, plane = re.findall(r"pass (--.*?)\.", errors)
    assert status == 2 and "look like degrees" in errors
    assert (coverage_with(command, "t.csv", "2000m", degrees), coverage_with(command, "t.csv", 2000, plane)) == (2, 3)


@pytest.mark.parametrize(
    ("xs", "ys", "radius"),
    [((0, 1), (0, 1), 0.1), ((-50, 50), (-50, 50), 9), ((0, 120), (0, 80), 15), ((4e5, 5e5), (5e6, 6e6), 2000)],
)
def test_ordinary_planes_raise_no_doubt(write, xs, ys, radius):
    draw = random.Random(1)
    rows = "".join(f"{draw.uniform(*xs)},{draw.uniform(*ys)}\n" for _ in range(40))
    result = maxcov.solve(write("t.csv", "x,y\n" + rows), 1, radius=radius)
    assert (result.live_sets, result.warnings) == (40, ())


def test_places_at_0_0_are_a_doubt_also_in_a_used_work_directory(write):
    path = write("t.csv", "id,lat,lon\na,50,8\nb,0,0\nc,0.0,0\n")
    for k in (1, 1, 2):
        (doubt,) = maxcov.solve(path, k, radius="1km", work_dir="work").input.doubts
        assert "2 places at 0,0" in doubt


def test_plain_pairs_around_antarctica_stop_and_each_advice_works(write, command):
    path = write("t.csv", 'id,spot\na,"(-74.0, 40.70)"\nb,"(-74.0, 40.75)"\n')
    status, _, errors = command("solve", path, "-k", 1, "--radius", "3km")
    swapped, right = re.findall(r"pass (--\S+ \w+)", errors)
    assert status == 2 and "Antarctica" in errors
    assert (coverage_with(command, path, "3km", swapped), coverage_with(command, path, "3km", right)) == (1, 2)


def test_a_header_that_says_antarctica_is_believed_with_a_doubt(write):
    result = maxcov.solve(write("t.csv", "id,lat,lon\na,-74,40.7\nb,-74,40.75\n"), 1, radius="3km")
    assert result.coverage == 2 and "Antarctica" in result.input.doubts[0]


def test_swapped_columns_are_not_skipped_as_bad_rows(write, command):
    path = write("t.csv", "id,lat,lon\na,-122.4,37.7\nb,-122.41,37.7\nc,-74,40.7\n")
    status, _, errors = command("solve", path, "-k", 1, "--radius", "3km", "--skip-bad-rows")
    assert status == 2 and coverage_with(command, path, "3km", re.search(r"pass (--.*)\.", errors)[1]) == 2


def test_sites_that_would_reach_the_places_if_they_were_swapped(write):
    path = write("t.csv", "id,lat,lon\na,50,8\nb,51,9\n")
    with pytest.raises(maxcov.InputError, match="coordinates swapped"):
        maxcov.solve(path, 1, radius="3km", sites=write("s.csv", "id,lat,lon\ns,8,50\n"))
