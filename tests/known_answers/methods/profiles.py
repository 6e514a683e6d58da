"""Piecewise linear functions of x or t: as a user spells them, and as a sum of steps and kinks."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Profile:
    spelling: str | dict
    level: float = 0.0  # far to the left
    steps: tuple = ()  # place and height
    kinks: tuple = ()  # place and change of slope

    def __call__(self, x):
        x = np.asarray(x, dtype=float)
        steps = sum(height * (x > at) for at, height in self.steps)
        return self.level + steps + sum(change * np.maximum(x - at, 0) for at, change in self.kinks) + 0 * x

    def slope(self, x):
        return sum(change * (x > at) for at, change in self.kinks) + 0 * x

    @property
    def breaks(self):
        return tuple(at for at, _ in self.steps + self.kinks)

    @property
    def onsets(self):
        """In time: (start, size, power) of each term size·(t − start)^power/power!."""
        constant = [(0, self.level, 0)] if self.level else []
        return constant + [(*step, 0) for step in self.steps] + [(*kink, 1) for kink in self.kinks]


def constant(level):
    return Profile(f"{level}", level)


def box(start, end, height=1.0, of="x"):
    return Profile(f"{height}*({of} > {start})*({of} < {end})", steps=((start, height), (end, -height)))


def front(at, before, after, of="x"):
    return Profile(f"where({of} < {at}, {before}, {after})", before, steps=((at, after - before),))


def hat(centre, width, of="x"):
    kinks = (centre - width, 1 / width), (centre, -2 / width), (centre + width, 1 / width)
    return Profile(f"max(1 - abs({of} - {centre})/{width}, 0)", kinks=kinks)


def table(draw, low, high, rows, of="x"):
    places = [draw.number(*np.interp([k + 0.1, k + 0.9], [0, rows], [low, high])) for k in range(rows)]
    values = [draw.number(0, 1) for _ in places]
    changes = np.diff(np.diff(values) / np.diff(places), prepend=0, append=0)
    return Profile({of: places, "value": values}, values[0], kinks=tuple(zip(places, changes, strict=True)))
