"""Observables against closed forms, to a tolerance and on a mesh."""

import pickle
from dataclasses import replace

import layered
import numpy as np
import pytest
from samples import ROOT, fractional, orders, reference
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erf, gamma

import fracheat
from fracheat import Problem

CASES = [case for case in reference("model_values")["cases"] if case["observed"] or case["group"] == "observables"]
LAPLACIAN = {"kind": "laplacian"}


def membrane(**keys):
    usual = {"alpha": 1, "operator": LAPLACIAN, "diffusivity": 0.5, "initial": 0, "T": 1, "domain": [[0, 1]]}
    accuracy = {} if "h" in keys else {"tolerance": 1e-7}
    return Problem(**usual | {"walls": {"left": {"value": 1}, "right": {"value": 0}}} | accuracy | keys)


def on_mesh(problem, n, grading=1):
    width = min(np.ptp(problem.domain, axis=1))
    return replace(problem, tolerance=None, h=width / n, tau=problem.T / n, grading=grading)


def misses(solution, truth):
    """Each observable's error as a share of its size."""
    sizes = {
        name: np.maximum(np.abs(own), np.abs(own[solution.t >= 0.01 * solution.t[-1]]).max())
        for name, own in truth.items()
    }
    return {name: float(np.max(np.abs(solution.observed[name] - own) / sizes[name])) for name, own in truth.items()}


def assert_meets(problem, truth, shares=(0.02, 0.3, 1)):
    t = problem.T * np.array(shares)
    solution = fracheat.solve(problem, times=t)
    assert max(solution.observed_error.values()) <= problem.tolerance
    found = misses(solution, {name: f(t) + 0 * t for name, f in truth.items()})
    assert {name: miss for name, miss in found.items() if not miss <= problem.tolerance} == {}


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_cases_meet_their_tolerance(case):
    solution = fracheat.solve(Problem.from_dict(case["problem"] | {"tolerance": 1e-6}), times=case["t"])
    assert (
        max(misses(solution, {name: np.array(own) for name, own in case["observed"].items()}).values(), default=0)
        < 1e-6
    )
    if case["x"]:
        assert np.abs(solution.at(x=case["x"], t=np.c_[case["t"]]) - case["u"]).max() < 1e-6 * solution.u.max()


def layered_observables(layers):
    """Formulas, each with its Laplace transform."""
    low, high = layers.edges[0], layers.edges[-1]
    inner, area = layers.edges[1] if layers.D[1:] else (low + high) / 2, [1, 2 * np.pi * high, 4 * np.pi * high**2]

    def flux(p, x):
        return layers.transform(p, [x])[1, 0]

    found = {
        "inner": (f"flux({inner!r})", lambda p: flux(p, inner)),
        "value": (f"u({inner!r})", lambda p: layers.transform(p, [inner])[0, 0]),
        "exposure": (f"cumulative(u({inner!r}))", lambda p: layers.transform(p, [inner])[0, 0] / p),
    }
    if layers.right == "sealed":
        return found
    return found | (
        {
            "outer": (f"flux({high!r})", lambda p: flux(p, high)),
            "collected": ("2*cumulative(-outer/2)", lambda p: -flux(p, high) / p),
            "passed": ("passed(right)", lambda p: area[layers.power] * flux(p, high) / layers.symbol(p)),
            "outflow": ("outflow(right)", lambda p: area[layers.power] * flux(p, high) * p / layers.symbol(p)),
        }
    )


@pytest.mark.filterwarnings("ignore:observe")
@pytest.mark.parametrize("seed", range(16))
def test_layers_in_any_shape_meet_the_tolerance_or_say_so(seed):
    layers = layered.drawn(seed, powers=(0, 0, 1, 2))
    observables, t = layered_observables(layers), layers.T * np.array([1e-4, 0.01, 0.2, 1])
    observe = {name: text for name, (text, _) in observables.items()}
    solution = fracheat.solve(Problem(**layers.keys(), observe=observe, tolerance=1e-6), times=t)
    for name, (_, transform) in observables.items():
        truth = np.array([layered.inverted(transform, time) for time in t])
        if (claimed := solution.observed_error[name]) < 0.1 and solution.observed[name].any():
            assert misses(solution, {name: truth})[name] <= max(1e-6, 3 * claimed), name


def test_the_time_lag_of_a_membrane():
    L, D = 0.03, 2e-7
    problem = membrane(
        domain=[[0, L]], diffusivity=D, T=3 * L**2 / D, observe={"lag": "t - passed(right)/outflow(right)"}
    )
    assert fracheat.solve(problem, times=[problem.T]).observed["lag"] == pytest.approx(L**2 / (6 * D), rel=1e-7)


@pytest.mark.parametrize("alpha", [0.3, 0.7, 1])
def test_the_flux_into_a_half_space_is_right_as_it_grows_without_bound(alpha):
    observe = {"flux": "flux(0)", "rate": "outflow(left)", "taken": "cumulative(flux(0))"}
    problem = membrane(alpha=alpha, walls={"left": {"value": 1}, "right": "open"}, observe=observe)
    truth = {
        "flux": lambda t: 0.5**0.5 * t ** (-alpha / 2) / gamma(1 - alpha / 2),
        "rate": lambda t: -(0.5**0.5) * t ** (alpha / 2 - 1) / gamma(alpha / 2),
        "taken": lambda t: 0.5**0.5 * t ** (1 - alpha / 2) / gamma(2 - alpha / 2),
    }
    assert_meets(problem, truth, np.geomspace(1e-8, 1, 9))
    assert [own[0] for own in fracheat.solve(problem, 2).observed.values()] == [np.inf, -np.inf, 0]


def test_a_wall_that_moves_under_memory():
    observe = {"flux": "flux(0)", "passed": "passed(left)", "rate": "outflow(left)"}
    walls = {"left": {"value": "max(t - 0.25, 0)"}, "right": "open"}
    powers = {"flux": (0.7, 1), "passed": (1.3, -1), "rate": (0.3, -1)}
    truth = {
        name: lambda t, power=power, sign=sign: sign * np.maximum(t - 0.25, 0) ** power / gamma(1 + power)
        for name, (power, sign) in powers.items()
    }
    assert_meets(membrane(alpha=0.6, diffusivity=1, walls=walls, observe=observe, tolerance=1e-6), truth, (0.1, 0.3, 1))


@pytest.mark.parametrize(
    ("text", "f"),
    [
        ("mean(u, 0.3 < x < 0.3001)", lambda u, t: quad(u, 0.3, 0.3001)[0] / 1e-4),
        ("integral(u*exp(-(x - 0.61)^2/1e-8))", lambda u, t: u(0.61) * np.sqrt(np.pi) * 1e-4 * (1 - np.pi**2 * 2.5e-9)),
        ("integral(u/sqrt(x)/x)", lambda u, t: quad(lambda x: u(x**2) / x**2 * 2, 0, 1)[0]),
        ("integral(u^2 - 2*x*u + t)", lambda u, t: quad(lambda x: u(x) ** 2 - 2 * x * u(x) + t, 0, 1)[0]),
        ("integral(u > 0.5)", lambda u, t: 1 - 2 * np.arcsin(0.5 / u(0.5)) / np.pi),
        ("mean(u, x < 5*t)", lambda u, t: quad(u, 0, 5 * t)[0] / (5 * t)),
        (
            "integral(abs(u - 0.3))",
            lambda u, t: 2 * quad(lambda x: abs(u(x) - 0.3), 0, 0.5, points=[np.arcsin(0.3 / u(0.5)) / np.pi])[0],
        ),
    ],
)
def test_integrals_of_weights_that_jump_or_peak(text, f):
    def truth(times):
        return np.array([f(lambda x, t=t: np.sin(np.pi * x) * np.exp(-0.5 * np.pi**2 * t), t) for t in times])

    problem = membrane(initial="sin(pi*x)", walls={"all": {"value": 0}}, T=0.1, observe={"seen": text}, tolerance=1e-6)
    assert_meets(problem, {"seen": truth})
    errors = [
        misses(fracheat.solve(on_mesh(problem, n), times=[0.1]), {"seen": truth([0.1])})["seen"] for n in (100, 400)
    ]
    assert errors[1] < errors[0] / 2 < 5e-3


def test_a_mean_over_a_disc_and_moments_in_the_whole_plane():
    observe = {"spot": "mean(u, (x - 0.2)^2 + y^2 < 0.25)", "msd": "integral(((x - 0.2)^2 + y^2)*u)/integral(u)"}
    observe |= {"strip": "integral(u*(x > 0.2)*(abs(y) < 0.3))"}
    keys = {"domain": [[-1, 1]] * 2, "walls": {"all": "open"}, "initial": "exp(-(x - 0.2)^2 - y^2)", "tolerance": 1e-6}
    truth = {
        "spot": lambda t: 4 * (1 - np.exp(-0.25 / (1 + 2 * t))),
        "msd": lambda t: 1 + 2 * t,
        "strip": lambda t: np.pi / 2 * erf(0.3 / np.sqrt(1 + 2 * t)),
    }
    assert_meets(membrane(observe=observe, **keys), truth)


def test_the_mass_of_heavy_tails_is_kept_on_the_whole_line():
    observe = {"mass": "integral(u)", "energy": "integral(u^2)"}
    keys = {"operator": fractional(0.5), "diffusivity": 1, "initial": "1/(1 + x^2)", "walls": {"all": "open"}}
    truth = {"mass": lambda t: np.pi, "energy": lambda t: np.pi / 2 / (1 + t)}
    assert_meets(membrane(observe=observe, domain=[[-2, 3]], tolerance=1e-6, **keys), truth)


def test_flows_through_sides_that_share_corners():
    exact = "exp(-t)*sin(x + 0.3)*cos(y + 0.2)"
    observe = {side: f"outflow({side})" for side in ("left", "top")} | {"gone": "passed(right)"}
    problem = membrane(domain=[[0, 1], [0, 1]], initial=exact.replace("exp(-t)*", ""), walls={"all": {"value": exact}})
    problem = replace(problem, observe=observe, tolerance=1e-6)
    truth = {
        "left": lambda t: 0.5 * np.exp(-t) * np.cos(0.3) * (np.sin(1.2) - np.sin(0.2)),
        "top": lambda t: 0.5 * np.exp(-t) * np.sin(1.2) * (np.cos(0.3) - np.cos(1.3)),
        "gone": lambda t: 0.5 * np.expm1(-t) * np.cos(1.3) * (np.sin(1.2) - np.sin(0.2)),
    }
    assert_meets(problem, truth)
    runs = (fracheat.solve(replace(on_mesh(problem, n), tau=1 / n**2), times=[1]) for n in (8, 16, 32))
    errors = [max(misses(run, {name: f(run.t) for name, f in truth.items()}).values()) for run in runs]
    assert orders(errors) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("conservative", [False, True])
def test_fluxes_on_a_mesh_have_order_2_with_drift_and_a_varying_diffusivity(conservative):
    observe = {"inlet": "flux(0)", "within": "flux(0.437)", "outlet": "flux(1)", "gone": "passed(right)"}
    walls = {"left": {"value": "1 + t"}, "right": {"value": "2 + t^2"}}
    keys = {"diffusivity": "(1 + x)*(1 + u/4)", "velocity": ["1 + x"], "initial": "1 + x", "source": "x*u"}
    problem = membrane(alpha=0.7, walls=walls, observe=observe, conservative=conservative, **keys)
    truth = fracheat.solve(problem, times=[1]).observed
    runs = [fracheat.solve(replace(on_mesh(problem, n, 2), tau=1 / 800), times=[1]) for n in (10, 20, 40, 80)]
    assert max(misses(runs[-1], truth).values()) < 3e-4
    for name in observe:
        changes = np.abs(np.diff([run.observed[name][0] for run in runs]))
        assert np.log2(changes[0] / changes[-1]) / 2 > 1.7, name


def test_a_wave_has_a_flux():
    problem = membrane(alpha=2, diffusivity=1, initial="sin(pi*x)", walls={"all": {"value": 0}})
    problem = replace(
        problem, observe={"force": "flux(0)", "impulse": "cumulative(flux(0))", "energy": "integral(u^2)"}
    )
    truth = {"force": lambda t: -np.pi * np.cos(np.pi * t), "impulse": lambda t: -np.sin(np.pi * t)}
    assert_meets(problem, truth | {"energy": lambda t: np.cos(np.pi * t) ** 2 / 2})
    runs = [fracheat.solve(on_mesh(problem, n)) for n in (64, 128)]
    errors = [max(misses(run, {name: f(run.t) for name, f in truth.items()}).values()) for run in runs]
    assert orders(errors) > 1.8


def test_the_estimate_on_a_mesh_follows_the_true_error():
    case = next(case for case in CASES if case["name"] == "membrane")
    problem = Problem.from_dict(case["problem"] | {"h": 0.05, "tau": 0.01})
    estimate, solution = fracheat.error(problem), fracheat.solve(problem, times=case["t"])
    for name, truth in case["observed"].items():
        ratios = np.interp(case["t"], estimate.t, estimate.observed[name]) / np.abs(solution.observed[name] - truth)
        assert ratios.min() > 0.7 and np.median(ratios) < 3, name


@pytest.mark.parametrize("share", [1e-4, 0.5, 0.9])
def test_time_when_finds_the_first_crossing_whatever_frames_are_kept(share):
    def released(t):
        n = np.arange(1, 2000)
        return 1 - 6 / np.pi**2 * np.sum(np.exp(-(n**2) * np.pi**2 * 0.5 * t) / n**2)

    keys = {"shape": "sphere", "initial": 1, "walls": {"right": {"value": 0}}}
    solution = fracheat.solve(membrane(observe={"released": "1 - mean(u)", "left": "mean(u)"}, **keys), frames=2)
    truth = brentq(lambda t: released(t) - share, 1e-3, 1) if share > 0.1 else (np.sqrt(np.pi) * share / 6) ** 2 / 0.5
    solution = pickle.loads(pickle.dumps(solution))
    assert solution.time_when("released", share) == pytest.approx(truth, rel=1e-6 if share > 0.1 else 1e-3)
    assert solution.time_when("left", 1) == 0 and solution.time_when("left", 1.5) is None


def test_time_when_on_a_mesh_goes_on_past_the_last_time_that_was_asked_for():
    problem = membrane(h=0.01, tau=0.001, observe={"middle": "u(0.5)"})
    time = fracheat.solve(problem, times=[0.01]).time_when("middle", 0.4)
    assert time == pytest.approx(np.log(20 / np.pi) / (0.5 * np.pi**2), rel=5e-3)
    assert fracheat.solve(problem).at(x=0.5, t=time) == pytest.approx(0.4, abs=1e-9)


@pytest.mark.parametrize(
    ("D", "memory", "rms"),
    [
        (50.22, [{"kind": "caputo", "alpha": 1}], 0.0287),
        (
            15.55,
            [{"kind": "caputo", "alpha": 1, "weight": 0.8224}, {"kind": "exchange", "rate": 4.911, "weight": 0.1776}],
            0.0143,
        ),
        (19.08, [{"kind": "caputo", "alpha": 0.9538}], 0.0133),
    ],
)
def test_the_tritium_column_has_its_known_misfits(D, memory, rms):
    t, measured = np.loadtxt(ROOT / "assets" / "measurements" / "tritium.csv", delimiter=",", skiprows=1, unpack=True)
    keys = {"alpha": None, "memory": memory, "diffusivity": D / 30 / 37.5, "velocity": [1], "conservative": True}
    keys |= {"walls": {"left": {"flux": "t < 3.102"}, "right": "open"}, "T": t.max(), "tolerance": 1e-5}
    solution = fracheat.solve(membrane(observe={"effluent": "flux(1)"}, **keys), times=t)
    assert np.sqrt(np.mean((solution.observed["effluent"] - measured) ** 2)) == pytest.approx(rms, abs=6e-5)
