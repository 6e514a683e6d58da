"""Rectangles: a problem of another family times a wave along y, a slug that drifts aslant, and walls that disagree."""

from dataclasses import replace

import numpy as np

from known_answers.draws import short
from known_answers.generated import pulses, slugs, trains
from known_answers.generated.rods import middles, rod
from known_answers.methods.duhamel import STEP, convolve, release

_TIGHTEST = 1e-5
_NEAREST_TO_A_CORNER = 3e-3  # of the height: the series needs ten terms over this


def case(setting):
    setting = replace(setting, tolerance=max(setting.tolerance, _TIGHTEST))
    height = short(setting.length * setting.draw.scale(0.5, 2))
    made = setting.draw.choice([_comb, _pulsed_wall, _slug, corner])(setting, height)
    return replace(made, keys=made.keys | {"domain": [[setting.low, setting.high], [0, height]]})


def _times_wave(setting, height, edges, kinds):
    """The formula of a wave along y, the transfer function of data times that wave, and the keys.

    With sealed walls at the bottom and top, cos(k·y) only adds the decay D·k².
    """
    D, k = (
        setting.diffusivity(setting.length * setting.draw.scale(0.05, 0.6)),
        np.pi * setting.draw.randint(1, 2) / height,
    )
    medium, keys = rod(setting, edges, np.full(len(edges) - 1, D), kinds)
    keys["walls"]["all"] = "sealed"

    def transfer(x, y, **causes):
        even, wave = medium.transfer(x, **causes), replace(medium, decay=D * k**2).transfer(x, **causes)
        return lambda p: (even(p) + wave(p) * np.cos(k * y)) / 2

    return f"(1 + cos({k}*y))/2", transfer, keys | {"diffusivity": f"{D}"}


def _across(setting, height, x):
    """Each x at the bottom, where the wave is highest, and at some other y."""
    return np.r_[x, x], np.r_[0 * x, [setting.draw.uniform(0, height) for _ in x]]


def _comb(setting, height):
    draw = setting.draw
    count = draw.count(2, 20)
    width = short(setting.length / count * draw.scale(1e-3, 0.5))
    boxes = trains.boxes(draw, "x", setting.low, setting.length / count, width, count)
    edges = np.r_[setting.low, boxes.edges, setting.high]
    wave, transfer, keys = _times_wave(setting, height, edges, draw.choices(["sealed", "value"], k=2))

    def answer(places, t, fineness):
        return convolve(
            transfer(*places, load=setting.size * boxes(middles(edges))), release(setting.alpha), t, fineness
        )

    keys["initial"] = setting.riding(f"{setting.size}*{boxes.formula}*{wave}")
    places = _across(setting, height, np.r_[setting.places(boxes.edges[:2]), boxes.middles])
    return setting.case(f"{count} stripes", keys, answer, places, setting.size)


def _pulsed_wall(setting, height):
    drive = pulses.train(setting, setting.draw.count(2, 20))
    wave, transfer, keys = _times_wave(setting, height, [setting.low, setting.high], ("sealed", "value"))
    flux = short(setting.size * float(keys["diffusivity"]) / setting.length)
    keys["walls"]["left"] = {"flux": f"{drive.spelling(flux, 0)}*{wave}"}

    def answer(places, t, fineness):
        return convolve(transfer(*places, data=(flux, 0)), drive.signal, t, fineness)

    places = _across(setting, height, setting.places())
    return setting.case(f"{drive.name}, in a flux", keys, answer, places, when=setting.times(drive.moments))


def _slug(setting, height):
    setting, draw, peclet = replace(setting, alpha=1), setting.draw, setting.draw.scale(100, 1e4)
    velocity = [short(side * draw.uniform(0.1, 0.55) / setting.T) for side in (setting.length, height)]
    D, width = short(velocity[0] * setting.length / peclet), short(setting.length * draw.scale(0.01, 0.05))
    starts = setting.place(0.2), short(0.2 * height)
    along_x, along_y = (
        slugs.free_slug("bell", start, width, v, D)[1] for start, v in zip(starts, velocity, strict=True)
    )

    def answer(places, t, fineness):
        return setting.size * along_x(places[0], t[:, None]) * along_y(places[1], t[:, None])

    when = _, t = setting.times()
    steps = np.meshgrid(*[np.linspace(-2, 2, 9)] * 2)
    x, y = (
        ((start + v * t)[:, None] + np.outer(np.sqrt(width**2 + 4 * D * t), step)).ravel()
        for start, v, step in zip(starts, velocity, steps, strict=True)
    )
    bell = "*".join(trains.bells(of, [start], width) for of, start in zip("xy", starts, strict=True))
    keys = {"walls": {"all": "open"}, "diffusivity": f"{D}", "velocity": [f"{v}" for v in velocity]}
    keys["initial"] = setting.riding(f"{setting.size}*{bell}")
    places = x.clip(setting.low, setting.high), y.clip(0, height)
    return setting.case(f"a slug, Péclet {peclet:.0e}", keys, answer, places, setting.size, when)


def corner(setting, height):
    """The left wall is held above the other three. u is a sine series along y."""
    draw, length, D = setting.draw, setting.length, setting.diffusivity(setting.length * setting.draw.scale(0.1, 2))

    def answer(places, t, fineness):
        n = np.arange(1, 10 * fineness / _NEAREST_TO_A_CORNER, 2)
        depths, which = np.unique(places[0] - setting.low, return_inverse=True)
        waves = 4 * setting.size / (np.pi * n) * np.sin(np.outer(places[1], np.pi * n / height))

        def transfer(p):
            k, columns = (
                np.sqrt(np.add.outer(p**setting.alpha / D, (np.pi * n / height) ** 2)),
                np.zeros((len(p), len(which)), complex),
            )
            for index, depth in enumerate(depths):
                fall = np.exp(-k * depth) * np.expm1(-2 * k * (length - depth)) / np.expm1(-2 * k * length)
                columns[:, which == index] = fall @ waves[which == index].T
            return columns

        return convolve(transfer, STEP, t, fineness)

    depths = np.r_[height * _NEAREST_TO_A_CORNER * np.array([1, 4, 16]), length * np.array([0.2, 0.5, 0.9])]
    x, y = np.meshgrid(
        setting.low + depths, height * np.array([0.002, 0.01, 0.05, draw.uniform(0.1, 0.4), 0.5, 0.9, 0.997])
    )
    walls = {"left": {"value": setting.riding(f"{setting.size}")}, "all": {"value": f"{setting.offset}"}}
    made = setting.case("walls that disagree", {"walls": walls, "diffusivity": f"{D}"}, answer, (x.ravel(), y.ravel()))
    return replace(made, known_peak=max(abs(setting.offset), abs(setting.offset + setting.size)))
