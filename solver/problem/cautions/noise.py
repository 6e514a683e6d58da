"""Rounding noise that a source multiplies until it shows.

Ahead of a front, u rests at a state from which the source pushes it away at a rate k. FFTs and iterations leave noise
there, which grows like E_α(ktᵅ) ~ exp(k^(1/α)·t). It spoils the answer if it surfaces before the front has passed.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy.ndimage import distance_transform_edt

from fracheat.solver.model.grid import FLUX, VALUE
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    field_of,
    grid_of,
    range_of_data,
    step_count,
    terms_of,
    wall_field,
)
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.caution import Caution

# The e-foldings that take the noise to a few times 1e-4. It is up to 1e-15·max|u| on a line, and 1e-12 otherwise.
_FOLDINGS = {1: 26.0, 2: 20.0, 3: 20.0}
_SAMPLED = {1: 4096, 2: 128, 3: 24}  # points along each axis


def amplified_noise(problem: Problem) -> Iterator[Caution | None]:
    if "u" not in field_of(problem, "source").depends_on:
        return
    grid = grid_of(problem)
    # On a line, finitely many weights are solved for by elimination, which keeps the digits of tiny values.
    if grid.dim > 1 or any(term.stencil(grid.spacing, 1) is None for term in terms_of(problem)):
        yield _caution(problem)


@lru_cache(maxsize=32)
def _caution(problem: Problem) -> Caution | None:
    low, high = range_of_data(problem)
    for rest in dict.fromkeys([0.0, low, high]):
        if found := _surfacing(problem, rest, max(high - rest, rest - low) or abs(rest) or 1.0):
            k, time = found
            cause = (
                f"grows at the rate {k:.3g} where u is {rest:.3g}, and multiplies the solver's rounding noise there. "
                f"From about t = {time:.3g}, that shows as false growth ahead of the front. End the run before then"
            )
            end = float(f"{0.9 * time:.2g}")
            return Caution("source", cause, action=f"End at t = {end:g}", changes={"T": end})
    return None


def _surfacing(problem: Problem, rest: float, size: float) -> tuple[float, float] | None:
    """The source's rate at that state, and when the noise shows. None if it never does."""
    grid, source = grid_of(problem), field_of(problem, "source")
    strides = [math.ceil(points / _SAMPLED[grid.dim]) for points in grid.shape]
    mesh = open_mesh([x[::stride] for x, stride in zip(grid.axes, strides, strict=True)])
    shape = np.broadcast_shapes(*map(np.shape, mesh))

    def mean_source(u: float) -> Floats:
        values = [source.at_u(u).unchecked(*mesh, share * problem.T) for share in (0.1, 0.35, 0.65, 0.9)]
        return np.broadcast_to(np.mean(values, axis=0), shape)

    at_rest = mean_source(rest)
    nudge = 1e-9 * size * (1 if rest <= range_of_data(problem)[0] or not rest else -1)
    rates = np.nan_to_num((mean_source(rest + nudge) - at_rest) / nudge)
    k, step = float(rates.max()), problem.T / step_count(problem)

    def growth(rate: Floats | float) -> Floats:
        """Of the exponent, in unit time. Implicit steps overshoot."""
        return -np.log1p(-np.minimum(np.maximum(rate, 0) ** (1 / problem.alpha) * step, 1 - 1e-12)) / step

    if growth(k) * problem.T < _FOLDINGS[grid.dim]:
        return None
    # Without saturation, max|u| grows as fast as the noise does.
    if all(np.max(mean_source(rest + push) / push) > k / 2 for push in nudge * np.geomspace(1e9, 1e18, 4)):
        return None
    seeds = np.abs(field_of(problem, "initial").unchecked(*mesh, 0.0) - rest) + np.abs(at_rest) / k
    for side in domain_of(problem).sides(VALUE, FLUX):
        wall = wall_field(problem, side).at_u(rest).unchecked(*side.points(grid), problem.T / 2)
        if np.any(wall != (rest if side.kind == VALUE else 0)):
            np.moveaxis(seeds, side.axis, 0)[-side.end] = size
    time, travel = _FOLDINGS[grid.dim] / float(growth(k)), _travel_time(problem, k, growth)
    for share in (1e-1, 1e-3, 1e-6, 1e-9):
        if (lit := seeds > share * seeds.max()).any():
            farthest = _distances(problem, lit, np.multiply(grid.spacing, strides))[rates > k / 2].max()
            if travel(farthest) - math.log(share) / growth(k) < time:
                return None
    return (k, time) if seeds.any() else None


def _distances(problem: Problem, lit: np.ndarray, spacing: Floats) -> Floats:
    """From the nearest lit point."""
    pads = [n // 2 * line.is_periodic for n, line in zip(lit.shape, grid_of(problem).lines, strict=True)]
    distances = distance_transform_edt(~np.pad(lit, [(pad, pad) for pad in pads], "wrap"), spacing)
    return distances[tuple(slice(pad, pad + n) for pad, n in zip(pads, lit.shape, strict=True))]


def _travel_time(problem: Problem, k: float, growth: Callable[[Floats], Floats]) -> Callable[[float], float]:
    """Along the longest axis. A tail exp(−λx) grows at the rate k + D·Σ w·(exp(λz) − 1); the slowest wins."""
    grid, diffusivity = grid_of(problem), field_of(problem, "diffusivity")
    axis, h = max(enumerate(grid.spacing), key=lambda item: item[1] * grid.shape[item[0]])
    D = max(np.mean(diffusivity.at_u(u).unchecked(*grid.coordinates, problem.T / 2)) for u in range_of_data(problem))
    decays = np.geomspace(0.1 / grid.shape[axis], 10, 80) / h
    rates = np.full(len(decays), k)
    for term in terms_of(problem):
        block = term.weights(grid.spacing, grid.dim, grid.shape).values
        weights = np.moveaxis(block, axis, 0).reshape(block.shape[axis], -1).sum(axis=1)
        z = h * (np.arange(len(weights)) - len(weights) // 2)
        rates += D * term.weight * np.array([np.expm1(np.minimum(decay * z, 600)) @ weights for decay in decays])
    return lambda distance: float(np.max(decays * distance / growth(rates)))
