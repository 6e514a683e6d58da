"""Collocation: U is a continuous piecewise polynomial that meets the equation at the right Radau points.

L1 is the same with degree 1. Each interval's last Legendre terms tell its error, and `StepControl` chooses the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import eval_legendre

from fracheat.solver.memory.memory import Memory
from fracheat.solver.memory.wave import Wave
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.collocation_history import history_of_pieces, is_folded
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory
from fracheat.solver.time.interval_equations import FoldedMemoryEquations, MemoryEquations, WaveEquations
from fracheat.solver.time.radau import MAX_DEGREE, radau_basis
from fracheat.solver.time.stage_iteration import solve_stages
from fracheat.solver.time.staged_system import StagedSystem
from fracheat.solver.time.step_control import SHORTEST, Interval, StepControl
from fracheat.solver.time.wave_step_control import WaveStepControl

_TERMS = np.arange(MAX_DEGREE + 1)
_PAST_PEAK = 1e-3  # the share of an earlier peak that still counts as U's size; all of it would hide a decayed U
_REJECTED_ABOVE = 2  # times the allowed error: the estimate is too rough to repeat a step for less
_ITERATION_SHARE = 0.03  # of the tolerance, for what the iteration leaves
# Signs of a blow-up: U near overflow; so many intervals in a row that are as short as can be and still too long; or
# such growth since the last wanted time, in steps that have shrunk to that share of the time.
_LARGEST, _MOST_FORCED, _RUNAWAY_GROWTH, _RUNAWAY_STEP = 1e280, 8, 100, 1e-8
_BLOWS_UP = "u changes faster than any step can follow, as at a blow-up"


@dataclass(eq=False, kw_only=True)
class PiecewisePolynomial(Trajectory):
    """Piece n lasts from edges[n] to edges[n + 1]. Its Legendre coefficients are series[starts[n] : starts[n + 1]]."""

    kind = "piecewise polynomial"

    series: Floats  # indexed [term, unknown], with spare rows while it is being built
    edges: list[float] = field(default_factory=lambda: [0.0])
    starts: list[int] = field(default_factory=lambda: [0])
    end: float = 0.0

    def __post_init__(self) -> None:
        self.end, self.levels = self.edges[-1], self.starts[-1] - len(self.edges) + 1

    def append(self, end: float, series: Floats, error_estimate: float) -> None:
        """Add a piece that lasts until `end`."""
        worst = max((self.error_estimate, self.error_estimate_at), (error_estimate, end))
        self.error_estimate, self.error_estimate_at = worst
        used = self.starts[-1]
        if used + len(series) > len(self.series):
            self.series.resize((used + used // 2 + len(series), series.shape[1]), refcheck=False)
        self.series[used : used + len(series)] = series
        self.starts.append(used + len(series))
        self.edges.append(end)
        self.end, self.levels = end, self.levels + len(series) - 1

    def history_term(self, memory: Memory, offsets: Floats) -> Floats | float:
        """Return the part of ∂ₜᵅU that is due to these pieces, at the times `end + offsets`."""
        if memory.is_classical or len(self.edges) == 1:
            return 0.0
        return history_of_pieces(memory, self.step_edges, np.diff(self.starts), self.series[: self.starts[-1]], offsets)

    def at(self, t: Floats) -> Floats:
        owners, local = self._located(t)
        terms, values = eval_legendre(_TERMS, local[:, None]), np.empty((len(t), self.series.shape[1]))
        for piece in set(owners.tolist()):
            series, own = self.series[self.starts[piece] : self.starts[piece + 1]], owners == piece
            values[own] = terms[own, : len(series)] @ series
        return values

    @property
    def step_edges(self) -> Floats:
        return np.array(self.edges)

    def as_sampled(self, data: Callable[[Floats], Floats], t: Floats) -> Floats:
        """Return the polynomials through the data at each piece's Radau nodes, indexed [time, column] like data(t)."""
        edges, degrees = self.step_edges, np.diff(self.starts) - 1
        (owners, local), seen = self._located(t), data(t)
        for degree in np.unique(degrees).tolist():
            own, nodes = np.flatnonzero(degrees == degree), radau_basis(degree)[0]
            # The last node sees the data from before any jump at the interval's end.
            at = edges[own, None] + np.diff(edges)[own, None] * np.minimum(nodes, 1 - 1e-9)
            series = np.linalg.inv(legvander(2 * nodes - 1, degree - 1)) @ data(at.ravel()).reshape(*at.shape, -1)
            points = np.flatnonzero(degrees[owners] == degree)
            terms, rows = legvander(local[points], degree - 1), own.searchsorted(owners[points])
            seen[points] = sum(terms[:, k, None] * series[rows, k] for k in range(degree))
        return seen

    def _located(self, t: Floats) -> tuple[np.ndarray, Floats]:
        """Return the piece that holds each time, and the time's place in it, from −1 to 1."""
        edges = self.step_edges
        owners = edges[1:-1].searchsorted(t)
        return owners, 2 * (t - edges[owners]) / (edges[owners + 1] - edges[owners]) - 1


def integrate(system: StagedSystem, memory: Memory, request: IntegrationRequest) -> PiecewisePolynomial:
    """Return the solution of any system. It ends early, with a `failure`, where no step can be made."""
    return onwards(system, memory, request, 0.0, system.initial)


def onwards(
    system: StagedSystem, memory: Memory, request: IntegrationRequest, start: float, u: Floats
) -> PiecewisePolynomial:
    """Return the solution that is `u` at the start. If that is above 0, there must be no memory and no breakpoint."""
    pieces = PiecewisePolynomial(series=np.empty((64, len(u))), edges=[start], peak=_size(system, u))
    forced, last_wanted_size, cause = 0, 0.0, ""
    equations, control = _method_for(system, memory, request, pieces)
    while pieces.end < request.times[-1] and not cause:
        interval = control.next(pieces.end)
        size = max(request.least_size, _size(system, u), min(_PAST_PEAK * pieces.peak, request.wanted_size))
        U = _stage_values(system, equations, request, u, interval, size)
        if U is None:
            if interval.is_shortest:
                cause = _BLOWS_UP if forced else "the iteration did not converge"
            control.failed(interval)
            continue

        series, reached = radau_basis(interval.degree)[1] @ (U - u), _size(system, U)
        series[0] += u
        interval = control.at_height(interval, max(size, reached) / request.wanted_size)
        last_terms = np.abs(series[control.terms] * system.weights) / max(size, reached, 1e-300)
        skipped = request.skips_feature(np.vstack([u, U])).any(axis=0) if request.skips_feature else None
        skipped_share = 0.0 if skipped is None else float(skipped @ system.volume_shares)
        error = control.error_of(interval, last_terms.max(axis=1), last_terms @ system.volume_shares, skipped_share)
        is_too_long = error > _REJECTED_ABOVE * interval.allowed
        if is_too_long and not interval.is_shortest:
            control.rejected(interval, error)
            continue

        forced = forced + 1 if is_too_long and interval.length < 2 * SHORTEST * interval.start else 0
        last_wanted_size = reached if interval.is_wanted or not last_wanted_size else last_wanted_size
        has_grown = reached > _RUNAWAY_GROWTH * last_wanted_size > 0
        if not reached < _LARGEST:
            cause = "u grew too large for floating point"
        elif forced > _MOST_FORCED or (has_grown and interval.length < _RUNAWAY_STEP * interval.elapsed):
            cause = _BLOWS_UP
        else:
            is_reported = interval.is_wanted or (is_too_long and not forced)  # two runs may take the very same step
            pieces.append(interval.end, series, is_reported * error * request.tolerance / interval.allowed)
            equations.accept(interval, series)
            control.accepted(interval, error, system.is_linear)
            pieces.peak, u = max(pieces.peak, reached), U[-1]
    pieces.series.resize((pieces.starts[-1], len(u)), refcheck=False)
    pieces.failure = cause and f"at t = {pieces.end:.4g}, {cause}"
    return pieces


def _method_for(
    system: StagedSystem, memory: Memory, request: IntegrationRequest, pieces: PiecewisePolynomial
) -> tuple[MemoryEquations | WaveEquations, StepControl]:
    if isinstance(memory, Wave):
        return WaveEquations(system, memory, request.times[-1]), WaveStepControl(memory, request)
    if is_folded(memory) or system.has_doses:
        return FoldedMemoryEquations(system, memory, request.times[-1]), StepControl(memory, request)
    return MemoryEquations(system, memory, partial(pieces.history_term, memory)), StepControl(memory, request)


@np.errstate(all="ignore")  # an overflow ends as NaN, and the iteration gives up
def _stage_values(
    system: StagedSystem,
    equations: MemoryEquations | WaveEquations,
    request: IntegrationRequest,
    u: Floats,
    interval: Interval,
    size: float,
) -> Floats | None:
    """Return U at the interval's Radau nodes, given `u` at its start. None if the iteration does not converge."""
    t = interval.start + interval.length * radau_basis(interval.degree)[0]
    t[-1] = interval.end * (1 - SHORTEST / 10 * interval.ends_at_a_jump)  # the data just before their jump
    guesses = [np.repeat(u[None], len(t), axis=0)]
    if request.guess:  # it may mislead a nonlinear iteration where U is rough, so the constant one is tried next
        known = request.guess(np.append(t, interval.start))
        guesses = [guesses[0] + known[:-1] - known[-1], *guesses[: not system.is_linear]]
    # What the iteration leaves acts like a source.
    accuracy = max(_ITERATION_SHARE * request.tolerance * interval.fading_of_a_source, 2e-14)
    check = partial(request.checkpoint, interval.start)
    check()
    return equations.solve(
        interval, t, u, guesses, partial(solve_stages, system, accuracy=accuracy, size=size, check=check)
    )


def _size(system: StagedSystem, U: Floats) -> float:
    return float(np.abs(U * system.weights).max())
