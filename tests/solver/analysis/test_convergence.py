import math
from dataclasses import replace

import numpy as np
import pytest
from samples import problem, reference, rod

import fracheat
from fracheat.solver.analysis import paper
from fracheat.solver.analysis.convergence import convergence
from fracheat.solver.analysis.error_curve import error_curve
from fracheat.solver.analysis.expected_orders import proved_order
from fracheat.solver.analysis.study_plan import plan_study

TORUS = {"initial": "sin(x)", "X": "pi", "exterior": "periodic"}


def quiet(done, total):
    pass


def measured(series, measure):
    return convergence(series, [error_curve(run, series.refine, True, quiet) for run in series.problems], measure)


def test_an_error_curve_is_the_difference_of_whole_solutions():
    coarse, fine, longer = (fracheat.solve(problem(**step)).u for step in ({}, {"h": 1 / 16}, {"tau": 1 / 64}))
    curve = error_curve(problem(), "h", True, quiet)
    assert curve.difference == pytest.approx(np.abs(coarse - fine[:, ::2])[:, 16:49].max(axis=1))
    assert curve.error == pytest.approx(np.abs(coarse - fracheat.exact(problem()).u)[:, 16:49].max(axis=1))
    assert error_curve(problem(), "tau", False, quiet).difference == pytest.approx(
        np.abs(coarse - longer[::2])[:, 16:49].max(axis=1)
    )


@pytest.mark.parametrize("diffusivity", ["1", "1 + 0.5*cos(x)"])
def test_grading_restores_the_order(diffusivity):
    task = problem(alpha=0.6, h="pi/256", tau=1 / 1024, diffusivity=diffusivity, **TORUS)
    uniform, graded = plan_study(task, "tau", 4, graded=True)
    assert measured(uniform, "max").is_exact == (diffusivity == "1")
    assert measured(uniform, "max").order == pytest.approx(0.6, abs=0.06)
    assert measured(uniform, "final").order == pytest.approx(1, abs=0.06)
    assert measured(graded, "max").order == pytest.approx(1.4, abs=0.06)


def test_a_flattened_curve_says_so_and_still_finds_its_order():
    (series,) = plan_study(problem(h=1 / 16, tau=1 / 8), "h", 5)
    result = measured(series, "max")
    assert abs(result.local_orders[-1]) < 0.1
    assert "Flattened by the error from the time step" in result.remark and "widen X" in result.remark
    assert result.order == pytest.approx(2, abs=0.1)


def test_rounding_has_no_order():
    (series,) = plan_study(problem(initial="3", diffusivity="1 + t"), "tau", 3)
    assert math.isnan(measured(series, "max").order)


def test_several_values():
    study = plan_study(problem(), "h", 3, alphas=["0.2", 0.9], orders=[0.3, "1/2"])
    assert [(series.problems[0].alpha, series.problems[0].operator[0].s) for series in study] == [
        (0.2, 0.3),
        (0.2, 0.5),
        (0.9, 0.3),
        (0.9, 0.5),
    ]
    with pytest.raises(fracheat.ProblemError, match="no term of this operator has an s"):
        plan_study(problem(operator={"kind": "laplacian"}), "h", 3, orders=[0.3])


@pytest.mark.parametrize(
    ("changes", "refine", "measure", "order", "objection"),
    [
        ({"alpha": 0.3}, "tau", "max", 0.3, None),
        ({"alpha": 0.3}, "tau", "final", 0.7, None),
        ({"alpha": 0.8}, "tau", "max", 0.2, None),
        ({"initial": "min(|x - 0.123|, 1)^0.7"}, "h", "max", 0.3, None),
        ({"s": 0.75}, "tau", "max", 0.5, "r = 1.5, not below 1"),
        ({"initial": "min(|x|, 1)^0.3"}, "tau", "max", 0.5, "only 0.3-Hölder"),
        ({"initial": "x", "exterior": "periodic"}, "tau", "max", 0.5, "u₀ jumps"),
        ({"diffusivity": "x > 0.2"}, "tau", "max", 0.5, "D jumps"),
        ({"diffusivity": "sqrt(t)"}, "tau", "max", 0.5, "not Lipschitz in time"),
        ({"source": "x"}, "tau", "max", 0.5, "source"),
    ],
)
def test_what_the_paper_proves(changes, refine, measure, order, objection):
    (series,) = plan_study(problem(**{"s": 0.2} | changes), refine, 3)
    proved, objections = proved_order(series, measure)
    assert proved == pytest.approx(order)
    assert objection in objections[0] if objection else objections == []


def test_the_printed_numbers_are_the_papers():
    printed = reference("paper_tables")
    assert (list(paper.ALPHAS), list(paper.ORDERS)) == (printed["alpha"], printed["s"])
    expected = [*np.ravel(printed["time"]), *np.ravel(printed["space"]), *printed["time_unit_jumps"]]
    assert [cell.printed for cell in paper.cells()] == expected


@pytest.mark.parametrize(
    ("table", "alpha", "s", "on_own_mesh"),
    [
        ("time", 0.1, 0.5, 0.02),
        ("time", 0.5, 0.5, 0.46),
        ("time", 0.9, 0.9, 0.9),
        ("space", 0.5, 0.1, 2),
        ("jumps", 0.7, None, 0.7),
    ],
)
def test_a_sample_of_the_papers_cells(table, alpha, s, on_own_mesh):
    (cell,) = (cell for cell in paper.cells() if (cell.table, cell.problem.alpha, cell.s) == (table, alpha, s))
    results = {run: error_curve(*run, False, quiet) for run in cell.runs}
    assert cell.order(results) == pytest.approx(cell.printed, abs=0.05 if table == "space" else 0.02)
    assert cell.order(results, own_mesh=True) == pytest.approx(on_own_mesh, abs=0.01)


@pytest.mark.parametrize("has_exact", [True, False])
def test_an_error_that_changes_sign_has_no_order_and_blames_nothing(has_exact):
    source = "(gamma(1 + alpha) + 6*t^(3 - alpha)/gamma(4 - alpha) + t^alpha + t^3)*sin(x)"
    exact = "(t^alpha + t^3)*sin(x)" if has_exact else None
    task = rod(alpha=0.4, domain=[[0, "pi"]], initial=0, source=source, exact=exact, T=1, h=0.003, tau=1 / 64)
    (series,) = plan_study(task, "tau", 5)
    curves = [error_curve(run, "tau", True, quiet) for run in series.problems]
    for count in (4, 5):
        result = convergence(replace(series, problems=series.problems[:count]), curves[:count], "final")
        assert math.isnan(result.order) and np.isnan(result.local_orders[1:]).sum() == 1
        assert "changes sign" in result.remark and "tends to 1." in result.remark and "space" not in result.remark
    assert convergence(series, curves, "max").order == pytest.approx(0.36, abs=0.03)


def test_a_mesh_that_does_not_yet_follow_the_data_has_no_order():
    (series,) = plan_study(problem(alpha=1, source="sin(37*t)*sin(x)", h="pi/16", tau=1 / 8, **TORUS), "tau", 3)
    result = measured(series, "max")
    assert math.isnan(result.order) and "no order can be fitted yet" in result.remark
