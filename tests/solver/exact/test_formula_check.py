"""A true `exact` formula is accepted, and a wrong one refused, in any units."""

import pytest
from samples import fractional, problem

from fracheat import ProblemError
from fracheat.solver.exact.verification.check import check_formula
from fracheat.solver.problem.problem import equation_of


def heat(initial, exact, **changes):
    values = {"alpha": 1, "operator": [{"kind": "laplacian"}], "X": 1, "h": 1 / 32, "tau": 1 / 64}
    return problem(initial=initial, exact=exact, **values | changes)


def bump(s, factor=1, **changes):
    shape, decay = "max(1-x^2,0)^(s+1)", "ml(alpha, -t^alpha)"
    source = f"{decay}*({factor}*4^s*gamma(s+2)*gamma(s+0.5)/sqrt(pi)*(1-(1+2*s)*x^2) - {shape})"
    return heat(shape, f"{decay}*{shape}", source=source, operator=[fractional(s)], exterior="zero", **changes)


@pytest.mark.parametrize(
    ("s", "changes"),
    [
        (0.8, {}),
        (0.2, {"h": 1 / 8}),
        (0.5, {"h": 0.03, "alpha": 0.4}),
        (0.95, {"h": 1 / 256}),
        (1, {}),
        (0.8, {"X": 0.5}),
    ],
    ids=str,
)
def test_a_bump_with_its_source(s, changes):
    assert check_formula(equation_of(bump(s, **changes))) is ("X" in changes)
    with pytest.raises(ProblemError, match="does not"):
        check_formula(equation_of(bump(s, 1.03, **changes)))


def kernel(centre, width, rate=4):
    spread = f"({width**2} + {rate}*t)"
    return f"exp(-(x - {centre})^2/{width**2})", f"{width}*exp(-(x - {centre})^2/{spread})/sqrt{spread}"


WAVE = {"X": "pi", "exterior": "periodic"}
TRUE = {
    "narrow": heat(*kernel(0.7, 0.003), T=1e-4, tau=1e-5, h=1e-3),
    "in a wide box": heat(*kernel(30, 1), X=100, h=1 / 8),
    "on a large constant": heat("1e6 + sin(x)", "1e6 + exp(-t)*sin(x)", **WAVE),
    "constant": heat("3", "3"),
    "steady": heat("x", "x"),
    "growing": heat("x^4", "x^4 + 12*x^2*t + 12*t^2"),
    "fast": heat("sin(20*x)", "exp(-400*t)*sin(20*x)", **WAVE),
    "switched on": heat("0", "max(t - 0.4, 0)", source="t > 0.4", **WAVE),
    "with memory": heat("sin(x)", "ml(alpha, -t^alpha)*sin(x)", alpha=0.3, **WAVE),
    "torsion": heat(*["max(1 - x^2, 0)^s"] * 2, source="gamma(1 + 2*s)", operator=[fractional(0.75)], exterior="zero"),
    "compact": heat(
        "max(1 - x^2, 0)^s",
        "exp(-t)*max(1 - x^2, 0)^s",
        diffusivity="max(1 - x^2, 0)^s/gamma(1 + 2*s)",
        operator=[fractional(0.75)],
        X=1.5,
    ),
    "in the plane": heat("exp(-x^2 - y^2)", "exp(-(x^2 + y^2)/(1 + 4*t))/(1 + 4*t)", dim=2, X=8, h=1 / 4),
    "in space": heat("sin(x + y - z)", "exp(-3*t)*sin(x + y - z)", dim=3, h="pi/8", **WAVE),
}
WRONG = {
    "narrow": heat(*kernel(0.7, 0.003, rate=4.4), T=1e-4, tau=1e-5, h=1e-3),
    "in a wide box": heat(*kernel(30, 0.1, rate=5), X=1000, h=1 / 8),
    "on a large constant": heat("1e6 + sin(x)", "1e6 + exp(-1.1*t)*sin(x)", **WAVE),
    "from other data": heat("1e9 + sin(x)", "1e9", **WAVE),
    "without a spike": heat("1000*(0.31 < x < 0.311)", "0"),
    "without a narrow source": heat("0", "0", source="1000*(0.31 < x < 0.311)"),
    "without a brief source": heat("0", "0", source="1000*(0.31 < t < 0.311)"),
    "in one place": heat("sin(x)", "exp(-t)*sin(x) + t*exp(-((x - 2)/0.001)^2)", **WAVE),
    "for a while": heat("sin(x)", "exp(-t)*sin(x)*(1 + 0.1*exp(-((t - 0.4)/0.01)^2))", **WAVE),
    "from some time on": heat("sin(x)", "exp(-t)*sin(x)*(1 + (t > 0.9))", **WAVE),
    "from the start on": heat("sin(x)", "exp(-t)*sin(x)*(1 + (t > 0))", **WAVE),
    "early": heat("sin(20*x) + cos(x)", "exp(-300*t)*sin(20*x) + exp(-t)*cos(x)", **WAVE),
    "with a kink": heat("abs(sin(x))", "exp(-t)*abs(sin(x))", **WAVE),
    "at the seam": heat("cos(x)", "exp(-t)*cos(x)", exterior="periodic"),
    "outside": heat("max(1 - x^2, 0)", "1 - x^2 - 2*t", exterior="zero"),
    "in the plane": heat("exp(-9*(x^2 + y^2))", "exp(-9*(x^2 + y^2)/(1 + 36*t))", dim=2, X=30, h=1 / 4),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_formulas(name):
    assert check_formula(equation_of(TRUE[name])) in (True, False)


@pytest.mark.parametrize("name", WRONG)
def test_wrong_formulas(name):
    with pytest.raises(ProblemError, match="exact: does not"):
        check_formula(equation_of(WRONG[name]))


def test_a_formula_that_ignores_the_walls_is_one_for_the_whole_line():
    assert check_formula(equation_of(heat("cos(x)", "exp(-t)*cos(x)", exterior="zero")))
    assert not check_formula(equation_of(heat("cos(x)", "exp(-t)*cos(x)", X="pi/2", exterior="zero")))


@pytest.mark.parametrize(("length", "time", "height"), [(1e-9, 1e9, 1e-9), (1e9, 1e-9, 1e9)])
def test_units_change_no_verdict(length, time, height):
    def front(rate):
        exact = f"{height}*erf(x/{length}/sqrt({rate}*t/{time}))"
        units = {"X": 4 * length, "h": length / 8, "T": time, "tau": time / 8}
        return heat(f"{height}*sign(x)", exact, diffusivity=length**2 / time, **units)

    assert check_formula(equation_of(front(4)))
    with pytest.raises(ProblemError, match="does not solve"):
        check_formula(equation_of(front(4.2)))
