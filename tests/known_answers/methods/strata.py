"""Hundreds of layers without drift, each with its own D and load. `layers.py` has drift, but solves a dense system.

Transformed in time, u is exponentials in each layer, and its values at the interfaces solve a tridiagonal system. The
elimination carries each row's sum in place of its diagonal, so no contrast and no thinness costs digits.
"""

from dataclasses import dataclass

import numpy as np

_STIFF = 1e30  # a value wall is an exchange that is this much faster than the layer beside it


@dataclass(frozen=True, eq=False)
class Strata:
    alpha: float
    edges: np.ndarray
    diffusivity: np.ndarray  # of each layer
    kinds: tuple  # of the two walls: "value", "open", or "flux", which is the datum − exchange·u
    exchanges: tuple = (0, 0)
    conservative: bool = False
    decay: float = 0

    def transfer(self, x, load=0.0, data=(0, 0)):
        """H(p)[node, point], for a source with this size in each layer and these data on the walls."""
        return lambda p: self._steady(p**self.alpha + self.decay, x, load + 0 * self.diffusivity, data).T

    def _steady(self, shift, x, load, data):
        D, widths = self.diffusivity[:, None], np.diff(self.edges)[:, None]
        k, carried = np.sqrt(shift / D), D if self.conservative else np.ones_like(D)
        links = -2 * carried * k * np.exp(-k * widths) / np.expm1(-2 * k * widths)
        losses = -carried * k * np.expm1(-k * widths) / (1 + np.exp(-k * widths))
        level = load[:, None] / shift
        sums, given = (np.pad(a, ((1, 0), (0, 0))) + np.pad(a, ((0, 1), (0, 0))) for a in (losses, losses * level))
        for end, kind, exchange, datum in zip((0, -1), self.kinds, self.exchanges, data, strict=True):
            if kind == "open":  # the last layer goes on, without its load
                sums[end] += carried[end] * k[end]
            elif kind == "value":
                stiffness = _STIFF * np.abs(links[end] + losses[end])
                sums[end] += stiffness
                given[end] += stiffness * datum
            else:
                sums[end] += exchange * carried[end] / D[end]
                given[end] += datum * carried[end] / D[end]
        for n, link in enumerate(links):
            passed = link / (link + sums[n])
            sums[n + 1] += passed * sums[n]
            given[n + 1] += passed * given[n]
        U = given / sums
        for n in reversed(range(len(links))):
            U[n] = (given[n] + links[n] * U[n + 1]) / (links[n] + sums[n])

        n = np.searchsorted(self.edges[1:-1], x)
        before, after = k[n] * (x - self.edges[n])[:, None], k[n] * (self.edges[n + 1] - x)[:, None]
        ends = U[n] * np.exp(-before) * np.expm1(-2 * after) + U[n + 1] * np.exp(-after) * np.expm1(-2 * before)
        sag = np.expm1(-before) * np.expm1(-after) / (1 + np.exp(-before - after))
        return ends / np.expm1(-2 * (before + after)) + level[n] * sag
