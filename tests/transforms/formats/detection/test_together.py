"""What only all the files of an input can show."""

import pytest

from reading import refusal_of, typed, warnings_of


def test_a_folder_of_files_with_one_word_a_line():
    files = {f"id:{number}": f"00{number}:1\n000009:2\n" for number in range(30)}
    assert "--format files" in refusal_of(files)
    assert warnings_of(files, format="files") == warnings_of(files, format="lines") == []


def test_an_input_with_no_sets():
    assert "no sets" in warnings_of({"a.csv": "", "b.txt": "# Nothing\n"})[0]


def test_one_warning_stands_for_many_files():
    files = {f"{number}.csv": f"set,element\ns{number},Tea\ns,TEA\n" for number in range(300)}
    (warning,) = warnings_of(files, **typed("--set-column set --element-column element"))
    assert "299 more files" in warning


def test_a_weak_sign_in_one_of_many_files_is_chance():
    files = {f"{number}.txt": "1 2 3\n4 5\n" for number in range(100)}
    sizes_on_top = "4 9\n1 2 3\n4 9\n5\n6 7 8\n"
    assert warnings_of(files | {"odd.txt": sizes_on_top, "pairs.txt": "1 2\n3 4\n"}) == []
    assert "odd.txt" in refusal_of({"0.txt": files["0.txt"], "odd.txt": sizes_on_top})
    assert "bits.txt" in refusal_of(files | {"bits.txt": "0 1 1\n1 0 0\n"})


@pytest.mark.parametrize("content", ['<svg width="1"><path d="M0 0"/></svg>\n', '{\n "name": "a"\n}\n', "a:\n - b\n"])
def test_a_source_tree_has_texts_of_all_kinds(content):
    assert warnings_of({"src/a.py": "import os\n", "src/odd": content}, format="files") == []
    assert "no file is plain text" in refusal_of({"src/odd": content}, format="files")


def test_a_git_lfs_pointer_is_never_data():
    pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n"
    for flags in ({"format": "files"}, {"format": "lines"}, {"ngrams": "1"}):
        assert "git lfs pull" in refusal_of({"a.txt": "tea jam\n", "b.txt": pointer}, **flags)
    assert "git lfs pull" in refusal_of({"b.parquet": pointer})


def test_short_files_do_not_hide_that_the_others_are_edges():
    files = {"all.txt": "1 2\n1 3\n2 3\n"} | {f"day{number}.txt": f"{number} 1\n" for number in range(30)}
    assert "--format edges" in refusal_of(files)
    assert warnings_of(files | {"sets.txt": "1 2 3\n4\n"}) == []
