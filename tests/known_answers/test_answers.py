"""The answers are good enough to judge a solver by."""

import json
from pathlib import Path

import numpy as np
import pytest
from pymittagleffler import mittag_leffler

from known_answers import cases, walls
from known_answers.methods import fourier, profiles, rays, restricted
from known_answers.methods.inversion import relaxation
from known_answers.methods.layers import ABSORBING, SEALED, Rod, Wall

_SAMPLES = {
    case["name"]: case
    for case in json.loads((Path(__file__).parents[1] / "reference/sample_values.json").read_text())["cases"]
}
_TIMES = np.array([1 / 128, 0.3, 1])


@pytest.mark.slow
def test_every_answer_is_ten_times_better_than_its_tolerance():
    assert [case.name for case in cases() if not case.doubt <= case.tolerance / 10] == []


def test_names_differ_since_they_are_the_seeds():
    assert len({case.name for case in cases()}) == len(cases())


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.93, 1])
@pytest.mark.parametrize("turn", [1, np.exp(0.7j)])
def test_the_contour_gives_mittag_lefflers_function(alpha, turn):
    rates = np.logspace(-6, 9, 31) * turn
    expected = [mittag_leffler(-rates.astype(complex) * t**alpha, alpha, 1.0) for t in _TIMES]
    assert np.abs(relaxation(alpha, rates, _TIMES, 1) - expected).max() < 1e-12


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("rod", walls.parabola(0.5).answer),
        ("two layers", Rod(0.5, 1, walls.HELD, ABSORBING, profiles.front(0.5, 1, 0.1), conservative=True)),
        (
            "column",
            Rod(
                0.5, 1, Wall("flux", profiles.constant(1)), Wall("flux", exchange=1), profiles.constant(0.1), velocity=1
            ),
        ),
    ],
)
def test_rods_match_the_stored_values(name, answer):
    sample = _SAMPLES[name]
    assert np.abs(answer([np.array(sample["x"])], np.array([sample["problem"]["T"]]), 1) - sample["u"]).max() < 1e-9


def test_rays_and_layers_agree_on_rough_data():
    hat, pulse, x = profiles.hat(0.4, 0.25), profiles.box(0.1, 0.29, of="t"), [np.array([0, 0.1501, 0.4, 0.77])]
    sides = Wall("open"), Wall("open")
    layers = Rod(0.6, 1, *sides, profiles.constant(1), shape=hat, signal=pulse)
    assert np.abs(rays.on_line(0.6, np.square, hat, pulse)(x, _TIMES, 1) - layers(x, _TIMES, 1)).max() < 1e-12
    sealed = Rod(0.6, 1, SEALED, SEALED, profiles.constant(1), profiles.front(0.3, 0, 1))
    assert (
        np.abs(rays.on_circle(0.6, np.square, profiles.box(0.3, 1.7), 2)(x, _TIMES, 1) - sealed(x, _TIMES, 1)).max()
        < 1e-12
    )


def test_rays_and_the_real_axis_agree_on_long_jumps():
    def rate(xi):
        return xi**0.6

    # At α = 1 the modes die out by themselves, so the real axis serves rough data too.
    x, late = [np.array([-2, 0.3, 0.51])], np.array([1.0])
    on_axis = fourier.on_line(1, rate, "0", lambda xi: np.sinc(xi / (2 * np.pi)), 400)(x, late, 1)
    whole = fourier.on_line(1, lambda xi: 1e9 + 0 * xi, "0", lambda xi: np.sinc(xi / (2 * np.pi)), 400)(x, late, 1)
    assert np.abs(rays.on_line(1, rate, profiles.box(-0.5, 0.5))(x, late, 1) - (on_axis - whole)).max() < 1e-12


def test_absorbing_walls_decay_at_the_first_eigenvalue():
    [[early], [late]] = restricted.between_walls(1, 0.5, "1 - x^2")([np.array([0.0])], np.array([7.0, 8.0]), 1)
    assert np.log(early / late) == pytest.approx(1.157773884, abs=1e-8)
