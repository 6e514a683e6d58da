"""A step in the data that spreads as a function of x/√t."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel


class Profile(NamedTuple):
    """η = x/√t as a falling function of s, which is log θ at a wall and else log(θ/(1 − θ)), for the share θ."""

    edges: Floats  # of the panels in s
    powers: Floats  # of η on each, as a polynomial from −1 to 1
    is_wall: bool
    error: float  # in θ

    def shares(self, eta: Floats) -> Floats:
        """Return θ at these values of η."""
        s = _inverse(self.edges, self.powers, np.ascontiguousarray(eta).ravel()).reshape(eta.shape)
        return np.asarray(np.exp(np.minimum(s, 0)) if self.is_wall else expit(s))


class SpreadingStep(NamedTuple):
    """u = far + height·θ(scale·(x − place)/√t), on the `span` of x in which it meets nothing. That may be infinite."""

    place: float
    scale: float  # positive if u is `far` to the right
    span: tuple[float, float]
    far: float
    height: float
    profile: Profile

    def shares(self, x: Floats, t: Floats | float) -> Floats:
        return self.profile.shares(self.scale * (x - self.place) / np.sqrt(t))

    def cuts(self, t: float) -> Floats:
        """Return places between which u is smooth."""
        return np.asarray(self.place + self.profile.powers.sum(axis=1) * np.sqrt(t) / self.scale)

    def reached(self, t: Floats) -> Floats:
        """Return the share of the step that has reached the ends of its span, other than its own wall."""
        ends = np.array(self.span)[:, None]
        return np.asarray(np.abs(self.shares(ends, t) - (self.scale * (ends - self.place) <= 0)).sum(axis=0))


@kernel
def _inverse(edges: Floats, powers: Floats, eta: Floats) -> Floats:
    """Return the s at which the falling polynomials take these values, or an infinite one beyond their range."""
    count, found, tops, bottoms = len(powers), np.empty(len(eta)), np.zeros(len(powers)), np.zeros(len(powers))
    for panel in range(count):
        for power in range(powers.shape[1] - 1, -1, -1):
            tops[panel] = powers[panel, power] - tops[panel]
            bottoms[panel] += powers[panel, power]
    n, last, z, slope = 0, -1, 0.0, 0.0
    for i in range(len(eta)):
        if not bottoms[-1] < eta[i] < tops[0]:
            found[i], last = -np.inf if eta[i] > 0 else np.inf, -1
            continue
        while n < count - 1 and eta[i] < bottoms[n]:
            n += 1
        while n > 0 and eta[i] > bottoms[n - 1]:
            n -= 1
        low, high = -1.0, 1.0
        if n == last and slope < 0:  # the last point is near
            z += (eta[i] - eta[max(i - 1, 0)]) / slope
        else:
            z = 2 * (tops[n] - eta[i]) / max(tops[n] - bottoms[n], 1e-300) - 1
        z, last = min(max(z, low), high), n
        for _ in range(50):  # Newton's method, which bisects where it would leave its bracket
            value, slope = 0.0, 0.0
            for power in range(powers.shape[1] - 1, -1, -1):
                value, slope = value * z + powers[n, power], slope * z + value
            low, high = (z, high) if value > eta[i] else (low, z)
            move = (eta[i] - value) / min(slope, -1e-300)
            z = z + move if low <= z + move <= high else (low + high) / 2
            if abs(move) < 1e-7 or high - low < 1e-13:
                break
        found[i] = edges[n] + (edges[n + 1] - edges[n]) * (z + 1) / 2
    return found
