import pickle
from dataclasses import replace

import numpy as np
import pytest
from samples import heat, problem, sine_rod

import fracheat


def test_on_a_mesh_the_estimate_and_its_parts_are_those_of_a_single_mode():
    estimate = fracheat.error(sine_rod(h=1 / 8, tau=1 / 64))
    rate, steps = 4 * 8**2 * np.sin(np.pi / 16) ** 2, estimate.t * 64  # of the sine on this grid
    stepped, in_space_only, exact = (
        (1 + rate / 64) ** -steps,
        np.exp(-rate * estimate.t),
        np.exp(-(np.pi**2) * estimate.t),
    )
    assert estimate.max == pytest.approx(stepped - exact, rel=0.25)
    assert estimate.l2 == pytest.approx(estimate.max / 2**0.5, rel=1e-3)
    assert estimate.parts["time"] == pytest.approx(stepped - in_space_only, rel=0.25)
    assert estimate.parts["space"] == pytest.approx(stepped - (1 + np.pi**2 / 64) ** -steps, rel=0.02)
    assert estimate.window == ((0, 1),) and estimate.warnings == [] and "tau=0.0078125" in repr(estimate)
    copy = pickle.dumps(estimate)
    assert b"callbacks" not in copy and np.array_equal(pickle.loads(copy).max, estimate.max)


def test_a_cut_counts_and_a_callable_serves():
    task = problem(s=0.4, exterior="zero", h=1 / 4, tau=1 / 8)
    estimate = fracheat.error(replace(task, initial=lambda x: np.exp(-(x**2))))
    assert set(estimate.parts) == {"time", "space", "domain"} and estimate.window == ((-2, 2),)
    solution = fracheat.solve(task)
    true = np.abs(solution.u - fracheat.exact(task).u)[1:, np.abs(solution.x) <= 2].max(axis=1)
    assert estimate.max == pytest.approx(true, rel=0.3)


def test_with_a_tolerance_it_is_in_the_units_of_u_and_bounds_the_truth():
    task = sine_rod(initial="1000*sin(pi*x)", h=None, tau=None, tolerance=1e-4)
    estimate, solution = fracheat.error(task), fracheat.solve(task)
    true = np.abs(solution.u - 1000 * np.outer(np.exp(-(np.pi**2) * solution.t), np.sin(np.pi * solution.x))).max()
    assert true <= estimate.max.max() <= 1000 * solution.error and np.array_equal(estimate.t, solution.t[1:])
    assert estimate.parts == {} and estimate.verdict.startswith("Tolerance met")


@pytest.mark.slow
def test_a_tolerance_that_is_not_met_is_a_warning():
    with pytest.warns(UserWarning, match="^tolerance"):
        estimate = fracheat.error(
            sine_rod(operator=[{"kind": "fractional", "s": 0.1}], h=None, tau=None, tolerance=1e-10)
        )
    assert estimate.verdict.startswith("Tolerance not met") and estimate.warnings[-1].startswith("tolerance")


def test_a_mesh_that_misses_the_data_is_not_trusted():
    with pytest.warns(UserWarning) as caught:
        estimate = fracheat.error(heat(initial="exp(-1e8*(x - 0.0131)^2)", h=1 / 4, tau=1 / 4))
    assert estimate.max.max() < 1e-12  # which is why it has to be said
    assert estimate.verdict.startswith("Do not trust") and estimate.warnings[0].startswith("initial")
    assert [str(warning.message) for warning in caught] == estimate.warnings and caught[0].filename == __file__


def test_refusals():
    with pytest.raises(fracheat.ProblemError, match=r"^problem: must be a Problem, not Solution"):
        fracheat.error(fracheat.solve(heat(), 2))
    with pytest.raises(fracheat.ProblemError, match=r"^progress"):
        fracheat.error(heat(), progress=True)
    with pytest.raises(fracheat.ConvergenceError, match=r"^No estimate: in this run"):
        fracheat.error(sine_rod(initial="100*sin(pi*x)", source="u^2"))


def test_finer_grids_that_do_not_fit_are_refused_at_once(monkeypatch):
    monkeypatch.setattr("fracheat.solver.solution.method.usable_memory", lambda: 1e6)
    fracheat.solve(sine_rod(h=1 / 256), 2)
    with pytest.raises(fracheat.ProblemError, match=r"^h: is too small for an estimate, .*needs about"):
        fracheat.error(sine_rod(h=1 / 256))
