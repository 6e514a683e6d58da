"""Fronts into a medium where D nearly vanishes: Freundlich sorption, and powers and exponentials of u."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from known_answers.methods.formulas import as_callable
from known_answers.methods.similarity import Front

_LEVELS = np.r_[np.linspace(0.95, 0.1, 18), np.geomspace(0.07, 1e-7, 18)]
_PLACED = 1e-9  # a front's place is known to this share, with a margin of ten


def case(setting):
    setting, draw = replace(setting, alpha=1, offset=0.0), setting.draw
    start, kind = float(f"1e-{draw.randint(2, 12)}"), draw.choice(["Freundlich", "Freundlich", "power", "exponential"])
    law = {
        "Freundlich": f"1/(1 + {draw.scale(0.3, 10)}*{{u}}^(-{round(draw.uniform(0.1, 0.7), 2)}))",
        "power": f"{{u}}^{draw.choice([0.5, 1, 1, 2, round(draw.uniform(0.2, 3), 2)])}",
        "exponential": f"exp({draw.number(3, 14)}*({{u}} - 1))",
    }[kind]
    conservative = draw.chance(0.15 if kind == "Freundlich" else 0.85)
    D = as_callable(law.format(u="u"), "u")
    front = cache(lambda fineness: Front(D, start, conservative, fineness))
    # The whole tail is within the domain at T, so the far wall plays no part.
    pace = setting.diffusivity(setting.length * draw.uniform(0.4, 0.95) / front(1).tail)
    sides, wall = draw.choice([(("left", "right"), setting.low)] * 3 + [(("right", "left"), setting.high)])

    def answer(places, t, fineness):
        return setting.size * front(fineness)(np.abs(places[0] - wall) / np.sqrt(pace * t[:, None]))

    when = _, t = setting.times()
    depths = np.outer(np.sqrt(pace * t), _telling_places(front(1), start, setting.tolerance)).ravel()
    x = np.r_[setting.places(), wall + math.copysign(1, setting.place(0.5) - wall) * depths]
    initial = f"{start * setting.size:.12g}"
    far = draw.choice(["sealed", "sealed", "open", {"value": initial}])
    formula = f"{pace}*{law.format(u='u' if setting.size == 1 else f'(u/{setting.size})')}"
    keys = {"walls": dict(zip(sides, ({"value": f"{setting.size}"}, far), strict=True)), "initial": initial}
    keys |= {"diffusivity": as_callable(formula, "u") if draw.chance(0.1) else formula, "conservative": conservative}
    name = f"{kind}, from {start:.0e}, {'conservative' if conservative else 'plain'}"
    return setting.case(name, keys, answer, x, start * setting.size, when)


def _telling_places(front, start, tolerance):
    """The η of many levels of u, but for those where u is too steep for the answer to be good."""
    eta = front.place_of(start + _LEVELS * (1 - start))
    eta = np.r_[eta, eta[-1] * np.array([1.0001, 1.001, 1.01])]
    return eta[front(eta * (1 - _PLACED)) - front(eta * (1 + _PLACED)) < tolerance]
