import pytest

from maxcov.running import machine


@pytest.mark.parametrize("limit_file", ["jobs/memory.max", "memory/jobs/ours/memory.limit_in_bytes"])
def test_a_limit_of_the_container_or_of_a_group_above_it_counts(write, tmp_path, monkeypatch, limit_file):
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / write("own", "0::/jobs/ours\n"))
    write("jobs/ours/memory.max", "max\n")
    unlimited = machine.memory_bytes()
    write(limit_file, "300000000\n")
    assert machine.memory_bytes() == 300_000_000 < unlimited
