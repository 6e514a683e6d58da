import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import problem, reference
from scipy.special import erfcx
from scipy.stats import levy_stable

import fracheat
from fracheat import ProblemError
from fracheat.layouts.elements.mathml import mathml
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula import Formula, tokens
from fracheat.solver.fields.formula.vocabulary import FUNCTIONS
from fracheat.solver.support.mittag_leffler import mittag_leffler
from fracheat.solver.support.special import relaxation, stable_density

X = 0.7


def parse(text):
    return Formula.parse("initial", text, ["x", "t", "alpha"])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -0.49), ("2^3^2", 512), ("2**-1", 0.5), ("1 - 2 - 3", -4), ("8/2/2", 2), ("1e-2x", 0.007),
        ("2x", 1.4), ("3sin(x)", 3 * math.sin(X)), ("cos(x)^2", math.cos(X) ** 2), ("e^-x", math.exp(-X)),
        ("e^-x^2", math.exp(-0.49)), ("|x - 1|", 0.3), ("2|x|", 1.4), ("||x| - 1|", 0.3), ("|x||x - 1|", 0.21),
        ("2πx", 1.4 * math.pi), ("x²", 0.49), ("x⁻¹", 1 / X), ("−x", -X), ("2·x × 3", 4.2), ("√(x)", X**0.5),
        ("np.exp(x)", math.exp(X)), ("Sin(x)", math.sin(X)), ("ln(x)", math.log(X)), ("x(1 - x)", 0.21),
        ("(x>0)*(x<1)", 1), ("0<x<1", 1), ("0<x<0.5", 0), ("x ≥ 0.7", 1), ("(x > 1)*sqrt(x - 1)", 0),
        ("max(x, 1, 2)", 2), ("max(0,1)", 1), ("heaviside(0)", 0.5), ("sign(-x)", -1), ("gamma(5)", 24),
        ("erf(x) + erfc(x)", 1), ("ml(alpha, -x)", erfcx(X)), ("green(0.5, x)", 1 / math.pi / 1.49),
    ],
)  # fmt: skip
def test_value(text, value):
    assert parse(text)({"x": X, "alpha": 0.5}) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"), ("0,5", "decimals with a point"), ("exp(-0,5*x)", "decimals with a point"),
        ("max(0,5,x)", "decimals with a point"), ("1/2x", "ambiguous"), ("e^2x", "ambiguous"), ("sin x", r"as in sin\(x\)"),
        ("sin^2(x)", r"sin\(x\)\^2"), ("sni(x)", "did you mean sin"), ("xt", r"did you mean x\*t"), ("X", "did you mean x"),
        ("y", "needs a problem in 2"), ("(x", "closing"), ("x +", "ends where"), ("2 3", "operator is missing"),
        ("u = x", "unknown name|right-hand side"), ("__import__('os')", "unexpected"), ("x.real", "unexpected"),
        ("sin(" * 101 + "x" + ")" * 101, "nested more than 100"), ("-" * 999 + "x", "nested"), ("x" + "+x" * 900, "chains more"),
        ("1" * 20001, "limit is 20000"), ("+".join(["ml(0.5, x)"] * 17), "more than 16"), ("ml(0.5)", "takes 2 to 3 arguments"),
    ],
)  # fmt: skip
def test_refusal(text, message):
    with pytest.raises(ProblemError, match=f"^initial: .*({message})"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("-x^2", "-{x}^{2}"),
        ("(-x)^2", "{{(-x)}}^{2}"),
        ("1 - (x - t)", "1 - {(x - t)}"),
        ("0<x<1", "{[0 < x < 1]}"),
        ("1/(2x)", r"\frac{1}{2\,x}"),
    ],
)
def test_typeset_as_understood(text, latex):
    assert parse(text).latex == latex


@pytest.mark.parametrize(
    ("text", "limit"), [("sin(x)/x", 1), ("(1 - cos(x))/x^2", 0.5), ("x*log(|x|)", 0), ("sin(90x)/x", 90)]
)
def test_removable_singularities_take_their_limit(text, limit):
    assert Field("initial", text, ["x"], 1)(np.linspace(-1, 1, 5))[2] == pytest.approx(limit, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("initial", "1/x", "is infinite at x = 0"),
        ("initial", "|x|/x", "is undefined at x = 0"),
        ("initial", "sqrt(x) > 1", "is undefined at x = -4"),
        ("initial", "9^9^9^9", "is infinite everywhere"),
        ("initial", "ml(x, 1)", "must be a constant"),
        ("diffusivity", "x", "must not be negative, but is -4 at x = -4"),
        ("diffusivity", "0.5 - t", "must not be negative, but is -0.0312 at t = 0.53125"),
        ("source", "1/(t - 0.5)", "is infinite at t = 0.5"),
    ],
)
def test_bad_values_are_reported_with_their_place(key, text, message):
    with pytest.raises(ProblemError, match=f"^{key}: .*{message}"):
        fracheat.solve(problem(**{key: text}))


PIECES = [*"xt+-*/^()|,.<>=019 ²π−e", "**", "1e308", "alpha", *(f"{name}(" for name in FUNCTIONS), "x)", "x)", "2, "]


@settings(max_examples=600)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=9).map("".join)))
def test_any_text_gives_finite_values_or_a_problem_error(text):
    try:
        field = Field("initial", text, ["x", "t"], 1, {"alpha": 0.5})
        assert "<math" in mathml(field.formula.latex)
        assert np.isfinite(field(np.linspace(-2, 2, 9), 0.5)).all()
    except ProblemError as error:
        assert error.key == "initial"


@pytest.mark.parametrize("case", reference("exact_values")["mittag_leffler"])
@pytest.mark.parametrize("count", [1, 5000])
def test_mittag_leffler(case, count):
    assert mittag_leffler(case["alpha"], np.full(count, case["z"])) == pytest.approx(case["value"], rel=1e-10)


@pytest.mark.parametrize("alpha", [0.01, 0.5, 0.9, 0.9999])
def test_the_mittag_leffler_table(alpha):
    x = np.r_[0, np.geomspace(1e-6, 1e12, 500)]
    assert relaxation(alpha, x) == pytest.approx(mittag_leffler(alpha, -x), abs=1e-11)


def test_stable_density():
    for case in reference("exact_values")["green_function_at_alpha_1_and_t_1"]:
        assert stable_density(case["s"], case["x"]) == pytest.approx(case["value"], rel=1e-10)
    x = np.array([0.05, 0.9, 3, 7, 40])
    for s in (0.15, 0.4, 0.65, 0.95):
        assert stable_density(s, x) == pytest.approx(levy_stable.pdf(x, 2 * s, 0), rel=1e-6)
    x = np.geomspace(1e-25, 1e25, 200)
    assert stable_density(0.5, x) == pytest.approx(1 / np.pi / (1 + x**2), rel=1e-9)


def test_no_group_is_repeated_possessively():
    """Python 3.11.2 reads such a group wrongly: it took `x_+ - 0.5` for x − 0.5."""
    source = Path(tokens.__file__).read_text("utf-8")
    assert not re.search(r"(?<!\\)\)(?:[*+?]|\{[0-9,]+\})\+", source)
    assert Field("initial", "x_+ - 0.5", ["x"], 1)(np.array([-2.0, 2.0])).tolist() == [-0.5, 1.5]
