"""What every family draws first: the tolerance, α, the units, and the times and places that are looked at."""

from dataclasses import dataclass

import numpy as np

from known_answers.draws import Draw, short
from known_answers.generated.hard_case import HardCase
from known_answers.methods import symbols

_FRAMES = 128
_MOST_MARKS = 16
_ROUNDING = 1e-14  # of a coordinate, with a margin of 50: a feature's width must be known to the tolerance


@dataclass(frozen=True)
class Setting:
    draw: Draw
    tolerance: float
    alpha: float
    low: float
    high: float
    T: float
    size: float  # of the changes in u
    offset: float  # the constant that u rides on

    @classmethod
    def drawn(cls, draw):
        digits = draw.choices(range(2, 9), [24, 24, 17, 12, 11, 5, 7])[0]
        alpha = draw.choices([1, 0.1, round(draw.uniform(0.11, 0.99), 2)], [40, 4, 56])[0]
        length, T, size = (draw.scale(1e-6, 1e6) if draw.chance(0.6) else 1.0 for _ in range(3))
        low = short(length * draw.choice([0, 0, 0, -0.5, draw.uniform(-3, 3), draw.uniform(-100, 100)]))
        offset = short(size * draw.choice([-1, 1, 1]) * draw.scale(0.1, 30)) if draw.chance(0.2) else 0.0
        return cls(draw, float(f"1e-{digits}"), alpha, low, float(f"{low + length:.10g}"), T, size, offset)

    @property
    def length(self):
        return self.high - self.low

    @property
    def narrowest(self):
        """The least width of a feature in place that rounding leaves well defined."""
        return _ROUNDING * max(abs(self.low), abs(self.high)) / self.tolerance

    @property
    def briefest(self):
        return _ROUNDING * self.T / self.tolerance

    def place(self, share):
        return float(f"{self.low + share * self.length:.10g}")

    def diffusivity(self, reach, s=1):
        """The D that spreads u over this distance by the time T."""
        return short(reach ** (2 * s) / self.T**self.alpha)

    def operator(self, local_share=0.5):
        """An operator, and its order s on short waves."""
        if self.draw.chance(local_share):
            return symbols.laplacian(), 1
        s = round(self.draw.uniform(0.15, 0.95), 2)
        if self.draw.chance(0.7):
            return symbols.fractional(s), s
        return symbols.relativistic(s, short(self.draw.scale(0.3, 10) / self.length)), s

    def riding(self, formula):
        return f"{self.offset} + {formula}" if self.offset else formula

    def times(self, moments=()):
        """The times to ask for, and those to look at. `moments` are times at which much is happening."""
        draw, moments = self.draw, [float(moment) for moment in moments if 0 < moment < self.T]
        moments = draw.sample(moments, min(len(moments), 2))
        kind = draw.choices(["frames", "end", "odd"], [35, 35, 30])[0]
        if kind == "frames":
            frames = {1, draw.randint(2, 8), draw.randint(9, 60), draw.randint(61, 127), _FRAMES}
            frames |= {int(moment / self.T * _FRAMES) + 1 for moment in moments}
            return None, np.array(sorted(frames)) * (self.T / _FRAMES)
        odd = [short(self.T * draw.scale(0.003, 0.99)), short(self.T * draw.uniform(0.3, 0.99)), *moments]
        times = [self.T] if kind == "end" else sorted(odd + [self.T] * draw.chance(0.5))
        return times, np.array(times)

    def places(self, marks=()):
        """All over, and ever nearer to the walls and to some of the marks, which are peaks, jumps and interfaces."""
        marks = [float(mark) for mark in marks]
        near = self.draw.sample(marks, min(len(marks), _MOST_MARKS))
        steps = self.length * np.geomspace(1e-7, 0.1, 40)
        spread = self.low + self.length * (np.arange(100) + self.draw.random()) / 100
        around = np.add.outer(near, np.r_[-steps[::4], steps[::4]]).ravel()
        x = np.r_[self.low, self.high, self.low + steps, self.high - steps, spread, around]
        return x[(x >= self.low) & (x <= self.high)]

    def case(self, name, keys, answer, x, start=0.0, when=None):
        """`answer` is u less the offset. `start` is u₀'s greatest rise above the offset."""
        times, t = when or self.times()
        shared = {"alpha": self.alpha, "operator": symbols.laplacian().terms, "domain": [[self.low, self.high]]}
        keys = shared | {"initial": f"{self.offset}"} | keys | {"T": self.T, "tolerance": self.tolerance}
        places = x if isinstance(x, tuple) else (np.unique(np.clip(x, self.low, self.high)),)
        start = max(abs(self.offset), abs(self.offset + start))
        return HardCase(name, keys, times, lambda *where: self.offset + answer(*where), places, t, start)
