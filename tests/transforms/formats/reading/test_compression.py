"""Compressed files."""

import pytest
import zstandard
from instance import SAVINGS

import maxcov
from maxcov_transforms.errors import InputError
from oracles import as_lines, random_sets
from reading import read


@pytest.mark.parametrize("saving", ["gzip", "bzip2", "xz", "zstd"])
def test_a_broken_download_is_refused(saving):
    whole = SAVINGS[saving](as_lines(random_sets(0, 20_000, 900, 5, 9)))
    for length in (len(whole) // 2, len(whole) - 1):
        with pytest.raises(maxcov.InputError, match=f"the {saving} file is truncated"):
            read(whole[:length])
    with pytest.raises(maxcov.InputError):
        read(whole[:70] + bytes(400) + whole[470:])


def test_a_zstd_dictionary_is_named():
    dictionary = zstandard.train_dictionary(300, [b"%d tea milk %d\n" % (n, n * n) for n in range(400)])
    with pytest.raises(InputError, match="zstd dictionary"):
        read(zstandard.ZstdCompressor(dict_data=dictionary).compress(b"7 tea milk 49\n"))
