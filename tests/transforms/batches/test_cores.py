import pytest

from maxcov_transforms.batches import cores


def test_the_cores_are_lokys_count(monkeypatch):
    """loky reads the container's CPU quota, and also this variable."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert cores.available.__wrapped__() == 1


@pytest.mark.parametrize("limit_file", ["jobs/memory.max", "memory/jobs/ours/memory.limit_in_bytes"])
def test_a_memory_limit_of_the_container_or_of_a_group_above_it_counts(write, tmp_path, limit_file):
    write("proc/self/cgroup", "4:memory:/jobs/ours\n0::/jobs/ours\n")
    write("sys/fs/cgroup/jobs/ours/memory.max", "max\n")
    unlimited = cores.memory_bytes(tmp_path)
    write(f"sys/fs/cgroup/{limit_file}", "300000000\n")
    assert cores.memory_bytes(tmp_path) == 300_000_000 < unlimited
