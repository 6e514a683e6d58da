"""Combs without jumps: barriers in D that are bells or rows of a table, and teeth in a table of u₀."""

from dataclasses import replace

import numpy as np
from scipy import special

from known_answers.draws import short
from known_answers.generated import trains
from known_answers.methods import profiles, rays

_SETTLED = 10  # T over length·∫dx/D. The slowest rate is at least 4/(length·∫dx/D), so exp(−40) is left


def case(setting):
    draw = setting.draw
    kind, count = draw.choice([_bells, _notches, _teeth]), draw.count(1, draw.choice([10, 150]))
    width = short(max(setting.length / count * draw.scale(1e-4, 0.07), 100 * setting.narrowest))
    return kind(setting, count, min(width, short(setting.length / count / 14)))


def _settled(setting, name, resistance, spelling, peaks, width):
    """The steady state at α = 1. `resistance` is ∫dx/D from the left wall, for a D of 1 between the barriers."""
    setting, total = replace(setting, alpha=1), float(resistance(np.array([setting.high]))[0])
    D = short(_SETTLED * setting.length * total / setting.T)

    def answer(places, t, fineness):
        return np.tile(setting.size * (1 - resistance(places[0]) / total), (len(t), 1))

    walls = {"left": {"value": setting.riding(f"{setting.size}")}, "right": {"value": f"{setting.offset}"}}
    keys = {"walls": walls, "diffusivity": spelling(D), "conservative": True}
    x = np.r_[setting.places(peaks), peaks - width / 2, peaks + width]
    return setting.case(name, keys, answer, x, when=([setting.T], np.array([setting.T])))


def _bells(setting, count, width):
    period, height = setting.length / count, setting.draw.scale(10, 1e6)
    if count <= 20:
        peaks = trains.scattered(setting.draw, setting.low, period, 12 * width, count) + 6 * width
        bells = trains.bells("x", peaks, width)
    else:
        peaks, bells = trains.centred_bells(setting.low, period, width, count)

    def resistance(x):
        passed = special.erfc(np.subtract.outer(peaks, x) / width).sum(axis=0)
        return x - setting.low + height * width * np.sqrt(np.pi) / 2 * passed

    return _settled(setting, f"{count} bells in 1/D", resistance, lambda D: f"{D}/(1 + {height}*{bells})", peaks, width)


def _notches(setting, count, width):
    peaks = trains.scattered(setting.draw, setting.low, setting.length / count, 2 * width, count) + width
    rows = np.r_[setting.low, np.add.outer(peaks, [-width, 0, width]).ravel(), setting.high]
    # u changes over width·depth at the bottom of a notch, which rounding must leave well defined.
    depth = min(max(setting.draw.scale(1e-4, 0.1), setting.narrowest / width), 0.5)
    values = np.r_[1, np.tile([1, depth, 1], count), 1]

    def resistance(x):
        ends = np.union1d(rows, x)
        D = np.interp(ends, rows, values)
        means = D[:-1] * special.exprel(np.diff(np.log(D)))  # logarithmic ones
        return np.r_[0, np.cumsum(np.diff(ends) / means)][np.searchsorted(ends, x)]

    def table(D):
        return {"x": rows.tolist(), "value": (D * values).tolist()}

    return _settled(setting, f"{count} notches in a table of D", resistance, table, peaks, width)


def _teeth(setting, count, width):
    """Triangles in the middles of their cells, so that sealed walls leave them periodic."""
    draw, (operator, s), period = setting.draw, setting.operator(), setting.length / count
    width = max(width, short(period * (1e-12 / setting.tolerance) ** 0.5))  # the kinks' terms cancel to width²
    D, peaks = setting.diffusivity(period * draw.scale(0.03, 1), s), setting.low + period * (np.arange(count) + 0.5)
    cell = rays.on_circle(
        setting.alpha, lambda xi: D * operator.symbol(xi / period), profiles.hat(0.5, width / period), 1
    )

    def answer(places, t, fineness):
        return setting.size * cell([(places[0] - setting.low) / period % 1], t, fineness)

    rows, values = (
        np.add.outer(peaks, [-width, 0, width]).ravel(),
        setting.offset + setting.size * np.tile([0, 1, 0], count),
    )
    keys = {"operator": operator.terms, "walls": {"all": draw.choice(["sealed", "periodic"])}, "diffusivity": f"{D}"}
    keys["initial"] = {"x": rows.tolist(), "value": values.tolist()}
    x = np.r_[setting.places(peaks[:4]), peaks, peaks[:20] + 0.9 * width]
    return setting.case(f"{count} teeth in a table of u₀", keys, answer, x, setting.size)
