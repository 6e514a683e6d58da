import runpy

from samples import problem

from fracheat.layouts.sharing.script import script


def test_the_script_holds_the_problem_whatever_was_typed(tmp_path, monkeypatch):
    task = problem(initial={"x": list(range(-50, 50)), "value": [0.1, 0.2] * 50}, diffusivity="1 +\n x² " + "+ 0 " * 40)
    (tmp_path / "run.py").write_text(script(task), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path("run.py")["problem"] == task
