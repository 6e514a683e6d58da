"""What is read off the data before any solve."""

import numpy as np
import pytest
from samples import rod

from fracheat.solver.problem.problem import equation_of
from fracheat.solver.refinement.breaks import find_break
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.space.elements.axis import GAP


@pytest.mark.parametrize("order", [0, 0.5, 1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_a_break_is_placed_and_its_order_is_measured(order, seed):
    place = np.random.default_rng(seed).uniform(0.1, 0.9)
    found = find_break(lambda x: np.cos(x) + (x > place) * np.abs(x - place) ** order, 0, 1, 1e-14)
    assert abs(found.place - place) ** max(order, 1) < 1e-11
    assert found.order == pytest.approx(order, abs=0.3 * (order > 0))


def test_a_steep_function_has_no_break():
    assert find_break(lambda x: np.tanh((x - 0.3) / 1e-6), 0, 1, 1e-14) is None


@pytest.mark.parametrize("initial", ["(x > 0.25)*(x < 0.6137)", lambda x: 1.0 * (x > 0.25) * (x < 0.6137)])
def test_each_jump_gets_a_gap(initial):
    mesh = ElementMesh(equation_of(rod(initial=initial)), np.array([0.1]), 1e-6)
    gaps = [(low + high) / 2 for low, high, degree in mesh.axis_meshes[0].elements if degree == GAP]
    assert gaps == pytest.approx([0.25, 0.6137], abs=1e-13)
    assert not mesh.rough


def test_a_short_pulse_on_a_short_stretch_has_exact_edges_in_both():
    mesh = ElementMesh(equation_of(rod(source="50*(0.4 < x < 0.401)*(0.031 < t < 0.03101)")), np.array([0.1]), 1e-6)
    assert [t for t, order in sorted(mesh.breakpoints.orders.items()) if t and order == 0] == [0.031, 0.03101]
    assert {0.4, 0.401} <= set(mesh.axis_meshes[0].corners)
    assert not mesh.converges_unevenly


@pytest.mark.parametrize(
    "changes",
    [
        {"source": "x < 5*t"},
        {"domain": [[-1, 1]] * 2, "initial": "x^2 + y^2 < 0.3"},
        {"initial": {"x": np.linspace(0, 1, 3000), "value": np.random.default_rng(0).random(3000)}},
    ],
)
def test_edges_that_move_or_bend_and_noisy_tables_are_rough(changes):
    assert ElementMesh(equation_of(rod(**changes)), np.array([0.1]), 1e-6).rough == set(changes) - {"domain"}
