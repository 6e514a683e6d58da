"""Four parameters that describe the instrument and not the sample. A fit applies them, and a solve ignores them."""

from dataclasses import replace
from typing import NamedTuple

from fracheat.solver.problem.parameters import CLOCK, GAIN, OFFSET, SHIFT
from fracheat.solver.problem.problem import Problem


class Instrument(NamedTuple):
    """At its time t and its place x, it reads offset + gain·u(x + shift, t − start)."""

    start: float  # its time when diffusion began
    shift: float
    gain: float  # this and the offset apply to u and to the mass. An observable has its own, in its formula
    offset: float


def instrument_of(problem: Problem) -> Instrument:
    neutral = {CLOCK: 0.0, SHIFT: 0.0, GAIN: 1.0, OFFSET: 0.0}
    return Instrument(*(float(problem.parameters.get(name, value)) for name, value in neutral.items()))


def lasting(problem: Problem, end: float) -> Problem:
    """Return the problem with a T of at least `end`. A mesh keeps its number of steps."""
    if end <= problem.T:
        return problem
    return replace(problem, T=end, tau=problem.tau and problem.tau * end / problem.T)
