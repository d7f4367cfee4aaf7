import os

import numpy as np
import pytest

from deblur_app.engine.runtime import cgroups, threads
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.stages import memory

V1 = "4:memory:/a/b\n3:cpu,cpuacct:/a/b\n2:cpuset:/\n0::/a/b"
V1_LIMIT, V1_UNLIMITED = "memory.limit_in_bytes", 9223372036854771712


@pytest.fixture
def system(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(cgroups, "_USUAL_MOUNT", tmp_path / "fs")

    def make(own, files):
        (tmp_path / "cgroup").write_text(own + "\n")
        for name, text in files.items():
            (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "fs" / name).write_text(f"{text}\n")

    cgroups.cpu_quota.cache_clear()
    yield make
    cgroups.cpu_quota.cache_clear()


@pytest.mark.parametrize(
    ("own", "files", "free"),
    [
        ("", {}, None),
        ("0::/", {"memory.max": "max"}, None),
        ("nonsense", {"memory.max": "?", "memory.stat": "?"}, None),
        (V1, {f"memory/a/b/{V1_LIMIT}": V1_UNLIMITED}, None),
        ("0::/a", {"other/memory.max": 900}, None),
        ("0::/", {"memory.max": 900}, 890),
        ("0::/a:b", {"a:b/memory.max": 900, "a:b/memory.high": 500}, 490),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 900}, 890),
        ("0::/a/b", {"a/b/memory.max": 500, "a/memory.max": 900, "a/memory.current": 800}, 100),
        ("0::/", {"memory.max": 900, "memory.current": 950}, 0),
        (
            "0::/",
            {"memory.max": 900, "memory.current": 800, "memory.stat": "active_file 50\ninactive_file 200"},
            350,
        ),
        (V1, {f"memory/{V1_LIMIT}": 900}, 890),
        (V1, {f"memory/a/{V1_LIMIT}": 900, f"memory/a/b/{V1_LIMIT}": V1_UNLIMITED}, 890),
        (V1, {"unified/a/memory.max": 900}, 890),
        (
            V1,
            {
                "memory/memory.usage_in_bytes": 800,
                "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 200\n"
                "hierarchical_memory_limit 900",
            },
            300,
        ),
    ],
)
def test_free_memory(system, own, files, free):
    system(own, files)
    assert cgroups.free_memory(own=10) == free


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 6),
        ("0::/", {"cpu.max": "1 0"}, 6),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "6400000 100000"}, 6),
        ("0::/a/b", {"a/b/cpu.max": "400000 100000", "a/cpu.max": "100000 50000"}, 2),
        (V1, {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 6),
        (V1, {"cpu,cpuacct/a/cpu.cfs_quota_us": 200000, "cpu,cpuacct/a/cpu.cfs_period_us": 100000}, 2),
        (V1, {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 100000}, 2),
        (V1, {"unified/a/b/cpu.max": "300000 100000"}, 3),
    ],
)
def test_threads_keep_within_the_quota(system, monkeypatch, own, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    system(own, files)
    assert threads.cores() == cores


@pytest.mark.parametrize(
    ("own", "kind", "file"),
    [
        ("4:memory:/box/job", "cgroup none rw,memory", V1_LIMIT),
        ("0::/box/job", "cgroup2 none rw", "memory.max"),
    ],
)
def test_a_subtree_mounted_elsewhere_is_found(system, tmp_path, own, kind, file):
    system(own, {f"odd place/job/{file}": 900})
    point = str(tmp_path / "fs/odd place").replace(" ", r"\040")
    (tmp_path / "mountinfo").write_text(f"30 20 0:30 /box {point} rw shared:1 - {kind}\n")
    assert cgroups.free_memory(own=0) == 900


def test_a_refusal_names_the_limit(system):
    system("0::/", {"memory.max": 2**24, "memory.current": 2**23})
    with pytest.raises(
        DeblurError, match=r"about 40 MiB of memory, and 8 MiB is free\. Raise the memory limit"
    ):
        memory.check(np.zeros((500, 500), np.float32), np.ones((1, 1)), tiled=False)
