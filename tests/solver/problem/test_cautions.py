import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ROOT, fractional, heat
from scipy.interpolate import interp1d

import fracheat
from fracheat.__main__ import main
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.presets import EXAMPLES
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.levels import time_levels

MISSED, NARROW = "so the solution misses it", "narrower than one step"
PULSE = {"source": "1000*(0.31 < t < 0.311)", "exterior": "periodic"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (PULSE, f"source: is 1000 at t = 0.31.*{MISSED}. Lower tau to 0.0003"),
        ({"source": "1000*(0.3124 < t < 0.3126)"}, f"source: .*{NARROW}"),
        ({"source": "t + 1000*(t < 1e-4)"}, MISSED),
        ({"source": "exp(-((t - 0.31)/1e-6)^2)*cos(x)"}, f"t = 0.31.*{MISSED}. Lower tau"),
        ({"source": "heaviside(t - 0.31) - heaviside(t - 0.311)"}, MISSED),
        ({"source": "tanh(1e5*(t - 0.31)) - tanh(1e5*(t - 0.311))"}, MISSED),
        ({"source": "mod(t, 0.1) < 1e-5"}, MISSED),
        ({"source": "sin(64*pi*t)"}, MISSED),
        ({"source": "|x - 0.7*t - 0.01| < 1e-5"}, f"{MISSED}. Lower h"),
        ({"source": lambda t: 1000 * (0.31 < t < 0.311)}, MISSED),
        ({"source": "|x - 3| < 0.01"}, "source: varies only outside the box"),
        ({"diffusivity": "1 - (0.31 < x < 0.311)"}, f"diffusivity: is 0 at x = 0.31.*{MISSED}"),
        ({"initial": "sin(32*pi*x)"}, MISSED),
        ({"initial": "x == 0.31"}, "never sees that value"),
        ({"initial": "exp(-x^2) + 0.2*(|x - 0.4| < 1e-7)"}, f"x = 0.4.*{MISSED}"),
        ({"initial": "x^2 - 0.62*x + 0.0961 < 1e-8"}, MISSED),
        ({"initial": "1e9 + (0.31 < x < 0.311)"}, MISSED),
        ({"initial": "exp(-1e8*x^2)"}, NARROW),
        ({"initial": {"x": [-1, 0.3, 0.301, 0.302, 1], "value": [0, 0, 5, 0, 0]}}, f"is 5 at x = 0.301.*{MISSED}"),
        ({"initial": lambda x: abs(x - 0.3) < 1e-3}, MISSED),
        ({"initial": "(x - 0.3)^2 + (y + 0.11)^2 < 1e-8", "dim": 2}, f"y = -0.11.*{MISSED}"),
        ({"initial": "|x| < 1e-3", "dim": 2}, NARROW),
        ({"initial": lambda x: np.exp(-x * x) / np.exp(-x * x).max()}, "initial: gives a point another value"),
        ({"initial": "(x < -1)*t"}, "initial: depends on t, which is set to 0"),
        ({"initial": "1 - 4*x^2", "X": 0.5, "exterior": "zero"}, "initial: does not vanish outside the box"),
        ({"initial": "1", "exterior": "zero"}, "does not vanish"),
        ({"initial": "exp(-9*x^2)", "dim": 2, "exterior": "zero"}, "does not vanish"),
        ({"initial": "exp(-(x - 30)^2)", "exterior": "zero"}, "does not vanish.*x = 30"),
        ({"initial": "exp(-(x - 20)^2)"}, "varies only outside the box"),
        ({"initial": "x", "exterior": "periodic"}, "is not periodic: it jumps by 2"),
        ({"initial": "s", "operator": [fractional(0.3), fractional(0.6)]}, "the first, 0.3, is taken"),
        ({"operator": {"kind": "levy", "density": "|r - 1.01| < 1e-4"}}, rf"operator\[0\].density: .*{MISSED}"),
        ({"operator": fractional(0.5, weight=0)}, "nothing diffuses"),
        ({"initial": "x + 0.03*cos(1024*pi*x)", "X": 4}, MISSED),
        ({"initial": "exp(x + 1e-4*cos(1024*pi*x))"}, MISSED),
        ({"initial": "100*x + 5*(abs(x - 0.0125) < 0.0001)", "X": 4}, f"is 6.25. at x = 0.012.*{MISSED}"),
        ({"initial": "where(|x - 0.0125| < 1e-4, 100*x + 5, 100*x)", "X": 4}, MISSED),
        ({"initial": "x + y + 0.01*exp(-1e8*((x - 0.11)^2 + (y - 0.3)^2))", "dim": 2}, MISSED),
        ({"initial": {"x": [-1, 0.301, 0.302, 0.303, 1], "value": [-100, 30.1, 31.2, 30.3, 100]}}, MISSED),
        ({"source": "1000 + 5*(0.3101 < t < 0.3102)", "exterior": "periodic"}, f"is 1005 at t = 0.31.*{MISSED}"),
        ({"source": "(1e6 + 5*(0.3101 < t < 0.3102))*cos(x)"}, MISSED),
        ({"source": lambda t: 1000 + 5 * (0.31 < t < 0.311)}, MISSED),
        ({"source": lambda t: (t - 0.33) % 1 < 0.01, "T": 60, "tau": 0.1, "h": 0.5}, MISSED),
        ({"source": "1e4*(mod(t, 1) < 1e-4)", "T": 60, "tau": 0.5}, NARROW),
        ({"initial": "1e4*(0.004 < mod(x, 0.01) < 0.004001)"}, MISSED),
        ({"source": "t^-0.98*cos(x)"}, r"grows like t\^-0.98 .* miss 91%"),
        ({"source": lambda t: t**-0.98, "grading": 4}, r"grows like t\^-0.98"),
        ({"source": "1/t"}, "adds an infinite amount"),
        ({"tau": 0.3}, "tau: becomes 0.25"),
        ({"h": 0.8, "exterior": "periodic"}, "h: becomes 1"),
        ({"h": 0.6}, "X: .*ends at 0.6"),
    ],
    ids=lambda value: str(next(iter(value.values())))[:40].split(" at ")[0] if isinstance(value, dict) else "",
)
def test_what_is_dropped_or_missed_is_said(data, message):
    with pytest.warns(UserWarning, match=message) as caught:
        fracheat.solve(heat(**data), frames=2)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "data",
    [
        {"initial": "10*(x == 0.3)", "h": 0.1, "X": 4},
        *({"initial": text} for text in (
            "(1 - cos(x))/x^2", "1e6 + (1 - cos(x))/x^2", "x*log(|x|)", "|x - 0.01|^0.5", "|x| < 0.3", "sin(16*pi*x)",
            "sin(x)^2 + cos(x)^2", "exp(9*x)", "x^40", "mod(x, 0.3)", "1/x - 1/sin(x/2)/2",
            "where(|x| < 1e-8, 1, sin(x)/x)", "x^2 + (x > 9)*(1 + cos(1024*pi*x))", "x + 1e-12*cos(1024*pi*x)",
        )),
        *({"initial": text, "dim": 2} for text in ("x^2 + y^2 < 0.3", "(x > 0)*(y > x)", "sin(x)/x*sin(y)/y")),
        *({"source": text} for text in ("t^-0.5*sin(x)", "t^0.05", "(t < 0.31)*(x > 0.2)", "t > 0.99")),
        {"initial": "exp(-x^2/0.4)", "X": 4, "h": 0.5},
        {"initial": "sqrt(1 - x^2)", "exterior": "zero"},
        {"initial": "sign(x)", "exterior": "periodic"},
        {"initial": lambda x: math.exp(-9 * x * x), "exterior": "zero"},
        {"initial": interp1d([-1, 0, 1], [0, 1, 0]), "exterior": "zero"},
        {"diffusivity": "1 + 999*(x < t - 0.5)"},
        {"source": "t", "tau": 0.5},
    ],
    ids=lambda data: str(next(iter(data.values())))[:30].split(" at ")[0],
)  # fmt: skip
def test_what_the_mesh_follows_passes_without_a_word(data):
    assert cautions_for(heat(**data)) == []


def test_the_examples_pass_without_a_word():
    problems = [example.problem(dim) for example in EXAMPLES.values() for dim in (1, 2)]
    problems += map(fracheat.Problem.load, (ROOT / "examples").glob("*.toml"))
    assert [caution for problem in problems for caution in cautions_for(problem)] == []


SHAPES = ["(|V - C| < W)", "exp(-((V - C)/W)^2)", "max(1 - |V - C|/W, 0)", "1/(1 + ((V - C)/W)^2)", "sech((V - C)/W)"]


@pytest.mark.slow
@settings(max_examples=120)
@given(
    st.sampled_from(SHAPES),
    st.sampled_from(["0", "sin(3*x)", "x*exp(-t)", "(x > t)"]),
    st.sampled_from("xt"),
    st.floats(0.05, 0.95),
    st.floats(-9, -3.5),
    st.sampled_from([1e-9, 1, 1e9]),
)
def test_any_narrow_pulse_is_found_in_any_unit(shape, background, variable, centre, log_width, unit):
    pulse = shape.replace("V", variable).replace("C", repr(centre)).replace("W", repr(10**log_width))
    source = f"{background} + 5*{pulse}".replace("exp", "E").replace("max", "M")
    source = source.replace("x", f"(x/{unit})").replace("t", f"(t/{unit})").replace("E", "exp").replace("M", "max")
    (caution,) = cautions_for(heat(source=source, X=unit, h=unit / 32, T=unit, tau=unit / 64))
    assert caution.hides_error and f"Lower {'h' if variable == 'x' else 'tau'}" in caution.cause


@pytest.mark.parametrize("radius", [1.27, 1.29, 1.3])
def test_a_thin_ring_of_jumps_is_reported_just_where_the_weights_miss_it(radius):
    ring = {"kind": "levy", "density": f"exp(-((r - {radius})/1e-4)^2)/(1e-4*sqrt(pi))"}
    task = heat(operator=ring, initial="sin(x)", exterior="periodic", X="pi", h=math.pi / 64, tau=1 / 512)
    *_, u = time_levels(equation_of(task))
    is_wrong = abs(u.max() - math.exp(2 * math.cos(radius) - 2)) > 0.01
    assert bool(cautions_for(task)) == is_wrong


def test_the_advice_works():
    task = heat(**PULSE, tau=0.0003)
    assert cautions_for(task) == []
    assert fracheat.solve(task, frames=2).u[-1] == pytest.approx(1, abs=0.3)  # the pulse holds three or four steps


def test_initial_data_in_t_are_read_at_0():
    with pytest.warns(UserWarning):
        assert not np.any(fracheat.solve(heat(initial="(x < -1)*t")).u)


def test_whoever_asks_for_the_exact_solution_is_warned_too():
    with pytest.warns(UserWarning, match="does not vanish outside the box"):
        fracheat.exact(heat(initial="1 - 4*x^2", alpha=0.5, X=0.5, T=0.25, exterior="zero"))


def test_the_terminal_is_warned(tmp_path, capsys):
    heat(**PULSE, exact="x").save(tmp_path / "p.toml")
    assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / "out.npz")]) == 0
    assert capsys.readouterr().err.startswith("fracheat: warning: source: is 1000 at t = 0.31")
    assert main(["study", str(tmp_path / "p.toml"), "--levels", "3", "--refine", "h", "--graded"]) == 0
    assert [line.split(": ")[2] for line in capsys.readouterr().err.splitlines()] == ["source", "exact", "--graded"]
