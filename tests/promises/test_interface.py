"""The names, arguments, flags and settings of release 0.1 still work."""

import builtins
import csv
import inspect
import json
import re
from operator import attrgetter

import pytest
from samples import ROOT, problem

import fracheat
from fracheat.__main__ import main

RELEASE = ROOT / "tests" / "promises" / "release_0_1"
RECORD = json.loads((RELEASE / "interface.json").read_text("utf-8"))


def test_public_names_stay():
    assert set(RECORD["names"]) <= set(fracheat.__all__) & set(dir(fracheat))
    for name, (base,) in RECORD["bases"].items():
        assert issubclass(getattr(fracheat, name), getattr(builtins, base))


def test_a_refusal_has_its_key_and_cause():
    with pytest.raises(fracheat.ProblemError) as refusal:
        problem(alpha=2)
    assert refusal.value.key == "alpha" and str(refusal.value) == f"alpha: {refusal.value.cause}"


def test_progress_is_reported_as_done_and_total():
    calls = []
    fracheat.solve(problem(), 2, progress=lambda done, total: calls.append((done, total)))
    assert len(calls) >= 32 and calls[-1] == (32, 32)


@pytest.mark.parametrize("name", RECORD["signatures"])
def test_a_signature_takes_every_call_that_it_took(name):
    today = dict(inspect.signature(attrgetter(name)(fracheat)).parameters)
    order = list(today)
    for place, old in enumerate(RECORD["signatures"][name]):
        new = today.pop(old["name"])
        assert new.kind.name in (old["kind"], "POSITIONAL_OR_KEYWORD")
        assert old["kind"] == "KEYWORD_ONLY" or order[place] == old["name"]
        assert "default" not in old or new.default == old["default"]
    for added in today.values():
        assert added.default is not added.empty or added.kind in (added.VAR_POSITIONAL, added.VAR_KEYWORD)


@pytest.mark.parametrize("command", RECORD["flags"])
def test_flags_stay(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*command.split(), "--help"])
    assert set(RECORD["flags"][command]) <= set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", capsys.readouterr().out))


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
