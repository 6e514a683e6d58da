import runpy

import numpy as np
from samples import problem

from fracheat.layouts.sharing.script import script
from fracheat.solver.problem.presets import SAMPLES


def test_the_script_holds_the_problem_whatever_was_typed(tmp_path, monkeypatch):
    task = problem(initial={"x": list(range(-50, 50)), "value": [0.1, 0.2] * 50}, diffusivity="1 +\n x² " + "+ 0 " * 40)
    (tmp_path / "run.py").write_text(script(task), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path("run.py")["problem"] == task


def test_the_script_saves_both_axes_of_a_rectangle(tmp_path, monkeypatch):
    (tmp_path / "run.py").write_text(script(SAMPLES["column"].problem(2)), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("run.py")
    with np.load("solution.npz") as saved:
        assert (saved["x"][-1], saved["y"][-1]) == (1, 0.5)
        assert saved["u"].shape[1:] == (len(saved["x"]), len(saved["y"]))
