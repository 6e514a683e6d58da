"""A problem with its answer, and the places and times at which a solution is held against it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from known_answers.draws import Draw

_FRAMES = 128
_ROUNDING = 1e-14
_NEARNESS = (1e-2, 1e-3, 1e-5)  # as shares of the axis


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    keys: dict
    answer: Callable  # (places, t, fineness) -> u[time, point]; fineness scales every resolution within it
    is_smooth: bool = True
    marks: tuple = ()  # each x of a kink, a jump or a peak
    switches: tuple = ()  # each t of one
    points: tuple = ()  # more places to look at
    tolerances: tuple = ()  # to draw from, in place of the usual ones

    @property
    def domain(self):
        return self.keys.get("domain") or [[-self.keys["X"], self.keys["X"]]] * self.keys.get("dim", 1)

    @property
    def tolerance(self):
        line = (4, 6, 6, 8, 8, 8, 8, 8, 9, 10) if self.is_smooth else (3, 4, 4, 5, 6, 6, 7, 8)
        plane = (4, 5, 5, 6, 6, 8) if self.is_smooth else (3, 3, 4, 5)
        usual = [float(f"1e-{digits}") for digits in (line, plane, (3, 4))[len(self.domain) - 1]]
        return Draw(f"tolerance of {self.name}").choice(self.tolerances or usual)

    def truth(self):
        """(places, t, u[time, point]), where places has a flat array for each axis."""
        return self._truth

    @cached_property
    def doubt(self):
        """The truth's own error as a share of max|u|: its distance from a finer one."""
        places, t, u = self._truth
        return max(float(np.abs(self.answer(places, t, 1.3) - u).max() / np.abs(u).max()), _ROUNDING)

    def error_of(self, solution):
        """As a share of max|u|. Of the solution only its first level counts there, so an overshoot cannot hide."""
        places, t, u = self._truth
        found = solution.at(**dict(zip("xyz", places, strict=False)), t=t[:, None])
        return float(np.abs(found - u).max() / max(np.abs(u).max(), np.abs(solution.u[0]).max()))

    @cached_property
    def _truth(self):
        places, t = self._places(), self._times()
        return places, t, self.answer(places, t, 1)

    def _times(self):
        draw, end = Draw(f"times of {self.name}"), self.keys["T"]
        frames = {1, draw.randint(2, 8), draw.randint(9, 60), draw.randint(61, 127), _FRAMES}
        frames |= {math.floor(switch / end * _FRAMES) + after for switch in self.switches for after in (0, 1)}
        return np.array(sorted(k for k in frames if 1 <= k <= _FRAMES)) * end / _FRAMES

    def _places(self):
        draw, dim = Draw(f"places of {self.name}"), len(self.domain)

        def anywhere(axis=None, at=None):
            return [at if n == axis else draw.uniform(*ends) for n, ends in enumerate(self.domain)]

        low, high = self.domain[0]
        points = [*zip(*self.domain, strict=True), np.mean(self.domain, axis=1), *self.points]
        points += [anywhere(0, low + (high - low) * (k + draw.random()) / 20) for k in range(20)]
        for axis, (a, b) in enumerate(self.domain):
            shares = _NEARNESS if dim == 1 else (0, 2e-3)
            points += [anywhere(axis, x) for share in shares for x in (a + share * (b - a), b - share * (b - a))]
        near = [mark + side * share * (high - low) for mark in self.marks for share in _NEARNESS for side in (-1, 1)]
        near = [x for x in near if low < x < high]
        points += [anywhere(0, x) for x in draw.sample(near, min(len(near), 60 - len(points)))]
        return tuple(np.array(sorted(map(tuple, points)), dtype=float).T)
