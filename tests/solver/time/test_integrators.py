"""The choice among the integrators, and what it takes to add one."""

import pickle
import pickletools
import sys

import numpy as np
import pytest
from samples import rod

import fracheat.solver.time
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.refinement.approximation import Approximation
from fracheat.solver.refinement.to_tolerance import to_tolerance
from fracheat.solver.time import integrators

TIMES, X = np.array([0.02, 0.1]), np.linspace(0, 1, 41)
MATRIX_EXPONENTIAL = """
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from fracheat.solver.time.integrators import Trajectory


@dataclass(eq=False, kw_only=True)
class Exponential(Trajectory):
    kind = "exponential"

    matrix: np.ndarray
    initial: np.ndarray

    def at(self, t):
        return np.array([(expm(self.matrix * time) @ self.initial)[:-1] for time in t])


def integrate(system, memory, request):
    if not (memory.power == 1 and system.is_linear and system.is_steady):
        return None
    stages, size, initial = system.at(np.zeros(1)), len(system.initial), np.r_[system.initial, 1]
    forcing, matrix = stages.rate(np.zeros((1, size))), np.zeros((size + 1, size + 1))
    matrix[:size] = np.r_[stages.rate(np.eye(size)) - forcing, forcing].T
    matrix[system.dirichlet], initial[system.dirichlet] = 0, stages.dirichlet_values[0]
    return Exponential(end=request.times[-1], matrix=matrix, initial=initial)
"""


@pytest.fixture
def with_matrix_exponential(tmp_path, monkeypatch):
    """One new file in the folder, and one entry in the list."""
    (tmp_path / "exponential.py").write_text(MATRIX_EXPONENTIAL)
    monkeypatch.setattr(fracheat.solver.time, "__path__", [*fracheat.solver.time.__path__, str(tmp_path)])
    monkeypatch.setattr(integrators, "INTEGRATORS", ["exponential", *integrators.INTEGRATORS])
    yield
    del sys.modules["fracheat.solver.time.exponential"], fracheat.solver.time.exponential


def solved(tolerance=1e-7, draft=False, **changes):
    return to_tolerance(equation_of(rod(**{"initial": "sin(pi*x)"} | changes)), tolerance, TIMES, draft=draft)


def test_a_new_integrator_is_used_where_it_applies_and_is_saved_like_the_others(with_matrix_exponential):
    found = solved(alpha=1)
    assert found.nodal.trajectory.kind == "exponential"
    assert found.on([X], TIMES) == pytest.approx(np.exp(-(np.pi**2) * TIMES[:, None]) * np.sin(np.pi * X), abs=1e-7)
    assert np.array_equal(Approximation.from_plain(found.to_plain()).on([X], TIMES), found.on([X], TIMES))
    assert solved(alpha=0.5).nodal.trajectory.kind == "modal"


@pytest.mark.parametrize("draft", [False, True])
@pytest.mark.parametrize(
    ("changes", "kind"),
    [({"source": "1"}, "modal"), ({"source": "t"}, "laplace"), ({"source": "t^2"}, "piecewise polynomial")],
)
def test_each_trajectory_comes_back_from_plain_data(changes, kind, draft):
    found = solved(1e-4, draft, alpha=0.7, **changes)
    saved = pickle.dumps(found.to_plain())
    assert not any("fracheat" in word for _, word, _ in pickletools.genops(saved) if isinstance(word, str))
    restored, between = Approximation.from_plain(pickle.loads(saved)), np.array([0.05])
    assert restored.nodal.trajectory.kind == kind
    assert np.array_equal(restored.on([X], between), found.on([X], between))
    assert restored.holds_at(between) == found.holds_at(between) == (not draft)
    assert (restored.levels, restored.error_parts) == (found.levels, found.error_parts)


def test_the_error_is_the_largest_of_its_parts():
    exact_in_time, stepped = solved(source="1"), solved(source="t^2")
    assert set(exact_in_time.error_parts) == {"difference", "space", "rounding"}
    assert set(stepped.error_parts) == {"difference", "space", "time", "rounding"}
    assert stepped.error == max(stepped.error_parts.values())


def test_a_shortfall_keeps_its_parts_and_its_warning():
    decayed = solved(1e-5, alpha=1, diffusivity="1000", initial="0", walls={"all": {"value": "t < 0.001"}})
    assert decayed.error == max(decayed.error_parts.values()) > 1e-5
    assert Approximation.from_plain(decayed.to_plain()).shortfall == decayed.shortfall is not None
