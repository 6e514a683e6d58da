"""Waves and mixed memories with a tolerance, against independent answers."""

import numpy as np
import pytest
from samples import reference

from fracheat import Problem, solve

CASES = [case for case in reference("model_values")["cases"] if case["group"] in ("memory", "waves")]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases_meet_their_tolerance(case):
    keys = {key: value for key, value in case["problem"].items() if key not in ("format", "observe")}
    solution = solve(Problem(**keys, tolerance=1e-6), times=case["t"])
    found = solution.at(x=case["x"], t=np.array(case["t"])[:, None])
    assert solution.error <= 1e-6
    assert found == pytest.approx(np.array(case["u"]), abs=1e-6 * np.abs(solution.u).max(), rel=0)
