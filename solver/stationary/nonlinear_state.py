"""The state at rest of a nonlinear F, by pseudo-transient continuation: implicit steps from u₀ that grow without end.

The last steps are Newton's method on F(U) = 0. Alone, that would find any root, stable or not. So a step is kept
shorter than the time in which a disturbance grows, and its local error is bounded. Where the path decides the limit,
as between several stable states, it is followed more and more closely until two limits agree.
"""

import numpy as np
from scipy.integrate import quad_vec
from scipy.optimize import brentq

from fracheat.solver.model.grid import OPEN, VALUE, ZERO
from fracheat.solver.stationary.implicit_step import Step, implicit_step, slowest_rate
from fracheat.solver.stationary.linear_state import FADED, LONG_STEP, Rest
from fracheat.solver.stationary.pseudo_time import BackwardDifferences, L1Steps
from fracheat.solver.stationary.structure import (
    has_exit,
    has_positive_diffusivity,
    nonlinear_field,
    reactions,
    symbols_at,
)
from fracheat.solver.stationary.system import Linearised, NotSolved, StationarySystem
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ConvergenceError, ProblemError

_ROUGH = 0.1  # the local error of a step, as a share of the range of u, where the path does not matter
_CLOSE = (1e-2, 1e-3, 1e-4)  # the same where it does
_MOST_STEPS = 250  # times the inverse root of that error
_FIRST_STEP = 1e-2  # of the shortest time of the reaction or of the slowest decay, for each unit of the local error
_SHORTEST_STEP = 1e-9  # of the time reached: u has no continuation there
_FORGOTTEN = 1e4  # decay times, in effective time, after which a memory only slows the approach to the state
_AT_REST = 1e-8  # of u: if it moves less in the time in which a disturbance doubles, it sits on an unstable state
_VAST = 1e6  # times the size of u early on


def nonlinear_rest(
    system: StationarySystem, accuracy: float, horizon: float = np.inf, guess: Floats | None = None
) -> Rest:
    """Return the limit of U, or about U at a finite `horizon`. A `guess` is an isolated state on a similar mesh."""
    if guess is not None and (near := _from_guess(system, guess, accuracy)):
        return near
    if (even := _even_state(system)) is not None:
        return even
    path = _Path(system, accuracy, _ROUGH, horizon, follows_closely=False)
    rest = path.limit()
    if rest is not None:
        return rest
    last, distance = None, np.inf
    for local_error in _CLOSE:
        rest = _Path(system, accuracy, local_error, horizon, follows_closely=True).limit()
        assert rest is not None
        distance = np.inf if last is None else system.norm(rest.U - last.U)
        if distance <= 10 * max(rest.error, accuracy * max(system.norm(rest.U), FADED * system.norm(system.initial))):
            return rest
        last = rest
    assert last is not None
    return last._replace(error=max(last.error, distance), is_isolated=False)


class _Path:
    """One run from u₀. Unless it `follows_closely`, it is given up as soon as the path may decide the limit."""

    def __init__(
        self, system: StationarySystem, accuracy: float, local_error: float, horizon: float, follows_closely: bool
    ) -> None:
        self._system, self._accuracy, self._local_error, self._horizon = system, accuracy, local_error, horizon
        self._follows_closely, self._creep = follows_closely, _net_source(system)
        self._floor = FADED * system.norm(system.initial)
        field = nonlinear_field(system.equation)
        self._key = field.key if field else "source"

    def limit(self) -> Rest | None:
        system, U, memory = self._system, self._system.initial, self._system.equation.memory
        system.rate(U)
        jacobian = system.linearised()
        slowest = slowest_rate(system, jacobian)
        length = _FIRST_STEP * self._local_error / max(slowest, system.mean(np.abs(jacobian.reaction)))
        has_memory = self._follows_closely and not memory.is_classical
        rule = L1Steps(U, memory) if has_memory else BackwardDifferences(U, self._follows_closely)
        time, low, high, first_length = 0.0, float(U.min()), float(U.max()), length
        velocity, early_size, moved, has_failed = None, system.norm(U), np.inf, False
        for _ in range(int(_MOST_STEPS / self._local_error**0.5)):
            if length < _SHORTEST_STEP * (time or first_length**2 * slowest):
                break
            shift, base = rule.proposed(length)
            try:
                step = self._step(shift, base, U)
            except NotSolved:
                if has_failed and time * slowest > _FORGOTTEN and moved < FADED * max(system.norm(U), self._floor):
                    return self._rest(U, 10 * moved, jacobian, slowest)  # a degenerate state, approached like a power
                length, has_failed = length / 4, True
                continue
            if not self._follows_closely and _has_gain(system, step.jacobian):
                return None
            change, spread = step.U - U, max(high, float(step.U.max())) - min(low, float(step.U.min()))
            error = 0.0 if velocity is None else system.norm(change - length * velocity) / 2 / (spread or 1.0)
            if velocity is not None and not self._follows_closely:
                error = min(error, system.norm(change) / (spread or 1.0) / 2)
            size = max(system.norm(step.U), self._floor)
            if _has_gain(system, step.jacobian) and not step.jacobian.grows_slower_than(shift / 2):
                if system.norm(change) <= _AT_REST * system.norm(U):
                    raise _unstable(U is system.initial or not system.norm(U - system.initial))
                length /= 2
                continue
            if error > 2 * self._local_error:
                length *= max(0.8 * (self._local_error / error) ** 0.5, 0.1)
                continue
            rule.accept(step.U)
            U, jacobian, velocity, time, moved = (
                step.U,
                step.jacobian,
                change / length,
                time + length,
                system.norm(change),
            )
            low, high, slowest = min(low, float(U.min())), max(high, float(U.max())), slowest_rate(system, jacobian)
            early_size = max(early_size, system.norm(U)) if time * slowest < 1 and not early_size else early_size
            if isinstance(rule, L1Steps):
                if time * min(slowest, _reaction_rate(system, jacobian)) > _FORGOTTEN and moved < FADED * spread:
                    rule = BackwardDifferences(U, True)
            elif time >= self._horizon:
                return Rest(U, step.noise)
            elif moved * max(shift / min(slowest, _reaction_rate(system, jacobian)), 1) <= max(
                self._accuracy * size, 4 * step.noise
            ):
                return self._rest(U, max(moved, step.noise), jacobian, slowest)
            length *= min(0.9 * (self._local_error / max(error, 1e-300)) ** 0.5, rule.longest_ratio)
            length = min(length, max(self._horizon - time, time))
        else:
            if not system.norm(U) > _VAST * early_size:
                raise ConvergenceError("u did not come to rest within the limit of steps: a front may creep or travel")
        if not self._follows_closely:
            return None
        if system.norm(U) > _VAST * early_size:
            raise ProblemError(self._key, "makes u grow without bound, so there is no state at rest")
        cause = f"makes u blow up, or leave its range, once it reaches {system.norm(U + system.level):.3g} in size"
        raise ProblemError(self._key, f"{cause}, so there is no state at rest")

    def _step(self, shift: float, base: Floats, U: Floats) -> Step:
        # Where the source gains, the solver's noise would be multiplied.
        accuracy = self._accuracy / 10 if self._follows_closely else self._accuracy**0.5
        return implicit_step(self._system, shift, base, U, accuracy, self._floor, less=self._creep)

    def _rest(self, U: Floats, error: float, jacobian: Linearised, slowest: float) -> Rest | None:
        system = self._system
        if _has_gain(system, jacobian) and not jacobian.grows_slower_than(slowest / LONG_STEP**2):
            raise _unstable(not system.norm(U - system.initial))
        is_isolated = _is_isolated(system, jacobian)
        if system.norm(U) <= 10 * error and not system.rate(0 * U).any():
            return Rest(0 * U)
        if not (self._follows_closely or is_isolated or _conserves_mass(system)):
            return None
        system.confirm(U, 10 * max(error, self._accuracy * max(system.norm(U), self._floor)))
        return Rest(U, error, self._creep * system.is_free if self._creep else None, 1 / slowest, is_isolated)


def _unstable(is_start: bool) -> ProblemError:
    cause = f"{'is' if is_start else 'leads to'} a state at rest that is unstable: the least disturbance leaves it"
    return ProblemError("initial", cause, remedy="disturb it in the direction that you mean")


def _reaction_rate(system: StationarySystem, jacobian: Linearised) -> float:
    """Return the mean rate of the reaction, if nothing else fixes the level of u. Otherwise infinity."""
    return np.inf if has_exit(system.equation) else system.mean(np.abs(jacobian.reaction)) or np.inf


def _has_gain(system: StationarySystem, jacobian: Linearised) -> bool:
    """Return whether a source may amplify a disturbance: by its own slope, or through a D(u) outside the operator."""
    equation = system.equation
    if jacobian.reaction.max() > 0:
        return True
    is_forced = bool(equation.velocity) or not all(field.is_zero for field in reactions(equation))
    return bool(is_forced and not equation.conservative and jacobian.diagonal.max() > 0)


def _is_isolated(system: StationarySystem, jacobian: Linearised) -> bool:
    equation, is_free = system.equation, system.is_free
    diffuses = has_positive_diffusivity(equation) or jacobian.diffusivity[is_free].all()
    sinks = jacobian.reaction[is_free] < 0
    return bool((diffuses and (has_exit(equation) or sinks.any())) or sinks.all())


def _conserves_mass(system: StationarySystem) -> bool:
    """Return whether ∫u changes only by a given source."""
    equation = system.equation
    is_given = not any("u" in field.depends_on for field in reactions(equation))
    return equation.conservative and is_given and bool(system.is_free.all()) and not has_exit(equation)


def _net_source(system: StationarySystem) -> float:
    """Return the rate at which the mean of u rises for ever, where mass is conserved but for a given source."""
    if not _conserves_mass(system) or all(field.is_zero for field in reactions(system.equation)):
        return 0.0
    return system.mean(system.rate(np.full(len(system.initial), system.mean(system.initial))))


def _from_guess(system: StationarySystem, guess: Floats, accuracy: float) -> Rest | None:
    """Return the stable state that Newton's method finds next to the guess, or None."""
    U, floor = np.where(system.is_free, guess, system.initial), FADED * system.norm(system.initial)
    system.rate(U)
    shift = accuracy * slowest_rate(system, system.linearised())
    try:
        step = implicit_step(system, shift, U, U, accuracy, floor)
    except NotSolved:
        return None
    is_near = system.norm(step.U - U) < _ROUGH * max(system.norm(U), floor)
    if not is_near or (_has_gain(system, step.jacobian) and not step.jacobian.grows_slower_than(shift)):
        return None
    return Rest(step.U, step.noise, is_isolated=True)


def _even_state(system: StationarySystem) -> Rest | None:
    """Return the constant limit of ∂ₜu = D(x, u)·Lu in a closed box, which conserves ∫∫du/D dx. None for others."""
    equation, u = system.equation, system.initial + system.level
    is_alone = not (equation.velocity or equation.conservative) and all(f.is_zero for f in reactions(equation))
    is_closed = not any(equation.domain.sides(VALUE, OPEN, ZERO))
    if not (is_alone and equation.memory.is_classical and is_closed and symbols_at(equation).all()):
        return None
    D, places, shape = equation.diffusivity.with_u_last(), open_mesh(system.axes), tuple(map(len, system.axes))

    def stored(level: float) -> float:
        def along(share: float) -> float:
            values = D.unchecked(*places, 0.0, (u + share * (level - u)).reshape(shape)).ravel()
            return system.mean((level - u) / values)

        return float(quad_vec(along, 0, 1, epsabs=1e-13 * unit, epsrel=1e-12, limit=200)[0])

    low, high = float(u.min()), float(u.max())
    samples = np.array([np.broadcast_to(D.unchecked(*places, 0.0, v), shape) for v in np.linspace(low, high, 33)])
    if not (low < high and samples.min() > 0):
        return None
    unit = (high - low) / samples.max()
    level = brentq(stored, low, high, xtol=1e-13 * (high - low))
    return Rest(np.full(len(u), level - system.level))
