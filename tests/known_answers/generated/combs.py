"""Combs of 2 to 300 teeth, sharp or smooth, in u₀ or in a steady source. `layers.py` has those in D."""

import numpy as np

from known_answers.draws import short
from known_answers.generated import trains
from known_answers.generated.rods import CLOSED, middles, rod
from known_answers.methods import fourier, profiles, rays
from known_answers.methods.duhamel import STEP, convolve, release
from known_answers.methods.formulas import as_callable

_SAMPLED = 1 / 1500  # of the length: a tooth this wide holds five of the places at which a callable u₀ is sampled


def case(setting):
    draw = setting.draw
    key, count = draw.choice(["initial", "initial", "source"]), draw.count(2, draw.choice([30, 100, 300]))
    period = setting.length / count
    width = short(max(period * draw.scale(draw.choice([1e-5, 1e-2]), 0.5), setting.narrowest))
    reach = draw.choice([period * draw.scale(0.03, 3), setting.length * draw.scale(0.02, 0.5)])
    kind = draw.choices([_boxes_in_rod, _boxes_on_circle, _bells], [45, 20, 35])[0]
    name, keys, formula, width, unit, peaks = kind(setting, key, count, width, reach)
    height = setting.size * draw.choice([1, period / width])
    height = short(height if key == "initial" else height / setting.T**setting.alpha)
    keys[key] = setting.riding(f"{height}*{formula}") if key == "initial" else f"{height}*{formula}"
    if key == "initial" and width > _SAMPLED * setting.length and draw.chance(0.2):
        keys[key] = as_callable(keys[key], "x")

    def answer(places, t, fineness):
        return height * unit(places, t, fineness)

    chosen = np.array(draw.sample(list(peaks), min(count, 20)))
    x = np.r_[setting.places(chosen[:4] + width / 2 * 1.0003), peaks, chosen + 0.4 * width, chosen - 1.1 * width]
    return setting.case(f"{count} {name}, in the {key}", keys, answer, x, start=height * (key == "initial"))


def _signal(key):
    return profiles.constant(1) if key == "source" else None


def _boxes_in_rod(setting, key, count, width, reach):
    draw, D = setting.draw, setting.diffusivity(reach)
    boxes = trains.boxes(draw, "x", setting.low, setting.length / count, width, count)
    edges = np.r_[setting.low, boxes.edges, setting.high]
    medium, keys = rod(setting, edges, np.full(len(edges) - 1, D), draw.choices([*CLOSED, "sealed"], k=2))

    def unit(places, t, fineness):
        signal = STEP if key == "source" else release(setting.alpha)
        return convolve(medium.transfer(places[0], boxes(middles(edges))), signal, t, fineness)

    return "sharp teeth", keys | {"diffusivity": f"{D}"}, boxes.formula, width, unit, boxes.middles


def _boxes_on_circle(setting, key, count, width, reach):
    """Teeth in the middles of their cells are their own mirror images, so sealed walls leave them periodic."""
    draw, (operator, s), period = setting.draw, setting.operator(0.1), setting.length / count
    walls, D = draw.choice(["periodic", "sealed"]), setting.diffusivity(reach, s)
    gap = (period - width) * (0.5 if walls == "sealed" else draw.number(0.1, 0.9))
    boxes = trains.regular(draw, "x", setting.low + gap, period, width, count)
    tooth = profiles.box(gap / period, (gap + width) / period)
    cell = rays.on_circle(setting.alpha, lambda xi: D * operator.symbol(xi / period), tooth, 1, _signal(key))

    def unit(places, t, fineness):
        return cell([(places[0] - setting.low) / period % 1], t, fineness)

    keys = {"operator": operator.terms, "walls": {"all": walls}, "diffusivity": f"{D}"}
    return "sharp teeth on a circle", keys, boxes.formula, width, unit, boxes.middles


def _bells(setting, key, count, width, reach):
    """Few bells are listed, and mirrored in the walls. Many are periodic, in the middles of their cells."""
    draw, (operator, s), period = setting.draw, setting.operator(), setting.length / count
    D, is_listed = setting.diffusivity(reach, s), count <= 20
    walls = draw.choice(["periodic", "sealed"] + ["value"] * (is_listed and s == 1))
    cell = period if not is_listed else setting.length * (1 if walls == "periodic" else 2)
    width = short(min(max(width, cell / 4000), period / 14))  # the series has 2·cell/width terms
    if is_listed:
        peaks = trains.scattered(draw, setting.low, period, 12 * width, count) + 6 * width
        formula, centres, signs = trains.bells("x", peaks, width), peaks - setting.low, np.ones(count)
        if walls != "periodic":
            centres, signs = np.r_[centres, -centres], np.r_[signs, signs if walls == "sealed" else -signs]
    else:
        (peaks, formula), centres, signs = trains.centred_bells(setting.low, period, width, count), [period / 2], [1]
    series = fourier.bells_on_circle(
        setting.alpha, lambda xi: D * operator.symbol(xi), centres, signs, width, cell, _signal(key)
    )

    def unit(places, t, fineness):
        return series([places[0] - setting.low], t, fineness)

    walls = {"all": {"value": f"{setting.offset}"} if walls == "value" else walls}
    return "bells", {"operator": operator.terms, "walls": walls, "diffusivity": f"{D}"}, formula, width, unit, peaks
