"""What only all the files of an input can show."""

import pytest

from reading import warnings_of


def test_a_folder_of_files_with_one_word_a_line():
    (warning,) = warnings_of({f"id:{number}": f"00{number}:1\n000009:2\n" for number in range(30)})
    assert "--format files" in warning


def test_an_input_with_no_sets():
    assert "no sets" in warnings_of({"a.csv": "", "b.txt": "# Nothing\n"})[0]


def test_one_warning_stands_for_many_files():
    (warning,) = warnings_of({f"{number}.txt": f"s{number}: caf\xe9 b\n".encode() for number in range(1000)})
    assert "999 more files" in warning


def test_chance_in_one_of_many_files_raises_no_warning():
    files = {f"{number}.txt": "1 2 3\n4 5\n" for number in range(100)}
    assert not warnings_of(files | {"odd.txt": "4 9\n1 2 3\n4 9\n5\n6 7 8\n"})
    assert "bits.txt" in warnings_of(files | {"bits.txt": "0 1 1\n1 0 0\n"})[0]


def test_a_readme_among_the_data_is_pointed_out():
    (warning,) = warnings_of({"in/a": "1 2 3\n", "in/README.txt": "What these are\n"}, format="files")
    assert "in/README.txt is read as data" in warning


@pytest.mark.parametrize("content", ['<svg width="1"><path d="M0 0"/></svg>\n', '{\n "name": "a"\n}\n', "a:\n - b\n"])
def test_one_file_of_another_format_does_not_stop_a_source_tree(content):
    (warning,) = warnings_of({"src/a.py": "import os\n", "src/odd": content}, format="files")
    assert warning.startswith("src/odd is")
