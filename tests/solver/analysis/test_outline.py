import numpy as np
import pytest

from fracheat import Problem
from fracheat.layouts.elements.region_marks import plane_cover
from fracheat.solver.analysis.outline import outline_of
from fracheat.solver.problem.problem import equation_of


def outline(region, domain, steps=32):
    keys = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": 1, "initial": 1, "T": 1, "tau": 1}
    h = (domain[0][1] - domain[0][0]) / steps
    equation = equation_of(Problem(region=region, domain=domain, walls={"all": {"value": 0}}, h=h, **keys))
    return outline_of(equation.region, equation.grid.axes)


def area(loop):
    x, y = (loop - loop[0]).T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@pytest.mark.parametrize(("centre", "unit"), [(0, 1), (3e-3, 1e-6)])
def test_a_ring_has_two_circles_which_are_finer_than_the_mesh(centre, unit):
    spans = [[centre - unit, centre + unit], [-unit, unit]]
    found = outline(f"0.25 < ((x - {centre})^2 + y^2)/{unit}^2 < 0.81", spans)
    assert sorted(area(loop) / unit**2 for loop in found.loops) == pytest.approx(
        np.pi * np.array([0.25, 0.81]), rel=1e-3
    )
    assert (np.array(found.edges[16]) - centre) / unit == pytest.approx([-0.9, -0.5, 0.5, 0.9]) and not found.edges[0]
    assert found.is_shown[1, 16] and not found.is_shown[0, 16] and not found.is_shown[16, 16]
    drawn = plane_cover(found, spans)["path"].split("M")[2].rstrip("Z")
    points = np.array([point.split(",") for point in drawn.split("L")], float)
    assert np.hypot(points[:, 0] - centre, points[:, 1]) / unit == pytest.approx(0.9, abs=0.005)


def test_a_region_that_reaches_the_walls_is_closed_along_them():
    found = outline("x < 0 or y < 0", [[-1, 1], [-1, 1]])
    assert list(map(area, found.loops)) == pytest.approx([3], rel=1e-3)
    assert found.edges[0] == [-1, 1] and found.edges[-1] == pytest.approx([-1, 0], abs=1e-9)
    assert outline("x < 0.3 or x > 0.61", [[0, 1]]).edges[0] == pytest.approx([0, 0.3, 0.61, 1])
