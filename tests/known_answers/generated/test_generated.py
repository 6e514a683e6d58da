"""The generated answers are good enough to judge a solver by: each method agrees with a second one."""

import math
from dataclasses import replace
from itertools import count, islice
from types import SimpleNamespace

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from scipy import integrate, special

from known_answers import generated
from known_answers.draws import Draw
from known_answers.generated import pulses, trains
from known_answers.generated.setting import Setting
from known_answers.methods import fourier, profiles, rays
from known_answers.methods.duhamel import STEP, Signal, convolve, release
from known_answers.methods.formulas import as_callable, evaluate
from known_answers.methods.layers import ABSORBING, OPEN, Rod, Wall
from known_answers.methods.similarity import Front
from known_answers.methods.strata import Strata

_X, _T = np.array([0, 1e-3, 0.21, 0.437, 0.58, 0.9, 1]), np.array([0.004, 0.3, 1])


def _first(family, words="", **changes):
    """The first case of a family with these words in its name, on [0, 1] up to T = 1."""
    settings = (replace(Setting(Draw(n), 1e-6, 1, 0.0, 1.0, 1.0, 1.0, 0.0), **changes) for n in range(300))
    return next(case for case in map(generated.FAMILIES[family][0].case, settings) if words in case.name)


@pytest.mark.parametrize("family", generated.FAMILIES)
def test_answers_are_ten_times_better_than_their_tolerances(family):
    for seed in islice((seed for seed in count() if generated.family_of(seed) == family), 2):
        case = generated.case(seed)
        assert case.doubt() <= case.tolerance / 10, seed


def test_a_seed_always_gives_the_same_problem():
    assert str(generated.case(3)) == str(generated.case(3)) != str(generated.case(-3))


@pytest.mark.parametrize(("times", "scale"), [(None, 1), ([1.0], 1e-3)])
def test_the_error_is_a_share_of_what_the_manual_says(times, scale):
    case = replace(_first("decayed"), times=times, answer=lambda x, t, _: np.full((len(t), len(x[0])), 1e-9))
    solution = SimpleNamespace(
        t=[1.0], u=np.ones((1, 1)), axes=[[0.5]], at=lambda x, t: 1e-9 + 1e-7 * (x == 0.5) + 0 * t
    )
    assert case.error_of(solution) == pytest.approx(1e-7 / scale)


def test_every_spelling_of_boxes_means_the_same():
    for seed in range(80):
        boxes = trains.boxes(Draw(seed), "x", -3.0, 0.37, 0.002, 9)
        x = np.r_[boxes.edges - 1e-11, boxes.edges + 1e-11, np.linspace(-3, 0.33, 997)]
        assert np.array_equal(evaluate(boxes.formula, [x]), boxes(x)), boxes.formula


def test_a_daily_dose_adds_up():
    setting = Setting(Draw(0), 1e-3, 1, 0.0, 1.0, 60.0, 1.0, 0.0)
    boxes = trains.regular(setting.draw, "t", 0.0, 1.0, 1e-4, 60)
    box = Strata(1, np.array([0.0, 1]), np.ones(1), ("flux", "flux"))
    assert convolve(box.transfer(_X, 1e4), Signal(boxes, boxes.edges), [60.0], 1) == pytest.approx(60, rel=1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_pulses_match_a_quadrature_of_their_formula(seed):
    drive = pulses.train(Setting(Draw(seed), 1e-12, 1, 0.0, 1.0, 1.0, 1.0, 0.0), 4)
    formula = as_callable(drive.spelling(1, 0), "t")
    breaks = [edge for edge in drive.signal.edges if 0 < edge < 1]
    expected, _ = integrate.quad(
        lambda t: formula(t) * math.exp(3 * (t - 1)), 0, 1, points=breaks, limit=500, epsabs=1e-11, epsrel=1e-11
    )
    assert convolve(lambda p: 1 / (p[:, None] + 3), drive.signal, [1.0], 1) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("alpha", [0.1, 0.63, 1])
@pytest.mark.parametrize("conservative", [True, False])
@pytest.mark.parametrize(("far", "kind"), [(OPEN, "open"), (ABSORBING, "value"), (Wall("flux", exchange=2), "flux")])
def test_strata_and_quadrature_match_the_dense_layers_and_shifted_ramps(alpha, conservative, far, kind):
    D, table = profiles.front(0.437, 2, 1e-3), profiles.table(Draw(1), 0, 1, 6, of="t")
    heater, pulse = profiles.box(0.2, 0.6), profiles.box(0.1, 0.31, of="t")
    near = "value" if kind == "flux" else "flux"
    rod = Rod(alpha, 1, Wall(near, table), far, D, heater, heater, pulse, decay=0.4, conservative=conservative)
    edges = np.array([0, 0.2, 0.437, 0.6, 1])
    strata = Strata(alpha, edges, D(edges[1:]), (near, kind), (0, far.exchange), conservative, 0.4)
    heated = strata.transfer(_X, heater(edges[1:]))
    u = convolve(heated, release(alpha), _T, 1) + convolve(heated, Signal(pulse, pulse.breaks), _T, 1)
    u += convolve(strata.transfer(_X, data=(1, 0)), Signal(table, table.breaks), _T, 1)
    assert np.abs(u - rod([_X], _T, 1)).max() < 1e-11


def test_many_layers_add_their_resistances():
    edges, D = np.linspace(0, 1, 301), np.tile([1, 1e-6], 150)
    strata = Strata(1, edges, D, ("value", "value"), conservative=True)
    resistance = np.r_[0, np.cumsum(1 / D)]
    u = convolve(strata.transfer(edges, data=(1, 0)), STEP, [1e8], 1)
    assert np.abs(u - 1 + resistance / resistance[-1]).max() < 1e-12


@pytest.mark.parametrize(("alpha", "b"), [(0.9, 0.98), (0.25, 0.75), (1, 0.5)])
def test_a_singular_source_gives_mittag_lefflers_function(alpha, b):
    signal = Signal(onsets=((0.25, lambda p: math.gamma(1 - b) * p ** (b - 1)),))
    u = convolve(lambda p: 1 / (p[:, None] ** alpha + 1), signal, [1.25], 1)
    assert u == pytest.approx(math.gamma(1 - b) * mittag_leffler(-1.0, alpha, alpha + 1 - b).real, rel=1e-11)


def test_a_spike_matches_the_integral_of_the_heat_kernel():
    def kernel(d):  # integrated over t up to 1
        return math.exp(-(d**2) / 4) / math.sqrt(math.pi) - abs(d) / 2 * math.erfc(abs(d) / 2)

    for x in (0.0, 0.7):

        def both_sides(y, x=x):
            return math.exp(-y) * (kernel(x - y) + kernel(x + y))

        expected = integrate.quad(both_sides, 0, 0.7, weight="alg", wvar=(-0.9, 0))[0]
        expected += integrate.quad(lambda y: both_sides(y) * y**-0.9, 0.7, 30)[0]
        assert rays.spike_on_line(1, np.square, 0.9, 1.1)([np.array([x])], [1.0], 1) == pytest.approx(
            expected, rel=1e-10
        )


def test_bells_match_the_transform_of_their_samples():
    def rate(xi):
        return 0.1 * np.abs(xi) ** 1.2 + 0.3j * xi

    sampled = fourier.on_torus(0.7, rate, "exp(-((x - 0.3)/0.04)^2) - 2*exp(-((x - 0.7)/0.04)^2)", [1], 128)
    series = fourier.bells_on_circle(0.7, rate, [0.3, 0.7], [1, -2], 0.04, 1)
    assert np.abs(series([_X], _T, 1) - sampled([_X], _T, 1)).max() < 1e-12


@pytest.mark.parametrize("words", ["3 bells", "3 notches"])
def test_graded_barriers_match_thousands_of_layers(words):
    case = _first("graded", words)
    D, [marks] = case.keys["diffusivity"], case.places
    edges = np.interp(np.arange(0, len(marks) - 0.99, 1 / 40), np.arange(len(marks)), marks)
    x = (edges[1:] + edges[:-1]) / 2
    D = evaluate(D, [x]) if isinstance(D, str) else np.interp(x, D["x"], D["value"])
    strata = Strata(1, edges, D, ("value", "value"), conservative=True)
    assert (
        np.abs(case.answer([marks], [1], 1) - convolve(strata.transfer(marks, data=(1, 0)), STEP, [1], 1)).max() < 1e-3
    )


@pytest.mark.parametrize("words", ["a box, value walls", "injected"])
def test_slugs_match_the_layers(words):
    case = _first("slugs", words)
    v, D, [x] = float(case.keys["velocity"][0]), profiles.constant(float(case.keys["diffusivity"])), case.places
    numbers = [float(word.strip("()")) for word in str(case.keys["initial"]).split()[2::2]]
    if words == "injected":
        end = float(case.keys["walls"]["left"]["value"].split()[-1].strip(")"))
        rod = Rod(1, 1, Wall("value", profiles.front(end, 1, 0, of="t")), OPEN, D, velocity=v)
    else:
        middle, half = numbers[0] if v > 0 else 1 - numbers[0], numbers[1]
        rod = Rod(1, 1, ABSORBING, ABSORBING, D, profiles.box(middle - half, middle + half), velocity=abs(v))
    t, x = case.t[-1:], x[::5]
    assert np.abs(case.answer([x], t, 1) - rod([x if v > 0 else 1 - x], t, 1)).max() < 1e-10


def test_fronts_match_closed_forms():
    eta = np.array([0, 0.1, 1, 3, 9])
    for conservative in (True, False):
        assert np.abs(Front(lambda u: 2, 0.5, conservative)(eta) - 0.5 - special.erfc(eta / 8**0.5) / 2).max() < 1e-10
    # u = 1 − η/2 up to η = 2 solves the conservative form with D = u·(2 − u), as u₀ tends to 0.
    assert np.abs(Front(lambda u: u * (2 - u), 1e-12, True)(eta) - np.maximum(1 - eta / 2, 0)).max() < 1e-9


def test_a_sorption_front_matches_the_method_of_lines():
    def D(u):
        return 1 / (1 + 1.4 * u**-0.3)

    def slopes(t, u):
        return D(np.maximum(u, 1e-2)) * np.diff(np.r_[1, u, 1e-2], 2) * 400**2

    x = np.arange(1, 400) / 400
    u = integrate.solve_ivp(slopes, (0, 0.05), 1e-2 + 0 * x, "LSODA", lband=1, uband=1, rtol=1e-7, atol=1e-9).y[:, -1]
    assert np.abs(Front(D, 1e-2, False)(x / 0.05**0.5) - u).max() < 1e-4


def test_the_series_of_a_decayed_slab_matches_the_layers():
    cases = (generated.decayed.case(Setting(Draw(n), 1e-6, 1, 0.0, 1.0, 1.0, 1.0, 0.0)) for n in range(300))
    case = next(case for case in cases if case.keys["initial"] == "1.0*1" and "slab" in case.name)
    rod = Rod(1, 1, ABSORBING, ABSORBING, profiles.constant(float(case.keys["diffusivity"])), profiles.constant(1))
    assert np.abs(case.answer([_X], _T[1:], 1) - rod([_X], _T[1:], 1)).max() < 1e-12


def test_confined_jumps_match_a_convolution():
    """With s = ½, u is the shrunken bell convolved with Cauchy's density: Voigt's profile."""
    case = _first("confined", "linear drift, s = 0.5")
    D, v, [x] = float(case.keys["diffusivity"]), evaluate(case.keys["velocity"][0], [np.arange(2.0)]), case.places
    pull, centre = v[0] - v[1], v[0] / (v[0] - v[1])
    low, middle, high = np.log(evaluate(case.keys["initial"], [np.array([0.4, 0.5, 0.6])]))
    variance = 0.01 / (2 * middle - low - high)
    peak, shrink = 0.5 + variance * (high - low) / 0.2, np.exp(-pull * case.t[:, None])
    voigt = special.voigt_profile(
        x - centre - (peak - centre) * shrink, variance**0.5 * shrink, D * (1 - shrink) / pull
    )
    assert np.abs(case.answer([x], case.t, 1) - voigt * math.sqrt(2 * math.pi * variance)).max() < 1e-10


def test_four_turns_of_a_square_with_one_warm_wall_make_a_product_of_rods():
    case = generated.plane.corner(Setting(Draw(0), 1e-6, 1, 0.0, 1.0, 1.0, 1.0, 0.0), 1.0)
    x, y = np.array([0.01, 0.3, 0.5]), np.array([0.02, 0.85, 0.5])
    turns = sum(case.answer(places, _T, 1) for places in ((x, y), (1 - x, y), (y, x), (1 - y, x)))
    rod = Rod(1, 1, ABSORBING, ABSORBING, profiles.constant(float(case.keys["diffusivity"])), profiles.constant(1))
    assert np.abs(1 - turns - rod([x], _T, 1) * rod([y], _T, 1)).max() < 1e-11


def test_cubic_drift_balances_the_flux_of_cauchys_jumps():
    """With s = ½ that flux is D times Hilbert's transform of u."""
    keys = _first("confined", "cubic drift, steady", alpha=0.5).keys
    u, v = as_callable(keys["initial"], "x"), as_callable(keys["velocity"][0], "x")
    for x in (0.3, 0.55, 0.9):
        transform = integrate.quad(lambda d, x=x: (u(x - d) - u(x + d)) / d, 0, np.inf)[0] / np.pi
        assert float(keys["diffusivity"]) * transform == pytest.approx(-v(x) * u(x), rel=1e-7)
