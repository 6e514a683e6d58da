import errno
import hashlib
import os
import pickle
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import diskcache
import numpy as np
import psutil
import pytest
from samples import problem

from fracheat.solver.analysis.study_mesh import study_cautions
from fracheat.solver.fitting.summary import FitProgress, FittedModel
from fracheat.solver.jobs import task as task_module
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.results import decode, encode
from fracheat.solver.jobs.spool import Spool
from fracheat.solver.jobs.task import Task
from fracheat.solver.jobs.uploads import Uploads

LARGE = os.urandom(100_000)


@pytest.fixture
def folder(tmp_path):
    cache = ResultCache(tmp_path / "results", 10**6)
    cache.put("small", b"abc")
    cache.put("large", LARGE)
    cache.close()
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
        patch.setattr(diskcache.Disk, "_write", refuse)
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


def edit(folder, statement, *values):
    with closing(sqlite3.connect(folder / "cache.db")) as database, database:
        database.execute(statement, values)


def size_of(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


def test_diskcache_holds_the_results(folder):
    with diskcache.Cache(folder) as plain:
        assert {plain[key] for key in plain} == {b"abc", LARGE}


def test_a_planted_pickle_is_not_loaded_as_a_value_or_a_key(folder, tmp_path):
    marker = Marker(tmp_path / "ran")
    with diskcache.Cache(folder) as plain:
        for key in [*plain, marker]:
            plain.set(key, marker, tag=b"R")
    cache = ResultCache(folder, 10**6)
    assert cache.get("small") is None and cache.get("large") is None
    assert_heals(cache)
    assert not (tmp_path / "ran").exists()


def test_a_row_cannot_have_another_file_deleted(folder, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    edit(folder, "UPDATE Cache SET mode = 2, filename = '../thesis.tex'")
    assert_heals(ResultCache(folder, 10**6))
    assert (tmp_path / "thesis.tex").exists()


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE Cache SET value = x'616264'",
        "UPDATE Cache SET value = 7, filename = NULL",
        "UPDATE Cache SET tag = NULL",
        "UPDATE Cache SET (value, tag, mode, filename) = (SELECT value, tag, mode, filename FROM Cache WHERE size > 0)",
        "DROP TABLE Cache",
        "INSERT INTO Settings VALUES ('disk_nonsense', 1)",
    ],
)
def test_a_damaged_row_or_table_is_a_miss_and_heals(folder, statement):
    edit(folder, statement)
    cache = ResultCache(folder, 10**6)
    assert cache.get("small") is None
    assert_heals(cache)


def test_a_flipped_bit_in_a_value_costs_only_that_entry(folder):
    (path,) = folder.glob("*.val")
    path.write_bytes(LARGE[:-1] + bytes([LARGE[-1] ^ 1]))
    cache = ResultCache(folder, 10**6)
    assert (cache.get("large"), cache.get("small")) == (None, b"abc")


@pytest.mark.parametrize("content", [None, b"", bytes(range(256)) * 200], ids=["deleted", "emptied", "overwritten"])
def test_damage_under_a_running_cache_heals(folder, content):
    cache = ResultCache(folder, 10**6)
    assert cache.get("small") == b"abc"
    for path in folder.iterdir():
        path.write_bytes(content or b"")
    if content is None:
        shutil.rmtree(folder, ignore_errors=True)  # the cache may be removing the damaged files too
    assert cache.get("large") is None
    assert_heals(cache)
    assert ResultCache(folder, 10**6).get("large") == LARGE
    assert folder.stat().st_mode & 0o777 == 0o700 and len(list(folder.glob("*.val"))) == 1


def test_a_locked_database_is_a_miss_and_loses_nothing(folder, monkeypatch):
    monkeypatch.setattr("fracheat.solver.jobs.cache_folder._LOCK_TIMEOUT", 0.01)
    cache = ResultCache(folder, 10**6)
    with closing(sqlite3.connect(folder / "cache.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        cache.put("more", LARGE)
        assert (cache.get("more"), cache.get("small")) == (None, b"abc")
        other.executescript("BEGIN EXCLUSIVE")  # which commits first
        with closing(ResultCache(folder, 10**6)) as second:  # or its tidying would take the lock from the next write
            assert cache.get("small") is None and second.get("small") is None
    cache.put("more", LARGE)
    assert (cache.get("more"), cache.get("small")) == (LARGE, b"abc")


def test_a_read_does_not_wait_for_a_write(folder, monkeypatch):
    cache, is_writing, may_end = ResultCache(folder, 10**6), threading.Event(), threading.Event()
    monkeypatch.setattr(diskcache.Cache, "_row_insert", lambda *_: is_writing.set() or may_end.wait(30))
    (write,) = cache.put_later("more", b"def")
    assert is_writing.wait(30)
    assert (cache.get("large"), cache.get("more"), write.done()) == (LARGE, b"def", False)
    may_end.set()
    cache.close()


def test_a_hundred_threads_need_few_descriptors(folder):
    cache, together = ResultCache(folder, 10**8), threading.Barrier(100)

    def use(index):
        cache.put(str(index), b"%d" % index)
        assert cache.get(str(index)) == b"%d" % index and cache.get("large") == LARGE
        together.wait(60)

    def descriptors():
        return sum(file.path.startswith(str(folder)) for file in psutil.Process().open_files())

    with ThreadPoolExecutor(100) as threads:
        list(threads.map(use, range(100)))
        assert 0 < descriptors() <= 6
    cache.close()
    assert descriptors() == 0


@pytest.mark.parametrize("size", [10_000, 40_000])
def test_the_least_recently_used_go_first_and_the_cap_always_holds(folder, size):
    cache = ResultCache(folder, 10**6)
    for index in range(2 * 10**6 // size):
        cache.put(str(index), LARGE[:size])
        assert cache.get("small") == b"abc" and size_of(folder) <= 10**6
    assert "large" not in cache and "0" not in cache and str(index - 5) in cache
    cache.close()
    ResultCache(folder, 3 * 10**5).close()
    assert size_of(folder) <= 3 * 10**5


def test_an_upgrade_keeps_uploads_and_other_peoples_files_and_deletes_the_rest(tmp_path):
    def write_as_release_0_1(key, content):
        checksum = hashlib.sha256(key.encode() + b"R" + content).digest()
        (tmp_path / hashlib.sha256(key.encode()).hexdigest()[:40]).write_bytes(b"R" + checksum + content)

    name = hashlib.sha256(b"t,mass").hexdigest()[:32]
    write_as_release_0_1(f"upload-{name}", b"t,mass")
    for index in range(20):
        write_as_release_0_1(str(index), encode(np.zeros(10**4)))
    (tmp_path / ("0" * 32)).write_bytes(b"R" + LARGE)  # a draft
    (tmp_path / f"{'0' * 40}-{'0' * 32}.val").write_bytes(LARGE)  # a value without a row
    others = {"notes.txt", "a" * 40}
    for other in others:
        (tmp_path / other).write_text("mine")
    ResultCache(tmp_path, 10**6).close()
    assert {path.name for path in tmp_path.iterdir() if not path.name.startswith("cache.db")} == others
    cache = ResultCache(tmp_path, 10**6)
    assert Uploads(cache).get(name) == b"t,mass" and cache.get("0") is None


def test_results_round_trip():
    result = decode(encode({"u": np.arange(3.0), "rest": [None, "a", np.float32(2)]}))
    assert result["u"].tolist() == [0, 1, 2] and result["rest"] == [None, "a", 2]
    arrays = [np.ones(3, "f4"), np.arange(6.0).reshape(2, 3).T, np.array([True]), np.zeros((0, 2))]
    for before, after in zip(arrays, decode(encode(arrays)), strict=True):
        assert after.dtype == before.dtype and np.array_equal(after, before) and after.flags.aligned


def test_only_the_dataclasses_that_an_annotation_names_are_written_or_constructed():
    step = FitProgress("Searching", 0.5, 3, FittedModel({"D": 2.0}, np.arange(2.0), 0.1))
    content = encode([step], list[FitProgress | None])
    (same,) = decode(content, list[FitProgress | None])
    assert isinstance(same.best, FittedModel) and same.best.values == {"D": 2} and same.best.fitted.tolist() == [0, 1]
    with pytest.raises(KeyError, match="FitProgress"):
        decode(content, FittedModel)
    with pytest.raises(TypeError, match="FitProgress"):
        encode(step, FittedModel)
    outline = b'{"$record": "pathlib:Path"}'
    with pytest.raises(KeyError, match="Path"):
        decode(len(outline).to_bytes(8) + outline, Path)


def test_keys_follow_the_problem_and_the_source_of_the_solver(tmp_path, monkeypatch):
    key = Task.of(study_cautions, problem()).key
    assert (
        key
        == Task.of(study_cautions, problem(h="1/8"), seconds=9).key
        != Task.of(study_cautions, problem(alpha=0.6)).key
    )
    monkeypatch.setattr(task_module, "__file__", str(tmp_path / "jobs" / "task.py"))
    monkeypatch.setattr(task_module, "numerics_version", task_module.numerics_version.__wrapped__)
    keys = set()
    for source in (b"TOLERANCE = 1\n", b"TOLERANCE = 2\n", b"TOLERANCE = 2\r\n"):
        (tmp_path / "stepping.py").write_bytes(source)
        keys.add(Task.of(study_cautions, problem()).key)
    assert len(keys) == 2
