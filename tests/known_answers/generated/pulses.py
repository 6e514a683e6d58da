"""Trains of 2 to 400 pulses, sharp or smooth, in a source, a wall's value or a wall's flux."""

import math
from dataclasses import replace

import numpy as np

from known_answers.draws import short
from known_answers.generated import trains
from known_answers.generated.rods import Drive, driven, spelled
from known_answers.methods.duhamel import Signal
from known_answers.methods.formulas import evaluate

_SAMPLED = 1 / 400  # of T: a pulse this long holds five of the times at which a callable is sampled


def case(setting):
    draw = setting.draw
    target, count = draw.choice(["source", "source", "value", "flux"]), draw.count(2, draw.choice([30, 100, 400]))
    # Whole periods from 0, as in a daily dose, put frames on switches. That is well defined where no time is rounded
    # and u is continuous.
    is_daily = target != "value" and draw.chance(0.2)
    if is_daily:
        setting = replace(setting, T=count * draw.choice([1.0, 1.0, 0.25, 60.0, 86400.0]))
    return driven(setting, train(setting, count, is_daily), target, longest_reach=math.sqrt(count) / 2)


def train(setting, count, is_daily=False):
    draw, period = setting.draw, setting.T / count if is_daily else short(setting.T / count * 1.001)
    width = short(max(period * draw.scale(draw.choice([1e-6, 1e-3]), 0.5), setting.briefest))
    kind = "sharp" if is_daily else draw.choice(["sharp"] * 5 + list(_SMOOTH))
    if kind == "sharp":
        if is_daily:
            boxes = trains.regular(draw, "t", 0.0, period, width, count)
        else:
            boxes = trains.boxes(draw, "t", 0.0, period, width, count)
        formula, pulses, edges, peaks = boxes.formula, boxes, boxes.edges, boxes.middles
    else:
        width = min(width, short(period / 14))  # so that a bell has died out where the next begins
        formula, peaks, offsets, width = _SMOOTH[kind](draw, period, width, count)
        edges = np.add.outer(peaks, width * offsets).ravel()

        def pulses(t, formula=formula):
            return evaluate(formula, [], t)

    height, base = short(period / width), draw.choice([0, 0, 0, 1, 5])
    spelling = spelled(f"({base} + {height}*{formula})" if base else f"{height}*{formula}")
    signal = Signal(lambda t: base + height * pulses(t), edges)
    moments = [peak + width * draw.choice([0.21, 0.83, 3.1]) for peak in peaks]
    return Drive(f"{count} {kind} pulses", spelling, signal, tuple(moments), width > _SAMPLED * setting.T)


def _from_peak(draw, period, count):
    """The formula of the time from the nearest peak, and the peaks, with one more on either side."""
    first = short(period * draw.uniform(0.1, 0.9))
    return f"(mod(t - {first - period / 2}, {period}) - {period / 2})", first + period * np.arange(-1, count + 1)


def _bells(draw, period, width, count):
    offsets = np.linspace(-6.5, 6.5, 9)
    if count <= 30:
        peaks = trains.scattered(draw, 0, period, width, count)
        return trains.bells("t", peaks, width), peaks, offsets, width
    since, peaks = _from_peak(draw, period, count)
    return f"exp(-({since}/{width})^2)", peaks, offsets, width


def _hats(draw, period, width, count):
    since, peaks = _from_peak(draw, period, count)
    return f"max(1 - abs({since})/{width}, 0)", peaks, np.array([-1, 0, 1]), width


def _fading(draw, period, width, count):
    _, peaks = _from_peak(draw, period, count)
    return f"exp(-mod(t - {peaks[1]}, {period})/{width})", peaks, np.array([0, 3, 7, 13, 21, 34]), width


def _crests(draw, period, width, count):
    _, peaks = _from_peak(draw, period, count)
    power = 2 * min(round((period / width / np.pi) ** 2), 5000)
    width = period / np.pi * math.sqrt(2 / power)
    return f"cos(pi*(t - {peaks[1]})/{period})^{power}", peaks, np.linspace(-6.5, 6.5, 9), width


_SMOOTH = {"bell": _bells, "triangular": _hats, "fading": _fading, "cosine": _crests}
