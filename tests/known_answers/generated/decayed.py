"""Solutions that have decayed by 2 to 14 orders at the times asked for."""

import math
from dataclasses import replace

import numpy as np

from known_answers.draws import short
from known_answers.generated import trains
from known_answers.generated.rods import middles, rod
from known_answers.methods import restricted, symbols
from known_answers.methods.duhamel import convolve, release
from known_answers.methods.inversion import relaxation


def case(setting):
    setting, draw = replace(setting, offset=0.0), setting.draw
    kind = draw.choice([_slab, _slab, _long_jumps, _waves])
    if kind is _long_jumps:  # under memory, Ritz's series converges too slowly at the walls
        setting = replace(setting, alpha=1)
    orders = draw.uniform(2, 14 if setting.alpha == 1 else 7)
    # The slowest mode's rate. Memory lets it decay only like 1/(rate·tᵅ).
    rate = (orders * math.log(10) if setting.alpha == 1 else 10**orders) / setting.T**setting.alpha
    name, keys, unit = kind(setting, rate)
    times = draw.choice([[setting.T], [short(setting.T * draw.uniform(0.6, 0.95)), setting.T]])

    def answer(places, t, fineness):
        return setting.size * unit(places, t, fineness)

    keys["initial"] = f"{setting.size}*{keys['initial']}"
    when = times, np.array(times)
    return setting.case(f"{name}, by {orders:.0f} orders", keys, answer, setting.places(), setting.size, when)


def _slab(setting, rate):
    """From a constant or a box, between absorbing walls."""
    draw, D = setting.draw, short(rate * (setting.length / np.pi) ** 2)
    box = trains.boxes(draw, "x", setting.low, setting.length, short(setting.length * draw.scale(0.01, 0.6)), 1)
    formula, ends = draw.choice([("1", np.array([setting.low, setting.high])), (box.formula, box.edges)])
    edges = np.union1d([setting.low, setting.high], ends)
    medium, keys = rod(setting, edges, np.full(len(edges) - 1, D), ("value", "value"))

    def unit(places, t, fineness):
        if setting.alpha < 1:
            load = 1.0 * ((middles(edges) > ends[0]) & (middles(edges) < ends[1]))
            return convolve(medium.transfer(places[0], load), release(setting.alpha), t, fineness)
        k = np.pi / setting.length * np.arange(1, round(20 * fineness))  # a series keeps the digits of a tiny u
        sizes = -2 / (k * setting.length) * np.diff(np.cos(np.outer(ends - setting.low, k)), axis=0)
        return relaxation(1, D * k**2, t, fineness) * sizes @ np.sin(np.outer(k, places[0] - setting.low))

    return "a slab", keys | {"diffusivity": f"{D}", "initial": formula}, unit


def _long_jumps(setting, rate):
    draw, half, middle = setting.draw, setting.length / 2, (setting.low + setting.high) / 2
    s, shape = round(draw.uniform(0.55, 0.95), 2), draw.choice(["1", "(1 - {x}^2)"])
    D = short(rate * half ** (2 * s) / (np.pi / 2 - (1 - s) * np.pi / 4) ** (2 * s))  # the first eigenvalue, roughly
    series = restricted.between_walls(1, s, shape.format(x="x"))

    def unit(places, t, fineness):
        [x] = places
        is_inside = (x > setting.low) & (x < setting.high)
        return is_inside * series([((x - middle) / half).clip(-1, 1)], t * D / half ** (2 * s), fineness)

    keys = {"operator": symbols.fractional(s).terms, "walls": {"all": {"value": "0"}}, "diffusivity": f"{D}"}
    return f"long jumps, s = {s}", keys | {"initial": shape.format(x=f"((x - {middle})/{half})")}, unit


def _waves(setting, rate):
    """Two cosines without a mean, between sealed or periodic walls. The slower one may start far smaller."""
    draw, (operator, _) = setting.draw, setting.operator()
    k, share = 2 * np.pi / setting.length * np.array([1, draw.randint(2, 9)]), draw.scale(1e-3, 0.5)
    D, sizes = short(rate / operator.symbol(k[0])), np.array([share, 1 - share])

    def unit(places, t, fineness):
        rates, waves = D * operator.symbol(k), np.cos(np.outer(k, places[0] - setting.low))
        if setting.alpha == 1:
            return relaxation(1, rates, t, fineness) * sizes @ waves
        return convolve(
            lambda p: sizes / np.add.outer(p**setting.alpha, rates) @ waves, release(setting.alpha), t, fineness
        )

    formula = " + ".join(f"{size}*cos({wave}*(x - {setting.low}))" for size, wave in zip(sizes, k, strict=True))
    keys = {"operator": operator.terms, "walls": {"all": draw.choice(["sealed", "periodic"])}, "diffusivity": f"{D}"}
    return "waves", keys | {"initial": f"({formula})"}, unit
