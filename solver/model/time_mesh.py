"""The time levels."""

import math

import numpy as np

from fracheat.solver.support.arrays import Floats

_SLACK = 1e-9  # keeps T = 0.3, τ = 0.1 from gaining a step to rounding


def count_steps(T: float, tau: float) -> int:
    """Return the fewest equal steps, none longer than τ, that reach T."""
    return max(math.ceil(T / tau - _SLACK), 1)


def time_mesh(T: float, steps: int, grading: float) -> Floats:
    """Return the levels T·(n/N)^grading, from 0 to T."""
    return T * (np.arange(steps + 1) / steps) ** grading
