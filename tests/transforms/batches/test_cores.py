import os

import pytest

from maxcov_transforms.batches import cores

V1 = "5:memory:/pod\n4:cpu,cpuacct:/pod\n"


@pytest.mark.parametrize(
    ("membership", "limits", "expected"),
    [
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "50000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/a/b\n", {"a/cpu.max": "250000 100000\n", "a/b/cpu.max": "800000 100000\n"}, 3),
        (V1, {"cpu,cpuacct/pod/cpu.cfs_quota_us": "400000\n", "cpu,cpuacct/pod/cpu.cfs_period_us": "100000\n"}, 4),
        (V1, {"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 4),
        (V1, {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 64),
        (None, {}, 64),
    ],
)
def test_a_quota_limits_a_host_of_64_cores(write, tmp_path, monkeypatch, membership, limits, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    if membership:
        write("proc/self/cgroup", membership)
    for name, content in limits.items():
        write(f"sys/fs/cgroup/{name}", content)
    assert cores.available(tmp_path) == expected


@pytest.mark.parametrize("limit_file", ["jobs/memory.max", "memory/jobs/ours/memory.limit_in_bytes"])
def test_a_memory_limit_of_the_container_or_of_a_group_above_it_counts(write, tmp_path, limit_file):
    write("proc/self/cgroup", "4:memory:/jobs/ours\n0::/jobs/ours\n")
    write("sys/fs/cgroup/jobs/ours/memory.max", "max\n")
    unlimited = cores.memory_bytes(tmp_path)
    write(f"sys/fs/cgroup/{limit_file}", "300000000\n")
    assert cores.memory_bytes(tmp_path) == 300_000_000 < unlimited
