"""∂ₜᵅu = D·u″ − v·u′ − decay·u + f in layers of constant D. Transformed in time, it is solved by exponentials."""

from dataclasses import dataclass

import numpy as np

from known_answers.methods.inversion import contour
from known_answers.methods.profiles import Profile, constant

_NOTHING = constant(0)


@dataclass(frozen=True)
class Wall:
    kind: str  # "value", "open", or "flux", which is signal − exchange·u
    signal: Profile = _NOTHING
    exchange: float = 0

    @property
    def spelling(self):
        if self.kind == "open":
            return "open"
        if self.exchange:
            return {"flux": f"{self.signal.spelling} - {self.exchange}*u"}
        return "sealed" if self == SEALED else {self.kind: self.signal.spelling}


SEALED, ABSORBING, OPEN = Wall("flux"), Wall("value"), Wall("open")


@dataclass(frozen=True)
class Rod:
    alpha: float
    length: float
    left: Wall
    right: Wall
    diffusivity: Profile
    initial: Profile = _NOTHING
    shape: Profile = _NOTHING  # f = shape(x)·signal(t)
    signal: Profile = _NOTHING
    velocity: float = 0  # at least 0
    decay: float = 0
    conservative: bool = False

    @property
    def breaks(self):
        return self.diffusivity.breaks + self.initial.breaks + self.shape.breaks

    def __call__(self, places, t, fineness):
        [x] = places
        peclet = self.velocity * self.length / self.diffusivity(x).min()
        # Drift delays u, so its transform grows quickly once p^α has left the right half-plane.
        opening = min(np.pi / 2, np.pi / 2 * (1 / self.alpha - 1) + 3 / np.sqrt(peclet + 1))
        inputs = [
            ((self.initial, 0, 0), [(0, 1, -self.alpha)]),
            ((self.shape, 0, 0), self.signal.onsets),
            ((_NOTHING, 1, 0), self.left.signal.onsets),
            ((_NOTHING, 0, 1), self.right.signal.onsets),
        ]
        u = np.zeros((len(t), len(x)))
        for data, onsets in inputs:
            for start, size, power in onsets:
                for n in np.flatnonzero(t > start):
                    p, weights = contour(t[n] - start, fineness, opening)
                    u[n] += 2 * size * (weights / p ** (1 + power) @ self._steady(p**self.alpha, x, *data)).real
        return u

    def _steady(self, root, x, load, left, right):
        """U[node, point] with (root + decay)·U − D·U″ + v·U′ = load, and these data on the walls."""
        edges = np.unique([0, self.length, *(at for at in self.breaks if 0 < at < self.length)])
        middles, v, shift = (edges[1:] + edges[:-1]) / 2, self.velocity, root + self.decay
        count, D = len(middles), self.diffusivity(middles)

        def terms(layer, at):
            """U and U′, as multiples of each layer's two unknowns, and last of 1."""
            value, slope = np.zeros((2, len(root), 2 * count + 1), complex)
            wide = v + np.sqrt(v**2 + 4 * D[layer] * shift)
            for side, exponent in enumerate((-2 * shift / wide, wide / (2 * D[layer]))):
                value[:, 2 * layer + side] = np.exp(exponent * (at - edges[layer + side]))
                slope[:, 2 * layer + side] = exponent * value[:, 2 * layer + side]
            slope[:, -1] = load.slope(middles[layer]) / shift
            value[:, -1] = load(middles[layer]) / shift + slope[:, -1] * (at - middles[layer] - v / shift)
            return value, slope

        rows = []
        for wall, layer, at, normal, datum in (
            (self.left, 0, 0, -1, left),
            (self.right, count - 1, self.length, 1, right),
        ):
            value, slope = terms(layer, at)
            row = value if wall.kind == "value" else normal * (D[layer] * slope - v * value) + wall.exchange * value
            if wall.kind == "open":  # nothing grows outwards
                row = np.zeros_like(value)
                row[:, 2 * layer + (normal > 0)] = 1
            row[:, -1] -= datum
            rows.append(row)
        carried = D if self.conservative else np.ones(count)
        for layer in range(1, count):
            before, after = terms(layer - 1, edges[layer]), terms(layer, edges[layer])
            rows += [before[0] - after[0], carried[layer - 1] * before[1] - carried[layer] * after[1]]
        system = np.stack(rows, axis=1)
        system /= np.abs(system[..., :-1]).max(axis=2, keepdims=True)
        unknowns = np.c_[np.linalg.solve(system[..., :-1], -system[..., -1:])[..., 0], np.ones(len(root))]
        layers = np.searchsorted(edges[1:-1], x)
        return np.transpose([(terms(layer, at)[0] * unknowns).sum(axis=1) for layer, at in zip(layers, x, strict=True)])
