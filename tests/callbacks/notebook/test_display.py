import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray
from samples import ROOT, heat, problem, sine_rod

import fracheat
from fracheat.__main__ import main
from fracheat.layouts.elements.mathml import mathml

PLATE = sine_rod(domain=[[0, 2], [0, 1]], initial="sin(pi*x)*sin(pi*y)", h=1 / 8, tau=1 / 256)


def caption(figure):
    return f"{figure.layout.title.text} {figure.layout.title.subtitle.text}"


def test_a_line_has_profiles_beside_its_evolution():
    solution = fracheat.exact(sine_rod(parameters={"k": 3}))
    figure = solution.plot()
    *profiles, evolution = figure.data
    assert [profiles[0].name, profiles[-1].name] == ["t = 0", "t = 0.25"]
    for trace in profiles:
        assert trace.y == pytest.approx(np.exp(-(np.pi**2) * float(trace.name[4:])) * np.sin(np.pi * trace.x), abs=1e-3)
    assert evolution.z == pytest.approx(
        np.outer(np.exp(-(np.pi**2) * evolution.y), np.sin(np.pi * evolution.x)), abs=1e-6
    )
    assert all(text in caption(figure) for text in ("Exact solution: α = 1", "u₀ = sin(pi*x)", "k = 3", "walls: u = 0"))
    assert "var(" not in figure.to_json() and figure.layout.template.layout.paper_bgcolor == "white"


def test_a_late_rise_gets_its_profiles():
    *profiles, _ = fracheat.solve(sine_rod(source="50*u", tau=1 / 1024)).plot().data
    heights = np.array([max(trace.y) for trace in profiles])
    assert len(heights) == 6 and np.sum(heights > 0.1 * heights[-1]) >= 4


def test_times_of_ones_own_choice():
    solution = fracheat.exact(sine_rod(), times=[0.25, 0.1, 0.1])
    assert [trace.name for trace in solution.plot().data] == ["t = 0.1", "t = 0.25"]
    assert max(solution.plot(t=0.033).data[0].y) == pytest.approx(np.exp(-(np.pi**2) * 0.033), rel=1e-5)
    for t, cause in (
        (2, "between 0 and 0.25"),
        ("end", "real numbers"),
        ([], "one time"),
        (np.arange(9) / 99, "at most 6"),
    ):
        with pytest.raises(fracheat.ProblemError, match=f"^t: .*{cause}"):
            solution.plot(t=t)


def test_a_field_plays_on_one_scale_and_says_what_it_leaves_out():
    solution = fracheat.exact(PLATE)
    figure = solution.plot()
    field, scale = figure.data[0], figure.layout.coloraxis
    shape = np.outer(np.sin(np.pi * field.y), np.sin(np.pi * field.x))
    for frame, step in zip(figure.frames, figure.layout.sliders[0].steps, strict=True):
        assert frame.data[0].z == pytest.approx(np.exp(-2 * np.pi**2 * float(step.label)) * shape, abs=1e-3)
        assert list(step.args[0]) == [frame.name] and frame.layout.coloraxis.cmax is None
    assert (scale.cmin, scale.cmax) == pytest.approx((-1, 1)) and field.coloraxis == "coloraxis"
    assert "33 of 65 times" in caption(figure)
    late = solution.plot(t=0.25)
    assert not late.frames and late.layout.coloraxis.cmax == pytest.approx(np.exp(-(np.pi**2) / 2), rel=1e-3)


def test_the_cuts_of_a_cube_pass_through_what_is_in_it():
    def bump(x, y, z):
        return np.exp(-40 * (x - 0.5) ** 2 - 30 * (y + 0.25) ** 2 - 20 * (z - 0.25) ** 2)

    figure = fracheat.solve(heat(dim=3, initial=bump, diffusivity=0.01, h=1 / 4, tau=1 / 2, exterior="zero")).plot()
    assert [note.text for note in figure.layout.annotations] == [
        "<i>z</i> = 0.25",
        "<i>y</i> = -0.25",
        "<i>x</i> = 0.5",
    ]
    a, b = np.meshgrid(figure.data[0].x, figure.data[0].y)
    for cut, expected in zip(
        figure.frames[0].data, [bump(a, b, 0.25), bump(a, -0.25, b), bump(0.5, a, b)], strict=True
    ):
        assert cut.z == pytest.approx(expected, abs=1e-6)
    assert "u₀ = a Python function" in caption(figure)


def test_a_solution_without_its_problem_still_shows():
    copy = pickle.loads(pickle.dumps(fracheat.solve(heat(initial=lambda x: 1 + 0 * x), 3)))
    for solution in (copy, fracheat.Solution(copy.x, copy.t, copy.u)):
        assert "not known" in caption(solution.plot()) and "65 points, at 3 times" in solution._repr_markdown_()
        assert "problem" not in solution.to_xarray().attrs


def test_a_formula_stays_text_in_a_caption():
    assert "(x &lt;0.5)" in caption(fracheat.solve(heat(initial="(x <0.5)"), 2).plot())


@pytest.mark.parametrize("task", [PLATE, sine_rod(h=None, tau=None, tolerance=1e-4)])
def test_the_dataset_is_what_the_file_holds(task, tmp_path):
    task.save(tmp_path / "p.toml")
    assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / "out.nc"), "--frames", "3"]) == 0
    with xarray.open_dataset(tmp_path / "out.nc") as saved:
        xarray.testing.assert_identical(fracheat.solve(task, 3).to_xarray(), saved)


def test_without_xarray_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        fracheat.solve(heat(), 2).to_xarray()


def test_a_problem_is_typeset_with_all_its_data():
    walls = {"left": {"value": {"t": [0, 1], "value": [0, 1]}}, "right": {"flux": lambda t: t}}
    text = sine_rod(alpha=0.3, diffusivity="D0*x", parameters={"D0": 2e-9}, walls=walls)._repr_latex_()
    parts = [r"\partial_t^{0.3} u = D\,\Delta u", r"D = D_{0}\,x", r"u_0 = \mathrm{sin}", r"D_{0} = 2\cdot 10^{-9}"]
    parts += [r"\text{left: } u = \text{a table of 2 points}", r"\text{flux} = \text{a Python function}", "T = 0.25"]
    assert [part for part in parts if part not in text] == []
    levy = problem(operator=[{"kind": "levy", "density": lambda r: np.exp(-r)}])
    assert r"K(z) = \text{a Python function}" in levy._repr_latex_()
    assert r"{[-4, 4]}^3" in replace(problem(), dim=3)._repr_latex_()


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_is_latex_that_a_converter_knows(path):
    assert "\\" not in mathml(fracheat.Problem.load(path)._repr_latex_().strip("$").replace("aligned", "split"))


@pytest.mark.slow
def test_importing_loads_nothing_that_draws_and_drawing_loads_no_dash():
    code = f"""
import sys, fracheat
heavy = ("dash", "flask", "plotly", "xarray", "IPython", "latex2mathml", "fracheat.layouts", "fracheat.solver.analysis")
assert not [name for name in heavy if name in sys.modules]
problem = fracheat.Problem.load({str(ROOT / "examples" / "rod.toml")!r})
solution = fracheat.solve(problem, 2)
solution.plot(), solution._repr_markdown_()
import fracheat.callbacks.notebook.own_server, fracheat.solver.analysis.remedy
assert "dash" not in sys.modules and "flask" not in sys.modules
"""
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
