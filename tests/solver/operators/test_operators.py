import math

import numpy as np
import pytest
from lattice import box_grid, read_terms
from samples import fractional, orders, problem
from scipy.integrate import dblquad, quad
from scipy.special import gamma, j1

from fracheat import ProblemError
from fracheat.solver.problem.presets import DENSITIES
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator


def levy(density):
    return {"kind": "levy", "density": density}


def local(*sigma):
    return {"kind": "local", "sigma": sigma}


def u(*x):
    """Smooth, and with no symmetry to hide an error behind."""
    return np.exp(-((x[0] - 0.3) ** 2) - sum((0.5 * x[0] + 1.2 * axis + 0.2) ** 2 for axis in x[1:]))


def by_symbol(psi, dim):
    """Lu(0) = −(2π)⁻ᵈ ∫ ψ·û dξ."""
    if dim == 1:
        return -quad(lambda k: psi(k) * math.exp(-k * k / 4) * math.cos(0.3 * k), 0, 20)[0] / math.sqrt(math.pi)

    def integrand(radius, angle):
        p, q = radius * math.cos(angle), radius * math.sin(angle)
        return psi(p + 0.5 * q, 1.2 * q) * math.exp(-(radius**2) / 4) * math.cos(0.3 * p - 0.2 * q) * radius

    return -dblquad(integrand, 0, math.pi, 0, 16, epsabs=1e-9)[0] / (2 * math.pi)


def by_density(density, dim, reach):
    if dim == 1:
        return (
            quad(lambda w: (u(w * w) + u(-w * w) - 2 * u(0)) * density(w * w) * 2 * w, 1e-2, reach**0.5)[0]
            + quad(lambda z: (4 * 0.09 - 2) * u(0) * z * z * density(z), 0, 1e-4)[0]
        )

    def integrand(w, angle):
        c, s, r = math.cos(angle), math.sin(angle), w * w
        step = max(r, 1e-4)  # below this, the second difference is rounding
        return (
            (u(step * c, step * s) + u(-step * c, -step * s) - 2 * u(0, 0))
            * (r / step) ** 2
            * density(r * c, r * s)
            * r
            * 2
            * w
        )

    return dblquad(integrand, 0, math.pi, 0, reach**0.5, epsabs=1e-7)[0]


def by_jump(z):
    return u(*z) + u(*(-c for c in z)) - 2 * u(*(0 for _ in z))


hypot = math.hypot
ROOT2 = math.sqrt(2)
# The term, the dimension, Lu(0), and the order that docs/operators.md states.
CASES = {
    "fractional": (fractional(0.3), 1, lambda: by_symbol(lambda k: k**0.6, 1), 2),
    "fractional 2D": (fractional(0.7), 2, lambda: by_symbol(lambda k, m: hypot(k, m) ** 1.4, 2), 2),
    "fractional along y": (fractional(0.6, axis="y"), 2, lambda: by_symbol(lambda k, m: abs(m) ** 1.2, 2), 2),
    "laplacian": ({"kind": "laplacian"}, 1, lambda: by_symbol(lambda k: k * k, 1), 2),
    "laplacian 2D": ({"kind": "laplacian"}, 2, lambda: by_symbol(lambda k, m: k * k + m * m, 2), 2),
    "relativistic": ({"kind": "relativistic", "s": 0.5, "m": 2}, 1, lambda: by_symbol(lambda k: hypot(2, k) - 2, 1), 2),
    "relativistic 2D": (
        {"kind": "relativistic", "s": 0.5, "m": 2},
        2,
        lambda: by_symbol(lambda k, m: hypot(2, k, m) - 2, 2),
        2,
    ),
    "local": (local([0.7], [2]), 1, lambda: by_symbol(lambda k: 4.49 * k * k, 1), 2),
    "local, on the lattice": (local([2, -1]), 2, lambda: by_symbol(lambda k, m: (2 * k - m) ** 2, 2), 2),
    "local, full rank": (
        local([1, ROOT2], [0.6, -0.1]),
        2,
        lambda: by_symbol(lambda k, m: (k + ROOT2 * m) ** 2 + (0.6 * k - 0.1 * m) ** 2, 2),
        2,
    ),
    "local, degenerate": (local([1, ROOT2]), 2, lambda: by_symbol(lambda k, m: (k + ROOT2 * m) ** 2, 2), 1),
    "local, nearly an axis": (local([1, 0.0317]), 2, lambda: by_symbol(lambda k, m: (k + 0.0317 * m) ** 2, 2), 1),
    "jump": ({"kind": "jump", "z": [1 / 3]}, 1, lambda: by_jump([1 / 3]), 2),
    "jump 2D": ({"kind": "jump", "z": [1 / 3, -2 / 3]}, 2, lambda: by_jump([1 / 3, -2 / 3]), 2),
    "tempered": (levy("exp(-r)/r^2.5"), 1, lambda: by_density(lambda z: math.exp(-z) / z**2.5, 1, 40), 2),
    "tempered 2D": (
        levy("exp(-r)/r^3.5"),
        2,
        lambda: by_density(lambda x, y: math.exp(-hypot(x, y)) / hypot(x, y) ** 3.5, 2, 40),
        2,
    ),
    "heavy tail": (levy("1/(pi*r^2)"), 1, lambda: by_symbol(lambda k: k, 1), 2),
    "heavy tail 2D": (levy("1/(2*pi*r^3)"), 2, lambda: by_symbol(hypot, 2), 2),
    "top hat": (levy("r < 0.77"), 1, lambda: by_density(lambda z: 1, 1, 0.77), 2),
    "top hat 2D": (levy("r < 0.77"), 2, lambda: by_density(lambda x, y: 1, 2, 0.77), 2),
    "anisotropic": (
        levy("exp(-r)*(x + y)^2/r^5.5"),
        2,
        lambda: by_density(lambda x, y: math.exp(-hypot(x, y)) * (x + y) ** 2 / hypot(x, y) ** 5.5, 2, 40),
        2,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_converges_at_the_stated_order(name):
    term, dim, exact, order = CASES[name]
    expected, errors = exact(), []
    (term,) = read_terms(term, dim)
    # A stencil is cheap to follow far, and the error of a degenerate one falls in fits and starts.
    for h in 2.0 ** -np.arange(5, 7 if term.stencil(1, dim) is None else 13):
        if stencil := term.stencil(h, dim):
            result = stencil.weights @ (u(*(h * stencil.offsets.T)) - u(*np.zeros(dim)))
        else:
            grid = box_grid(dim, 5, h, False)
            result = LatticeOperator([term], grid).apply(u(*grid.coordinates).flatten())[grid.size // 2]
        errors.append(abs(result - expected))
    assert errors[-1] < 1e-3 * abs(expected)
    assert orders(errors).mean() > order - 0.1


@pytest.mark.parametrize("name", CASES)
def test_weights_are_symmetric_and_non_negative(name):
    term, dim, *_ = CASES[name]
    weights = read_terms(term, dim)[0].weights(0.1, dim, 30)
    assert weights.values.min() >= 0 and weights.values[weights.reach] == 0
    assert weights.values == pytest.approx(np.flip(weights.values), rel=1e-12)
    assert 0 < weights.values.sum() <= weights.total * (1 + 1e-12)


@pytest.mark.parametrize("name", CASES)
def test_the_symbol_on_a_torus_tends_to_the_exact_one(name):
    term, dim, *_ = CASES[name]
    (term,) = read_terms(term, dim)
    discrete = term.torus_symbol(2 * np.pi / 128, dim, 128)
    assert discrete[(0,) * dim] == 0
    assert discrete[(1, 2)[-dim:]] == pytest.approx(term.symbol(*np.array([[1.0], [2.0]])[-dim:])[0], rel=0.02)


@pytest.mark.parametrize("count", [3, 300])
@pytest.mark.parametrize(
    ("density", "dim", "symbol"),
    [
        ("1/(pi*r^2)", 1, lambda k: k),
        ("r^-1.04", 1, lambda k: -2 * gamma(-0.04) * np.cos(0.02 * np.pi) * k**0.04),
        ("r^-2.96", 1, lambda k: -2 * gamma(-1.96) * np.cos(0.98 * np.pi) * k**1.96),
        ("exp(-r)/r^2.5", 1, lambda k: 2 * gamma(-1.5) * (1 - ((1 + 1j * k) ** 1.5).real)),
        ("r < 0.7", 1, lambda k: 1.4 - 2 * np.sin(0.7 * k) / k),
        ("r < 1", 2, lambda k, m: np.pi - 2 * np.pi * j1(np.hypot(k, m)) / np.hypot(k, m)),
        ("exp(-(x + y)^2 - 4*y^2)", 2, lambda k, m: -np.pi / 2 * np.expm1(-(k**2) / 4 - (m - k) ** 2 / 16)),
        ("exp(-r^2)", 3, lambda k, m, n: -(np.pi**1.5) * np.expm1(-(k**2 + m**2 + n**2) / 4)),
    ],
)
def test_the_symbol_of_a_density(density, dim, symbol, count):
    xi = np.geomspace(0.01, 8, count) * np.array([[1.0], [-0.6], [0.3]])[:dim]
    assert read_terms(levy(density), dim)[0].symbol(*xi) == pytest.approx(symbol(*xi), rel=2e-7)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(("s", "m"), [(0.01, 0.3), (0.5, 2), (0.99, 1), (0.4, 200)])
def test_subordinated_weights_are_the_fourier_coefficients_of_the_symbol(dim, s, m):
    h, points = 0.5, 160
    squares = sum(np.meshgrid(*[(2 / h * np.sin(np.pi * np.arange(points) / points)) ** 2] * dim, sparse=True))
    column = np.fft.ifftn(m ** (2 * s) * np.expm1(s * np.log1p(squares / m**2))).real
    weights = read_terms({"kind": "relativistic", "s": s, "m": m}, dim)[0].weights(h, dim, 4)
    corner = -column[(slice(5),) * dim]
    assert weights.total == pytest.approx(-corner[(0,) * dim], rel=1e-9)
    corner[(0,) * dim] = 0
    assert weights.values[(slice(4, None),) * dim] == pytest.approx(corner, abs=1e-10 * weights.total)


@pytest.mark.parametrize(
    "term",
    [
        fractional(0.6),
        local([1, 2, -1]),
        local([1, ROOT2, 0.3]),
        levy("exp(-r^2 - (x - z)^2)/r^3"),
        {"kind": "jump", "z": [0.3, 0.1, 0.7]},
    ],
)
def test_three_dimensions(term):
    (term,) = read_terms(term, 3)
    exact = term.symbol(*np.array([[1.0], [0.0], [1.0]]))[0] + term.symbol(*np.array([[0.0], [1.0], [0.0]]))[0]
    symbols = [term.torus_symbol(2 * np.pi / n, 3, n) for n in (12, 48 if term.kind != "levy" else 24)]
    coarse, fine = (abs(symbol[1, 0, 1] + symbol[0, 1, 0] - exact) for symbol in symbols)
    assert fine < min(coarse / 2.5, 0.05 * exact)


@pytest.mark.parametrize(
    ("term", "dim", "order"),
    [
        (fractional(0.3), 2, 0.6),
        ({"kind": "relativistic", "s": 0.8, "m": 1}, 1, 1.6),
        ({"kind": "laplacian"}, 1, 2),
        (local([1, 1]), 2, 2),
        ({"kind": "jump", "z": [1]}, 1, 0),
        *[(levy(DENSITIES["tempered"].formula(dim)), dim, 1.5) for dim in (1, 2)],
        *[(levy(DENSITIES["kernel"].formula(dim)), dim, 0) for dim in (1, 2)],
    ],
)
def test_order_in_the_papers_sense(term, dim, order):
    assert read_terms(term, dim)[0].order(dim) == pytest.approx(order)


@pytest.mark.parametrize(
    ("term", "dim", "message"),
    [
        (levy("cos(r)*exp(-r)"), 1, "density: must not be negative, but is .* at r = "),
        (levy("exp(-(x - 1)^2)"), 1, "density: must be symmetric"),
        (levy("exp(-r)*(y > 0)"), 2, "density: must be symmetric"),
        (levy("1/r^3"), 1, "not a Lévy measure.*at r = 0"),
        (levy("exp(-r)/r^4"), 2, "not a Lévy measure.*at r = 0"),
        (levy("1/(1 + r)"), 1, "not a Lévy measure.*large r"),
        (levy("1/r^2"), 2, "not a Lévy measure.*large r"),
        (levy("exp(-r*t)"), 1, "density: this field cannot depend on t"),
        (fractional(1.2), 1, r"\[0\].s: must lie in \(0, 1\]"),
        (fractional(0.5, axis="y"), 1, "axis: there is no y axis"),
        (fractional(0.5, weight=-1), 1, "weight: must lie between 0"),
        (local([1, 0]), 1, "sigma: needs 1 component in 1D"),
        ({"kind": "local", "sigma": [1, 0]}, 2, "sigma: must be a list of vectors"),
        ({"kind": "jump", "z": [1]}, 2, "z: needs 2 components"),
        ({"kind": "relativistic", "s": 0.5}, 1, "m: is missing"),
        ({"kind": "laplacian", "s": 0.5}, 1, "s: is not a known key"),
        ({"kind": "riesz"}, 1, "kind: must be one of fractional"),
    ],
)
def test_refusals(term, dim, message):
    with pytest.raises(ProblemError, match=message):
        problem(operator=[term], dim=dim)
