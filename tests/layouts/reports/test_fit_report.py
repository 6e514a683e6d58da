import ast
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from samples import ROOT

from fracheat import Problem
from fracheat.callbacks.notebook.plotly_figure import plotly_figure
from fracheat.layouts.reports.fit import FitRecord, fitted_toml, report_html
from fracheat.layouts.reports.fit_figures import fit_figure, residual_figure
from fracheat.layouts.reports.fit_text import values_table
from fracheat.layouts.sharing.fit_script import fit_script
from fracheat.solver.fitting.curves import MAX_MARKS, arrange, curves_through
from fracheat.solver.fitting.reading.read import read_measurements
from fracheat.solver.fitting.summary import FitSummary, FittedModel
from fracheat.solver.jobs.fit_work import DrawnFit
from fracheat.solver.problem.problem_file import parse_toml

SLAB = Problem.load(ROOT / "examples" / "cement.toml")
HOSTILE = '</script><img src=x>"""'


def law(t, *places):
    return t + sum(10 ** (n + 1) * x for n, x in enumerate(places))


def on_grid(**axes):
    columns = dict(zip(axes, (part.ravel() for part in np.meshgrid(*axes.values())), strict=True))
    return read_measurements(columns | {"u" if len(axes) > 1 else "mass": law(*columns.values())}).data


def drawn(data):
    points = arrange(data).points()
    return plotly_figure(fit_figure(data, law(points.t, *points.places)))


LINE = np.linspace(0.1, 0.9, 9)


@pytest.mark.parametrize(
    ("axes", "along", "names"),
    [
        ({"t": LINE}, "t", ["measured"]),
        ({"t": [2, 1], "x": LINE}, "x", ["t = 1", "t = 2"]),
        ({"t": LINE, "x": [0.5, 1]}, "t", ["x = 0.5", "x = 1"]),
        ({"t": LINE, "x": [0.5], "y": [0, 1]}, "t", ["x = 0.5, y = 0", "x = 0.5, y = 1"]),
        ({"t": [1], "x": [0.5], "y": LINE}, "y", ["t = 1, x = 0.5"]),
    ],
)
def test_each_curve_runs_through_its_own_marks(axes, along, names):
    figure = drawn(on_grid(**axes))
    marks, lines = figure.data[: len(names)], figure.data[len(names) :]
    assert [trace.name for trace in marks] == names and along in figure.layout.xaxis.title.text
    for mark, line in zip(marks, lines, strict=True):
        np.testing.assert_allclose(np.interp(mark.x, line.x, line.y), mark.y)


@pytest.mark.parametrize("axes", ["tx", "txy"])
def test_scattered_data_stand_against_the_model(axes):
    columns = np.random.default_rng(0).random((len(axes), 6000))
    data = read_measurements(dict(zip(axes, columns, strict=True)) | {"u": law(*columns)}).data
    marks = drawn(data).data[-1]
    assert len(marks.x) == MAX_MARKS
    np.testing.assert_allclose(marks.x, marks.y)
    assert len(plotly_figure(fit_figure(data, None)).data) == 1


def test_many_points_are_thinned_with_a_note():
    data = on_grid(t=np.arange(20), x=np.linspace(0, 1, 2000))
    for figure in (drawn(data), plotly_figure(residual_figure(data, data.values))):
        count = sum(len(trace.x) for trace in figure.data if trace.mode == "markers")
        assert 4000 < count <= MAX_MARKS
        assert f"Showing {count:,} of 40,000 points, on 7 of 20 curves" in figure.layout.annotations[0].text


def test_errors_replicates_and_residuals():
    data = read_measurements({"t": [1, 2, 1, 2], "mass": [1, 2, 3, 4], "sigma": 0.5, "replicate": list("aabb")}).data
    (marks,) = plotly_figure(residual_figure(data, np.full(4, 2.0))).data
    assert (list(marks.y), list(marks.error_y.array)) == ([-1, 0, 1, 2], [0.5] * 4)
    assert marks.marker.symbol == ("circle", "circle", "square", "square")


def test_a_single_point_can_be_drawn():
    data = on_grid(t=[0])
    assert json.dumps([fit_figure(data, np.zeros(1)), residual_figure(data, np.zeros(1))], allow_nan=False)


def outcome_of(data, text="", interval=(0.001, math.inf)):
    return FitSummary(
        FittedModel({"D": 0.01}, data.values, 0.5),
        {"D": list(interval)},
        text,
        None,
        None,
        text,
        "",
        [text],
        1e-6,
        {},
        1,
    )


def test_an_interval_gets_the_digits_that_tell_its_ends_apart():
    data = on_grid(t=LINE)
    assert values_table(outcome_of(data)).rows[0] == ["D", "0.01", "0.001 to ∞"]
    assert values_table(outcome_of(data, "", (0.00999998, 0.01000003))).rows[0][2] == "0.00999998 to 0.01000003"


def test_text_stays_text_in_the_report():
    data = on_grid(t=LINE)
    drawn_fit = DrawnFit(outcome_of(data, HOSTILE), curves_through(data, data.values), None, None, [])
    record = FitRecord(replace(SLAB, initial="0*(x<M)"), data, drawn_fit, f"a\nT = 1\x00{HOSTILE}", [HOSTILE])
    page = report_html(record, "")
    assert HOSTILE not in page and page.count("&lt;/script&gt;&lt;img src=x&gt;") >= 4
    assert Problem.from_dict(parse_toml(fitted_toml(record).encode())) == record.fitted
    assert "0*(x&lt;M)" in page and "D = 0.01" in page


def test_the_script_holds_the_problem_the_data_and_the_bounds_as_values():
    data, free = on_grid(t=LINE / 7), {HOSTILE: None, "D": (1e-12, math.inf), "M": [None, 3]}
    statements = ast.parse(fit_script(SLAB, data, free)).body
    names = {}
    exec(compile(ast.Module(statements[:4], []), "script", "exec"), names)
    assert names["problem"] == SLAB and names["data"] == {"t": data.t.tolist(), "mass": data.values.tolist()}
    assert eval(ast.unparse(statements[4].value.keywords[0].value)) == free | {"M": (None, 3)}
