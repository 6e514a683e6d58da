"""Formulas from MATLAB, Mathematica, LaTeX and Python. Expected values come from NumPy and SciPy directly."""

import ast
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import cos, exp, log, pi, sin, sqrt, where
from samples import problem
from scipy import special

from fracheat import ProblemError
from fracheat.layouts.elements.mathml import mathml
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.fields import formula as package
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.plain import plain
from fracheat.solver.fields.formula.spellings import COMMANDS
from fracheat.solver.problem.problem import equation_of

x = np.array([-2.5, -1.5, -1, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1, 1.5, 2.5])
t, s = 0.3, 0.75
VALUES = {"x": x, "t": t, "alpha": 0.5, "s": s}
BELL, BOX, OUTSIDE, CAP = exp(-x * x), (x > 0) & (x < 1), abs(x) > 1, np.maximum(1 - x * x, 0) ** s
SINC = np.array([sin(v) / v if v else 1 for v in x])


def parse(text, variables=tuple(VALUES)):
    return Formula.parse("initial", text, variables)


MATLAB = [
    ("exp(-x.^2)", BELL), ("2.^x", 2**x), ("1./(1+x.^2)", 1 / (1 + x * x)), ("x.*t./2", x * t / 2), ("1.5.*x.^2.*t", 1.5 * x * x * t),
    ("@(x) exp(-x.^2)", BELL), ("u0 = @(x,t) x.*t;", x * t), ("y = exp(-x.^2); % 2 bells", BELL), ("exp(-x.^2) % a bell", BELL),
    ("u = x.^2", x * x), ("@(x,~) x", x), ("x ~= 0", x != 0), ("x>0 & x<1", BOX), ("x > 0 && x < 1", BOX), ("x<-1 | x>1", OUTSIDE), ("x<-1 || x>1", OUTSIDE),
    ("(x<-1)|(x>1)|(x==0)", OUTSIDE | (x == 0)), ("x<-1 || x>1 || x==0", OUTSIDE | (x == 0)), ("|x|>1 | |x|<0.1", OUTSIDE | (x == 0)),
    ("x<-1 | x>0 & x<1", (x < -1) | BOX), ("x<0 | x>1 && x>2", x > 2), ("(x>0)|x-1|", (x > 0) * abs(x - 1)), ("~(x>0).*x", (x <= 0) * x),
    ("2*ones(size(x))", 2), ("zeros(size(x))", 0), ("1d-3", 0.001), ("2.5D0*x", 2.5 * x), ("double(x>0)", x > 0), ("x + ...\n 1", x + 1),
    ("heaviside(x-1, 0)", x > 1), ("heaviside(x-1,0)", x > 1), ("heaviside(x-1,0.25)", np.heaviside(x - 1, 0.25)),
    ("max(1-x.^2,0).^s", CAP), ("rem(x,2)", np.fmod(x, 2)), ("fix(x)", np.trunc(x)), ("nthroot(x,5).^5", x), ("sind(180*x)", sin(pi * x)),
    ("@(x) round(x)", [-3, -2, -1, -1, 0, 0, 0, 1, 1, 1, 2, 3]), ("@(x) sinc(x)", np.sinc(x)), ("piecewise(x<0, 1, x<1, 2, 3)", 1 + (x >= 0) + (x >= 1)),
    ("sec(x)", 1 / cos(x)), ("x.^-2.*(x>0)", where(x > 0, x, np.inf) ** -2.0), ("and(x>0, x<1)", BOX), ("xor(x>0, x>=1)", BOX),
]  # fmt: skip
MATHEMATICA = [
    ("Exp[-x^2]", BELL), ("Sin[Pi x]", sin(pi * x)), ("E^(-x^2)", BELL), ("1/2 E^-x^2", BELL / 2), ("Sqrt[Abs[x]]", sqrt(abs(x))), ("E Sin[x]", np.e * sin(x)),
    ("UnitStep[x]", x >= 0), ("UnitStep[x] Sqrt[x]", sqrt(x.clip(0))), ("HeavisideTheta[x - 0.1]", x > 0.1), ("Boole[0 < x < 1]", BOX),
    ("If[x > 0 && x < 1, 2, 3]", 3 - BOX), ("Piecewise[{{x, x < 0}, {2, x > 1}}]", where(x < 0, x, 2 * (x > 1))),
    ("Piecewise[{{1,x<0},{2,x<1}},3]", 1 + (x >= 0) + (x >= 1)), ("Piecewise[{{1, x < 0}, {2, True}}]", 1 + (x >= 0)), ("Which[x < 0, 1, True, 2]", 1 + (x >= 0)),
    ("Power[2, x]", 2**x), ("Log[2, 8]", 3), ("Log[3,81]", 4), ("Log[E]", 1), ("ArcTan[x, t]", np.arctan2(t, x)), ("ArcTan[x]", np.arctan(x)),
    ("MittagLefflerE[1/2, -Abs[x]]", special.erfcx(abs(x))), (r"MittagLefflerE[\[Alpha], 1, -t]", special.erfcx(t)), ("1.5*^-3", 0.0015), ("1.5`*^2 x", 150 * x),
    (r"\[Pi] \[Alpha]", pi / 2), ("1/2 Sin[x] t", sin(x) * t / 2), ("Sinc[x]", SINC), ("Round[x]", np.round(x)), ("Ceiling[x]", np.ceil(x)),
    ("f[x_] := Exp[-x^2] (* a bell *)", BELL), ("Boole[!(x > 0)]", x <= 0), ("Boole[Or[x < -1, x > 1]]", OUTSIDE), ("Max[0,1 - x^2]^s", CAP),
    ("Gamma[5] Erfc[x]", 24 * special.erfc(x)), ("3!", 6), ("UnitBox[x]", abs(x) <= 0.5), ("Cos[x] 2^t", cos(x) * 2**t), ("N[Pi]", pi),
]  # fmt: skip
LATEX = [
    ("e^{-x^2}", BELL), (r"\frac{1}{1+x^2}", 1 / (1 + x * x)), (r"$u_0(x) = \mathrm{e}^{-x^{2}}$", BELL), (r"\[ u(x,0) = {\rm e}^{-x^2}. \]", BELL),
    (r"\exp\left(-\frac{x^2}{4t}\right)", exp(-x * x / 4 / t)), (r"\exp\left[-x^2\right]", BELL), (r"\exp\bigl\{-x^2\bigr\}", BELL), (r"2\cdot x\times 10^{-3}", x / 500),
    (r"\sqrt{1+x^2}", np.hypot(1, x)), (r"\sqrt[3]{x}", np.cbrt(x)), (r"\sqrt[4]{16}", 2), (r"\sqrt2x", sqrt(2) * x), (r"\frac12", 0.5), (r"\frac12x", x / 2),
    (r"\dfrac\pi2", pi / 2), (r"\frac xt", x / t), (r"\sin x", sin(x)), (r"\sin 2\pi x", sin(2 * pi * x)), (r"\sin x\,\cos x + 1", sin(x) * cos(x) + 1),
    (r"\sin x^2", sin(x * x)), (r"\sin^2 x", sin(x) ** 2), (r"\cos^{2}(\pi x)", cos(pi * x) ** 2), (r"\sin^{2}{\left(x \right)} t", sin(x) ** 2 * t),
    (r"\sin x \cdot t", sin(x) * t), (r"\sin\frac{\pi x}{2}", sin(pi * x / 2)), (r"\operatorname{erf}(x)", special.erf(x)), (r"\operatorname{sech}^2 x", np.cosh(x) ** -2),
    (r"\frac{t^\alpha}{\Gamma(1+\alpha)}", sqrt(t) / special.gamma(1.5)), (r"0 \le x \leq 1", (x >= 0) & (x <= 1)), (r"\lvert x\rvert", abs(x)),
    (r"\left|x\left|x\right| - 1\right|", abs(x * abs(x) - 1)), (r"\ln|x + 3|", log(x + 3)), ("x^{23}", x**23), ("e^{-xt}", exp(-x * t)), ("xe^{-x}", x * exp(-x)),
    (r"\pi x^2t", pi * x * x * t), ("(1-x^2)_+^s", CAP), ("(1-x^2)^s_+", CAP), (r"\left(1-x^2\right)^{s}_{+}", CAP), ("φ(x) = χ_{(0,1)}(x)", BOX), ("x_+", x.clip(0)), ("(1−x²)₊^s", CAP),
    (r"E_\alpha(-t)", special.erfcx(t)), (r"E_{\alpha,1}(-t^{\alpha})", special.erfcx(sqrt(t))), ("E_{1/2}(-t)", special.erfcx(t)),
    (r"\max\{1-x^2,0\}^s", CAP), (r"\max{\left(0, x \right)}", x.clip(0)), (r"\mathbf{1}_{\{0<x<1\}}", BOX), (r"2\mathbb{1}_{(0,1)}(x)", 2 * BOX),
    (r"\chi_{[0,1)}(x)", BOX | (x == 0)), (r"x 1_{|x|>1}", x * OUTSIDE), (r"\mathbf{1}\{x > 0 \land x < 1\}", BOX), ("0{,}5", 0.5), (r"\log_2 8", 3), (r"\log_{10}(100)", 2),
    (r"\frac x2", x / 2), ("$x~t$", x * t), ("e^{x}*~(x>0)", exp(x) * (x <= 0)),
    (r"\lfloor x \rfloor", np.floor(x)), (r"\log_3 9", 2), ("𝑥²", x * x), ("[1 + x]^2", (1 + x) ** 2),
    (r"\begin{cases} 1 & \text{if } |x| > 1, \\ x, & x = 0.5 \\ 0 & \text{otherwise}. \end{cases}", OUTSIDE + 0.5 * (x == 0.5)),
    (r"\begin{cases} -x & x<0 \\ x^2 & x \in [0,\infty) \\ \end{cases}", where(x < 0, -x, x * x)),
    (r"\left\{\begin{array}{ll} 1 & x>0 \text{ and } x<1 \\ 0 & \text{else} \end{array}\right.", BOX),
]  # fmt: skip
PYTHON = [
    ("np.where((x>0) & (x<1), 1, 0)", BOX), ("np.where(x>0,1,0)", x > 0), ("x > 0 and x < 1", BOX), ("not x > 0 or x >= 1", ~BOX), ("~((x>0) & (x<1))", ~BOX),
    ("x < 0 or sqrt(x) > 1", (x < 0) | (x > 1)), ("x > 0 and log(x) < 0", BOX), ("1 if x < 0 else 2 if x < 1 else 3", 1 + (x >= 0) + (x >= 1)),
    ("lambda x: np.exp(-x**2)  # a bell", BELL), ("D = lambda t: 1 + t**2", 1 + t * t), ("lambda t, x: x - t", x - t), ("def u0(x):\n    return 2*x", 2 * x),
    ("scipy.special.erf(x)", special.erf(x)), ("sp.exp(-x**2)*sp.Rational(1,2)", BELL / 2), ("np.clip(x,0,1)", x.clip(0, 1)), ("np.clip(x, 0, np.inf)", x.clip(0)),
    ("np.hypot(x, t)", np.hypot(x, t)), ("np.square(x)", x * x), ("np.ones_like(x)", 1), ("np.zeros(x.shape)", 0), ("np.full_like(x, 2)", 2), ("np.absolute(x)", abs(x)),
    ("np.logical_and(x>0, x<1)", BOX), ("x % 2", x % 2), ("2*x%1.5", 2 * x % 1.5), ("x // 2", x // 2), ("(x > 0).astype(float)", x > 0), ("x.astype(int)", x.astype(int)),
    ("1_000", 1000), ("np.sinc(x)", np.sinc(x)), ("sympy.sinc(x)", SINC), ("np.round(x)", np.round(x)), ("math.log(8, 2)", 3), ("np.heaviside(x-1,1)", x >= 1),
    ("Piecewise((1, x < 0), (x, True))", where(x < 0, 1, x)), ("np.maximum(x, 0)", x.clip(0)), ("x**2**2", x**4), ("sp.E*x", np.e * x),
]  # fmt: skip
READ = MATLAB + MATHEMATICA + LATEX + PYTHON

REFUSED = [
    ("sinc(x)", r"np.sinc\(x\) for .* or Sinc\[x\]"), ("sp.sinc(x)", "two conventions"), ("round(x)", "two conventions"), ("square(x)", "two meanings"),
    ("x.^2.^3", "from the left"), ("2.^3.^2", "from the left"), ("@(x) 2^x^2", "from the left"), ("np.max(x, 0)", "is an axis"), ("log(x, 2)", "base"),
    ("np.log(x, 2)", "base"), ("atan(x, t)", "arctan2"), ("lambda s: s**2", "'s' at character 8 must be one of x, t"), ("@(r) exp(-r.^2)", "must be one of"),
    ("lambda e: e", "must be one of"), (r"\land(x)", "unexpected"), ("2β", "unexpected"), ("x = 0.5", "x == 1"), ("u_t = x", "right-hand side"), ("u(0,t) = 1", "right-hand side"), ("x & 1", "comparison is expected"), ("~x > 0", "comparison is expected"),
    ("2*(x>0) & (x<1)", "comparison is expected"), ("(x>0) & (x<1) == 0", "ambiguous"), ("x<0 | 2", "comparison is expected"), ("x % width", "comment"), ("x.^2 % 2", "comment"),
    ("5% + x", "0.05"), ("5% x", "0.05"), ("x % 2t", "ambiguous"), ("x; t", "one formula"), ("2 # &", "name the variable"), ("x (* open", "unexpected"), ("1 + ... + x", "unexpected"),
    ("x[0]**2", "index"), ("x(1).^2", "index"), ("[x]", "floor"), ("x'", "transposes"), ("ones(3)", "arrays"), ("heaviside(x-0,5)", "comma"), ("heaviside(x-1,1)", "space after"),
    ("1/2 x", "ambiguous"), (r"1/2\pi", "ambiguous"), (r"\pi x^23", r"x\^\{23\} or x\^2\*3"), (r"\sin^{-1} x", r"arcsin\(x\) or 1/sin"), (r"\sin x/2", "ambiguous"),
    (r"\sin x\, t", "ambiguous"), (r"\sin x e^{-t}", "ambiguous"), (r"\sin{x}^2", "ambiguous"), (r"\sin\pi\cdot x", "ambiguous"), (r"\sin x(1-x)", "ambiguous"),
    (r"2\frac{1}{2}", "ambiguous"), ("1{,}000", "1000 or 1.000"), (r"1\,000", "operator is missing"), (r"\gamma(x)", "unknown name"), (r"\Pi(x)", r"unexpected '\\Pi'"),
    ("E_1(x)", "exponential integral"), (r"E_{\alpha,2,3}(x)", "two parameters"), (r"\chi_{[0,1]}", "name the variable"), (r"\mathbf{1}_{x>0}(x)", "ambiguous"),
    (r"\\frac{1}{2}", "one backslash"), (r"\|x\|", "abs"), (r"x \pm 1", "one sign"), ("$x$ $t$", "one formula"), (r"\frac{1}{2", "closing '}'"), ("(x]", "unexpected ']'"),
    ("max([x, 0])", "lists"), ("e^{0,5}", "decimals"), ("max(np.sin(x),0,5)", "comma"), ("np.exp(-0,5*x)", "decimals"), (r"5\,\mathrm{s}", "units"),
    ("E*x", "did you mean e"), (r"\delta(x)", "point mass"), ("H(x)", "heaviside"), ("Gamma[1, x]", "takes 1"), ("5!!", "double factorial"), ("1 if x > 0", "else is missing"),
    ("np.piecewise(x, [x < 0], [1])", "where"), ("np.clip(x, 0, None)", "one side"), ("x > 0 ? 1 : 0", "where"), ("x_-", "negative"), ("mod x", r"mod\(a, b\)"),
    (r"$f(x) = \frac{1}{1+q}$", "'q' at character 20"), ("u0 = @(x) x.^2 + 1d-3 ] ;", "at character 23"), (r"e^{xt} \oops", "at character 8"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "expected"), READ, ids=[text for text, _ in READ])
def test_value(text, expected):
    formula = parse(text)
    expected = np.broadcast_to(expected, x.shape).astype(float)
    assert np.broadcast_to(formula(VALUES), x.shape) == pytest.approx(expected, rel=1e-9, abs=1e-14)
    assert "\\" not in mathml(formula.latex)
    assert np.array_equal(parse(plain(formula.tree, {}))(VALUES), formula(VALUES))


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_refusal(text, message):
    with pytest.raises(ProblemError, match=f"^initial: .*{message}"):
        parse(text)


@pytest.mark.parametrize(
    "latex", [r"\frac{1}{2}", r"2\times x", r"\tanh x", r"(x\right)", r"x \ne -1", r"\begin{cases}"]
)
def test_a_lost_backslash_is_named(latex):
    with pytest.raises(ProblemError, match="lost its backslash"):
        parse(tomllib.loads(f'initial = "{latex}"')["initial"])


def test_line_ends_and_tabs_are_spaces():
    assert parse("2*\ne^x +\tabs(x)")(VALUES) == pytest.approx(2 * exp(x) + abs(x))


def test_cases_that_leave_a_gap_are_undefined_there():
    assert np.array_equal(np.isnan(parse(r"\begin{cases} 1 & x > 0 \end{cases}")(VALUES)), x <= 0)


def test_variables_come_before_other_readings():
    values = {"d": 5, "D0": 7, "E": 3, "lambda": 2, "gamma": 11, "k_1": 13, "E_0": 17}
    texts = {
        "2d-3": 7,
        "2D0": 14,
        "D_{0}": 7,
        "E^2": 9,
        r"\lambda λ lambda": 8,
        r"\gamma \Gamma(3)": 22,
        "k_{1} E_0": 221,
    }
    assert {text: parse(text, values)(values) for text in texts} == texts


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("x<0 | x>1", r"{({[x < 0]} \lor {[x > 1]})}"), ("~(x>0)", r"{(\neg {[x > 0]})}"), ("x>0 & t<1", r"{[x > 0]}\,{[t < 1]}"),
        ("np.sinc(x)", r"\frac{\mathrm{sin}{(\pi\,x)}}{\pi\,x}"), ("ArcTan[x, t]", r"\mathrm{arctan2}{(t, x)}"), (r"x \in (0, 1]", r"{[0 < x \le 1]}"),
    ],
)  # fmt: skip
def test_typeset_as_understood(text, latex):
    assert parse(text).latex == latex


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{" * 101 + "x" + "}" * 101, "nested"), ("Sin[" * 101 + "x" + "]" * 101, "nested"), (r"\sqrt" * 3000 + " x", "nested"), (r"\sin" * 3000 + " x", "nested"),
        ("not " * 3000 + "x > 0", "nested"), (r"\frac1" * 3000 + " x", "nested"), ("1 if x > 0 else " * 900 + "0", "chains"), ("x>0 | " * 3000 + "x>0", "chains"),
        ("Sinc[" * 40 + "x" + "]" * 40, "operations"), ("0<(" * 40 + "x" + ")<1" * 40, "operations"), (r"E_\alpha(x)+" * 17 + "1", "more than 16"),
        ("Sinc[" * 4 + "ml(0.5, x)" + "]" * 4, "more than 16"), ("(*" * 9999, "unexpected"), ("1_" * 9999, "unexpected|expected|closing"),
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_limits(text, message):
    with pytest.raises(ProblemError, match=message):
        parse(text)


def test_nesting_up_to_the_limit_is_read():
    assert parse("abs(" * 99 + "x" + ")" * 99)(VALUES) == pytest.approx(abs(x))


def recommended(message):
    *before, advice = re.split(r"\b(?:write|as in) ", message)
    return [spelling.split(" for ")[0] for spelling in advice.split(" or ")] if before else []


def messages():
    """Those of the table above, and every fixed one in the source."""
    for text, _ in REFUSED:
        with pytest.raises(ProblemError) as refusal:
            parse(text)
        yield str(refusal.value)
    for path in Path(package.__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        prose = {
            part for node in nodes if isinstance(node, ast.Expr | ast.JoinedStr) for part in ast.iter_child_nodes(node)
        }
        yield from (str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in prose)


def test_every_recommended_spelling_is_read():
    spellings = {spelling for message in messages() for spelling in recommended(message)}
    assert len(spellings) > 40
    for spelling in spellings:
        parse(spelling, "xytsabc")


PIECES = [
    *COMMANDS,
    *"xts1()[]{}|&~!%,;=<^_+-*/@: ",
    "12",
    ".^",
    r"\sin",
    r"\log",
    r"\max",
    "Log[",
    "Piecewise[{{",
    "Piecewise((",
    "True",
    "E",
    r"\chi",
]
PIECES += [
    r"\begin{cases}",
    r"\end{cases}",
    "x>0",
    "x>0",
    " if ",
    " else ",
    " or ",
    "not ",
    "lambda ",
    "f",
    "ones(",
    "def ",
]


@settings(max_examples=1000)
@given(
    st.sampled_from([text for text, _ in READ]),
    st.integers(0, 60),
    st.integers(0, 4),
    st.lists(st.sampled_from(PIECES), max_size=3),
)
def test_a_damaged_paste_is_read_or_refused_with_advice_that_works(text, start, length, pieces):
    start %= len(text)
    try:
        assert "<math" in mathml(parse(text[:start] + "".join(pieces) + text[start + length :]).latex)
    except ProblemError as error:
        for spelling in recommended(str(error)):
            parse(spelling, "xytsabc")


# Each form in Python, which also gives its value, then in MATLAB, Mathematica and LaTeX.
FORMS = [
    ("(A + B)", "(A + B)", "(A + B)", r"\left(A + B\right)"),
    ("(A - B*C)", "(A - B.*C)", "(A - B (C))", r"(A - B \cdot C)"),
    ("(A/(2 + B**2))", "(A./(2 + B.^2))", "N[1/(2 + B^2) A]", r"{\frac{A}{2 + {B}^2}}"),
    ("np.exp(-A**2)", "exp(-A.^2)", "(E^-A^2)", r"{\mathrm{e}^{-{A}^{2}}}"),
    ("(np.sin(A)**2)", "(sin(A).^2)", "(Sin[A]^2)", r"{\sin^2\left(A\right)}"),
    ("np.sqrt(np.absolute(A))", "sqrt(abs(A))", "Sqrt[Abs[A]]", r"\sqrt{\lvert A\rvert}"),
    ("np.arctan2(A, 1 + B**2)", "atan2(A, 1 + B.^2)", "ArcTan[1 + B^2, A]", r"{\arctan\frac{A}{1 + {B}^2}}"),
    ("np.maximum(A, B)", "max(A, B)", "Max[A,B]", r"\max\{A, B\}"),
    (
        "np.where((A > 0.123) | ~(B < 0.456), C, 0)", "((A > 0.123 | ~(B < 0.456)).*C)", "Piecewise[{{C, A > 0.123 || !(B < 0.456)}}]",
        r"\begin{cases} C & A > 0.123 \text{ or } B \ge 0.456 \\ 0 & \text{otherwise} \end{cases}",
    ),
    ("np.where((A > 0.123) & (B < 0.456), 1, 0)", "double(A > 0.123 && B < 0.456)", "Boole[A > 0.123 && B < 0.456]", r"{\mathbf{1}_{\{A > 0.123, B < 0.456\}}}"),
]  # fmt: skip
LEAVES = [
    ("x",) * 4,
    ("t",) * 4,
    ("np.float64(2)", "2", "2", "2"),
    ("(np.pi*x)", "(pi*x)", "(Pi x)", r"(\pi x)"),
    ("alpha", "alpha", r"\[Alpha]", r"{\alpha}"),
]


def fill(form, *parts):
    return tuple(
        re.sub(r"\b[ABC]\b", lambda hole, n=n: parts["ABC".index(hole[0])][n], text) for n, text in enumerate(form)
    )


@settings(max_examples=200)
@given(
    st.recursive(
        st.sampled_from(LEAVES), lambda part: st.builds(fill, st.sampled_from(FORMS), part, part, part), max_leaves=12
    )
)
def test_a_random_formula_has_one_value_in_every_dialect(texts):
    expected = eval(texts[0], {"np": np, **{name: np.asarray(value) for name, value in VALUES.items()}})
    for text in texts:
        formula = parse(text)
        assert formula(VALUES) == pytest.approx(expected, rel=1e-9, abs=1e-12)
        assert parse(plain(formula.tree, {})).tree == formula.tree


@pytest.mark.parametrize(
    "text", [r"$\sin sx + E_\alpha(-x^2)\frac s2$", "lambda x, s: s*x**2 # s", r"1/2 Cos[\[Alpha] x] s", "(1-x^2)^s_+"]
)
def test_the_classical_twin_keeps_pasted_data(text):
    task = problem(0.25, initial=text)
    assert np.array_equal(equation_of(classical_twin(task)).initial(x, 0), equation_of(task).initial(x, 0))


@pytest.mark.parametrize(
    "text", [r"e^{-x^2} \quad x>0", r"1-x^2, \quad (|x|<1)", r"e^{-x^2} \qquad (2.1)", r"x \quad -1<x"]
)
def test_a_gap_is_no_product(text):
    with pytest.raises(ProblemError, match="leave out what follows the gap"):
        Formula.parse("initial", text, ["x"])
