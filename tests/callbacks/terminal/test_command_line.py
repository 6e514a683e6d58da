import csv
import io
import os
import pty
import re
import socket
import subprocess
import sys
import termios

import numpy as np
import pytest
from samples import ROOT, problem

import fracheat
from fracheat.__main__ import main
from fracheat.callbacks.terminal.console import readable_output


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_solve(example, tmp_path, capsys):
    assert main(["solve", str(example), "-o", str(tmp_path / "out.npz"), "--frames", "9"]) == 0
    expected = fracheat.solve(fracheat.Problem.load(example), frames=9)
    with np.load(tmp_path / "out.npz") as saved:
        assert all(np.array_equal(saved[name], getattr(expected, name)) for name in "xtu")
    assert capsys.readouterr().err == ""


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "cp437"])
def test_a_terminal_gets_a_progress_bar(encoding, tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    problem(h=2**-6, tau=2**-13).save(tmp_path / "p.toml")
    subprocess.run(
        [sys.executable, "-m", "fracheat", "solve", "p.toml", "-o", "out.npz"],
        cwd=tmp_path,
        stderr=terminal,
        env=os.environ | {"PYTHONIOENCODING": encoding},
        check=True,
    )
    shown = os.read(screen, 2**16).decode(errors="replace")
    assert "/8192" in shown and "\\" not in shown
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


@pytest.mark.slow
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


def console(monkeypatch, encoding):
    """Stands in for both streams, and returns a reader of what they got."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp850", "cp932", "ascii"])
def test_every_command_is_readable_in_a_windows_encoding(encoding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem(dim=2, h=1, tau=0.5, exterior="zero").save("plane.toml")
    problem(h=0.25, tau=0.125).save("line.toml")
    (tmp_path / "bad.toml").write_text('"τ" = 1', encoding="utf-8")
    shown = console(monkeypatch, encoding)
    with pytest.raises(SystemExit):
        main(["study", "--help"])
    assert main(["solve", "plane.toml", "-o", "α.npz"]) == 0
    assert main(["solve", "bad.toml", "-o", "out.npz"]) == 2
    assert main(["study", "line.toml", "--levels", "3", "--s", "0.25", "0.75"]) == 0
    assert not set("?\\") & set(shown()) and re.search("Wrote (α|alpha).npz", shown())
    rows = [line for line in shown().splitlines() if re.search("  (method|exact|Aitken)  ", line)]
    assert len(rows) == 7 and len({re.search("method|exact|Aitken", row).start() for row in rows}) == 1


@pytest.mark.parametrize(
    ("encoding", "text", "spelled"),
    [
        ("ascii", "∂ₜᵅu ≠ u₀, 2 − α ≤ λτ", "d_t^alpha u != u0, 2 - alpha <= lambda tau"),
        ("ascii", "Lévy, 3 × 10⁻³ µm", "Levy, 3 x 10^-3 mu m"),
        ("cp1252", "Lévy, 3 × 10¹⁰, x², τ", "Lévy, 3 × 10^10, x², tau"),
        ("utf-8", "∂ₜᵅu, and a stray \udcb5", "∂ₜᵅu, and a stray \\udcb5"),
    ],
)
def test_only_what_the_encoding_lacks_is_spelled_out(encoding, text, spelled, monkeypatch):
    shown = console(monkeypatch, encoding)
    with readable_output():
        print(text, end="")
    assert shown() == spelled


@pytest.mark.slow
def test_files_do_not_depend_on_the_locale(tmp_path):
    task = problem(initial="exp(−x²)", h=0.25, tau=0.125)
    task.save(tmp_path / "p.toml")
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for arguments in ("solve p.toml -o out.nc", "study p.toml --levels 3 -o out.tex"):
        command = [sys.executable, "-m", "fracheat", *arguments.split()]
        assert subprocess.check_output(command, cwd=tmp_path, env=environment).isascii()
    assert "exp(−x²)".encode() in (tmp_path / "out.nc").read_bytes()
