"""Rounding noise that a source multiplies until it shows.

Ahead of a front, u rests at a state from which the source pushes it away at a rate k. FFTs and iterations leave noise
there, which grows like exp(pt), where the memory's symbol at p is k. It spoils the answer if it shows before the front
has passed.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, VALUE
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.caution import Caution

# The e-foldings that take the noise to a few times 1e-4. It is up to 1e-15·max|u| on a line, and 1e-12 otherwise.
_FOLDINGS = {1: 26.0, 2: 20.0, 3: 20.0}
_SAMPLED = {1: 4096, 2: 128, 3: 24}  # points along each axis


@lru_cache(maxsize=32)
def amplified_noise(equation: Equation) -> Caution | None:
    """Return a caution if noise grows to show by T, with the time at which to end the run instead."""
    if "u" not in equation.source.depends_on:
        return None
    # On a line, finitely many weights are solved for by elimination, which keeps the digits of tiny values.
    if equation.dim == 1 and all(term.stencil(equation.grid.spacing, 1) is not None for term in equation.terms):
        return None
    low, high = equation.data_range
    for rest in dict.fromkeys([0.0, low, high]):
        if found := _onset(equation, rest, max(high - rest, rest - low) or abs(rest) or 1.0):
            k, time = found
            cause = (
                f"grows at the rate {k:.3g} where u is {rest:.3g}, and multiplies the solver's rounding noise there. "
                f"From about t = {time:.3g}, that shows as false growth ahead of the front. End the run before then"
            )
            end = float(f"{0.9 * time:.2g}")
            return Caution("source", cause, action=f"End at t = {end:g}", changes={"T": end})
    return None


def _onset(equation: Equation, rest: float, size: float) -> tuple[float, float] | None:
    """Return the source's growth rate at the state `rest`, and when the noise shows. None if it never does."""
    grid, source = equation.grid, equation.source
    strides = [math.ceil(points / _SAMPLED[grid.dim]) for points in grid.shape]
    mesh = open_mesh([x[::stride] for x, stride in zip(grid.axes, strides, strict=True)])
    shape = np.broadcast_shapes(*map(np.shape, mesh))

    def mean_source(u: float) -> Floats:
        values = [source.at_u(u).unchecked(*mesh, share * equation.T) for share in (0.1, 0.35, 0.65, 0.9)]
        return np.broadcast_to(np.mean(values, axis=0), shape)

    at_rest = mean_source(rest)
    nudge = 1e-9 * size * (1 if rest <= equation.data_range[0] or not rest else -1)
    rates = np.nan_to_num((mean_source(rest + nudge) - at_rest) / nudge)
    k, step = float(rates.max()), equation.T / equation.step_count

    def growth(rate: Floats | float) -> Floats:
        """Return the growth of log u in unit time. Implicit steps overshoot that of the equation."""
        exponent = np.vectorize(equation.memory.growth_rate)(rate) * step
        if equation.memory.is_wave:
            return np.asarray(2 * np.arctanh(np.minimum(exponent / 2, 1 - 1e-12)) / step)
        return np.asarray(-np.log1p(-np.minimum(exponent, 1 - 1e-12)) / step)

    if growth(k) * equation.T < _FOLDINGS[grid.dim]:
        return None
    # Without saturation, max|u| grows as fast as the noise does.
    if all(np.max(mean_source(rest + push) / push) > k / 2 for push in nudge * np.geomspace(1e9, 1e18, 4)):
        return None
    seeds = np.abs(equation.initial.unchecked(*mesh, 0.0) - rest) + np.abs(at_rest) / k
    for rate in equation.initial_data[1:]:
        seeds = seeds + np.abs(rate.unchecked(*mesh, 0.0)) / growth(k)
    for side in equation.domain.sides(VALUE, FLUX):
        wall = equation.walls[side].at_u(rest).unchecked(*side.points(grid), equation.T / 2)
        if np.any(wall != (rest if side.kind == VALUE else 0)):
            np.moveaxis(seeds, side.axis, 0)[-side.end] = size
    time, travel = _FOLDINGS[grid.dim] / float(growth(k)), _travel_time(equation, k, growth)
    for share in (1e-1, 1e-3, 1e-6, 1e-9):
        if (seeded := seeds > share * seeds.max()).any():
            farthest = _distances(equation, seeded, np.multiply(grid.spacing, strides))[rates > k / 2].max()
            if travel(farthest) - math.log(share) / growth(k) < time:
                return None
    return (k, time) if seeds.any() else None


def _distances(equation: Equation, seeded: np.ndarray, spacing: Floats) -> Floats:
    """Return the distance of each point from the nearest one at which a front starts."""
    pads = [n // 2 * line.is_periodic for n, line in zip(seeded.shape, equation.grid.lines, strict=True)]
    distances = scipy.ndimage.distance_transform_edt(~np.pad(seeded, [(pad, pad) for pad in pads], "wrap"), spacing)
    return distances[tuple(slice(pad, pad + n) for pad, n in zip(pads, seeded.shape, strict=True))]


def _travel_time(equation: Equation, k: float, growth: Callable[[Floats], Floats]) -> Callable[[float], float]:
    """Return the time that a front needs for a distance along the longest axis.

    A tail exp(−λx) grows at the rate k + D·Σ w·(exp(λz) − 1), and the front moves with the slowest of them.
    """
    grid, diffusivity = equation.grid, equation.diffusivity
    axis, h = max(enumerate(grid.spacing), key=lambda item: item[1] * grid.shape[item[0]])
    D = max(np.mean(diffusivity.at_u(u).unchecked(*grid.coordinates, equation.T / 2)) for u in equation.data_range)
    decays = np.geomspace(0.1 / grid.shape[axis], 10, 80) / h
    rates = np.full(len(decays), k)
    for term in equation.terms:
        block = term.weights(grid.spacing, grid.dim, grid.shape).values
        weights = np.moveaxis(block, axis, 0).reshape(block.shape[axis], -1).sum(axis=1)
        z = h * (np.arange(len(weights)) - len(weights) // 2)
        rates += D * term.weight * np.array([np.expm1(np.minimum(decay * z, 600)) @ weights for decay in decays])
    return lambda distance: float(np.max(decays * distance / growth(rates)))
