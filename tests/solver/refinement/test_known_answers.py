"""The seeded problems meet their tolerances, and no claim is false. `make benchmark ARGS=honesty` has the figures."""

import itertools
import time
import warnings

import numpy as np
import pytest
from known_answers import cases
from samples import reference

import fracheat
from fracheat.solver.refinement.work import BUDGET

CASES = cases()
# Every other case must meet its tolerance. docs/tolerance.md has these causes, under "When it falls short".
MAY_FALL_SHORT = {
    "line, fractional, front": "long jumps at a jump in the data, where u is steeper than the shortest element resolves",
    "absorbing, s = 0.3, manufactured, rising": "u is like distance^0.3 at the wall, and no element is below 1e-13",
    "circle, laplacian, D(x,t) with a moving jump": "the elements stand still, so none ends at the jump",
    "Barenblatt, m = 3, 1D": "the foot of the front moves, and u is like distance^½ there",
    "Barenblatt, m = 2, 2D": "the foot of the front moves, and is a circle",
    "2D, laplacian, disc": "the edge of the data is a circle, and the elements are rectangles",
    "2D, fractional, disc": "the edge of the data is a circle, and the elements are rectangles",
}


def solved(keys, tolerance, **options):
    """With the warning that it fell short, or None."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = fracheat.solve(fracheat.Problem(**keys, tolerance=tolerance), **options)
    return solution, next((str(one.message) for one in caught if str(one.message).startswith("tolerance")), None)


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=case.name, marks=[pytest.mark.slow] * (n % 12 > 0)) for n, case in enumerate(CASES)]
)
def test_the_tolerance_is_met_and_the_true_error_is_within_what_is_claimed(case, monkeypatch):
    def meets_its_tolerance():
        solution, shortfall = solved(case.keys, case.tolerance)
        assert (shortfall is None) == (solution.error <= case.tolerance)
        assert case.error_of(solution) <= (case.tolerance if shortfall is None else 3 * solution.error)
        return shortfall is None

    if not case.is_smooth:  # a claim must hold whenever the work stops, and most cases need no more than this
        with monkeypatch.context() as patch:
            patch.setitem(BUDGET, len(case.domain), 2.0)
            if meets_its_tolerance() or case.name in MAY_FALL_SHORT:
                return
    assert meets_its_tolerance()


def test_only_cases_that_are_not_smooth_may_fall_short():
    assert set(MAY_FALL_SHORT) <= {case.name for case in CASES if not case.is_smooth}


def test_the_budget_counts_work_and_not_seconds(monkeypatch):
    """A run that spends its budget gives the same numbers when every clock gains a minute at each reading."""
    (case,) = (case for case in CASES if case.name == "line, s = 0.1, hat")
    monkeypatch.setitem(BUDGET, 1, 1.0)
    usual, shortfall = solved(case.keys, case.tolerance)
    with monkeypatch.context() as patch:
        for clock in ("monotonic", "perf_counter", "process_time", "thread_time", "time"):
            patch.setattr(time, clock, itertools.count(getattr(time, clock)(), 60).__next__)
        delayed, _ = solved(case.keys, case.tolerance)
    assert "budget" in shortfall and delayed.error == usual.error and np.array_equal(delayed.u, usual.u)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, pytest.param(1e-8, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", reference("whole_line_values")["cases"], ids=lambda case: case["problem"]["alpha"])
def test_the_papers_problem_on_the_whole_line(case, tolerance):
    solution, shortfall = solved(case["problem"], tolerance)
    found = solution.at(x=np.array(case["x"]), t=np.array(case["t"])[:, None])
    assert shortfall is None
    assert np.abs(found - case["u"]).max() <= tolerance * np.abs(solution.u).max()


@pytest.mark.slow
@pytest.mark.parametrize("case", reference("sample_values")["cases"], ids=lambda case: case["name"])
def test_the_fifteen_samples(case):
    """The foot of a moving front and a singular wall fall short, but the points between are as good as is said."""
    solution, shortfall = solved(case["problem"], 1e-8, frames=2)
    found = solution.at(x=case["x"], y=case.get("y"), t=case["problem"]["T"])
    assert (shortfall is not None) == (case["name"] == "porous medium" or "absorbing walls" in case["name"])
    assert np.abs(found - case["u"]).max() <= max(solution.error, 1e-8) * np.abs(solution.u).max()
