"""What the discretisations refuse, and what they may know."""

import ast

import numpy as np
import pytest
from samples import ROOT, fractional, problem, rod

import fracheat
from fracheat import ProblemError
from fracheat.solver.model.walls import WALL_KINDS
from fracheat.solver.model.walls.kind import WallKind
from fracheat.solver.problem.problem import equation_of, with_tolerance
from fracheat.solver.space.discretisation import Unsupported
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation


def test_a_condition_that_no_discretisation_knows_is_refused(monkeypatch):
    monkeypatch.setitem(WALL_KINDS, "radiating", WallKind("Radiating", "waves leave", "Sommerfeld"))
    with pytest.raises(ProblemError, match=r"walls\.right: imposes a Sommerfeld condition, which cannot be solved"):
        rod(walls={"left": "sealed", "right": "radiating"})


@pytest.mark.parametrize("refusing", [LatticeDiscretisation, ElementDiscretisation])
def test_the_limit_of_one_discretisation_refuses_only_its_own_method(monkeypatch, refusing):
    monkeypatch.setattr(refusing, "unsupported", staticmethod(lambda equation: Unsupported("source", "is too hard")))
    both = [rod(), with_tolerance(rod(), 1e-3)]
    refused, solved = both if refusing is LatticeDiscretisation else both[::-1]
    assert fracheat.solve(solved).u[-1].max() == pytest.approx(0.385, abs=0.01)  # 32/π³·exp(−π²/10)
    with pytest.raises(ProblemError, match="source: is too hard"):
        fracheat.solve(refused)


def test_no_discretisation_reads_the_order_in_time():
    files = list((ROOT / "solver" / "space").rglob("*.py"))
    assert len(files) > 30
    for path in files:
        for node in ast.walk(ast.parse(path.read_text())):
            words = {getattr(node, name, None) for name in ("attr", "id", "arg")}
            assert not words & {"alpha", "memory", "relaxation"}, f"{path.name}, line {node.lineno}"


MOVING_WALLS = {"left": {"value": "t + tanh(x)"}, "right": {"value": "1"}}


@pytest.mark.parametrize(
    "case",
    [
        problem(diffusivity="1/(1 + x^2 + t)", source="t*cos(x)", initial="tanh(x)"),
        problem(1, source="x", initial="5 + tanh(x)"),
        rod(walls={"left": {"flux": "1 + t"}, "right": {"value": "t"}}, source="x"),
        rod(walls=MOVING_WALLS, operator=[fractional(0.4), {"kind": "laplacian"}]),
        rod(walls={"left": {"flux": "-u^2"}, "right": "open"}, diffusivity="1 + u^2", velocity=["x"]),
    ],
)
def test_the_steps_solve_the_equation_of_the_right_hand_side(case):
    lattice, t, c = LatticeDiscretisation(equation_of(case)), np.array([0.1, 0.3]), np.array([0.05, 0.02])
    steps, before = lattice.implicit_steps(t, c, lambda: None), lattice.initial.ravel() - lattice.level
    for now, weight in zip(t, c, strict=True):
        U, F = steps.take(np.full(lattice.size, 0.01), 1e-11).copy(), lattice.right_hand_side(now)
        residual = U - before - 0.01 - weight * F(U)
        residual[F.boundary.dirichlet] = U[F.boundary.dirichlet] - F.boundary.dirichlet_values(now)
        assert np.abs(U - before).max() > 0.02 and np.abs(residual).max() < 1e-9
        before = U
