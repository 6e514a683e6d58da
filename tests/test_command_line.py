import csv
import os
import pty
import socket
import subprocess
import sys
import termios

import numpy as np
import pytest
from samples import ROOT, problem

import fracheat
from fracheat.__main__ import main


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_solve(example, tmp_path, capsys):
    assert main(["solve", str(example), "-o", str(tmp_path / "out.npz"), "--frames", "9"]) == 0
    expected = fracheat.solve(fracheat.Problem.load(example), frames=9)
    with np.load(tmp_path / "out.npz") as saved:
        assert all(np.array_equal(saved[name], getattr(expected, name)) for name in "xtu")
    assert capsys.readouterr().err == ""


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    problem(h=2**-6, tau=2**-13).save(tmp_path / "p.toml")
    subprocess.run(
        [sys.executable, "-m", "fracheat", "solve", "p.toml", "-o", "out.npz"],
        cwd=tmp_path,
        stderr=terminal,
        check=True,
    )
    assert "/8192" in os.read(screen, 2**16).decode(errors="replace")
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.toml -o out.npz", "cannot read missing.toml"),
        ("solve bad.toml -o out.npz", "diffusivity: must not be negative"),
        ("solve good.toml -o nowhere/out.npz", "cannot write nowhere/out.npz"),
        ("solve good.toml -o out.xls", "must end in .npz"),
        ("solve good.toml -o out.npz --paraview", "must end in .nc with --paraview"),
        ("solve good.toml -o out.npz --frames 0", "frames: must be"),
    ],
)
def test_a_failure_is_one_line_and_loses_nothing(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    problem().save("good.toml")
    problem(diffusivity="0.5 - t").save("bad.toml")
    (tmp_path / "out.npz").write_text("earlier")
    assert main(arguments.split()) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert (tmp_path / "out.npz").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 3


def test_a_bad_setting_is_named(monkeypatch, capsys):
    monkeypatch.setenv("FRACHEAT_WORKERS", "many")
    assert main(["--no-browser"]) == 2
    assert "FRACHEAT_WORKERS must be a positive whole number" in capsys.readouterr().err


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "fracheat", "--no-browser", "--port", str(taken.getsockname()[1])]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "Choose another" in result.stderr and "Traceback" not in result.stderr


def test_study(tmp_path, capsys):
    example = ROOT / "examples" / "variable_diffusivity.toml"
    assert (
        main(
            [
                "study",
                str(example),
                "--refine",
                "h",
                "--levels",
                "3",
                "--s",
                "0.3",
                "0.8",
                "-o",
                str(tmp_path / "t.csv"),
            ]
        )
        == 0
    )
    assert "Outside the assumptions" in capsys.readouterr().out
    with (tmp_path / "t.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["h"]) for row in rows] == [1 / 16, 1 / 32, 1 / 64] * 2
    assert [float(row["max order"]) for row in rows if row["max order"]] == pytest.approx([2] * 4, abs=0.03)
    assert {row["method"] for row in rows} == {"Aitken"}
