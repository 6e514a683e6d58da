"""The state at rest of an affine F, by a few backward Euler steps that are far longer than any decay.

Where a wall or a sink fixes the state, that is iterative refinement of one linear solve. Otherwise J has a null space.
The steps keep U's part in it, whatever that is: ∫u/D, the values where D = 0, or the mass of each sealed compartment.
Under any memory, u has the same limit.
"""

from typing import NamedTuple

import numpy as np

from fracheat.solver.stationary.implicit_step import implicit_step, slowest_rate
from fracheat.solver.stationary.structure import has_exit, has_positive_diffusivity, reactions
from fracheat.solver.stationary.system import Linearised, NotSolved, StationarySystem
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ProblemError

FADED = 1e-3  # of max|u₀|: errors are shares of this where u₀ matters and the state is smaller
# A step, in units of the slowest decay time. In a null space, rounding grows in proportion to it.
LONG_STEP, _ENDLESS_STEP = 100.0, 1e10
SLOW_EXCHANGE = "drift holds u in several wells, and their exchange is so slow that it is lost in rounding"
_MOST_STEPS = 60
_SLOW = 0.1  # an increment that keeps this share of the last one calls for a longer step
_STEPS_TO_A_HORIZON = 4
_SLANT = (1.0, 0.618, 0.414)  # of a ramp that no symmetry of a box is likely to keep
_SLOWER, _ALIKE = 10.0 ** -np.arange(0, 9, 2), 1e-4


class Rest(NamedTuple):
    """What u₀ leads to. If `creep` is not None, U goes on rising at that rate, and is given without that part."""

    U: Floats
    error: float = 0.0  # of the iteration, in the unit of u
    creep: Floats | None = None
    relaxation_time: float = 0.0  # over which `creep` is to be compared with U
    is_isolated: bool = False  # nearby data lead to this very state


def linear_rest(system: StationarySystem, accuracy: float, horizon: float = np.inf) -> Rest:
    """Return the limit of U to that relative accuracy. With a finite `horizon`, return about U at that time instead."""
    jacobian, U = system.linear_part(), system.initial
    if np.isfinite(horizon):
        shift = _STEPS_TO_A_HORIZON / horizon
        _check_stable(system, jacobian, shift)
        for _ in range(_STEPS_TO_A_HORIZON):
            U, _, noise = implicit_step(system, shift, U, U, accuracy, FADED * system.norm(system.initial), jacobian)
        return Rest(U, noise)
    slowest = slowest_rate(system, jacobian)
    if _is_unique(system, jacobian):
        return _refined(system, jacobian, slowest, accuracy)
    if system.equation.velocity and has_positive_diffusivity(system.equation):
        slowest = _slowest_with_wells(system, jacobian, slowest)
    return _relaxed(system, jacobian, slowest, accuracy)


def _slowest_with_wells(system: StationarySystem, jacobian: Linearised, slowest: float) -> float:
    """Return a rate as slow as the exchange between any wells in which drift holds u.

    Diffusion joins all points, so long steps must turn any two positive functions into multiples of one.
    """
    ramps = (weight * (x - x[0]) / np.ptp(x) for weight, x in zip(_SLANT, open_mesh(system.axes), strict=False))
    ramp = np.ravel(sum(ramps)) * system.is_free
    for rate in slowest * _SLOWER:
        _check_stable(system, jacobian, rate / LONG_STEP)
        pair = [ramp, (ramp.max() - ramp) * system.is_free]
        for _ in range(3):
            pair = [jacobian.solve(rate / LONG_STEP, own / system.norm(own), 1e-6) for own in pair]
        one, other = (own / system.norm(own) for own in pair)
        if system.norm(one - other) < _ALIKE:
            return float(rate)
    raise NotSolved(SLOW_EXCHANGE)


def _is_unique(system: StationarySystem, jacobian: Linearised) -> bool:
    """Return whether every point reaches a wall that holds u, or has a sink."""
    equation, is_free = system.equation, system.is_free
    diffuses = has_positive_diffusivity(equation) or (not equation.conservative and jacobian.outer[is_free].all())
    return bool((diffuses and has_exit(equation)) or jacobian.reaction[is_free].max() < 0)


def _refined(system: StationarySystem, jacobian: Linearised, slowest: float, accuracy: float) -> Rest:
    U, before, weakest = system.initial * ~system.is_free, np.inf, -float(jacobian.reaction[system.is_free].max())
    shift = (slowest if has_exit(system.equation) or weakest <= 0 else min(slowest, weakest)) / _ENDLESS_STEP
    _check_stable(system, jacobian, shift)
    for count in range(_MOST_STEPS):
        change = jacobian.solve(shift, system.rate(U), 1e-2 if count else accuracy)
        U, length = U + change, system.norm(change)
        if length <= accuracy * system.norm(U) or before / 2 < length < 1e-5 * system.norm(U):
            return Rest(U, length, is_isolated=True)
        if length > _SLOW * before:  # drift away from the exits makes the decay exponentially slow
            shift /= _ENDLESS_STEP
        before = length
    raise NotSolved("the state at rest is lost in rounding, since u relaxes too slowly")


def _relaxed(system: StationarySystem, jacobian: Linearised, slowest: float, accuracy: float) -> Rest:
    U, floor, last, elapsed = system.initial, FADED * system.norm(system.initial), None, 0.0
    shift, lowest = slowest / LONG_STEP, min(slowest, system.mean(np.abs(jacobian.reaction)) or np.inf)
    difference = np.inf
    is_forced = not all(field.is_zero for field in reactions(system.equation)) or has_exit(system.equation)
    for _ in range(_MOST_STEPS):
        if last is None:
            _check_stable(system, jacobian, shift)
        moved, _, noise = implicit_step(system, shift, U, U, accuracy / 10, floor, jacobian)
        change, U, elapsed = moved - U, moved, elapsed + 1 / shift
        length, allowed = system.norm(change), max(accuracy * max(floor, system.norm(U)), 4 * noise)
        if length * max(shift / lowest, 1) <= allowed:
            return Rest(U, max(length, noise))
        if last is not None and is_forced and shift < lowest and system.norm(change - last) <= allowed:
            # Each step has added the same part in the null space, so the rest of U has settled.
            error = elapsed * shift * system.norm(change - last)
            return Rest(U - elapsed * shift * change, error, shift * change, 1 / slowest)
        # The difference of two increments has no creep in it, so it shows how fast the rest decays.
        before, difference = difference, np.inf if last is None else system.norm(change - last)
        last = change
        if difference > _SLOW * before:
            shift, last, difference = shift / LONG_STEP, None, np.inf
    raise NotSolved("u relaxes too slowly for its state at rest to be found")


def _check_stable(system: StationarySystem, jacobian: Linearised, shift: float) -> None:
    equation = system.equation
    gaining = [field for field in reactions(equation) if "u" in field.depends_on and jacobian.reaction.max() > 0]
    # Drift conserves mass unless it stands outside the divergence, and then it adds some only at a wall.
    gaining += [field for field in equation.velocity if not equation.conservative and field.depends_on]
    if gaining and not jacobian.grows_slower_than(shift):
        cause = "multiplies u faster than it is lost, so the least disturbance grows without bound"
        doubt = ". On a mesh, that may be the grid's error: near the limit, use a tolerance" * (not equation.tolerance)
        raise ProblemError(gaining[0].key, f"{cause}, and there is no stable state at rest{doubt}")
