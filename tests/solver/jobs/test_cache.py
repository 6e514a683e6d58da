import errno
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from samples import problem

from fracheat.solver.jobs import task as task_module
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.results import decode, encode
from fracheat.solver.jobs.spool import Spool
from fracheat.solver.jobs.task import Task

LARGE = os.urandom(100_000)


@pytest.fixture
def folder(tmp_path):
    cache = ResultCache(tmp_path / "results", 10**6)
    cache.put("small", b"abc")
    cache.put("large", LARGE)
    return tmp_path / "results"


def assert_heals(cache):
    for _ in range(2):
        cache.put("large", LARGE)
    assert cache.get("large") == LARGE


def test_results_survive_a_restart_in_a_private_folder(folder):
    cache = ResultCache(folder, 10**6)
    assert (cache.get("small"), cache.get("large"), cache.get("other")) == (b"abc", LARGE, None)
    assert folder.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize(
    "damage", [lambda old: b"\1" * 200 + old[200:], lambda old: old[:-1], lambda old: b"", lambda old: b"F" + old[1:]]
)
def test_corruption_is_a_miss_and_heals(folder, damage):
    for path in folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    cache = ResultCache(folder, 10**6)
    assert cache.get("large") is None
    assert_heals(cache)


def test_an_unwritable_place_is_a_miss_and_heals(tmp_path):
    (tmp_path / "blocked").write_text("a file where the folder should be, which stops root too")
    cache = ResultCache(tmp_path / "blocked" / "results", 10**6)
    cache.put("large", LARGE)
    assert cache.get("large") is None
    (tmp_path / "blocked").unlink()
    assert_heals(cache)


def test_a_full_disk_is_a_miss_and_makes_room(folder, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "full")

    cache = ResultCache(folder, 10**6)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        cache.put("more", LARGE)
    assert cache.get("more") is None and sum(path.stat().st_size for path in folder.iterdir()) < len(LARGE)
    assert_heals(cache)


def test_a_file_comes_back_as_a_file_that_goes_with_its_spool(folder):
    cache = ResultCache(folder, 10**8)
    cache.put("../file", Spool([LARGE] * 30))
    spool = cache.get("../file")
    path = Path(spool.path)
    assert b"".join(spool.chunks()) == LARGE * 30 and list(folder.parent.iterdir()) == [folder]
    del spool
    assert not path.exists()


def test_the_size_is_capped_and_the_newest_stays(folder):
    cache = ResultCache(folder, 3 * 10**6)
    for index in range(80):
        cache.put(str(index), LARGE)
        assert cache.get(str(index)) == LARGE
    assert sum(path.stat().st_size for path in folder.iterdir()) <= 3 * 10**6


class Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(folder, tmp_path):
    for path in folder.iterdir():
        path.write_bytes(pickle.dumps(Marker(tmp_path / "ran")))
    assert ResultCache(folder, 10**6).get("small") is None
    with pytest.raises(ValueError):
        decode(pickle.dumps(Marker(tmp_path / "ran")))
    with pytest.raises(ValueError, match="OBJECT"):
        decode(encode(np.zeros(1)).replace(b'"<f8"', b'"|O8"'))
    assert not (tmp_path / "ran").exists()


def test_results_round_trip():
    result = decode(encode({"u": np.arange(3.0), "rest": [None, "a", np.float32(2)]}))
    assert result["u"].tolist() == [0, 1, 2] and result["rest"] == [None, "a", 2]
    arrays = [np.ones(3, "f4"), np.arange(6.0).reshape(2, 3).T, np.array([True]), np.zeros((0, 2))]
    for before, after in zip(arrays, decode(encode(arrays)), strict=True):
        assert after.dtype == before.dtype and np.array_equal(after, before) and after.flags.aligned


def test_keys_follow_the_problem_and_the_source_of_the_solver(tmp_path, monkeypatch):
    key = Task("budget", problem()).key
    assert key == Task("budget", problem(h="1/8"), seconds=9).key != Task("budget", problem(alpha=0.6)).key
    monkeypatch.setattr(task_module, "__file__", str(tmp_path / "jobs" / "task.py"))
    monkeypatch.setattr(task_module, "numerics_version", task_module.numerics_version.__wrapped__)
    keys = set()
    for source in (b"TOLERANCE = 1\n", b"TOLERANCE = 2\n", b"TOLERANCE = 2\r\n"):
        (tmp_path / "stepping.py").write_bytes(source)
        keys.add(Task("budget", problem()).key)
    assert len(keys) == 2
