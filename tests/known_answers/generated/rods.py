"""Rods with walls of every kind, and media that a signal in time drives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from known_answers.draws import short
from known_answers.generated import trains
from known_answers.methods.duhamel import Signal, convolve
from known_answers.methods.formulas import as_callable
from known_answers.methods.strata import Strata

SIDES = ("left", "right")
CLOSED = ("value", "sealed", "exchange")
_CALLABLE_SHARE = 0.25  # of the signals that are slow enough to be sampled


@dataclass(frozen=True)
class Drive:
    """A function of time whose mean is near 1."""

    name: str
    spelling: Callable  # (factor, offset) -> the formula or table of offset + factor·signal
    signal: Signal
    moments: tuple = ()
    is_slow: bool = False


def spelled(formula):
    return lambda factor, offset: f"{offset} + " * bool(offset) + f"{factor}*{formula}"


def rod(setting, edges, D, kinds, conservative=False, decay=0):
    """The medium and its keys, with walls that leave u at its offset. A kind is one of CLOSED, or "open"."""
    walls, exchanges = {}, []
    for side, kind, beside in zip(SIDES, kinds, (D[0], D[-1]), strict=True):
        rate = short(beside / setting.length * setting.draw.scale(0.1, 100)) if kind == "exchange" else 0
        spellings = {"value": {"value": f"{setting.offset}"}, "exchange": {"flux": f"{rate}*({setting.offset} - u)"}}
        walls[side] = spellings.get(kind, kind)
        exchanges.append(rate)
    kinds = tuple(kind if kind in ("value", "open") else "flux" for kind in kinds)
    medium = Strata(setting.alpha, np.asarray(edges), np.asarray(D), kinds, tuple(exchanges), conservative, decay)
    return medium, {"walls": walls, "conservative": conservative}


def middles(edges):
    return (edges[1:] + edges[:-1]) / 2


def driven(setting, drive, target, longest_reach=1.0):
    """`target` is "source", "value" or "flux". By T, u spreads over at most `longest_reach` lengths."""
    draw = setting.draw
    reach = setting.length * draw.scale(0.03, longest_reach)
    if target != "source":
        keys, transfer, marks = _at_wall(setting, drive, target, reach)
    else:
        keys, transfer, marks = draw.choice([_in_rod, _in_rod, _on_wave])(setting, drive, reach)

    def answer(places, t, fineness):
        return convolve(transfer(places[0]), drive.signal, t, fineness)

    when = setting.times(drive.moments)
    return setting.case(f"{drive.name}, in a {target}", keys, answer, setting.places(marks), when=when)


def _perhaps_called(setting, drive, formula, variables):
    return as_callable(formula, variables) if drive.is_slow and setting.draw.chance(_CALLABLE_SHARE) else formula


def _at_wall(setting, drive, target, reach):
    draw, D = setting.draw, setting.diffusivity(reach)
    side, far = draw.choice([0, 0, 1]), draw.choice([*CLOSED, "sealed", "open"])
    near = "value" if target == "value" else "sealed"
    kinds = (far, near) if side else (near, far)
    medium, keys = rod(setting, [setting.low, setting.high], [D], kinds, draw.chance(0.3))
    factor = setting.size if target == "value" else short(setting.size * D / reach)
    spelling = drive.spelling(factor, setting.offset * (target == "value"))
    keys["walls"][SIDES[side]] = {target: _perhaps_called(setting, drive, spelling, "t")}
    data = (0, factor) if side else (factor, 0)
    return keys | {"diffusivity": f"{D}"}, lambda x: medium.transfer(x, data=data), ()


def _in_rod(setting, drive, reach):
    """The source is even, or a heater. Now and then u also decays."""
    draw, D, factor = setting.draw, setting.diffusivity(reach), short(setting.size / setting.T**setting.alpha)
    source, edges, load, kinds = drive.spelling(factor, 0), np.array([setting.low, setting.high]), factor, CLOSED
    width = setting.length
    if draw.chance(0.5):
        width, kinds = short(width * draw.scale(0.005, 0.5)), (*CLOSED, "open")
        heater = trains.boxes(draw, "x", setting.low, setting.length, width, 1)
        source, edges = f"{source}*{heater.formula}", np.union1d(edges, heater.edges)
        load = factor * heater(middles(edges))
    decay = short(draw.scale(0.1, 5) / setting.T**setting.alpha) if draw.chance(0.2) else 0
    if decay:
        source += f" - {decay}*(u - {setting.offset})"
    elif width > setting.length / 8:  # a callable of x and t is sampled at 32 places
        source = _perhaps_called(setting, drive, source, "x, t")
    medium, keys = rod(setting, edges, np.full(len(edges) - 1, D), draw.choices(kinds, k=2), decay=decay)
    return keys | {"diffusivity": f"{D}", "source": source}, lambda x: medium.transfer(x, load), edges[1:-1]


def _on_wave(setting, drive, reach):
    """The source is a constant and a cosine, between sealed or periodic walls, under any operator."""
    draw, (operator, s) = setting.draw, setting.operator(0.2)
    walls, level = draw.choice(["sealed", "periodic"]), draw.choice([0.3, 1, 2])
    waves = draw.randint(1, 3) * (2 if walls == "periodic" else 1)
    D, factor = setting.diffusivity(reach, s), short(setting.size / setting.T**setting.alpha)
    k = np.pi * waves / setting.length

    def transfer(x):
        def at(p):
            root = p[:, None] ** setting.alpha
            return factor * (level / root + np.cos(k * (x - setting.low)) / (root + D * operator.symbol(k)))

        return at

    source = f"{drive.spelling(factor, 0)}*({level} + cos({waves}*pi*(x - {setting.low})/{setting.length}))"
    keys = {"operator": operator.terms, "walls": {"all": walls}, "diffusivity": f"{D}"}
    return keys | {"source": _perhaps_called(setting, drive, source, "x, t")}, transfer, ()
