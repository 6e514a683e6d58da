"""The state at rest and the modes to a tolerance. The refinement loop takes them for the frames of a trajectory."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.memory import memory_of_order
from fracheat.solver.model.equation import Equation
from fracheat.solver.refinement.loop import RefinementLoop
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.refinement.shortfall import reported_error
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.stationary.eigenpairs import NEARLY_ZERO, Eigenpairs, slowest_modes
from fracheat.solver.stationary.element_system import ElementSystem
from fracheat.solver.stationary.linear_state import FADED, SLOW_EXCHANGE, Rest
from fracheat.solver.stationary.profiles import OnElements, Profiles, peaks_of
from fracheat.solver.stationary.rest import endless_divergence, endless_rise, rest_of
from fracheat.solver.stationary.structure import (
    barrier_between_wells,
    has_exit,
    has_positive_diffusivity,
    is_open,
    nonlinear_field,
    symbols_at,
)
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.errors import ConvergenceError
from fracheat.solver.support.progress import Progress
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory

_ITERATION_SHARE, _TIGHTEST, _LOOSEST = 0.01, 1e-12, 1e-8  # the iterations' accuracy: of the tolerance, and its bounds
_GOOD_GUESS = 1e-3  # of max|u|: a run with smaller tails has found the right one of several states
_REACHES = 10.0 ** np.arange(1, 13, 1.5)  # in lengths of the domain: how far u spreads in the solves for open space
_DEEPEST = 1e-10  # of u in a well: the least between two wells that is resolved
_NOT_FALLING = 0.9  # of one change to the next, between those. A logarithm has 1


@dataclass(eq=False, kw_only=True)
class Functions(Trajectory):
    """Some functions of place, which follow each other at even times up to `end`."""

    kind = "functions"

    values: Floats  # indexed [function, node]

    def at(self, t: Floats) -> Floats:
        return self.values[np.clip(np.rint(t / self.end * len(self.values)).astype(int) - 1, 0, len(self.values) - 1)]


class _RestLoop(RefinementLoop):
    """Refines for the state at rest, or in open space for u at about the time T. `equation` has its true memory."""

    def __init__(self, equation: Equation, tolerance: float, progress: Progress | None) -> None:
        self._own, self._accuracy = equation, _iteration_accuracy(tolerance)
        self.rests: dict[Trajectory, Rest] = {}
        super().__init__(_without_memory(equation), tolerance, np.array([0, equation.T]), progress, 1.0)

    def _trajectory(self, system: ElementDiscretisation, request: IntegrationRequest) -> Trajectory:
        guess, end = None, self._own.T
        if self.rests and self.rests[self.run.trajectory].is_isolated and self.run.worst_tail < _GOOD_GUESS:
            guess = self.run.nodal.sampler([axis.x for axis in system.space.axes])(np.array([end])).ravel()
        own = ElementSystem(self._own, system, partial(request.checkpoint, end))
        rest = rest_of(own, self._accuracy, end if is_open(self._own) else np.inf, guess)
        size = max(own.norm(rest.U), FADED * own.norm(own.initial)) or 1.0
        found = Functions(end=end, values=rest.U[None], error_estimate=rest.error / size)
        self.rests[found] = rest
        return found


class _ModeLoop(RefinementLoop):
    """Refines for the shapes of the modes, until two runs agree on the rates."""

    def __init__(self, equation: Equation, count: int, tolerance: float, progress: Progress | None) -> None:
        self._count, self._accuracy = count, _iteration_accuracy(tolerance)
        super().__init__(equation, tolerance, equation.T * np.arange(count + 1) / count, progress, 1.0)

    def _trajectory(self, system: ElementDiscretisation, request: IntegrationRequest) -> Trajectory:
        own = ElementSystem(self._equation, system, partial(request.checkpoint, request.times[-1]))
        count = min(self._count, int(own.is_free.sum()) // 2)  # a first mesh may be too small for them all
        self.pairs: Eigenpairs = slowest_modes(own, count, self._accuracy)
        return Functions(end=request.times[-1], values=self.pairs.vectors / peaks_of(self.pairs.vectors))

    def refine_rates(self) -> tuple[ElementRun, Eigenpairs, float]:
        """Return the last run, its modes, and the largest relative change of the rates from the run before."""
        run, pairs, error = self.run, self.pairs, np.inf
        for finer in self.finer_runs():
            if len(pairs.rates) == self._count:
                sizes = np.maximum(np.abs(self.pairs.rates), NEARLY_ZERO * pairs.scale)
                error = max(float((np.abs(self.pairs.rates - pairs.rates) / sizes).max()), self._accuracy)
                self._errors.append(error)
            run, pairs = finer, self.pairs
            if error <= self._tolerance:
                break
        return run, pairs, error


def rest_to_tolerance(equation: Equation, tolerance: float, progress: Progress | None) -> Profiles:
    equation = replace(equation, tolerance=tolerance)
    if (
        has_exit(equation)
        and has_positive_diffusivity(equation)
        and not (is_open(equation) or nonlinear_field(equation))
    ):
        equation = replace(
            equation, initial=Field.zero("initial", equation.dim), initial_rate=None
        )  # it leaves no trace
    if is_open(equation):
        return _in_open_space(equation, tolerance, progress)
    return _rest(_spreading_over(equation, 1.0), tolerance, progress)[0]


def _rest(equation: Equation, tolerance: float, progress: Progress | None) -> tuple[Profiles, float]:
    """Return the state, and the size of which its error is a share."""
    # The wells' shares of u depend on its relative accuracy between them, where it is tiny.
    between = math.exp(-barrier_between_wells(equation)) if equation.is_local else 1.0
    if between < _DEEPEST and equation.dim == 1:
        raise ConvergenceError(f"no state at rest was found: {SLOW_EXCHANGE}")
    loop = _RestLoop(equation, min(tolerance, max(between, _DEEPEST ** (1 / equation.dim))), progress)
    best = loop.refine()
    error, size, _, shortfall = reported_error(best, tolerance, loop.is_spent, in_time=False)
    rest = loop.rests[best.run.trajectory]
    if rest.creep is not None and np.abs(rest.creep).max() * rest.relaxation_time > max(error, tolerance) * size:
        raise endless_rise(equation, rest.creep)
    return _profiles(equation, best.run, np.zeros(0), error, [shortfall] if shortfall else []), size


def _in_open_space(equation: Equation, tolerance: float, progress: Progress | None) -> Profiles:
    """Return the limit of u at later and later times. Its changes fall like a power of the time, if it has one."""
    changes, last, left = list[float](), None, np.inf
    for reach in _REACHES:
        state, size = _rest(_spreading_over(equation, reach), tolerance / 2, progress)
        if last is not None:
            changes.append(float(np.abs(state.u - last.u).max()))
            noise = 2 * (state.error + last.error) * size
            ratio = changes[-1] / changes[-2] if changes[1:] and changes[-2] else 0.5
            if changes[2:] and changes[-1] > noise and ratio > _NOT_FALLING and not equation.source.is_zero:
                raise endless_divergence()
            ratio = min(ratio, _NOT_FALLING if changes[-1] > noise else 0.5)
            left = changes[-1] * max(2 * ratio / (1 - ratio), 0.1) / size
        last = state
        if left <= max(tolerance / 2, state.error):
            break
    if (error := state.error + left) <= tolerance:
        return replace(state, error=error, cautions=[])
    cause = f"{tolerance:g} was not reached. The error is about {error:.1e} of max|u|: in open space, u settles slowly."
    return replace(state, error=error, cautions=state.cautions or [Caution("tolerance", cause)])


def modes_to_tolerance(equation: Equation, count: int, tolerance: float, progress: Progress | None) -> Profiles:
    def without_data(field: Field) -> Field:
        return field if "u" in field.depends_on else Field.zero(field.key, equation.dim)

    walls = {side: without_data(field) for side, field in equation.walls.items()}
    initial, source = without_data(equation.initial), without_data(equation.source)
    equation = _without_memory(replace(equation, tolerance=tolerance, initial=initial, source=source, walls=walls))
    equation = _spreading_over(equation, 1.0) if equation.is_steady else equation
    run, pairs, error = _ModeLoop(equation, count, tolerance, progress).refine_rates()
    cause = f"{tolerance:g} was not reached within the budget of work. The rates' relative error is about {error:.1e}."
    return _profiles(equation, run, pairs.rates, error, [Caution("tolerance", cause)] * (error > tolerance))


def _iteration_accuracy(tolerance: float) -> float:
    return min(max(_ITERATION_SHARE * tolerance, _TIGHTEST), _LOOSEST)


def _without_memory(equation: Equation) -> Equation:
    return replace(equation, memory=memory_of_order(1), initial_rate=None)


def _spreading_over(equation: Equation, reach: float) -> Equation:
    """Return the equation with the T in which diffusion crosses the domain so many times. The mesh is chosen for it."""
    scales = CoefficientScales(_without_memory(equation), equation.T)
    symbols = scales.largest_D * symbols_at(equation, reach * np.ptp(equation.domain.spans, axis=1))
    return replace(equation, T=1 / float(symbols[symbols > 0].min()) if symbols.any() else reach * equation.T)


def _profiles(equation: Equation, run: ElementRun, rates: Floats, error: float, cautions: list[Caution]) -> Profiles:
    axes, grid = run.nodal.axes, equation.grid
    edges, degrees = [list(map(float, axis.edges)) for axis in axes], [list(map(int, axis.degrees)) for axis in axes]
    u = run.nodal.sampler(grid.axes)(run.times)
    peaks = peaks_of(u) if len(rates) else 1.0
    elements = OnElements(edges, degrees, run.nodal.frames(run.times) / peaks, equation.domain.radial_power)
    return Profiles(list(grid.axes), list(equation.domain.periods), u / peaks, rates, float(error), cautions, elements)
