"""Thin layers, many layers and combs in D, with contrasts up to 1e6, in both forms of the equation."""

import numpy as np

from known_answers.draws import short
from known_answers.generated import trains
from known_answers.generated.rods import CLOSED, middles, rod
from known_answers.methods.duhamel import STEP, convolve, release
from known_answers.methods.formulas import as_callable

_SAMPLED = 1 / 1500  # of the length: a layer this thick holds five of the places at which a callable D is sampled


def case(setting):
    draw = setting.draw
    contrast = draw.choice([draw.scale(3, 1e3), draw.scale(1e3, 1e6), 1e6])
    reach = setting.length * draw.scale(0.2, 5)
    name, formula, inner, D = draw.choice([_thin, _comb, _stack])(setting, setting.diffusivity(reach), contrast)
    edges, conservative = np.r_[setting.low, inner, setting.high], draw.chance(0.7)
    if np.diff(edges).min() > _SAMPLED * setting.length and draw.chance(0.15):
        formula = as_callable(formula, "x")
    cause = draw.choice(["value", "value", "value", "flux", "source", "initial"])
    kinds = ("sealed" if cause == "flux" else "value", draw.choice(CLOSED))
    medium, keys = rod(setting, edges, D, kinds, conservative)
    size, load, data, signal = setting.size, 0.0, (0, 0), STEP
    if cause == "value":
        keys["walls"]["left"], data = {"value": setting.riding(f"{size}")}, (size, 0)
    elif cause == "flux":
        data = (short(size * D[0] / setting.length), 0)
        keys["walls"]["left"] = {"flux": f"{data[0]}"}
    elif cause == "source":
        load = short(size / setting.T**setting.alpha)
        keys["source"] = f"{load}"
    else:
        keys["initial"], load, signal = setting.riding(f"{size}"), size, release(setting.alpha)

    def answer(places, t, fineness):
        return convolve(medium.transfer(places[0], load, data), signal, t, fineness)

    name = f"{name}, contrast {D.max() / D.min():.0e}, {'conservative' if conservative else 'plain'}, by the {cause}"
    x = np.r_[setting.places([*inner[:4], *draw.choices(inner, k=8)]), middles(edges), inner[:40]]
    return setting.case(name, keys | {"diffusivity": formula}, answer, x, start=size * (cause == "initial"))


def _inclusions(setting, D, contrast, count, width):
    """Barriers, or less often layers that conduct better."""
    draw = setting.draw
    # Rounding moves an interface, and u by that times its slope, which a barrier raises by up to the contrast.
    width = short(max(width, 10 * setting.narrowest))
    boxes = trains.boxes(draw, "x", setting.low, setting.length / count, min(width, setting.length / count / 2), count)
    other = short(D / contrast if draw.chance(0.75) else D * contrast)
    formula = draw.choice(
        [f"where({boxes.formula} > 0.5, {other}, {D})", f"{other}*{boxes.formula} + {D}*(1 - {boxes.formula})"]
    )
    return formula, boxes.edges, np.where(np.arange(2 * count + 1) % 2, other, D)


def _thin(setting, D, contrast):
    count = setting.draw.choice([1, 1, 2, 3])
    width = setting.length * min(0.05, setting.draw.scale(0.1, 100) / contrast)
    return f"{count} thin layers", *_inclusions(setting, D, contrast, count, width)


def _comb(setting, D, contrast):
    count = setting.draw.count(4, setting.draw.choice([30, 150]))
    width = setting.length / count * setting.draw.choice([0.5, setting.draw.scale(1e-4, 0.5)])
    return f"a comb of {count} in D", *_inclusions(setting, D, contrast, count, width)


def _stack(setting, D, contrast):
    draw = setting.draw
    count = draw.count(2, 40)
    inner = np.array([setting.place((k + draw.number(-0.45, 0.45)) / count) for k in range(1, count)])
    powers = [0, 1, *(draw.random() for _ in range(count - 2))]
    values = [short(D / contrast ** (power - 0.3)) for power in draw.sample(powers, count)]
    formula = f"{values[-1]}"
    for edge, value in zip(inner[::-1], values[-2::-1], strict=True):
        formula = f"where(x < {edge}, {value}, {formula})"
    return f"{count} layers", formula, inner, np.array(values)
