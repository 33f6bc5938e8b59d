import pytest

from maxcov.inputs.finding import files
from maxcov_transforms.errors import InputError

TABLES = {
    "Delta Lake": ("_delta_log/00000000000000000000.json", "day=1/"),
    "Hudi": (".hoodie/hoodie.properties", "2026/01/31/"),
    "Iceberg": ("metadata/00001-9c12.metadata.json", "data/day=1/"),
}


def make_table(put, kind):
    log, partition = TABLES[kind]
    put(f"lake/t/{log}", "{}")
    return [put(f"lake/t/{partition}part-{number}.parquet", "PAR1") for number in range(2)]


def assert_refused(kind, root):
    partition = TABLES[kind][1]
    for pattern in ("lake", "lake/t", "lake/t/**/*.parquet", f"lake/t/{partition}", f"lake/t/{partition}part-*"):
        with pytest.raises(InputError, match=rf"lake/t is an? {kind} table(.|\n)*Export its current rows"):
            files.expand([root + pattern])


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_is_refused_by_name(write, kind):
    first, _ = make_table(write, kind)
    assert_refused(kind, "")
    assert len(files.expand([first])) == 1


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_on_a_store(store, kind):
    make_table(store.put, kind)
    assert_refused(kind, store.url(""))


@pytest.mark.parametrize("kind", TABLES)
def test_a_glob_that_the_shell_has_expanded(write, kind):
    with pytest.raises(InputError, match=kind):
        files.expand(make_table(write, kind))


def test_plain_parquet_beside_a_table_or_a_folder_called_metadata_is_read(write):
    make_table(write, "Delta Lake")
    write("lake/plain/metadata/notes.txt", "about the data")
    write("lake/plain/a.parquet", "PAR1")
    assert len(files.expand(["lake/plain/*.parquet"])) == 1
