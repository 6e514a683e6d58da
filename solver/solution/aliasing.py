"""Whether u oscillates between the points or times of a picture, which then shows a slower signal than the true one."""

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats, Integers

VISIBLE = 0.02  # of the range of u: a smaller deviation is hardly seen in a plot
_GOLDEN = (5**0.5 - 1) / 2
_BESIDE_NEIGHBOURS = 0.3  # of the range of the four nearest samples. A sine passes this below three samples a period


def may_oscillate_in_time(equation: Equation) -> bool:
    """Return whether u may oscillate in time. Under steady linear diffusion without drift, it only relaxes."""
    return equation.memory.is_wave or not equation.is_steady or equation.is_nonlinear or bool(equation.velocity)


def between(nodes: np.ndarray) -> Floats:
    """Return a place in each gap between the nodes. The offsets vary, so that no period escapes all of them."""
    shares = 0.2 + 0.6 * (_GOLDEN * np.arange(len(nodes) - 1) % 1)
    return nodes[:-1] + shares * np.diff(nodes)


def indices_between(indices: Integers) -> Integers:
    """Return the nearest whole numbers to `between`."""
    return np.round(between(indices)).astype(np.int64)


def oscillates(shown: np.ndarray, in_gaps: np.ndarray, axis: int) -> bool:
    """Return whether the values in the gaps along an axis lie well outside those on either side, as no jump does."""
    shown, in_gaps = np.moveaxis(shown, axis, 0), np.moveaxis(in_gaps, axis, 0)
    low, high = np.minimum(shown[:-1], shown[1:]), np.maximum(shown[:-1], shown[1:])
    excess = np.maximum(in_gaps - high, low - in_gaps)
    gaps, *rest = np.nonzero(excess > VISIBLE * np.ptp(shown) + 1e-9 * np.abs(shown).max())
    nearest = shown[(np.clip(gaps + np.arange(-1, 3)[:, None], 0, len(shown) - 1), *rest)]
    return bool(np.any(excess[(gaps, *rest)] > _BESIDE_NEIGHBOURS * np.ptp(nearest, axis=0)))
