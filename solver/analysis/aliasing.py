"""Whether u swings between the points or times of a picture, which then shows a slower signal than the true one."""

import numpy as np

from fracheat.solver.problem.problem import Problem, fields_of
from fracheat.solver.support.arrays import Floats

_GOLDEN = (5**0.5 - 1) / 2
_VISIBLE = 0.02  # of the span of u
_BESIDE_NEIGHBOURS = 0.3  # of the span of the four nearest samples. A sine passes this below three samples a period


def may_swing_in_time(problem: Problem) -> bool:
    """Steady linear diffusion only relaxes. Other problems may follow a cycle, or carry a pulse past a point."""
    is_steady = not any(field.depends_on & {"t", "u"} for field in fields_of(problem) if field.key != "exact")
    return not is_steady or problem.velocity is not None


def between(nodes: np.ndarray) -> Floats:
    """A place in each gap. Their shares of the gaps differ, so that no period can hide from all of them."""
    shares = 0.2 + 0.6 * (_GOLDEN * np.arange(len(nodes) - 1) % 1)
    return nodes[:-1] + shares * np.diff(nodes)


def swings(shown: np.ndarray, unshown: np.ndarray, axis: int) -> bool:
    """Whether the values in the gaps along an axis lie well outside those on either side. A jump is no swing."""
    shown, unshown = np.moveaxis(shown, axis, 0), np.moveaxis(unshown, axis, 0)
    low, high = np.minimum(shown[:-1], shown[1:]), np.maximum(shown[:-1], shown[1:])
    excess = np.maximum(unshown - high, low - unshown)
    gaps, *rest = np.nonzero(excess > _VISIBLE * np.ptp(shown) + 1e-9 * np.abs(shown).max())
    nearest = shown[(np.clip(gaps + np.arange(-1, 3)[:, None], 0, len(shown) - 1), *rest)]
    return bool(np.any(excess[(gaps, *rest)] > _BESIDE_NEIGHBOURS * np.ptp(nearest, axis=0)))
