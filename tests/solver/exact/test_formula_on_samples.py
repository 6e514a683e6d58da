"""A formula is checked against walls, drift, the conservative form and u in the data."""

import pytest
from samples import fractional, heat, reference

from fracheat import Problem, ProblemError, exact
from fracheat.solver.exact.recognition import find_exact
from fracheat.solver.exact.verification.check import check_formula
from fracheat.solver.problem.problem import equation_of

CASES = {case["name"]: case for case in reference("sample_values")["cases"]}
HUANG = "0.8490010838087901*(1 + {0}*t)^-0.8571428571428571*(1 + x^2*(1 + {0}*t)^-1.7142857142857142)^-0.75"
FORMULAS = {  # each holds for a factor of 1
    "Fisher's wave": "(1 + exp(sqrt(2/6)*x - {0}*5*2*t/6))^-2",
    "porous medium": "(1 + {0}*t)^(-1/3)*max(1 - x^2/12*(1 + {0}*t)^(-2/3), 0)",
    "reaction with memory": "1 + {0}*t^alpha*cos(pi*x)/2",
    "long jumps between sealed walls": "1 + cos(pi*x/2)*ml(alpha, -{0}*sqrt(pi/2)*t^alpha)",
    "long jumps into a changing exterior": "cos(x)*ml(alpha, -{0}*t^alpha)",
    "long jumps between absorbing walls (steady; first order in h)": "max(1 - x^2, 0)^s/gamma(1 + 2*s)*{0}^(4*t)",
    "fractional porous medium (Y. Huang's solution)": HUANG,
    "plate": "sin(pi*x/2)*cos(pi*y)*ml(alpha, -{0}*1.25*pi^2*t^alpha)",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMULAS)
def test_the_reference_cases(name):
    def given(factor):
        return Problem(**CASES[name]["problem"], h=1 / 8, tau=1 / 16, exact=FORMULAS[name].format(factor))

    assert find_exact(equation_of(given(1)))[0].name.startswith("your formula")
    found, case = exact(given(1)), CASES[name]
    u = found.u[-1][:, 2] if "y" in case else found.u[-1]
    assert u[[round((x - case["problem"]["domain"][0][0]) * 8) for x in case["x"]]] == pytest.approx(case["u"])
    with pytest.raises(ProblemError, match="exact: does not"):
        check_formula(equation_of(given(1.05)))


def rod(initial, formula, left, right, **changes):
    values = {"X": None, "domain": [[0, 1]], "walls": {"left": left, "right": right}}
    return heat(initial=initial, exact=formula, **values | changes)


def value(given):
    return {"value": given}


def flux(given):
    return {"flux": given}


LAYERS = ["where(x < 0.3, x, 10*x - 2.7)"] * 2 + [value(0), value(7.3)]
GRADED = ["log(1 + x)"] * 2 + [value(0), value("log(2)")]
WAVE = "sin(x)", "exp(-t)*sin(x)"
CARRIED = "sin(x)", "exp(-t)*sin(x - 2*t)"
RING = {"X": "pi", "exterior": "periodic", "h": "pi/512"}
TRUE = {
    "a flux": rod(*WAVE, value(0), flux("exp(-t)*cos(1)")),
    "exchange": rod(*WAVE, value(0), flux("u/tan(1)")),
    "a wet face": rod("0", "erfc(x/sqrt(4*t))", value(1), "open"),
    "layers": rod(*LAYERS, diffusivity="where(x < 0.3, 1, 0.1)", conservative=True),
    "graded": rod(*GRADED, diffusivity="1 + x", conservative=True),
    "settled": rod("exp(3*x)", "exp(3*x)", "sealed", "sealed", velocity="3", conservative=True),
    "far from 0": rod("cos(pi*x)", "exp(-pi^2*t)*cos(pi*x)", "sealed", "sealed", domain=[[1e4, 1e4 + 1]], T=0.2),
    "drift on a ring": heat(initial=CARRIED[0], exact=CARRIED[1], velocity="2", **RING),
    "drift on the line": heat(initial=CARRIED[0], exact=CARRIED[1], velocity="2", exterior="zero"),
    "growth": rod("0.01", "1/(1 + 99*exp(-12*t))", "sealed", "sealed", source="12*u*(1 - u)"),
    "about to blow up": rod("1", "1/(1 - t)", "sealed", "sealed", source="u^2", T=0.9),
    "steep at the walls": rod(
        *["(x*(1 - x))^s"] * 2, value(0), value(0), source="gamma(1 + 2*s)", operator=[fractional(0.9)]
    ),
    "large terms": heat(initial="sin(x) + sin(20*x)", exact=f"{WAVE[1]} + sin(20*x)", source="400*sin(20*x)", **RING),
}
WRONG = {
    "the value on the right": rod(*WAVE, value(0), value("sin(1)")),
    "the value on the left": rod(*WAVE, value("0.31 < t < 0.311"), flux("exp(-t)*cos(1)")),
    "the right one has another flux": rod(*WAVE, value(0), flux("1.02*exp(-t)*cos(1)")),
    "the left one has another flux": rod("0", "0", flux("100*(0.31 < t < 0.311)"), "sealed"),
    "the right one is sealed": rod(*WAVE, value(0), "sealed"),
    "does not solve": rod(*GRADED, diffusivity="1 + x"),
    "does not": rod("x", "x", value(0), value(1), diffusivity="where(x < 0.3, 1, 0.9)", conservative=True),
    "two sides differ": heat(initial=CARRIED[0], exact=CARRIED[1], velocity="-2", **RING),
    "too narrow": rod(
        "0", "0", None, None, domain=[[0, 1], [0, 1]], walls={"all": "sealed", "top": flux("0.301 < x < 0.3011")}
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_formulas(name):
    assert check_formula(equation_of(TRUE[name])) is (name in ("a wet face", "drift on the line"))


@pytest.mark.parametrize("cause", WRONG)
def test_wrong_formulas(cause):
    with pytest.raises(ProblemError, match=cause):
        check_formula(equation_of(WRONG[cause]))


@pytest.mark.parametrize("place", [RING, {"X": None, "domain": [[0, "2*pi"]], "walls": {"all": value(0)}, "h": 0.01}])
@pytest.mark.parametrize(
    ("ripple", "source", "slow"),
    [
        ("sin(20*x)", "400*sin(20*x)", "1"),
        ("sin(20*x)", "400*sin(20*x)", "exp(-1.03*t)"),
        (".01*sin(200*x)", "400*sin(200*x)", "exp(t/4)"),
        (".1*sin(x)*sin(3000*t)", "sin(x)*(300*cos(3000*t) + .1*sin(3000*t))", "1"),
    ],
)
def test_large_terms_that_cancel_hide_no_misfit(ripple, source, slow, place):
    with pytest.raises(ProblemError, match=r"does not(?!.* 0\.0+%)"):
        check_formula(
            equation_of(heat(initial=f"sin(x) + {ripple}", source=source, exact=f"{slow}*sin(x) + {ripple}", **place))
        )


def test_long_jumps_land_on_the_wall_s_value_and_not_on_the_formula():
    wave = "cos(pi*(x - 0.5))"
    with pytest.raises(ProblemError, match="does not solve"):
        check_formula(equation_of(rod(wave, f"exp(-pi*t)*{wave}", value(0), value(0), operator=[fractional(0.5)])))
