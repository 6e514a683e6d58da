"""The state that u₀ leads to in a discretised equation; and the equations that have none, whatever the mesh."""

import copy
from dataclasses import replace

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.stationary.linear_state import Rest, linear_rest
from fracheat.solver.stationary.nonlinear_state import nonlinear_rest
from fracheat.solver.stationary.structure import gains_far_away, is_open, nonlinear_field, reactions
from fracheat.solver.stationary.system import NotSolved, StationarySystem
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ConvergenceError, ProblemError

_AS_DIFFUSION = "set alpha = 1 for the state that diffusion leads to"


def with_doses_in_f(equation: Equation) -> Equation:
    """Return the equation with its inflows as fluxes, and a lone supply as the source. They agree without memory."""
    if equation.source.is_zero:
        equation = replace(equation, source=equation.supply, supply=equation.source)
    return replace(equation, inflows=frozenset())


def check_settles(equation: Equation) -> None:
    """Raise ProblemError if the equation's form rules out a state at rest, or leaves it beyond reach."""
    for field, side in equation.doses:
        cause = "is a true rate of amount, so a state at rest would depend on the memory, and a power law has none"
        raise ProblemError(field.key, cause, remedy=f"give it as a {'flux' if side else 'source'}")
    for field in equation.fields:
        if "t" in field.depends_on and field not in equation.initial_data:
            cause = "varies in time, so there is no state at rest"
            raise ProblemError(field.key, cause, remedy="give its final value, if it has one")
    nonlinear = nonlinear_field(equation)
    if equation.memory.order == 2:
        raise ProblemError("alpha", "is 2, and an undamped wave never settles", remedy=_AS_DIFFUSION)
    if equation.memory.is_wave and (nonlinear or equation.velocity or is_open(equation)):
        fault = f"a nonlinear {nonlinear.key}" if nonlinear else "drift" if equation.velocity else "an open side"
        raise ProblemError("alpha", f"is above 1, and a wave with {fault} need not settle", remedy=_AS_DIFFUSION)
    if gains_far_away(equation):
        cause = "rises with u far beyond an open side, so u may grow or a front may travel for ever"
        raise ProblemError("source", cause, remedy="close the domain with walls")


@np.errstate(all="ignore")  # an overflow ends as NaN in a residual, and is reported from there
def rest_of(system: StationarySystem, accuracy: float, horizon: float = np.inf, guess: Floats | None = None) -> Rest:
    """Return the limit of U to that relative accuracy. With a finite `horizon`, return about U at that time instead.

    A `guess` is an isolated state from a similar mesh.
    """
    if not system.is_free.any():
        return Rest(system.initial)
    try:
        if nonlinear_field(system.equation):
            return nonlinear_rest(system, accuracy, horizon, guess)
        rest = linear_rest(system, accuracy, horizon)
        return rest if rest.is_isolated else _with_initial_rate(system, rest, accuracy)
    except NotSolved as error:
        raise ConvergenceError(f"no state at rest was found: {error}") from None


def _with_initial_rate(system: StationarySystem, rest: Rest, accuracy: float) -> Rest:
    """Return the state with the creep that a wave's initial rate adds: the part of it that nothing damps."""
    if (field := system.equation.initial_rate) is None:
        return rest
    rate = np.ravel(field(*open_mesh(system.axes), 0.0)) * system.is_free
    time = (system.norm(system.initial) or system.norm(rest.U) or 1.0) / (system.norm(rate) or 1.0)
    pushed = copy.copy(system)
    pushed.initial = system.initial + time * rate
    creep = (linear_rest(pushed, accuracy).U - rest.U) / time
    if rest.creep is not None and system.norm(rest.creep) * rest.relaxation_time > system.norm(creep) * time:
        return rest
    return rest._replace(creep=creep, relaxation_time=time)


def endless_rise(equation: Equation, creep: Floats) -> ProblemError:
    """Return the error for a u that changes at these rates for ever."""
    rate = float(creep[np.abs(creep).argmax()])
    verb = "rises" if rate > 0 else "falls"
    reasons = [field for field in reactions(equation) if not field.is_zero]
    if equation.initial_rate is not None and not reasons:
        cause = f"has a mean of {rate:.3g}, which nothing damps in a closed box, so u {verb} for ever"
        return ProblemError("initial_rate", f"{cause}, and there is no state at rest")
    cause = f"is not balanced, and nothing carries the rest away: F tends to {rate:.3g}, so u {verb} for ever"
    remedy = "balance it, add a sink, or hold u on a wall that diffusion reaches"
    return ProblemError(
        reasons[0].key if reasons else "walls", f"{cause}, and there is no state at rest", remedy=remedy
    )


def endless_divergence() -> ProblemError:
    """Return the error for a source that open space cannot carry away."""
    cause = "adds more than open space carries away, so u grows without bound, or settles too slowly to be followed"
    return ProblemError("source", cause, remedy="balance it, add a sink, or hold u on a wall")
