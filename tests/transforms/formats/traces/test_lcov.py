"""lcov's tracefiles."""

import pytest

from maxcov_transforms.errors import InputError
from reading import keyed, read, refusal_of, warnings_of

RECORD = "SF:a.c\nFN:1,f\nFNDA:1,f\nDA:1,3,c2hh\nDA:2,0\nBRDA:1,0,0,-\nBRDA:1,0,1,2\nLH:1\nend_of_record\n"


def test_lcov_names_a_test_by_tn_or_by_its_file():
    content = f"TN:one\n{RECORD}TN:\n{RECORD}TN:one\n{RECORD.replace('a.c', 'C:/b.c')}"
    assert read(content, "t.info") == keyed({"one": ["a.c:1", "C:/b.c:1"], "t.info": ["a.c:1"]})
    assert list(read(content, "t.info", set_column="file")) == ["t.info"]
    assert read(RECORD, "t", set_column="file", element_column="branches") == keyed({"t": ["a.c:1", "a.c:1,0,1"]})
    assert list(read(RECORD, "t", set_column="file", transpose=True)) == ["a.c:1"]


def test_lcov_that_would_be_one_set_is_refused():
    assert "names no test" in refusal_of({"a": f"TN:\n{RECORD}"})
    alike = {"a": f"TN:all\n{RECORD}", "b": f"TN:all\n{RECORD}"}
    assert "--set-column file" in refusal_of(alike)
    assert warnings_of(alike, set_column="file") == warnings_of(alike, set_column="TN") == []
    assert not warnings_of({"a": RECORD, "b": RECORD})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RECORD + "SF:b.c\nDA:1,1\n", "line 11: the last record has no end_of_record"),
        (RECORD + "DA:1,1\n", "line 10: DA: needs"),
        (RECORD.replace("DA:2,0", "DA:2"), "line 5: DA: needs"),
        (RECORD + "Killed\n", "line 10: this is no lcov line"),
    ],
)
def test_lcov_faults_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content, set_column="file")
