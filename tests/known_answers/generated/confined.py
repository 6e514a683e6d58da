"""Long jumps on the whole line, against a drift that grows without bound and holds the mass together."""

from dataclasses import replace

import numpy as np

from known_answers.draws import short
from known_answers.methods import fourier, symbols


def case(setting):
    setting, draw = replace(setting, offset=0.0), setting.draw
    centre, width = (
        setting.place(draw.choice([0.5, draw.number(0.4, 0.6)])),
        short(setting.length / draw.uniform(6, 16)),
    )
    setting, name, keys, unit, start = draw.choice([_linear, _linear, _cubic])(
        setting, f"((x - {centre})/{width})", width
    )

    def answer(places, t, fineness):
        return setting.size * unit((places[0] - centre) / width, t, fineness)

    times = keys.pop("times", None)
    keys |= {"walls": {"all": "open"}, "conservative": True, "initial": f"{setting.size}*{keys['initial']}"}
    x = np.r_[setting.places(), centre + width * np.linspace(-2, 2, 81)]
    return setting.case(name, keys, answer, x, start * setting.size, times and (times, np.array(times)))


def _linear(setting, y, width):
    """Ornstein and Uhlenbeck's process with stable jumps, whose Fourier transform is known at every time."""
    setting, draw = replace(setting, alpha=1), setting.draw
    s, pull, shift = (
        draw.choice([0.5, round(draw.uniform(0.4, 0.95), 2)]),
        short(draw.scale(0.3, 10) / setting.T),
        draw.number(-1.5, 1.5),
    )
    D = short(pull * width ** (2 * s) * draw.scale(0.7, 2))

    def unit(y, t, fineness):
        xi, weights = fourier.half_line(150 * fineness, 0.5, 12 * fineness, 40)
        shrunk = np.outer(np.exp(-pull * t), xi)
        jumps = D / width ** (2 * s) * (xi ** (2 * s) - shrunk ** (2 * s)) / (2 * s * pull)
        return (
            np.exp(-jumps - shrunk**2 / 4 - 1j * shift * shrunk) * weights @ np.exp(1j * np.outer(xi, y))
        ).real / np.sqrt(np.pi)

    keys = {"operator": symbols.fractional(s).terms, "diffusivity": f"{D}", "velocity": [f"-{pull}*{width}*{y}"]}
    return setting, f"linear drift, s = {s}", keys | {"initial": f"exp(-({y} - {shift})^2)"}, unit, 1


def _cubic(setting, y, width):
    """With s = ½ the steady state is 1/(π·(1 − y² + y⁴)). u starts there, or at α = 1 has long since arrived."""
    has_arrived = setting.alpha == 1
    pace = short(
        (setting.draw.uniform(40, 60) if has_arrived else setting.draw.scale(0.3, 30))
        / setting.T**setting.alpha
        * width
    )

    def unit(y, t, fineness):
        return np.tile(1 / (np.pi * (1 - y**2 + y**4)), (len(t), 1))

    keys = {"operator": symbols.fractional(0.5).terms, "diffusivity": f"{pace}", "velocity": [f"-{pace}*{y}^3"]}
    if has_arrived:
        return (
            setting,
            "cubic drift, from a bell",
            keys | {"initial": f"exp(-{y}^2)/sqrt(pi)", "times": [setting.T]},
            unit,
            np.pi**-0.5,
        )
    return setting, "cubic drift, steady", keys | {"initial": f"1/(pi*(1 - {y}^2 + {y}^4))"}, unit, 4 / (3 * np.pi)
