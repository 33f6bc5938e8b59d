"""Public data, if a folder `shared/data` lies beside the checkout."""

from pathlib import Path

import pytest

import maxcov

DATA = Path(__file__).resolve().parents[2] / "shared/data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="no shared data")


@pytest.mark.parametrize(
    ("name", "settings", "k", "live_sets", "greedy", "certified"),
    [
        ("retail.dat.gz", {}, 100, 88_162, 3513, 0.95),
        ("GO_Biological_Process_2021.gmt", {}, 100, 6036, 12_236, 0.99),
        ("Email-Enron.txt.gz", {"format": "edges"}, 100, 36_692, 22_098, 0.999),
        ("rail507.txt.gz", {"format": "rail"}, 100, 63_009, 484, 0.96),
    ],
)
def test_better_than_greedy_and_close_to_the_bound(name, settings, k, live_sets, greedy, certified):
    result = maxcov.solve(DATA / name, k, **settings)
    assert result.live_sets == live_sets and greedy < result.coverage >= certified * result.upper_bound


def test_a_truncated_download_is_refused():
    with pytest.raises(maxcov.InputError, match="gzip file is truncated"):
        maxcov.solve(DATA / "soc-Epinions1.truncated.txt.gz", 5, format="edges")
