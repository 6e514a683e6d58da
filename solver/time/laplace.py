"""Integration without steps, by Laplace inversion, of a linear system whose data are steps and ramps in time.

An input that starts at t₀ adds the inverse, at t − t₀, of (g(p) − A)⁻¹·b(p)·(step/q + ramp/q²), where q is p plus
the rate at which it decays. Each decade of t − t₀ has a contour of its own, whose solves serve every such input. The
error is the distance from a rule with fewer nodes.
"""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fracheat.solver.memory import Memory, memory_from_plain
from fracheat.solver.support.arrays import Floats, Integers, spread
from fracheat.solver.support.lanes import LANES, packed, unpacked
from fracheat.solver.support.tensor_product import along_axes
from fracheat.solver.time.hyperbola import DECADE, delayed_sums, hyperbola_rule
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory, Transfer, keeps_latest
from fracheat.solver.time.resolvent import Factors, Resolvent
from fracheat.solver.time.staged_system import LinearForm, StagedSystem

READS_TABLES = True
_SPARE_NODES, _MORE_NODES, _MOST_NODES = 4, 1.3, 110  # on a longer contour, rounding would take over
_FURTHER_NODES = 2  # from one run to the next
_FOR_A_FRONT = 3.0  # further nodes, for each unit of the root of the Péclet number
_ABSCISSAE = np.array([0.1, 1, 2, 4, 8, 16])  # times 1/T: the contours are moved right by one that is past all growth
_RING_PECLET = 10.0  # above it, the modes that travel round a ring lie outside the contours, and both would omit them
_SAME_TIME = 1e-14  # relative: an input that began so lately has not begun
_EARLIEST = 1e-250  # of the last time
_NEARLY_EQUAL, _SMALL_CHANGE = 0.2, 0.02  # of the coefficients, and of U, up to which the first order serves
_MOST_FACTORED = 2**20  # entries on one contour: 17 MB
_MOST_KEPT = 2**24  # values of the contours: 130 MB
_MOST_CHECKED = 2**18  # values of U, at wanted times
_ROUNDING = 1e-13  # of max|U|: no tighter tolerance is asked of the rule


@dataclass(eq=False, kw_only=True)
class LaplaceTrajectory(Trajectory):
    """U as an inverse transform, whose solves are made when a time first needs them. `LinearForm` has its fields."""

    kind, can_be_filtered = "laplace", True

    memory: float | list[dict[str, Any]]  # as `Memory.to_plain` gives it
    nodes: int  # on each contour
    abscissa: float
    order: np.ndarray
    band: Floats
    row_sums: Floats
    is_given: np.ndarray
    initial: Floats
    shapes: Floats
    onsets: list[Floats]
    synthesis: tuple[list[Floats], Floats] | None
    decays: list[float] | None = None

    def __post_init__(self) -> None:
        self._resolvent = Resolvent(self.order, self.band, self.row_sums, self.is_given)
        self._memory = memory_from_plain(self.memory)
        self._contours: dict[int, tuple[Floats, Floats]] = {}
        self._factors: dict[int, tuple[Factors, Floats]] = {}
        # That of a nearly equal system, whose factors give this one to first order.
        self.near: LaplaceTrajectory | None = None

    def with_nodes(self, nodes: int) -> "LaplaceTrajectory":
        other = copy(self)
        other.nodes, other._contours, other._factors = nodes, {}, {}
        return other

    @property
    def step_edges(self) -> Floats:
        return np.unique(np.concatenate([[0.0, self.end], *(starts for starts, _, _ in self.onsets)]))

    @keeps_latest
    def at(self, t: Floats) -> Floats:
        U = self._inverse(t, None)
        U[t <= _EARLIEST * self.end] = self.initial
        return U

    def filtered(self, transfer: Transfer, t: Floats) -> Floats:
        return self._inverse(t, transfer)

    def _inverse(self, t: Floats, transfer: Transfer | None) -> Floats:
        if (t[1:] < t[:-1]).any():
            times, order = np.unique(t, return_inverse=True)
            return self._inverse(times, transfer)[order]
        t, U = np.array(t, dtype=float), np.zeros((len(t), len(self.order)))
        for number, (starts, steps, ramps) in enumerate(self.onsets):
            decay = self.decays[number] if self.decays else 0.0
            for decade, rows, first, stop in _by_decades(t, starts, self.end):
                p, responses = self._contour(decade)
                sums = delayed_sums(p, t[rows], first, stop, starts, steps, ramps, decay)
                U[rows] += (packed(unpacked(sums) * transfer(unpacked(p))) if transfer else sums) @ responses[number].T
        if not self.synthesis:
            return U
        matrices, lifts = self.synthesis
        amplitudes = U[:, : -len(lifts)].reshape(len(t), *(matrix.shape[1] for matrix in matrices))
        return along_axes(matrices, amplitudes).reshape(len(t), lifts.shape[1]) + U[:, -len(lifts) :] @ lifts

    def _contour(self, decade: int) -> tuple[Floats, Floats]:
        """Return a decade's nodes, and the weighted responses to steps, indexed [input, unknown, node]; both packed.

        The responses are conjugate, so that a real product with `delayed_sums` is the real part of the complex one.
        """
        if decade not in self._contours:
            if sum(responses.size for _, responses in self._contours.values()) > _MOST_KEPT:
                self._contours.clear()
            p, g, X = self._equations(decade)
            if self.near:
                factors, solutions = self.near._factorised(decade)
                self._resolvent.solve_by(factors, g, X, solutions)
            else:
                self._resolvent.solve(g, X)
            self._contours[decade] = p, X
        return self._contours[decade]

    def _equations(self, decade: int) -> tuple[Floats, Floats, Floats]:
        """Return a decade's nodes; and the conjugates of the memory's symbol and of the weighted right sides there."""
        p, g, factors = _transforms(self._memory, self.nodes, self.end * DECADE**-decade, self.abscissa)
        return p, g, self.shapes.swapaxes(1, 2) @ factors

    def _factorised(self, decade: int) -> tuple[Factors, Floats]:
        if decade not in self._factors:
            _, g, X = self._equations(decade)
            self._factors[decade] = self._resolvent.factorise(g, X), X
        return self._factors[decade]


def _by_decades(t: Floats, starts: Floats, end: float) -> Iterator[tuple[int, slice, Integers, Integers]]:
    """Yield each decade of the delay, the rising times that have a start so long before, and the range of those."""
    begun = starts.searchsorted(t * (1 - _SAME_TIME) - _EARLIEST * end)
    first, decade, left = np.zeros(len(t), np.int64), 0, np.count_nonzero(begun)
    while left:
        stop = np.minimum(starts.searchsorted(t - end * DECADE ** (-decade - 1), "right"), begun)
        if len(used := (first < stop).nonzero()[0]):
            rows = slice(used[0], used[-1] + 1)
            yield decade, rows, first[rows], stop[rows]
        first, decade, left = stop, decade + 1, np.count_nonzero(stop < begun)


@lru_cache(maxsize=64)
def _transforms(memory: Memory, nodes: int, longest: float, abscissa: float) -> tuple[Floats, Floats, Floats]:
    """Return packs of a contour's nodes p, of the conjugate of g there, and of the factor of each of the `shapes`."""
    z, weights = hyperbola_rule(nodes)
    spare = -nodes % LANES  # the last pack is filled up with nodes that have no weight
    z, weights = np.concatenate([z, z[:spare]]), np.concatenate([weights, np.zeros(spare)])
    g = memory.symbol(p := z / longest + abscissa)
    step = weights / (longest * p)
    rows = packed(np.array([p.conj(), g, step, step * g, step * g / p]).conj())
    return rows[0], rows[1], rows[2:]


@np.errstate(all="ignore")
def integrate(system: StagedSystem, memory: Memory, request: IntegrationRequest) -> LaplaceTrajectory | None:
    """Return the solution. None if the system has no `LinearForm`, or if no contour meets the tolerance."""
    end = request.times[-1]
    if memory.is_wave or (form := system.linear_form(list(request.breakpoints), end, request.tolerance)) is None:
        return None
    travelled = form.peclet.rate * memory.effective_time(end)
    if (form.peclet.is_on_a_ring and travelled > _RING_PECLET) or (abscissa := _abscissa(form, memory, end)) is None:
        return None
    tolerance, sharpness = max(request.tolerance, _ROUNDING), max(2 * memory.order - 1, 0)  # memory blurs a front
    nodes = _SPARE_NODES - math.log(min(tolerance, 1e-3))
    nodes += _FOR_A_FRONT * sharpness * math.sqrt(min(form.peclet.of_the_line, travelled))
    plain = {name: value for name, value in form._asdict().items() if name != "peclet"}
    plain["synthesis"] = form.synthesis and tuple(form.synthesis)
    found = LaplaceTrajectory(end=end, memory=memory.to_plain(), nodes=math.ceil(nodes), abscissa=abscissa, **plain)
    most = max(_MOST_CHECKED // len(form.initial), 16)
    t, last_error = np.asarray(request.times)[spread(len(request.times), most)], math.inf
    if isinstance(request.near, LaplaceTrajectory) and (changed := _to_first_order(found, request.near, t)):
        return changed
    last = request.coarser if isinstance(request.coarser, LaplaceTrajectory) else None
    if last and last.abscissa == abscissa and last.error_estimate <= tolerance and last.nodes < _MOST_NODES:
        # The solution is the same, so the last check holds. The caller's comparison still sees two different rules.
        found.error_estimate, found.error_estimate_at = last.error_estimate, last.error_estimate_at
        return found.with_nodes(last.nodes + _FURTHER_NODES)
    while (nodes := math.ceil(_MORE_NODES * found.nodes)) <= _MOST_NODES:
        coarse, found = found.at(t), found.with_nodes(nodes)
        size = min(float((np.abs(U := found.at(t)) * system.weights).max()), request.wanted_size)
        errors = (np.abs(U - coarse) * system.weights).max(axis=1) / (size + 1e-300)
        if errors.max() <= tolerance and size < np.inf:
            found.error_estimate, found.error_estimate_at = float(errors.max()), float(t[errors.argmax()])
            return found
        if not errors.max() < last_error / 2:
            break
        last_error = errors.max()
    return None


def _to_first_order(own: LaplaceTrajectory, near: LaplaceTrajectory, t: Floats) -> LaplaceTrajectory | None:
    """Return the solution from the factors of a nearly equal system, for a derivative. None if the two differ more."""
    is_alike = (own.band.shape, own.shapes.shape, own.end) == (near.band.shape, near.shapes.shape, near.end)
    if not is_alike or own.synthesis or own.abscissa > near.abscissa or own.band.size * near.nodes > _MOST_FACTORED:
        return None
    for mine, theirs in ((own.band, near.band), (own.shapes, near.shapes)):
        if np.any(np.abs(mine - theirs).max(axis=-1) > _NEARLY_EQUAL * np.abs(theirs).max(axis=-1)):
            return None
    changed, U = own.with_nodes(near.nodes), near.at(t)
    changed.near, changed.abscissa, changed.error_estimate = near, near.abscissa, near.error_estimate
    return changed if np.abs(changed.at(t) - U).max() <= _SMALL_CHANGE * np.abs(U).max() else None


def _abscissa(form: LinearForm, memory: Memory, end: float) -> float | None:
    """Return a p to the right of all poles, or None if U grows too fast.

    Two contours would omit a growing mode alike. So the signs of the pivots decide: g lies past every eigenvalue of A
    if all are positive.
    """
    if form.row_sums[~form.is_given].max(initial=0) <= 0:
        return 0.0
    candidates = _ABSCISSAE / end
    resolvent = Resolvent(form.order, form.band, form.row_sums, form.is_given)
    past = int(np.flatnonzero(np.r_[True, ~resolvent.has_positive_pivots(memory.symbol(candidates))])[-1])
    return float(candidates[past]) if past < len(candidates) else None
