"""The keys that decide the mesh: h, tau and grading, or a tolerance in their place."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from fracheat.solver.model.domain import Domain
from fracheat.solver.support.errors import Clue, ProblemError

MESH_KEYS = ("h", "tau", "grading")
MAX_POINTS = 2**27
MAX_STEPS = 2**24
SHORTEST = 1e-30
TIGHTEST, LOOSEST = 1e-10, 1e-2
_FINEST_RELATIVE_STEP = 1e-11  # of the coordinates; a step then keeps about five digits
_SLACK = 1e-9  # keeps T = 0.3, τ = 0.1 from gaining a step to rounding
_MOST_DECADES = 250  # between the first time step and T; a float spans about 300 below 1

# With a tolerance, the solution is returned on so many steps: along the longest axis by dimension, and in time.
_OUTPUT_STEPS = {1: 512, 2: 128, 3: 32}
OUTPUT_TIME_STEPS = 128


class Steps(NamedTuple):
    h: float
    tau: float


def count_steps(T: float, tau: float) -> int:
    """Return the fewest equal steps, none longer than τ, that reach T."""
    return max(math.ceil(T / tau - _SLACK), 1)


def output_steps(domain: Domain, T: float) -> Steps:
    """Return the steps between the points and the times at which a solve with a tolerance returns u."""
    h, tau = 2 * domain.half_width / _OUTPUT_STEPS[domain.dim], T / OUTPUT_TIME_STEPS
    for key, step in (("X" if domain.is_centred else "domain", h), ("T", tau)):
        if step < SHORTEST:
            cause = f"is so small that its steps would be under {SHORTEST:g}"
            raise ProblemError(key, cause, remedy="use a smaller unit")
    return Steps(h, tau)


def check_choice(h: float | None, tau: float | None, grading: float, tolerance: float | None) -> None:
    """Raise ProblemError unless exactly one of a mesh and a tolerance is given."""
    if tolerance is None:
        for name in (name for name, step in (("h", h), ("tau", tau)) if step is None):
            raise ProblemError(name, "is missing; give h and tau, or a tolerance in their place")
        return
    if given := list(compress(MESH_KEYS, (h is not None, tau is not None, grading != 1))):
        in_python = ", ".join(f"{name}={1 if name == 'grading' else None}" for name in given)
        remedy = f"Remove {' and '.join(given)} (in `replace`, pass {in_python}), or the tolerance"
        raise ProblemError(given[0], f"cannot stand beside a tolerance, which chooses the mesh. {remedy}")


def check_size(domain: Domain, T: float, h: float, tau: float, grading: float) -> None:
    """Raise ProblemError if the mesh has no interior, is too large, or is too fine for floating point."""
    if h > domain.half_width * (1 + 1e-9):
        limit = "X =" if domain.is_centred else "half the domain's length,"
        raise ProblemError("h", f"must not exceed {limit} {domain.half_width:g}, or the grid has no interior")
    grid, steps = domain.grid(h), count_steps(T, tau)
    if grid.size > MAX_POINTS:
        remedy = "raise h or lower X" if domain.is_centred else "raise h"
        raise ProblemError("h", f"gives {grid.size:.3g} points, over the limit of {MAX_POINTS:,}", remedy=remedy)
    if min(grid.spacing) < _FINEST_RELATIVE_STEP * np.abs(domain.spans).max():
        raise ProblemError("domain", "lies so far from 0 that rounding would blur its points", remedy="shift it nearer")
    if steps > MAX_STEPS:
        cause = f"gives {steps:.3g} steps, over the limit of {MAX_STEPS:,}"
        raise ProblemError("tau", cause, Clue(brief=f"{cause}; raise τ or lower T"), remedy="raise tau or lower T")
    if grading * math.log10(steps) > _MOST_DECADES:
        most = math.floor(_MOST_DECADES / math.log10(steps))
        raise ProblemError("grading", "makes the first step too small to represent", remedy=f"use at most {most}")
