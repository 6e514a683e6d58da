"""Real samples against closed forms and other packages."""

import fronts
import numpy as np
import pde
import pytest
from samples import fractional, orders, reference, rod, sample_error
from scipy.special import erfc

import fracheat
from fracheat import Problem

CASES = {case["name"]: case for case in reference("sample_values")["cases"]}
ABSORBED = "long jumps between absorbing walls (steady; first order in h)"


@pytest.mark.parametrize("name", CASES)
def test_the_order_in_h(name):
    errors = [sample_error(CASES[name], h) for h in (1 / 8, 1 / 16, 1 / 32)]
    assert orders(errors) == pytest.approx(1.1 if name == ABSORBED else 2, abs=0.1)


@pytest.mark.parametrize(("s", "eigenvalue"), [(0.25, 0.970165419), (0.5, 1.157773884), (0.75, 1.597503546)])
def test_long_jumps_between_absorbing_walls_decay_at_the_first_eigenvalue(s, eigenvalue):
    def rate(h):
        u = fracheat.solve(rod(operator=fractional(s), domain=[[-1, 1]], initial="(1 - x^2)^s", T=64, tau=4, h=h)).u
        return (u[6] @ u[6] / (u[6] @ u[7]) - 1) / 4

    assert 2 * rate(1 / 256) - rate(1 / 128) == pytest.approx(eigenvalue, rel=2e-4)


@pytest.mark.parametrize("s", [0.25, 0.75])
def test_next_to_an_absorbing_wall_the_order_is_s(s):
    def error(h):
        data = {"initial": "max(1 - x^2, 0)^s/gamma(1 + 2*s)", "source": 1, "domain": [[-1, 1]]}
        u = fracheat.solve(rod(**data, operator=fractional(s), T=1e4, tau=5e3, h=h)).u
        return np.abs(u[-1] - u[0]).max()

    assert orders([error(h) for h in (1 / 64, 1 / 128, 1 / 256)]) == pytest.approx(s, abs=0.03)


def test_at_the_foot_of_a_front_the_order_is_1():
    def error(h):
        task = Problem(**CASES["porous medium"]["problem"], h=h, tau=1 / 1024)
        solution = fracheat.solve(task)
        age = 1 + solution.t[:, None]
        return np.abs(solution.u - np.maximum(1 - solution.x**2 / 12 / age ** (2 / 3), 0) / age ** (1 / 3)).max()

    assert np.log2(error(1 / 8) / error(1 / 64)) / 3 == pytest.approx(1, abs=0.2)


def test_an_interface_between_points_conducts_in_series():
    layers = rod(diffusivity="where(x < 0.3712, 1, 0.01)", conservative=True, walls={"left": {"value": 1}, "right": {"value": 0}}, T=1e9, tau=1e8)  # fmt: skip
    solution = fracheat.solve(layers)
    resistance = np.minimum(solution.x, 0.3712) + 100 * np.maximum(solution.x - 0.3712, 0)
    assert solution.u[-1] == pytest.approx(1 - resistance / resistance[-1], abs=1e-6)


@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize(("D", "order"), [(0.01, 2), (1e-5, 1)])
def test_drift_has_order_2_below_a_peclet_number_of_2(D, order, conservative):
    def error(h):
        data = {"diffusivity": D, "velocity": ["0.1"], "initial": "sin(2*pi*x)", "walls": {"all": "periodic"}}
        coarse, fine = (fracheat.solve(rod(**data, conservative=conservative, h=h, T=1, tau=tau), 2) for tau in (1 / 128, 1 / 256))  # fmt: skip
        return np.abs(
            2 * fine.u[-1] - coarse.u[-1] - np.exp(-4 * np.pi**2 * D) * np.sin(2 * np.pi * (fine.x - 0.1))
        ).max()

    assert orders([error(h) for h in (1 / 16, 1 / 32, 1 / 64)]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(
    "term",
    [
        fractional(0.3),
        {"kind": "relativistic", "s": 0.6, "m": 2},
        {"kind": "levy", "density": "k/(1 + r^2)^1.5"},
    ],
    ids=lambda term: term["kind"],
)
@pytest.mark.parametrize("sides", ["sealed", "periodic"])
def test_a_plate_that_is_the_same_along_y_is_a_rod(term, sides):
    """Summed along y, each of these operators is its twin in 1D."""
    walls = {"left": {"value": "1"}, "right": {"value": "t"}}
    line_term = {"kind": "levy", "density": "2*k/(1 + r^2)"} if term["kind"] == "levy" else term
    line = fracheat.solve(rod(operator=line_term, walls=walls, parameters={"k": 3}))
    plate = fracheat.solve(
        rod(operator=term, domain=[[0, 1], [2, 2.23]], walls=walls | {"all": sides}, parameters={"k": 3})
    )
    gaps = np.abs(plate.u - line.u[..., None])
    # A density's cells differ between 1D and 2D: by O(h²) inside, and by O(h) next to the jump of u at a wall.
    assert gaps[:, 8:-8].max() < 1e-4 if term["kind"] == "levy" else gaps.max() < 1e-8


def test_values_that_differ_round_a_plate_are_summed_outside():
    """By symmetry, the centre of a square that is held at 1 on one side ends at 1/4."""
    walls = {"left": {"value": "1"}, "all": {"value": "0"}}
    square = rod(operator=fractional(0.5), domain=[[3, 4], [-1, 0]], walls=walls, initial="0", T=1e6, tau=5e5, h=1 / 16)
    assert fracheat.solve(square).u[-1, 8, 8] == pytest.approx(0.25, abs=5e-3)


def test_a_wall_may_follow_a_table_in_time():
    table = {"t": [0, 0.05, 1], "value": [0, 1, 1]}
    tabulated, written = (
        rod(walls={"left": {"value": value}, "right": "sealed"}) for value in (table, "min(t/0.05, 1)")
    )
    assert fracheat.solve(tabulated).u == pytest.approx(fracheat.solve(written).u, abs=1e-12)


def test_a_block_is_the_product_of_three_rods():
    walls = {"left": {"value": "0"}, "back": "periodic", "front": "periodic", "all": "sealed"}
    initial = "sin(pi*x/2)*cos(pi*y/0.7)*cos(2*pi*(z - 5)/0.9)"
    solution = fracheat.solve(
        rod(domain=[[0, 1], [0, 0.7], [5, 5.9]], walls=walls, initial=initial, h=0.11, T=0.01, tau=0.01)
    )
    waves = zip((np.pi / 2, np.pi / 0.7, 2 * np.pi / 0.9), map(np.diff, solution.axes), strict=True)
    rate = sum((2 / steps[0] * np.sin(k * steps[0] / 2)) ** 2 for k, steps in waves)
    assert solution.u.shape == (2, 10, 7, 8) and solution.u[1] == pytest.approx(
        solution.u[0] / (1 + 0.01 * rate), abs=1e-9
    )


def test_the_wet_face_of_a_half_line():
    solution = fracheat.solve(
        rod(domain=[[0, 4]], walls={"left": {"value": 1}, "right": "open"}, initial=0, tau=1e-4), 2
    )
    assert solution.u[-1] == pytest.approx(erfc(solution.x / 0.4**0.5), abs=5e-4)


@pytest.mark.slow
def test_a_wetting_front_agrees_with_fronts():
    def diffusivity(u, derivatives=0):
        values = [0.01 * 5**n * np.exp(5 * u) for n in range(derivatives + 1)]
        return tuple(values) if derivatives else values[0]

    front = fronts.solve(diffusivity, i=0.0, b=1.0, itol=1e-7)
    data = {"diffusivity": "0.01*exp(5*u)", "conservative": True, "initial": 0, "T": 0.5, "grading": 2}
    errors = []
    for points in (128, 512):
        brick = rod(**data, walls={"left": {"value": 1}, "right": "sealed"}, h=1 / points, tau=0.5 / (8 * points))
        solution = fracheat.solve(brick, 2)
        errors.append(np.abs(solution.u[-1] - front(solution.x, 0.5)).max())
    assert errors[1] < 5e-4 and errors[0] / errors[1] == pytest.approx(4, abs=0.5)  # τ has order 1


@pytest.mark.slow
def test_a_plate_with_drift_and_a_reaction_agrees_with_py_pde():
    """py-pde has its values at the centres of 48 × 24 cells, which are every other point of our grid."""
    grid = pde.CartesianGrid([(0, 2), (1, 2)], (48, 24))
    walls = {"x-": {"value": 1}, "x+": {"derivative": 0}, "y-": {"derivative": 0}, "y+": {"type": "mixed", "value": 5, "const": 5}}  # fmt: skip
    state = pde.ScalarField.from_expression(grid, "exp(-8*x**2)")
    options = {"bc": grid.get_boundary_conditions(walls), "backend": "scipy"}  # Numba's would compile for long

    class Plate(pde.PDEBase):
        def evolution_rate(self, u, t=0):
            return 0.2 * u.laplace(**options) - 0.5 * u.gradient(**options)[0] + u * (1 - u)

    theirs = Plate().solve(state, t_range=0.5, dt=1e-3, tracker=None, backend="numpy", adaptive=False).data
    own_walls = {"left": {"value": 1}, "right": {"flux": "-0.5*u"}, "bottom": "sealed", "top": {"flux": "1 - u"}}
    data = {
        "diffusivity": 0.2,
        "velocity": [0.5, 0],
        "source": "u*(1 - u)",
        "initial": "exp(-8*x^2)",
        "walls": own_walls,
    }
    ours = fracheat.solve(rod(**data, domain=[[0, 2], [1, 2]], h=1 / 48, T=0.5, tau=1e-3), 2)
    assert np.abs(ours.u[-1, 1::2, 1::2] - theirs).max() < 2e-3
