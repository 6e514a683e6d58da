"""The names, arguments, flags and settings of earlier releases still work."""

import csv
import json
import re
from pathlib import Path

import griffe
import pytest
from promises.interface_stub import interface_stub
from samples import ROOT, problem

import fracheat
from fracheat.__main__ import main

RELEASE = ROOT / "tests" / "promises" / "release_0_1"
RECORD = json.loads((RELEASE / "interface.json").read_text("utf-8"))
LATEST = RELEASE.with_name("release_5c4a182")
FLAGS = json.loads((LATEST / "flags.json").read_text("utf-8"))


def breaking_changes():
    """Return what griffe finds, from the stored interface of 5c4a182 to that of today."""
    old, new = (
        griffe.visit("fracheat", Path("fracheat.pyi"), text, modules_collection=griffe.ModulesCollection())
        for text in ((LATEST / "interface.pyi.txt").read_text("utf-8"), interface_stub())
    )
    for module in (old, new):
        module.modules_collection.set_member("fracheat", module)
    return [f"{found.obj.path}: {found.kind.value}" for found in griffe.find_breaking_changes(old, new)]


def test_every_name_and_call_of_the_release_still_works():
    assert breaking_changes() == []


@pytest.mark.parametrize(
    ("name", "replacement", "finding"),
    [
        ("solve", lambda problem, frames=None, *, progress=None: 0, "solve: Parameter was removed"),
        ("solve", lambda problem, frames=None, *, progress=None, **more: 0, "solve: Parameter was removed"),
        ("exact", lambda problem, frames=2, *, times=None: 0, "exact: Parameter default was changed"),
        ("exact", lambda problem, times=None, frames=None: 0, "exact: Positional parameter was moved"),
        ("exact", lambda problem, *, frames=None, times=None: 0, "exact: Parameter kind was changed"),
        ("show", lambda problem, port: 0, "show: Parameter was added as required"),
        ("Problem.__init__", lambda self, *, alpha: None, "Problem.__init__: Parameter was removed"),
        ("Solution.at", lambda self, *, x, y=None, t: 0, "Solution.at: Parameter was removed"),
        ("ConvergenceError", type("ConvergenceError", (Exception,), {}), "ConvergenceError: Base class was removed"),
        ("__all__", [name for name in fracheat.__all__ if name != "fit"], "fit: Public object was removed"),
    ],
)
def test_a_breaking_change_is_caught(name, replacement, finding, monkeypatch):
    monkeypatch.setattr(f"fracheat.{name}", replacement)
    assert set(breaking_changes()) == {f"fracheat.{finding}"}


def test_a_refusal_has_its_key_and_cause():
    with pytest.raises(fracheat.ProblemError) as refusal:
        problem(alpha=3)
    assert refusal.value.key == "alpha" and str(refusal.value) == f"alpha: {refusal.value.cause}"


def test_progress_is_reported_as_done_and_total():
    calls = []
    fracheat.solve(problem(), 2, progress=lambda done, total: calls.append((done, total)))
    assert len(calls) >= 32 and calls[-1] == (32, 32)


@pytest.mark.parametrize("command", FLAGS)
def test_flags_stay(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*command.split(), "--help"])
    promised = {*RECORD["flags"].get(command, ()), *FLAGS[command]}
    assert promised <= set(re.findall(r"(?<![\w-])--?[a-zA-Z][\w-]*", capsys.readouterr().out))


def test_a_study_writes_the_same_table(tmp_path, monkeypatch):
    monkeypatch.setenv("FRACHEAT_WORKERS", "1")
    flags = ["--refine", "tau", "--levels", "3", "--alpha", "0.4", "0.7", "--s", "0.5", "--graded"]
    source, output = RELEASE / "problems" / "fractional_periodic.toml", tmp_path / "study.csv"
    assert main(["study", str(source), *flags, "-o", str(output)]) == 0

    found, stored = (csv.reader(path.read_text("utf-8").splitlines()) for path in (output, RELEASE / "study.csv"))
    for row, old_row in zip(found, stored, strict=True):
        for cell, old in zip(row, old_row, strict=True):
            # Errors and orders are measured against an exact solution, which has an accuracy of its own.
            assert cell == old or float(cell) == pytest.approx(float(old), rel=1e-5)


@pytest.mark.parametrize(
    "name", [name for name, kind in RECORD["settings"].items() if kind == "number"] + ["FRACHEAT_LOG_LEVEL"]
)
def test_a_setting_is_still_read(name, monkeypatch, capsys):
    """test_server.py gives them good values."""
    monkeypatch.setenv(name, "plenty")
    assert main(["study", str(RELEASE / "results" / "line.toml"), "--levels", "3"]) == 2
    assert name in capsys.readouterr().err


def test_settings_stay_in_the_manual():
    manual = "".join(path.read_text("utf-8") for path in ROOT.glob("docs/*.md"))
    assert [name for name in RECORD["settings"] if name.removeprefix("FRACHEAT_") not in manual] == []
