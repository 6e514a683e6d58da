import os

import pytest

from fracheat.solver.jobs import settings
from fracheat.solver.support import machine


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "350000 100000"}, 3),
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
    ],
)
def test_a_containers_cpu_limit_counts(tmp_path, monkeypatch, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert machine.usable_cores() == cores


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/lab/heat\n", {"lab/memory.max": "2000000000", "lab/heat/memory.max": "max", "lab/heat/cpu.max": "3 1"}),
        ("0::/lab\n", {"lab/memory.max": "4000000000", "lab/memory.high": "2000000000", "lab/cpu.max": "3 1"}),
        (
            "3:cpu,cpuacct:/lab\n2:memory:/lab/heat\n",
            {"memory/lab/heat/memory.limit_in_bytes": "2000000000", "memory/memory.limit_in_bytes": "9" * 18}
            | {"cpu/lab/cpu.cfs_quota_us": "3", "cpu/lab/cpu.cfs_period_us": "1"},
        ),
    ],
)
def test_the_limits_of_nested_groups_count(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert (machine.usable_cores(), machine.usable_memory.__wrapped__()) == (3, 2e9)


@pytest.mark.parametrize(("memory", "workers"), [(0.5e9, 1), (2e9, 2), (16e9, 8)])
def test_the_workers_follow_the_memory(monkeypatch, memory, workers):
    monkeypatch.setattr(settings, "usable_cores", lambda: 8)
    monkeypatch.setattr(settings, "usable_memory", lambda: memory)
    chosen = settings.Settings()
    assert chosen.workers == workers and chosen.workers * chosen.max_memory_mb < memory / 1e6
