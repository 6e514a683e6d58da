"""Sharp slugs under drift, at Péclet numbers v·length/D from 100 to 1e5."""

from dataclasses import replace

import numpy as np
from scipy import special

from known_answers.draws import short
from known_answers.generated import trains
from known_answers.methods import fourier, profiles
from known_answers.methods.layers import ABSORBING, OPEN, Rod

_LONGEST_MEMORY = 0.9  # nearer to α = 1, drift leaves the contour too little room


def case(setting):
    kind = setting.draw.choices([_classical, _injected, _on_circle, _with_memory], [50, 12, 23, 15])[0]
    return kind(setting, setting.draw.scale(100, 1e5))


def _flow(setting, peclet, distance):
    """The velocity that covers this distance by T, D, and their keys."""
    v = short(distance / setting.T**setting.alpha)
    D = short(abs(v) * setting.length / peclet)
    return v, D, {"velocity": [f"{v}"], "diffusivity": f"{D}", "conservative": setting.draw.chance(0.3)}


def _along(centres, widths):
    return (centres[:, None] + np.multiply.outer(widths, np.linspace(-3, 3, 25))).ravel()


def free_slug(shape, start, width, v, D):
    """The formula of u₀, and u(x, t) on the whole line at α = 1."""

    def u(x, t):
        ahead, spread = x - start - v * t, 4 * D * t
        if shape == "bell":
            return np.exp(-(ahead**2) / (width**2 + spread)) / np.sqrt(1 + spread / width**2)
        return (special.erf((ahead + width) / np.sqrt(spread)) - special.erf((ahead - width) / np.sqrt(spread))) / 2

    return trains.bells("x", [start], width) if shape == "bell" else f"(abs(x - {start}) < {width})", u


def _classical(setting, peclet):
    """Between walls the slug starts too far from the inlet to feel it, and the outlet acts by a mirror image."""
    setting, draw, length = replace(setting, alpha=1), setting.draw, setting.length
    walls, shape, sign = (
        draw.choice(["open", "open", "periodic", "value"]),
        draw.choice(["bell", "bell", "box"]),
        draw.choice([1, 1, -1]),
    )
    peclet, behind = max(peclet, 500) if walls == "value" else peclet, draw.number(0.15, 0.25)
    travel = {"open": draw.uniform(0.2, 0.7), "periodic": draw.scale(0.3, 4), "value": draw.uniform(0.6, 1) - behind}[
        walls
    ]
    start, width = setting.place(behind if sign > 0 else 1 - behind), short(length * draw.scale(1e-3, 0.02))
    v, D, keys = _flow(setting, peclet, sign * travel * length)
    formula, free = free_slug(shape, start, width, v, D)

    def answer(places, t, fineness):
        [x], t, outlet = places, t[:, None], setting.high if sign > 0 else setting.low
        if walls == "value":
            return setting.size * (free(x, t) - np.exp(v * (x - outlet) / D) * free(2 * outlet - x, t))
        return setting.size * sum(
            free(x + turn * length, t) for turn in (range(-9, 10) if walls == "periodic" else [0])
        )

    when = _, t = setting.times()
    blur = np.sqrt(4 * D * t)
    x = np.r_[
        _along(start + v * t, np.hypot(width, blur)), *(_along(start + v * t + side, blur) for side in (-width, width))
    ]
    x = np.r_[setting.places(), setting.low + (x - setting.low) % length]
    keys["walls"] = {"all": {"value": f"{setting.offset}"} if walls == "value" else walls}
    keys["initial"] = setting.riding(f"{setting.size}*{formula}")
    return setting.case(f"a {shape}, {walls} walls, Péclet {peclet:.0e}", keys, answer, x, setting.size, when)


def _injected(setting, peclet):
    """The inlet of a half-line is held high for a while: the difference of two of Ogata and Banks's solutions."""
    setting, draw = replace(setting, alpha=1), setting.draw
    v, D, keys = _flow(setting, peclet, setting.length * draw.uniform(0.3, 0.9))
    duration = short(setting.T * draw.scale(0.003, 0.3))

    def step(x, age):
        age, has_begun = np.maximum(age, 1e-30 * setting.T), age > 0
        ahead, mirrored = (x - v * age) / np.sqrt(4 * D * age), (x + v * age) / np.sqrt(4 * D * age)
        return has_begun * (special.erfc(ahead) + np.exp(-(ahead**2)) * special.erfcx(mirrored)) / 2

    def answer(places, t, fineness):
        x = places[0] - setting.low
        return setting.size * (step(x, t[:, None]) - step(x, t[:, None] - duration))

    when = _, t = setting.times()
    ages = np.abs(np.r_[t, t - duration, t - duration / 2])
    x = np.r_[setting.places(), _along(setting.low + v * ages, np.sqrt(4 * D * ages))]
    keys["walls"] = {"left": {"value": setting.riding(f"{setting.size}*(t < {duration})")}, "right": "open"}
    return setting.case(f"injected, Péclet {peclet:.0e}", keys, answer, x, when=when)


def _on_circle(setting, peclet):
    """A bell, with memory or long jumps or both."""
    setting = setting if setting.alpha == 1 else replace(setting, alpha=min(setting.alpha, _LONGEST_MEMORY))
    draw, length, (operator, s) = setting.draw, setting.length, setting.operator(0.6 * (setting.alpha < 1))
    v, D, keys = _flow(setting, peclet, draw.choice([1, -1]) * length * draw.scale(0.1, 2))
    D, start, width = (
        short(D * length ** (2 * s - 2)),
        setting.place(draw.number(0.2, 0.8)),
        short(length * draw.scale(2e-3, 0.03)),
    )
    series = fourier.bells_on_circle(
        setting.alpha, lambda xi: D * operator.symbol(xi) + 1j * v * xi, [0], [setting.size], width, length
    )

    def answer(places, t, fineness):
        return series([places[0] - start], t, fineness)

    when = _, t = setting.times()
    centres = np.r_[start, start + v * t**setting.alpha]
    x = np.r_[setting.places(), setting.low + (_along(centres, width + 0 * centres) - setting.low) % length]
    keys |= {"operator": operator.terms, "diffusivity": f"{D}", "walls": {"all": "periodic"}}
    keys["initial"] = setting.riding(f"{setting.size}*{trains.bells('x', [start], width)}")
    return setting.case(f"a bell on a circle, s = {s}, Péclet {peclet:.0e}", keys, answer, x, setting.size, when)


def _with_memory(setting, peclet):
    """A box, between open or absorbing ends."""
    setting, draw, length = replace(setting, alpha=min(setting.alpha, _LONGEST_MEMORY)), setting.draw, setting.length
    v, D, keys = _flow(setting, peclet, length * draw.scale(0.1, 1.5))
    box = trains.boxes(draw, "x", setting.low, length / 2, short(length * draw.scale(1e-3, 0.1)), 1)
    ends = draw.choices([OPEN, ABSORBING], k=2)
    initial = profiles.box(*(box.edges - setting.low), setting.size)
    rod = Rod(setting.alpha, length, *ends, profiles.constant(D), initial, velocity=v)

    def answer(places, t, fineness):
        return rod([places[0] - setting.low], t, fineness)

    left, right = ("open" if end == OPEN else {"value": f"{setting.offset}"} for end in ends)
    keys |= {"walls": {"left": left, "right": right}, "initial": setting.riding(f"{setting.size}*{box.formula}")}
    x = np.r_[setting.places(box.edges), box.edges, box.middles]
    return setting.case(f"a box with memory, Péclet {peclet:.0e}", keys, answer, x, setting.size)
