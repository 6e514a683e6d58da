"""Integrals of a Lévy density over the cells of the lattice, away from the origin."""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np

from fracheat.solver.support.arrays import Floats

_DEPTH = {1: 30, 2: 5, 3: 2}  # bisections of a cell in which the density jumps
_MOST_REFINED, _CHUNK = 200_000, 8192  # cells; they bound the time and the memory
_ROUGH = 1e-4  # a cell is bisected if its two rules differ by this share


def cell_moments(density: Callable[..., Floats], centres: Floats, side: Floats) -> tuple[Floats, Floats]:
    """Return ∫ |z|² K dz over each cell, and ∫ z zᵀ K dz over all of them together."""
    count, dim = centres.shape
    nodes, blend, difference = _rules(dim)
    corners = np.array(list(itertools.product((-0.25, 0.25), repeat=dim)))
    moments, tensor = np.zeros(count), np.zeros((dim, dim))
    owners = np.arange(count)
    largest = 0.0
    for depth in range(_DEPTH[dim] + 1):
        rough = np.zeros(len(centres), dtype=bool)
        may_refine = depth < _DEPTH[dim] and (depth == 0 or len(centres) < _MOST_REFINED)
        for start in range(0, len(centres), _CHUNK):
            part = slice(start, start + _CHUNK)
            z = centres[part].T[:, :, None] + (side * nodes).T[:, None, :]
            mass = density(*z) * side.prod()
            integrand = mass * (z**2).sum(axis=0)
            value = integrand @ blend
            largest = max(largest, value.max())
            if may_refine:
                rough[part] = np.abs(integrand @ difference) > _ROUGH * value + 1e-13 * largest
            done = ~rough[part]
            np.add.at(moments, owners[part], value * done)
            tensor += np.einsum("ipq,jpq->ij", z * (mass * blend * done[:, None]), z)
        if not rough.any():
            break
        centres = (centres[rough][:, None, :] + side * corners).reshape(-1, dim)
        owners = np.repeat(owners[rough], len(corners))
        side = side / 2
    return moments, tensor


@cache
def _rules(dim: int) -> tuple[Floats, Floats, Floats]:
    """Return Simpson's and Gauss's nodes on the unit cell, and the weights of their blend and of their difference.

    The blend cancels the leading errors of the two rules, and the difference estimates them.
    """

    def product(nodes: list[float], weights: list[float]) -> tuple[Floats, Floats]:
        grid = np.array(list(itertools.product(nodes, repeat=dim)))
        return grid, np.prod(list(itertools.product(weights, repeat=dim)), axis=1)

    simpson_nodes, simpson = product([-0.5, 0, 0.5], [1 / 6, 2 / 3, 1 / 6])
    gauss_nodes, gauss = product([-(12**-0.5), 12**-0.5], [0.5, 0.5])
    return np.vstack([simpson_nodes, gauss_nodes]), np.r_[0.4 * simpson, 0.6 * gauss], np.r_[simpson, -gauss]
