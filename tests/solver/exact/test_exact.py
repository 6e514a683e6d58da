from dataclasses import replace

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from samples import fractional, orders, problem, reference
from scipy.integrate import quad_vec
from scipy.special import erf, erfcx, gamma, j0
from scipy.stats import levy_stable

import fracheat
from fracheat.solver.problem.presets import EXAMPLES

PLANE = {"dim": 2, "h": 1 / 4, "tau": 1 / 4}
CAUCHY = {"alpha": 1, "s": 0.5}


def E(alpha, z):
    return mittag_leffler(float(z), alpha, 1.0).real


def integral(f, end=30):
    return quad_vec(f, 0, end, epsabs=1e-10, points=[1e-8, 1e-4, 1e-2, 1])[0]


def assert_exact(task, formula, accuracy=1e-7):
    exact = fracheat.exact(task)
    mesh = np.meshgrid(*[exact.x] * task.dim, indexing="ij")
    for n in (1, len(exact.t) // 2, -1):
        assert np.abs(exact.u[n] - formula(*mesh, exact.t[n])).max() < accuracy


def test_reference_values():
    _, cosine, front = reference("exact_values")["solutions"]
    torus = fracheat.exact(problem(s=0.3, initial="cos(x)", X="pi", h="pi/8", T=cosine["t"], exterior="periodic"))
    assert torus.u[-1, 8] == pytest.approx(cosine["u"], abs=1e-10)
    line = fracheat.exact(problem(initial="(1 + erf(4*x))/2", **CAUCHY))
    assert line.u[-1, line.x == front["x"]] == pytest.approx(front["u"], abs=1e-7)
    for case in reference("exact_values")["green_function_at_alpha_1_and_t_1"]:
        # G(x, 2) = G(x/w, 1)/w, with w = 2^(1/2s).
        w = 2 ** (1 / (2 * case["s"]))
        green = fracheat.exact(problem(case["s"], alpha=1, initial="green(s, x)", h=w * case["x"] or 1))
        assert w * green.u[-1, len(green.x) // 2 + (case["x"] > 0)] == pytest.approx(case["value"], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "formula"),
    [
        ({"initial": "1/(1 + x^2)", "tau": 1 / 256}, lambda x, t: (1 + t) / (x**2 + (1 + t) ** 2)),
        ({"initial": "atan(x) + sin(3x)"}, lambda x, t: np.arctan(x / (1 + t)) + np.exp(-3 * t) * np.sin(3 * x)),
        (
            {"initial": "1/(1 + (x - 30)^2)", "diffusivity": 7},
            lambda x, t: (1 + 7 * t) / ((x - 30) ** 2 + (1 + 7 * t) ** 2),
        ),
        ({"initial": "(1 + x^2 + y^2)^-1.5", **PLANE}, lambda x, y, t: (1 + t) / (x**2 + y**2 + (1 + t) ** 2) ** 1.5),
        ({"initial": "atan(0.6x + 0.8y)", **PLANE}, lambda x, y, t: np.arctan((0.6 * x + 0.8 * y) / (1 + t))),
        ({"initial": "atan(x) + atan(y)", **PLANE}, lambda x, y, t: np.arctan(x / (1 + t)) + np.arctan(y / (1 + t))),
        ({"initial": "sin(x)cos(y)", **PLANE}, lambda x, y, t: np.exp(-(2**0.5) * t) * np.sin(x) * np.cos(y)),
        (
            {"initial": "atan(y)*exp(-x^2)", "operator": fractional(0.5, axis="y"), **PLANE},
            lambda x, y, t: np.arctan(y / (1 + t)) * np.exp(-(x**2)),
        ),
        (
            {"initial": "sin(x + 2y - z)", "dim": 3, "X": "pi", "h": "pi/4", "exterior": "periodic"},
            lambda x, y, z, t: np.exp(-(6**0.5) * t) * np.sin(x + 2 * y - z),
        ),
    ],
    ids=lambda value: value["initial"] if isinstance(value, dict) else "",
)
def test_closed_forms_for_half_a_laplacian(data, formula):
    assert_exact(problem(**CAUCHY, **data), formula)


@pytest.mark.parametrize(("alpha", "s"), [(0.5, 0.75), (0.1, 0.01), (0.9, 0.2), (0.4, 1)])
def test_a_front_against_quadrature(alpha, s):
    def front(x, t):
        return integral(
            lambda k: E(alpha, -(k ** (2 * s)) * t**alpha) * np.exp(-k * k / 64) * np.sin(k * (x - 0.3)) / k, 60
        )

    assert_exact(problem(s, alpha=alpha, initial="pi/2*erf(4*(x - 0.3))"), front)


@pytest.mark.parametrize(
    ("term", "symbol"),
    [
        ({"kind": "relativistic", "s": 0.5, "m": 2}, lambda k: np.hypot(2, k) - 2),
        ({"kind": "jump", "z": [1.3], "weight": 20}, lambda k: 80 * np.sin(0.65 * k) ** 2),
        ({"kind": "local", "sigma": [[3]]}, lambda k: 9 * k * k),
        ({"kind": "levy", "density": "r < 1"}, lambda k: 2 - 2 * np.sinc(k / np.pi)),
    ],
)
def test_each_operator_against_quadrature(term, symbol):
    def gaussian(x, t):
        return integral(lambda k: erfcx(symbol(k) * t**0.5) * np.exp(-k * k / 4) * np.cos(k * x)) / np.pi**0.5

    assert_exact(problem(operator=[term]), gaussian)


def test_the_plane_against_quadrature():
    def gaussian(x, y, t):
        return integral(lambda k: E(0.3, -(k**0.2) * t**0.3) * np.exp(-k * k / 4) * j0(k * np.hypot(x, y)) * k / 2)

    assert_exact(problem(0.1, alpha=0.3, initial="exp(-x^2 - y^2)", **PLANE), gaussian)


def test_rough_data():
    def box(x, t):
        return (erf((1 - x) / (4 * t) ** 0.5) + erf((1 + x) / (4 * t) ** 0.5)) / 2

    assert_exact(problem(s=1, alpha=1, initial="heaviside(1 - |x|)"), box, 1e-6)


def test_the_papers_three():
    assert_exact(EXAMPLES["sine"].problem(), lambda x, t: erfcx(t**0.5) * np.sin(x), 1e-10)
    assert_exact(
        EXAMPLES["compact"].problem(), lambda x, t: erfcx(t**0.5) * np.maximum(1 - x**2, 0) ** 0.75 / gamma(2.5), 1e-12
    )
    assert_exact(
        replace(EXAMPLES["green"].problem(), h=1), lambda x, t: levy_stable.pdf(x, 1.5, 0, scale=(1 + t) ** (2 / 3))
    )


def test_the_scheme_converges_to_the_compact_solution_in_the_plane():
    tasks = [replace(EXAMPLES["compact"].problem(2), h=h, grading=3, tau=1 / 32) for h in (1 / 8, 1 / 16, 1 / 32)]
    errors = [np.abs(fracheat.solve(task, 2).u - fracheat.exact(task, 2).u).mean() for task in tasks]
    assert orders(errors) == pytest.approx(0.6, abs=0.15)  # as in 1D: the rim holds it below s


@pytest.mark.parametrize(
    "change",
    [
        {"diffusivity": "max(1 - x^2, 0)^0.7"},
        {"diffusivity": "(1 + t)*max(1 - x^2, 0)^s"},
        {"initial": "max(1 - x^2, 0)"},
        {"initial": "max(1 - x^2, 0)^s + (x > 3)", "exterior": "frozen"},
        {"operator": [fractional(0.75), {"kind": "jump", "z": [1]}]},
        {"operator": [{"kind": "relativistic", "s": 0.75, "m": 1}]},
        {"source": "t"},
        {"exterior": "periodic"},
        {"X": 0.5},
    ],
    ids=str,
)
def test_a_changed_problem_loses_the_compact_solution(change):
    assert fracheat.exact(replace(EXAMPLES["compact"].problem(), **change)) is None


def test_the_shifted_green_function_is_not_offered_with_memory():
    task = replace(EXAMPLES["green"].problem(), alpha=0.5)
    assert np.abs(fracheat.exact(task).u - fracheat.exact(EXAMPLES["green"].problem()).u).max() > 1e-2
    assert np.abs(fracheat.exact(task).u - fracheat.solve(task).u)[-1, 128:-128].max() < 1e-3
    assert fracheat.exact(replace(task, operator=fractional(0.05))) is None  # a spike too narrow to sample


MADE_UP = {
    "diffusivity": "2 + cos(x)",
    "initial": "sin(x)",
    "source": "(2*t^(2 - alpha)/gamma(3 - alpha) + (2 + cos(x))*(1 + t^2))*sin(x)",
    "exact": "(1 + t^2)*sin(x)",
}


@pytest.mark.parametrize(
    "setting", [{}, {"alpha": 1}, {"alpha": 0.05, "s": 0.1}, {"X": "pi", "exterior": "periodic"}, PLANE], ids=str
)
def test_a_formula_that_solves_the_problem_is_used(setting):
    assert_exact(problem(**MADE_UP, **setting), lambda x, *rest: (1 + rest[-1] ** 2) * np.sin(x), 1e-14)


def test_formulas_that_are_singular_or_obey_the_walls_are_used():
    heat = {"s": 1, "alpha": 1, "diffusivity": "1 + t"}
    assert fracheat.exact(problem(initial="sign(x)", exact="erf(x/sqrt(4t + 2t^2))", **heat)) is not None
    assert (
        fracheat.exact(problem(initial="cos(x)", exact="exp(-t - t^2/2)*cos(x)", X="pi/2", exterior="zero", **heat))
        is not None
    )


@pytest.mark.parametrize(
    "change",
    [
        {"diffusivity": "2.02 + cos(x)"},
        {"initial": "sin(2x)"},
        {"operator": [fractional(0.75, weight=1.02)]},
        {"source": "t"},
    ],
    ids=str,
)
def test_a_formula_that_does_not_is_dropped(change):
    with pytest.warns(UserWarning, match="exact: does not"):
        assert fracheat.exact(problem(**MADE_UP | change)) is None


def test_it_has_the_shape_of_the_solution():
    exact, solution = fracheat.exact(problem(grading=2), frames=5), fracheat.solve(problem(grading=2), frames=5)
    assert np.array_equal(exact.t, solution.t) and np.array_equal(exact.x, solution.x)
    assert np.array_equal(exact.u[0], solution.u[0]) and exact.u.shape == solution.u.shape


def test_nothing_is_carried_over_to_other_data():
    height = [1.0]
    for initial in ("alpha*sin(x)", lambda x: height[0] * np.sin(x)):
        for alpha in (0.5, 0.51, 1):
            height[0] = alpha
            solution = fracheat.exact(problem(alpha=alpha, initial=initial))
            decay = mittag_leffler(-(solution.t**alpha), alpha, 1.0).real
            assert solution.u == pytest.approx(alpha * np.outer(decay, np.sin(solution.x)), abs=1e-7)
