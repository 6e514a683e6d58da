"""An exact solution is right, or there is none: for generated data, in any units, and at every time level."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from samples import fractional, problem
from scipy.integrate import quad
from scipy.special import erf, erfcx, gamma, ive, voigt_profile
from scipy.stats import ncx2

import fracheat
from fracheat.solver.exact.recognition import constant_value, find_exact
from fracheat.solver.problem.problem import equation_of

KINDS = ("growing", "oscillating", "jumping", "kinked", "off-centre", "narrow", "wide", "far")
ALWAYS_KNOWN = ("oscillating", "jumping", "kinked", "off-centre", "narrow", "wide")
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def heat(initial, **changes):
    values = {"alpha": 1, "operator": [{"kind": "laplacian"}], "X": 1, "h": 1 / 32, "tau": 1 / 64}
    return problem(initial=initial, **values | changes)


@dataclass
class Datum:
    """A formula in {x}, with a mark wherever it is rough or narrow."""

    kind: str
    text: str
    marks: tuple = ()

    def formula(self, x="x"):
        return self.text.replace("{x}", x)

    def integrate(self, edges, weight=lambda y: 1):
        """Over each cell, by Gauss rules that close in on the marks."""
        graded = np.add.outer(self.marks, np.outer([-1, 1], 2.0 ** np.arange(-44, 6, 0.5)).ravel()).ravel()
        cuts = np.union1d(edges, np.r_[graded, self.marks].clip(edges[0], edges[-1]))
        half = np.diff(cuts)[:, None] / 2
        y = cuts[:-1, None] + half * (1 + NODES)
        pieces = (equation_of(heat(self.formula())).initial(y, 0.0) * weight(y) * half) @ WEIGHTS
        return np.add.reduceat(pieces, np.searchsorted(cuts, edges[:-1]))


def generated(seed):
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    c = float(rng.choice([rng.uniform(-1.5, 1.5), rng.integers(-8, 9) / 8]))
    k, w, far = rng.uniform(0.5, 12), rng.uniform(0.2, 2), float(rng.choice([-1, 1]) * 10 ** rng.uniform(0.7, 2.5))
    thin, y = 10 ** rng.uniform(-6, -2), f"({{x}} - {c})"
    choices = {
        "growing": [(text, c) for text in (f"{y}^2", f"{y}^4", y, f"abs{y}", f"exp{y}", f"cosh{y}", f"{y}*sin{y}")]
        + [(f"sqrt(abs{y})", c), (f"log(1 + {y}^2)", c), (f"sin({y}^2)",), (f"min({y}^2, {far**2})", c - far, c + far)],
        "oscillating": [(f"sin({k}*{y})",), (f"cos({k}*{y}) + tanh({y})",), (f"cos({9 * k}*{y})*exp(-{y}^2)",)],
        "jumping": [(f"(abs{y} < {w})", c - w, c + w), (f"({y} > 0)*exp(-{y}^2)", c), (f"sign{y}", c)],
        "kinked": [
            (f"exp(-abs{y})", c),
            (f"min(abs{y}, {w})^0.5", c - w, c, c + w),
            (f"max(1 - {y}^2, 0)", c - 1, c + 1),
        ],
        "off-centre": [(f"exp(-({y} - 2)^2/{w})",), (f"1/(1 + ({y} + 5)^2)",), (f"atan({k}*({y} - 3))", c + 3)],
        "narrow": [
            (f"{1 / thin}*(0 < {y} < {thin})", c, c + thin),
            (f"exp(-({y}/{thin})^2)", c),
            (f"exp(-{{x}}^2) + {0.1 / thin}*max(1 - abs({y}/{thin} - 3), 0)", *(c + thin * np.arange(2, 5))),
        ],
        "wide": [(f"exp(-({y}/{far})^2)",), (f"tanh({y}/{far})",), (f"cos({y}/{far})",)],
        "far": [
            (f"exp(-({{x}} - {far})^2)", far),
            (f"exp(-{{x}}^2) + {10 ** rng.uniform(0, 12)}*exp(-({{x}} - {far})^2)", far),
            (f"exp(-{{x}}^2) + {1 / thin}*(0 < {{x}} - {far} < {thin})", far, far + thin),
            (f"cos({{x}}) + (abs({{x}}) > {abs(far)})", far, -far),
        ],
    }[kind]
    text, *marks = choices[rng.integers(len(choices))]
    return Datum(kind, text, tuple(marks))


def assert_right_or_none(datum, task):
    """Against the heat kernel or Cauchy's, by quadrature. The result is the error, or None."""
    found = fracheat.exact(task)
    if found is None:
        assert datum.kind not in ALWAYS_KNOWN
        return None
    errors = []
    for n in (1, 7, -1):
        t = found.t[n]
        for i in {0, 19, len(found.x) // 2, *(np.abs(found.x - mark).argmin() for mark in datum.marks)}:
            x = found.x[i]
            if task.operator[0].kind == "laplacian":
                edges = x + np.sqrt(t) * np.linspace(-20, 20, 801)
                wanted = datum.integrate(edges, lambda y, x=x, t=t: voigt_profile(y - x, np.sqrt(2 * t), 0))
            else:
                steps = np.r_[t * np.geomspace(0.1, 2 / t, 99), np.arange(2.05, 9, 0.05), np.arange(9, 4000, 0.5)]
                steps = np.r_[steps, np.geomspace(4000, 1e13, 200)]
                # Past the resolved range, a wave counts with its mean, and the cut between the two is smooth.
                edges = x + np.r_[-steps[::-1], steps]
                near = datum.integrate(edges, lambda y, x=x, t=t: voigt_profile(y - x, 0, t) * fade(y))
                smooth = replace(datum, text=datum.text.replace("sin(", "0*(").replace("cos(", "0*("))
                wanted = near + smooth.integrate(edges, lambda y, x=x, t=t: voigt_profile(y - x, 0, t) * (1 - fade(y)))
            errors.append(abs(found.u[n, i] - wanted.sum()))
    error = max(errors) / np.ptp(found.u)
    assert error < (1e-6 if np.ptp(found.u[0]) > np.ptp(found.u) / 100 else 1e-4)
    return error


def fade(y):
    return (1 - erf((np.abs(y) - 2400) / 300)) / 2


def assert_as_a_refined_solve(datum, task):
    """The solves start from the data's cell means, so that they too see what is narrow."""
    found = fracheat.exact(task, 2)
    if found is None:
        assert datum.kind not in ALWAYS_KNOWN
        return None

    def solved(fineness, X):
        h = task.h / fineness
        x = np.arange(-X / h, X / h + 1) * h
        means, outside = datum.integrate(np.r_[x, X + h] - h / 2) / h, equation_of(task).initial

        def initial(place):
            return np.where(np.abs(place) <= X, np.interp(place, x, means), outside(place, 0.0))

        u = fracheat.solve(replace(task, initial=initial, X=X, h=h, tau=1 / 64 / fineness, grading=2), 2).u[-1]
        return u[np.searchsorted(x, found.x - h / 2)]

    coarse, fine = solved(2, 8), solved(4, 32)
    error = np.abs(found.u[-1] - fine).max()
    assert error < 2 * np.abs(fine - coarse).max() + 1e-4 * np.ptp(found.u)
    return error / np.ptp(found.u)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(32))
def test_generated_data_against_a_kernel(seed):
    datum = generated(seed)
    cauchy = seed // len(KINDS) % 2 and "cos({x}/" not in datum.text and datum.kind != "wide"
    assert_right_or_none(datum, heat(datum.formula(), **{"operator": [fractional(0.5)]} if cauchy else {}))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 116))
def test_generated_data_against_a_refined_solve_on_a_wider_box(seed):
    datum, rng = generated(seed), np.random.default_rng(seed)
    operator = [fractional(float(rng.choice([0.6, 0.8, 1])))]
    assert_as_a_refined_solve(datum, heat(datum.formula(), alpha=rng.uniform(0.3, 1), operator=operator))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 216))
def test_units_and_an_added_constant_change_nothing(seed):
    datum, rng = generated(seed), np.random.default_rng(seed)
    length, time, height = 10.0 ** rng.choice([-9, -4.3, 3.7, 9], 3)
    alpha, s, level = rng.choice([0.6, 1]), rng.choice([0.7, 1]), rng.choice([0, 1e4])
    task = heat(datum.formula(), alpha=alpha, operator=[fractional(s)], exterior=rng.choice(["frozen", "periodic"]))
    scaled = replace(
        task,
        initial=f"{height}*({level} + ({datum.formula(f'(x/{length})')}))",
        diffusivity=length ** (2 * s) / time**alpha,
        **{key: getattr(task, key) * unit for key, unit in (("X", length), ("h", length), ("T", time), ("tau", time))},
    )
    one, other = fracheat.exact(task, 5), fracheat.exact(scaled, 5)
    assert (one is None) == (other is None)
    if one is not None:
        assert np.abs(other.u / height - level - one.u).max() <= 1e-6 * np.ptp(one.u) + 1e-14 * level


@pytest.mark.slow
@pytest.mark.parametrize(
    "task",
    [
        heat("x^2", X=8),
        heat("x^4"),
        heat("exp(x)"),
        heat("(x + 0.25)*sin(x + 0.25)", operator=[fractional(0.5)]),
        heat(lambda x: x**2),
        heat("1 - 4*x^2", alpha=0.5, X=0.5, T=0.25, exterior="zero"),
        heat("abs(x)", operator=[fractional(0.4)]),
        heat("log(1 + x^2)", operator=[fractional(0.1)]),
        heat("x^2", dim=2, h=1 / 4),
        heat("x^2 + y^2", dim=2, h=1 / 4),
        heat("exp(-x^2 - y^2) + 1e6*(abs(x - 0.31) < 1e-4)*(abs(y - 0.17) < 1e-4)", dim=2, h=1 / 4),
        heat("atan(x) + 1e8*exp(-((x - 0.31)^2 + (y - 0.17)^2)/1e-8)", dim=2, h=1 / 4),
    ],
    ids=lambda task: task.initial if isinstance(task.initial, str) else "callable",
)
def test_outside_the_range_there_is_none(task):
    assert fracheat.exact(task, 2) is None


@pytest.mark.parametrize(("s", "p"), [(0.75, 0.5), (1, 1)])
def test_data_that_grow_slowly_enough(s, p):
    moment = 2**p * gamma((1 + p) / 2) * gamma(1 - p / (2 * s)) / gamma(1 - p / 2) / np.sqrt(np.pi)
    assert fracheat.exact(heat(f"abs(x)^{p}", operator=[fractional(s)])).u[-1, 32] == pytest.approx(moment, abs=1e-6)


def test_rounding_is_not_taken_for_roughness():
    noisy, clean = (fracheat.exact(problem(0.3, initial=text)) for text in ("(1 - cos(x))/x^2", "2*(sin(x/2)/x)^2"))
    assert np.abs(noisy.u - clean.u).max() < 1e-7
    assert np.abs(fracheat.exact(problem(initial="1e9 + exp(-x^2)")).u - 1e9 - fracheat.exact(problem()).u).max() < 1e-5


def test_the_name_says_that_the_walls_are_left_out():
    assert find_exact(equation_of(heat("cos(x)", exterior="zero")))[0].name == "the solution on the whole line"
    assert find_exact(equation_of(heat("cos(x)", dim=2, exterior="zero")))[0].name == "the solution on the whole plane"


def box(x, t, left, right):
    return (erf((right - x) / np.sqrt(4 * t)) - erf((left - x) / np.sqrt(4 * t))) / 2


@pytest.mark.parametrize(
    ("initial", "left", "right"),
    [
        ("abs(x) < 1", -1, 1),
        (lambda x: (x > -0.4321) & (x < 0.7), -0.4321, 0.7),
        ({"x": [0.31 - 1e-9, 0.31 + 1e-9, 0.311 - 1e-9, 0.311 + 1e-9], "value": [0, 1, 1, 0]}, 0.31, 0.311),
    ],
    ids=["formula", "callable", "table"],
)
def test_boxes_at_every_level(initial, left, right):
    found = fracheat.exact(heat(initial, diffusivity=0.25, X=8, grading=3))
    wanted = box(found.x, found.t[1:, None] / 4, left, right)
    assert np.abs(found.u[1:] - wanted).max() < 1e-6 * wanted.max()


@pytest.mark.parametrize("s", [0.2, 0.75])
def test_a_cusp_with_memory_at_the_first_level(s):
    """The transform of exp(−√|x|) is positive, so quadrature along a ray gives it, and u(0, t), in full."""
    found = fracheat.exact(heat("exp(-sqrt(abs(x)))", alpha=0.5, operator=[fractional(s)]))
    xi, r = np.exp(np.arange(-40, 70, 0.1)), np.exp(np.arange(-110, 12, 0.05))
    ray = 1j * r
    waves = np.exp(-np.outer(xi, r))
    transform = 2 * 0.05 * np.where(xi < 1e-9, 2 / 0.05, (waves @ (np.expm1(-np.sqrt(ray)) * ray)).real)
    slow = xi < 1
    transform[slow] = 2 * 0.05 * (waves[slow] @ (np.exp(-np.sqrt(ray)) * ray)).real
    for n in (1, -1):
        wanted = 0.1 * np.sum(transform * xi * erfcx(xi ** (2 * s) * found.t[n] ** 0.5)) / np.pi
        assert found.u[n, 32] == pytest.approx(wanted, abs=1e-6)


def test_every_tooth_of_a_comb_counts():
    found = fracheat.exact(heat("1e5*(mod(x, 0.02) > 0.013)*(mod(x, 0.02) < 0.013 + 2e-7)", exterior="periodic"))
    assert found.u[1:] == pytest.approx(1, abs=1e-6)


def test_the_seam_of_a_torus_is_a_jump():
    found = fracheat.exact(heat("x", operator=[fractional(0.5)], exterior="periodic"))
    wave = np.exp(np.pi * (1j * found.x - found.t[1:, None]))
    assert np.abs(found.u[1:] - 2 / np.pi * np.log(1 + wave).imag).max() < 1e-6


def test_discrete_jumps_keep_the_values_on_the_datas_jumps():
    operator = [{"kind": "jump", "z": [1]}, {"kind": "jump", "z": [0.25], "weight": 3}]
    found, counts = fracheat.exact(heat("abs(x) < 1", X=4, operator=operator)), range(-30, 31)
    wanted = sum(ive(j, 2) * ive(k, 6) * (np.abs(found.x + j + k / 4) < 1) for j in counts for k in counts)
    assert np.abs(found.u[-1] - wanted).max() < 1e-12


def test_a_disc():
    found = fracheat.exact(heat("(x - 0.13)^2 + y^2 < 0.9", dim=2, X=2, h=1 / 8, tau=1 / 32))
    square = np.add.outer((found.x - 0.13) ** 2, found.x**2)
    for n in (1, -1):
        assert np.abs(found.u[n] - ncx2.cdf(0.45 / found.t[n], 2, square / 2 / found.t[n])).max() < 2e-4


@pytest.mark.parametrize("slope", [0.75, 2**0.5])
def test_a_straight_jump_in_the_plane(slope):
    found = fracheat.exact(heat(f"x + {slope}*y > 0.1", dim=2, h=1 / 8))
    distance = (np.add.outer(found.x, slope * found.x) - 0.1) / np.hypot(1, slope)
    assert np.abs(found.u[1:] - box(distance, found.t[1:, None, None], 0, np.inf)).max() < 1e-6


@pytest.mark.parametrize(("length", "time", "level"), [(1, 1, 0), (1e-9, 1e9, 0), (1e9, 1e-9, 300)])
def test_closed_forms_anywhere_and_in_any_units(length, time, level):
    units = {"X": length, "h": length / 32, "T": time, "tau": time / 64}
    bump = f"max(0.25 - (x/{length} - 0.3)^2, 0)^s"
    task = problem(0.5, initial=f"{level} + 3*{bump}", diffusivity=f"{length / time**0.5}*{bump}", **units)
    found = fracheat.exact(task)
    assert np.abs(found.u[-1] - level - erfcx(1) * (found.u[0] - level)).max() < 1e-9
    assert fracheat.exact(replace(task, initial=f"{task.initial} + (0.11 < x/{length} < 0.1101)")) is None

    s, x = 0.05, f"(x/{length} - 0.25)"
    kernel = fracheat.exact(
        problem(s, alpha=1, initial=f"{level} + green(s, {x})", diffusivity=length**0.1 / time, **units)
    )
    peak = quad(lambda v: np.exp(v - 2 * np.exp(2 * s * v)), -40, 60, limit=200)[0] / np.pi
    assert kernel.u[-1, 40] - level == pytest.approx(peak, rel=1e-8)


@pytest.mark.parametrize(
    "source",
    [lambda x, t: 0 * x + (0.31 < t < 0.311), lambda x: (x > 0.31) & (x < 0.3101), lambda x: x > 1e6],
    ids=["brief", "narrow", "far"],
)
def test_a_callable_that_only_looks_constant(source):
    assert constant_value(equation_of(heat("0", source=source)), "source") is None


def test_what_is_constant_is_known_to_be():
    assert constant_value(equation_of(heat("0", diffusivity=lambda x, t: 2 + 0 * x)), "diffusivity") == 2
    assert constant_value(equation_of(heat("0", diffusivity={"x": [0, 1], "value": [2, 2]})), "diffusivity") == 2
    dented = {"x": [0.31, 0.310001, 0.310002], "value": [2, 1, 2]}
    assert constant_value(equation_of(heat("0", diffusivity=dented)), "diffusivity") is None
