import os

import pytest

from longword.options import SearchOptions, fields, resolve
from longword.process import limits


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": str(quota), f"{folder}/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "files", "usable"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "250001 50000"}, 6),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "300000 100000"}, 3),
        ("0::/job/step", {"job/step/cpu.max": "200000 100000", "job/cpu.max": "300000 100000"}, 2),
        ("0::/job", {"job/cpu.max": "max 100000", "other/cpu.max": "100000 100000"}, 16),
        ("0::/", {"cpu.max": "100000 0"}, 16),
        ("4:cpu,cpuacct:/a/b", version_1("cpu,cpuacct/a/b", -1) | version_1("cpu,cpuacct/a", 350000), 4),
        ("4:cpuacct,cpu:/docker/unseen", version_1("cpu", 150000), 2),
        ("4:cpuset:/a\n3:cpu:/b", version_1("cpu/a", 100000) | version_1("cpu/b", -1), 16),
        ("", {}, 16),
    ],
)
def test_the_cores_follow_the_control_group(tmp_path, monkeypatch, groups, files, usable):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert limits.usable_cores(tmp_path) == usable


def test_they_are_only_the_default(monkeypatch):
    monkeypatch.setattr(fields, "usable_cores", lambda: 3)
    assert [resolve(SearchOptions(num_threads=threads)).num_threads for threads in (None, 5)] == [3, 5]
