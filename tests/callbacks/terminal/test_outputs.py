import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from samples import problem
from serving import until

from fracheat.__main__ import main
from fracheat.callbacks.terminal.outputs import writing
from fracheat.layouts.reports.paper import table_names


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem().save("p.toml")


def listing():
    return sorted(map(str, Path().rglob("*")))


def test_a_link_is_followed_and_permissions_are_kept():
    Path("real.csv").write_text("earlier")
    Path("real.csv").chmod(0o640)
    Path("link.csv").symlink_to("real.csv")
    assert main(["solve", "p.toml", "-o", "link.csv", "--frames", "2"]) == 0
    assert Path("link.csv").is_symlink() and Path("real.csv").read_text().startswith("t,")
    assert Path("real.csv").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("command", ["solve p.toml -o out/NAME", "study p.toml -o out/NAME", "paper -o out"])
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (Path.mkdir, "it is a folder"),
        (lambda path: path.touch(0o444), "it is read-only"),
        (os.mkfifo, "it is not a regular file"),
        (lambda path: path.symlink_to(path.name), "Too many levels of symbolic links"),
    ],
)
def test_what_must_not_be_replaced_is_refused_before_any_work(command, make, cause, monkeypatch, capsys):
    for work in ("commands.write_export", "commands.run_tasks", "study_command.run_tasks"):
        monkeypatch.setattr(f"fracheat.callbacks.terminal.{work}", None)
    name = f"{table_names()[-1]}.csv"
    Path("out").mkdir()
    make(Path("out", name))
    before = listing()
    assert main(command.replace("NAME", name).split()) == 1
    assert capsys.readouterr().err == f"fracheat: cannot write out/{name}: {cause}\n" and listing() == before


@pytest.mark.parametrize("size", [2000, 200_000], ids=["on closing", "on writing"])
def test_a_write_that_fails_names_its_file_and_changes_none(size):
    paths = [Path(name) for name in ("first", "second", "third")]
    paths[0].write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"^cannot write second: File too large$"), writing(paths) as streams:
            for stream, length in zip(streams, (10, size, 10), strict=True):
                stream.write(bytes(length))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert listing() == ["first", "p.toml"] and paths[0].read_text() == "earlier"


def test_another_failure_is_not_blamed_on_the_file_and_leaves_no_folder():
    with pytest.raises(BrokenPipeError), writing([Path("a/b/out")], Path("a/b")):
        raise BrokenPipeError
    assert listing() == ["p.toml"]


def test_a_killed_commands_partial_file_goes_with_the_next_write_and_a_running_ones_stays():
    with subprocess.Popen(["true"]) as ended:
        pass
    dead, live = (Path(f".out.{pid}.partial") for pid in (ended.pid, os.getppid()))
    dead.touch()
    live.touch()
    with writing([Path("out"), Path("x" * 255)]):
        pass
    assert listing() == [live.name, "out", "p.toml", "x" * 255]


def start_solving():
    problem(h=2**-8, tau=2**-18).save("p.toml")
    command = [sys.executable, "-m", "fracheat", "solve", "p.toml", "-o", "out.npz", "--frames", "2"]
    return subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )


@pytest.mark.slow
def test_sigterm_leaves_nothing():
    with start_solving() as process:
        until(lambda: len(listing()) > 1)
        process.terminate()
        assert process.wait(60) == -signal.SIGTERM and listing() == ["p.toml"]


@pytest.mark.slow
def test_ctrl_c_during_the_imports_is_one_line():
    with start_solving() as process:
        until(lambda: "numpy" in Path(f"/proc/{process.pid}/maps").read_text())
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"fracheat: cancelled\n", 130)
