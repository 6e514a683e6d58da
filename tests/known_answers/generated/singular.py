"""Data that are infinite but integrable: like t⁻ᵇ at the start or later, or like |x − a|⁻ᵇ in a source."""

import math

import numpy as np

from known_answers.draws import short
from known_answers.generated.rods import Drive, driven, spelled
from known_answers.methods import rays
from known_answers.methods.duhamel import Signal
from known_answers.methods.formulas import closed_form


def case(setting):
    draw = setting.draw
    b = draw.choice(
        [0.5, round(draw.uniform(0.05, 0.9), 2), round(draw.uniform(0.05, 0.9), 2), draw.randint(90, 99) / 100]
    )
    return draw.choices([_in_time, _between_walls, _on_line], [70, 15, 15])[0](setting, b)


def _in_time(setting, b):
    draw, T = setting.draw, setting.T
    start = short(T * draw.uniform(0.02, 0.25)) if draw.chance(0.3) else 0
    since = f"(t - {start})" if start else "t"
    formula = draw.choice(
        [f"{since}^(-{b})", f"(1/{since}^{b})", f"(1/sqrt{f'({since})'})" if b == 0.5 else f"{since}^-{b}"]
    )
    fading = short(draw.scale(0.3, 3) / T) if draw.chance(0.25) else 0
    formula += f"*exp(-{fading}*{since})" * bool(fading)
    if start:
        formula = draw.choice([f"((t > {start})*{formula})", f"where(t > {start}, {formula}, 0)"])
    height, base = short(T**b * draw.choice([1, 1 - b])), draw.choice([0, 0, 0, 1])
    onsets = ((start, lambda p: height * math.gamma(1 - b) * (p + fading) ** (b - 1)), (0, lambda p: base / p))
    spelling = spelled(f"({base} + {height}*{formula})" if base else f"{height}*{formula}")
    moments = (start + T * draw.scale(1e-4, 1e-2),)
    drive = Drive(f"t^-{b}{' later' * bool(start)}", spelling, Signal(onsets=onsets), moments)
    return driven(setting, drive, draw.choice(["source", "source", "value", "flux"]))


def _between_walls(setting, b):
    """u is chosen as a power of t times |x − a|^(2 − b), with a on a wall or between them."""
    draw, alpha, length = setting.draw, setting.alpha, setting.length
    at, D = (
        setting.place(draw.choice([0, 0.5, draw.number(0.1, 0.9)])),
        setting.diffusivity(length * draw.scale(0.1, 3)),
    )
    distance, clock = f"(abs(x - {at})/{length})", f"(t/{setting.T})^{alpha}"
    exact = f"{setting.size}*{clock}*{distance}^{2 - b}"
    growth, bend = math.gamma(1 + alpha) / setting.T**alpha, D * (2 - b) * (1 - b) / length**2
    source = f"{setting.size}*({growth}*{distance}^{2 - b} - {bend}*{clock}*{distance}^(-{b}))"
    keys = {"walls": {"all": {"value": setting.riding(exact)}}, "diffusivity": f"{D}", "source": source}
    return setting.case(f"|x|^-{b} between walls", keys, closed_form(exact), np.r_[setting.places([at]), at])


def _on_line(setting, b):
    draw, (operator, s) = setting.draw, setting.operator(0.6)
    b = min(b, round(1.2 * s, 2))  # u is bounded only for b < 2s
    at, width = setting.place(draw.choice([0.5, draw.number(0.2, 0.8)])), short(setting.length * draw.scale(0.02, 0.3))
    D, factor = setting.diffusivity(width * draw.scale(0.1, 5), s), short(setting.size / setting.T**setting.alpha)
    unit = rays.spike_on_line(setting.alpha, lambda xi: D * operator.symbol(xi / width), b, 2 * s - b)

    def answer(places, t, fineness):
        return factor * unit([(places[0] - at) / width], t, fineness)

    source = f"{factor}*(abs(x - {at})/{width})^(-{b})*exp(-abs(x - {at})/{width})"
    keys = {"operator": operator.terms, "walls": {"all": "open"}, "diffusivity": f"{D}", "source": source}
    return setting.case(f"|x|^-{b} on the line", keys, answer, np.r_[setting.places([at]), at])
