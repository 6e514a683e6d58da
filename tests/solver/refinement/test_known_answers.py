"""No claim is false, on the seeded problems. `make benchmark ARGS=honesty` does the same with the full budget."""

import warnings

import numpy as np
import pytest
from known_answers import cases
from samples import reference

import fracheat
from fracheat.solver.refinement.work import BUDGET

CASES = cases()


def solved(keys, tolerance, **options):
    """With the warning that it fell short, or None."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = fracheat.solve(fracheat.Problem(**keys, tolerance=tolerance), **options)
    return solution, next((str(one.message) for one in caught if str(one.message).startswith("tolerance")), None)


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=case.name, marks=[pytest.mark.slow] * (n % 12 > 0)) for n, case in enumerate(CASES)]
)
def test_the_true_error_is_within_what_is_claimed(case, monkeypatch):
    if not case.is_smooth:  # a claim must hold whenever the work stops, and this keeps the test short
        monkeypatch.setitem(BUDGET, len(case.domain), 2.0)
    solution, shortfall = solved(case.keys, case.tolerance)
    assert (shortfall is None) == (solution.error <= case.tolerance)
    assert shortfall is None or not case.is_smooth
    assert case.error_of(solution) <= (case.tolerance if shortfall is None else 3 * solution.error)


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
