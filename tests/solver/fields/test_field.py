import functools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import heat
from scipy import stats
from scipy.interpolate import CubicSpline, interp1d

import fracheat
from fracheat import ProblemError
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula.vocabulary import FUNCTIONS

TENTHS = np.arange(-2000, 2001)


@pytest.mark.parametrize(
    ("text", "in_whole_numbers"),
    [
        ("x == 0.3", lambda k: k == 3), ("x != -0.7", lambda k: k != -7), ("x <= 0.3", lambda k: k <= 3),
        ("x > 0.6", lambda k: k > 6), ("|x - 100.3| < 0.1", lambda k: k == 1003), ("x^2 <= 0.09", lambda k: abs(k) <= 3),
        ("heaviside(x - 0.3)", lambda k: (np.sign(k - 3) + 1) / 2), ("sign(0.7 - x)", lambda k: np.sign(7 - k)),
        ("floor(x/0.3)", lambda k: k // 3), ("ceil(10*x)", lambda k: k), ("mod(x, 0.3)", lambda k: k % 3 / 10),
        ("mod(x, 0.6) < 0.3", lambda k: k % 6 < 3), ("sin(pi*x) > 0", lambda k: (k % 20 > 0) & (k % 20 < 10)),
        ("where(x - 0.3, 1, 2)", lambda k: 1 + (k == 3)), ("max(1 - (x/0.7)^2, 0)^1e-12", lambda k: abs(k) < 7),
        ("(x <= 0.3)*sqrt(0.3 - x)", lambda k: np.sqrt(np.maximum(3 - k, 0) / 10)), ("x == 0.3 + 1e-13", lambda k: 0 * k),
    ],
)  # fmt: skip
def test_rounding_decides_no_switch(text, in_whole_numbers):
    assert Field("initial", text, ["x"], 1)(TENTHS * 0.1) == pytest.approx(1.0 * in_whole_numbers(TENTHS), abs=1e-9)


def test_nor_one_in_time():
    solution = fracheat.solve(heat(source="(t <= 0.3)*(x >= -1)", T=0.7, tau=0.1, exterior="periodic"))
    assert solution.u[-1] == pytest.approx(0.3)


@pytest.mark.parametrize("unit", [1e-20, 1e-6, 1, 1e9])
@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("(sin(Z)/Z)^2", 1), ("(1 - cos(Z))/Z^2", 0.5), ("(Z - sin(Z))/Z^3", 1 / 6), ("Z/(exp(Z) - 1)", 1),
        ("(1 - cos(Z))/Z^2*exp(-Z^4)", 0.5), ("|Z|*log(|Z|)", 0), ("exp(-1/Z^2)/Z", 0),
    ],
)  # fmt: skip
@pytest.mark.parametrize("centre", [0, 0.3])
def test_a_removable_gap_gets_its_limit_in_any_unit(text, limit, unit, centre):
    field = Field("initial", text.replace("Z", f"(x/{unit} - {centre})"), ["x"], 1)
    assert field(np.arange(9) * (0.1 * unit))[round(10 * centre)] == pytest.approx(limit, abs=2e-8)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("1/(x - 0.3)", "infinite at x = 0.3"), ("1e9 + |x|/x", "undefined"), ("|x|/x*exp(-(x/1e-7)^2)", "undefined"),
        ("sin(x)/x^2", "undefined"), ("sin(x)^2/x^4", "undefined"), ("x*y/(x^2 + y^2)", "undefined"), ("sin(1/x)", "undefined"),
    ],
)  # fmt: skip
def test_other_gaps_are_refused(text, fault):
    with pytest.raises(ProblemError, match=fault):
        fracheat.solve(heat(initial=text, dim=2, h=0.1))


def formulas():
    unary = [name for name, function in FUNCTIONS.items() if function.fewest == 1 and name not in ("gamma", "sinc")]
    binary = ["({} + {})", "({} - {})", "({} * {})", "({} < {})", "({} >= {})", "max({}, {})", "({} / (2 + sin({})))"]
    return st.recursive(
        st.sampled_from(["x", "0.4", "(x - 0.3)^2", "(3*x)^3", "mod(x, 0.7)"]),
        lambda inner: (
            st.builds("{}({})".format, st.sampled_from([name for name in unary if "arc" not in name]), inner)
            | st.builds(str.format, st.sampled_from(binary), inner, inner)
        ),
        max_leaves=5,
    )


@settings(max_examples=400)
@given(formulas(), st.floats(-3, 3), st.floats(0.01, 4))
def test_bounds_hold_every_value(text, low, width):
    field = Field("initial", text, ["x"], 1)
    values = field.unchecked(np.linspace(low, low + width, 203)[1:-1])
    bottom, top = field.bounds([np.array([low])], [np.array([low + width])])
    if np.isfinite(values).all() and np.abs(values).max() < 1e9:
        slack = 1e-9 * (1 + np.abs(values))
        assert not np.any((values < bottom - slack) | (values > top + slack))


WAVE = {"initial": "cos(x)", "exterior": "periodic", "X": "pi", "h": "pi/64", "tau": 1 / 1024}


@pytest.mark.parametrize(
    "diffusivity",
    [
        lambda t: 1 + t**2,
        lambda t, x: 1 + t**2 + 0 * x,
        lambda t, place: 1 + t**2,
        lambda time: 1 + time**2,
        lambda tau: 1 + tau**2,
        lambda x, *, t: 1 + t**2,
        lambda x, scale=1, t=0: scale + t**2,
        lambda a, b: 1 + b**2,
        lambda *arguments: 1 + arguments[-1] ** 2,
        functools.partial(lambda power, t: 1 + t**power, 2),
        np.vectorize(lambda t: 1 + t**2),
    ],
)
def test_arguments_mean_what_they_say(diffusivity):
    solution = fracheat.solve(heat(diffusivity=diffusivity, **WAVE), frames=2)
    assert solution.u[-1, 64] == pytest.approx(math.exp(-4 / 3), abs=3e-4)


@pytest.mark.parametrize(
    ("function", "text"),
    [
        (lambda y, x: x + 2 * y, "x + 2*y"),
        (lambda y: np.sin(y), "sin(y)"),
        (lambda x, y: math.exp(-x * x) * y, "exp(-x^2)*y"),
        (lambda x, y: x if x > 0 else y, "where(x > 0, x, y)"),
        (lambda x, y: np.exp(-np.linalg.norm([x, y])), "exp(-sqrt(x^2 + y^2))"),
        (stats.norm.pdf, "exp(-x^2/2)/sqrt(2*pi)"),
        (CubicSpline([-1, 0, 1], [1, 0, 1]), "x^2"),
    ],
)
def test_a_callable_equals_its_formula(function, text):
    coded, written = (fracheat.solve(heat(source=source, dim=2, h=1 / 4, tau=1 / 4)) for source in (function, text))
    assert coded.u == pytest.approx(written.u, abs=1e-9)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"diffusivity": lambda x, y: 1}, "diffusivity: the callable takes y, but y needs a problem in 2"),
        ({"diffusivity": lambda r, t: r, "dim": 2}, r"diffusivity: the callable must take \(x, y, t"),
        ({"initial": lambda u: u}, "initial: the callable takes u"),
        ({"source": lambda x, alpha: 1}, "source: the callable takes alpha"),
        ({"initial": interp1d([-1, 1], [0, 1])}, "initial: the callable failed at x = -?1.03.*fill_value.*frozen exterior"),
        ({"source": lambda x: 1 / math.cosh(1000 * x)}, "source: the callable failed at x = -1 .*NumPy's functions"),
        ({"source": lambda t: [1][int(t)]}, r"source: the callable failed at t = 1 \(IndexError"),
        ({"source": lambda x: None}, "source: the callable must return real numbers"),
    ],
)  # fmt: skip
def test_a_callable_that_cannot_serve_is_named(data, message):
    with pytest.raises(ProblemError, match=message):
        fracheat.solve(heat(**data))
