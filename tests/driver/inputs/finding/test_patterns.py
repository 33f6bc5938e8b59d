import glob
import os
import random
from contextlib import contextmanager

import pytest

import maxcov
from maxcov.inputs.finding import files, patterns
from maxcov_transforms.errors import DeniedError, InputError

FILES = [
    "in/a.txt",
    "in/b.csv",
    "in/[x].txt",
    "in/_SUCCESS",
    "in/.hidden.txt",
    "in/day/c.txt",
    "in/day/deep/d.txt",
    "in/_temporary/e.txt",
    "in/.git/f.txt",
    "in/maxcov-work/g.txt",
    "in2/h.txt",
]
NAMES = ["*", "**", "*.txt", "?.*", "[a-c]*", "[!a]*", "day", "d*", "_*", ".*", "_temporary", "[x].txt", "a.txt"]
NOBODY = 65534


def found(pattern, root=""):
    return {entry.path.removeprefix(root) for entry in patterns.match(root + pattern).entries}


def test_a_pattern_means_the_same_on_a_store(store, write):
    for name in FILES:
        write(name, "1\n")
        store.put(name, "1\n")
    everything = {"in/a.txt", "in/[x].txt", "in/day/c.txt", "in/day/deep/d.txt"}
    assert found("in/**/*.txt", store.url("")) == everything
    assert found("in", store.url("")) == everything | {"in/b.csv"}
    draw = random.Random(1)
    drawn = ["/".join([draw.choice(["in", "in*"]), *draw.choices(NAMES, k=draw.randint(1, 3))]) for _ in range(60)]
    for pattern in ["in/", "i", "**", "in/*/", *(f"in/{name}" for name in NAMES), *drawn]:
        assert found(pattern, store.url("")) == found(pattern), pattern


def test_a_consoles_marker_for_a_folder_is_no_file(s3):
    s3.put("in/", "")
    s3.put("in/day/", "")
    s3.put("in/day/a", "1\n")
    assert found("in", s3.url("")) == {"in/day/a"}


def test_a_wildcard_for_the_bucket_is_refused(s3):
    with pytest.raises(InputError, match="cannot stand for a bucket"):
        patterns.match("s3://my-bucket*/in")


@contextmanager
def without_roots_rights():
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


def test_a_folder_that_may_not_be_read_is_not_passed_over(write, tmp_path):
    closed = ["in/closed", "in/_temporary", "in/open/lost+found"]
    for folder in ["in", "in/open", *closed]:
        write(f"{folder}/a.txt", "1\n")
    tmp_path.chmod(0o755)
    for folder in closed:
        os.chmod(folder, 0)
    with without_roots_rights():
        for pattern in ("in", "in/**/*.txt", "in/*/a.txt", "in/closed/*"):
            with pytest.raises(DeniedError, match="in/closed/: permission denied"):
                patterns.match(pattern)
        assert found("in/*.txt") == {"in/a.txt"}
        assert found("in/open") == {"in/open/a.txt"}


def test_files_are_in_the_order_of_their_numbers(write):
    in_order = ["2/day9.log", "2/day10.log", "2/day011.log", "10/0000009f", "10/000000a0", "10/a"]
    for name in in_order:
        write(f"in/{name}", "1 2 3\n")
    assert [file.name for file in files.expand(["in"])] == in_order


def test_the_last_day_wins(write):
    write("in/day9.log", "+ a 1 2 3 4\n+ b 5 6\n")
    write("in/day10.log", "+ a 1\n")
    assert maxcov.solve("in", 1, upsert=True).ids == ["b"]


def test_notes_and_indexes_are_no_data_unless_every_text_is_a_set(write):
    for name in ("a.txt", "README.md", "a.txt.md5", "sub/LICENSE", "__init__.py", "_SUCCESS", ".hidden"):
        write(f"in/{name}", "tea jam oil\n")
    assert [file.name for file in files.expand(["in"])] == ["a.txt"]
    assert len(files.expand(["in/README.md"])) == len(files.expand(["in/*.md"])) == 1
    assert maxcov.solve("in", 1, format="files").live_sets == 5


def test_links_and_odd_paths_are_as_pythons_glob_has_them(write):
    for name in ("in/a.txt", "in/day/c.txt", "in/day/.d.txt", "other/b.txt"):
        write(name, "1\n")
    for link, target in {"folder": "../other", "file.txt": "a.txt", "broken.txt": "gone", "circle": "circle"}.items():
        os.symlink(target, f"in/{link}")
    os.mkfifo("in/pipe.txt")
    for pattern in ("in/**", "*/*.txt", "in/*/../*.txt", "in/**/*/*", "./in/*//c.txt", "in/*/.*", "in/a.txt/*", "no/*"):
        assert found(pattern) == set(filter(os.path.isfile, glob.glob(pattern, recursive=True))), pattern


def test_only_stars_question_marks_and_brackets_are_wildcards(write):
    for name in ("a\\b", "{a,b}", "!a", "@(a)", "a|b"):
        write(f"in/{name}.txt", "1\n")
        assert found(f"i*/{name}.*") == {f"in/{name}.txt"}
