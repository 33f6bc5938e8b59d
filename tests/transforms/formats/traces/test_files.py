"""A set a file."""

import maxcov
from reading import keyed, read


def test_a_file_is_a_set_named_by_its_path_in_the_folder(write):
    write("maps/id:0,orig:a", "000001:1\n000002:4\n")
    write("maps/deep/id:1", "000001:1\n000002:1\n000003:1\n")
    write("maps/empty", "")
    result = maxcov.solve("maps", 2, format="files")
    assert (result.ids, result.coverage, result.warnings) == (["deep/id:1", "id:0,orig:a"], 4, ())


def test_a_line_may_be_one_element():
    assert read("green tea\njam\n", "a", format="files", split_elements="\\n") == keyed({"a": ["green tea", "jam"]})


def test_files_of_one_name_keep_their_folders(write):
    write("a/one", "1\n")
    write("b/one", "2\n")
    assert sorted(maxcov.solve(["a", "b"], 2, format="files").ids) == ["a/one", "b/one"]
