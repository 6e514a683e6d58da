"""Mittag-Leffler's, Gauss's and Bessel's functions in formulas, against mpmath."""

import mpmath
import numpy as np
import pytest
from samples import problem

import fracheat
from fracheat import ProblemError
from fracheat.layouts.elements.mathml import mathml
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula import Formula, unknown_names
from fracheat.solver.fields.formula.lowering import UNRESERVED
from fracheat.solver.fields.formula.plain import plain

X = np.array([0.05, 0.7, 3.3, 11.0])


def values(text, x=X, **parameters):
    return Field("initial", text, ["x"], 1, parameters)(x)


def series(alpha, beta, z):
    modulus = abs(z) ** (1 / alpha)
    with mpmath.workdps(25 + int(modulus)):
        terms = range(int((3 * modulus + 30) / alpha))
        return float(sum(mpmath.mpf(z) ** k * mpmath.rgamma(mpmath.mpf(alpha) * k + beta) for k in terms))


@pytest.mark.parametrize(
    ("alpha", "beta"), [(0.4, 0.4), (0.7, 2.7), (1, 2), (1, 1.4), (1.01, 1), (1.6, 0), (1.5, 7), (2, 1.3), (0.8, -1.5)]
)
def test_mittag_lefflers_function_is_its_series(alpha, beta):
    z = np.r_[0, np.outer([-1, 1], np.array([1e-9, 0.99, 1.01, 4.4, 21]) ** alpha).ravel()]
    expected = [series(alpha, beta, one) for one in z]
    assert values(f"ml({alpha}, {beta}, x)", z) == pytest.approx(expected, rel=1e-10, abs=1e-12)


def test_a_large_grid_has_the_same_values():
    z = np.linspace(-9, 3, 20_001)
    for text in ("ml(0.6, x)", "ml(1.6, 2, x)", "besselj(2, x)", "hyp2f1(0.3, 1.1, 2, x/4)"):
        assert values(text, z)[::2500] == pytest.approx(values(text, z[::2500]), rel=1e-11)


SPELLINGS = {
    lambda x: mpmath.besselj(0, x): ["j0(x)", "besselj(0,x)", "BesselJ[0, x]", "scipy.special.jn(0, x)", "j0(-x)"],
    lambda x: mpmath.besselj(-0.3, x): ["jv(-0.3, x)", "besselj(-0.3, x, 1)", r"\operatorname{besselj}\left(-0.3, x\right)"],
    lambda x: mpmath.bessely(1, x): ["y1(x)", "yn(1, x)", "sp.yv(1, x)", "BesselY[1, x]"],
    lambda x: mpmath.besseli(0, x): ["np.i0(x)", "iv(0, x)", "i0e(x)*exp(x)", "besseli(0, x, 1)*exp(x)"],
    lambda x: mpmath.besselk(2.5, x): ["kv(2.5, x)", "BesselK[5/2, x]", "kve(2.5, x)/exp(x)", "mpmath.besselk(2.5, x)"],
    lambda x: mpmath.besselk(0, x): ["k0(x)", "kn(0, x)", "k0e(x)/exp(x)"],
    lambda x: mpmath.besseli(x, 2): ["besseli(x, 2)"],
    lambda x: mpmath.hyp2f1(1.25, 0.75, 0.5, -x * x): [
        "hyp2f1(1.25, 0.75, 0.5, -x^2)", "Hypergeometric2F1[5/4, 3/4, 1/2, -x^2]", "hypergeom([1.25, 0.75], 0.5, -x.^2)",
        "hyper((5/4, 3/4), (1/2,), -x**2)",
    ],
    lambda x: 1 - 2 * x: ["hyp2f1(-1, 2, 1, x)"],
    lambda x: mpmath.expm1(x) / x: ["ml(1, 2, x)", "MittagLefflerE[1, 2, x]", "E_{1,2}(x)", "mlf(1, 2, x)"],
}  # fmt: skip


@pytest.mark.parametrize(("text", "expected"), [(text, f) for f, texts in SPELLINGS.items() for text in texts])
def test_each_spelling(text, expected):
    assert values(text) == pytest.approx([float(expected(x)) for x in X], rel=1e-11)
    formula = Formula.parse("initial", text, ["x"])
    assert "\\" not in mathml(formula.latex)
    assert Formula.parse("initial", plain(formula.tree, {}), ["x"]) == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("besselk(0, x - 0.05)", "infinite at x = 0.05"), ("besselj(0.5, x - 1)", "undefined at x = 0.05"),
        ("hyp2f1(1, 1, 2, x)", "undefined at x = 3.3"), ("ml(0.5, 2, 100*x)", "infinite at x = 0.7"),
        ("ml(3, 2, x)", r"alpha must lie in \[0.01, 2\]"), ("ml(1, 99, x)", "beta must lie in"),
        ("ml(-x, 0.5, 2)", "must be a constant"), ("ml(1,5,x)", "comma"), ("hyp2f1(x, 1, 2, 0.5)", "must be a constant"),
        ("sympy.jn(1, x)", "spherical"), ("J_0(x)", r"write besselj\(0, x\)"), ("K1(1 + x)", r"write besselk\(1, x\)"),
        ("hypergeom([1 2], 3, x)", "operator is missing"), ("hypergeom(1, 2, x)", "write hyp2f1"), ("besselj(x)", "takes 2"),
        ("besseli(0, x, 2)", "0 or 1"), ("besselj", "in brackets"),
    ],
)  # fmt: skip
def test_refusals(text, message):
    with pytest.raises(ProblemError, match=f"^initial: .*{message}"):
        values(text)


def test_rounding_does_not_cross_a_branch_point_and_a_gap_is_filled():
    x = np.array([0.1 + 0.2])
    assert values("besselj(0.5, 0.3 - x)", x) == 0
    assert values("hyp2f1(0.5, 0.5, 2, x/0.3)", x) == pytest.approx(4 / np.pi)
    assert values("j1(x)/x", np.zeros(1)) == pytest.approx(0.5)


def test_a_parameter_keeps_its_name():
    for name in [*UNRESERVED, "BesselJ", "K0"]:
        assert values(f"{name}(1 - x) + 2{name}", **{name: 3}) == pytest.approx(9 - 3 * X)
        assert values(f"{name}(x) = 2x") == pytest.approx(2 * X)
        assert unknown_names(f"{name}*x", ["x"], 2) == [name]
    old = problem(parameters={"k0": 2, "hyp2f1": 3, "besselj": 5}, initial="k0(1 - x) + hyp2f1 + besselj*j0(0)", T=0.1)
    solution = fracheat.solve(old)
    assert solution.u[0] == pytest.approx(10 - 2 * solution.x)
    assert values(r"\frac{1}{2} kv(1 - x)", k=2, v=3) == pytest.approx(3 - 3 * X)
    assert values("x.^1 % kv is a rate") == pytest.approx(X)
    assert values("k0*special.k0(x)", k0=2) == pytest.approx(2 * values("besselk(0, x)"))
    with pytest.raises(ProblemError, match="did you mean K0"):
        values("k0(1 - x)", K0=2)


@pytest.mark.parametrize(
    "text",
    [
        "j0(x)", "besselj(7.5, x)", "besselj(-0.7, x)", "bessely(2, x)", "besseli(-0.5, x)", "besseli(1, x)", "ive(2, x)",
        "k1(x)", "besselj(x, 9)", "ml(1.9, -x^2)", "ml(1.3, 2, x)", "ml(2, 0.5, -9*x)", "ml(0.8, 0.2, -x)",
        "hyp2f1(1.25, 1.75, 0.5, -x)", "hyp2f1(-6, 7, 1, x/30)", "hyp2f1(0.5, 1, 2, x)",
    ],
)  # fmt: skip
def test_bounds_hold_every_value_and_close_in(text):
    field, random = Field("initial", text, ["x"], 1), np.random.default_rng(1)
    low, width = random.uniform(-1, 3, 150) ** 3, 10 ** random.uniform(-3, 2, 150)
    seen = field.unchecked(low + width * np.linspace(0, 1, 101)[:, None])
    floor, ceiling = field.bounds([low], [low + width])
    slack = 1e-9 * np.abs(seen)
    assert not ((seen < floor - slack) | (seen > ceiling + slack)).any()
    narrow = (width < 0.01) & np.isfinite(seen).all(axis=0)
    assert narrow.any() and (ceiling[narrow] - floor[narrow] <= 2 * np.ptp(seen[:, narrow], axis=0) + 1e-12).all()
