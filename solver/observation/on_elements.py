"""The observables of a run on spectral elements, at any times."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from fracheat.solver.fields.formula.tree import Name
from fracheat.solver.fields.parts import is_affine_in, linear_form
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, SEALED, VALUE
from fracheat.solver.model.observable import (
    DERIVATIVE,
    IDENTITY,
    OUTFLOW,
    RUNNING_INTEGRAL,
    Cumulative,
    Expression,
    Filter,
    Flow,
    Integral,
    PointFlux,
    PointValue,
    Reading,
)
from fracheat.solver.observation.faces import Face, SharedNodes, layer
from fracheat.solver.observation.integrals import Probe
from fracheat.solver.observation.observer import Observer
from fracheat.solver.observation.running_integral import RunningIntegral, Samples
from fracheat.solver.observation.signals import DEGREE, Signal
from fracheat.solver.space.elements.axis import GAP
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.tensor_product import along_axes
from fracheat.solver.time.integrators import Trajectory

_VALUES_AT_ONCE = 2**20
_GRADING = 4.0  # of the panels towards t = 0, where no steps suggest any
_MANY_EDGES = 50  # as under a table in time. Following u between them all would cost far more than the solve
_VAST = 2.0**300  # a multiple of U, beside which the data in an affine probe are lost
_OF_A_DOSE = DERIVATIVE.then(RUNNING_INTEGRAL)  # makes a flux of a true rate
Function = Callable[[Floats], Floats]


class ElementObserver(Observer):
    """`wanted` has the rising times above 0 at which it will be asked. Its quadratures have this relative accuracy."""

    def __init__(
        self, equation: Equation, system: ElementDiscretisation, trajectory: Trajectory, wanted: Floats, accuracy: float
    ) -> None:
        super().__init__(equation, system.space.axes, system.initial.reshape(system.space.shape), accuracy)
        self._system, self._trajectory, self._wanted = system, trajectory, wanted
        self._function, self._balance = cache(self._new_function), cache(self._new_balance)
        self._frames = lru_cache(maxsize=4)(self._new_frames)  # all readings are asked for the same few sets of times
        self._edges = np.r_[trajectory.step_edges[trajectory.step_edges < wanted[-1]], wanted[-1]]
        self._filters_u = len(self._edges) > _MANY_EDGES and trajectory.can_be_filtered
        if not trajectory.levels:
            depth = math.ceil(math.log(wanted[-1] / wanted[0] / accuracy, _GRADING))
            self._edges = np.union1d(self._edges, wanted[-1] * _GRADING ** -np.arange(depth + 1))

    def _later(self, reading: Reading, t: Floats) -> Floats:
        return self._function(reading)(t)

    def _new_frames(self, times: bytes) -> Floats:
        return self._trajectory.at(np.frombuffer(times)).reshape(-1, *self._system.space.shape)

    def _in_time(self, probe: Probe, frames: Function | None = None) -> Function:
        """Return the probe as a function of time, on the solution or on those `frames`."""
        step = max(_VALUES_AT_ONCE // self._system.space.size, 1)

        def function(t: Floats) -> Floats:
            batches = (t[n : n + step] for n in range(0, len(t), step))
            return np.concatenate(
                [probe(own, frames(own) if frames else self._frames(own.tobytes())) for own in batches]
            )

        return function

    def _zeros(self, t: Floats) -> Floats:
        return np.zeros((len(t), *self._system.space.shape))

    def _filtered_probe(self, probe: Probe, has_steady_data: bool = True) -> Callable[[Filter, Floats], Floats]:
        """Return a function that applies any filter to a probe, which is affine in U if the equation is linear."""
        if not self._filters_u:
            return self._filtered(self._in_time(probe))
        of_data, memory = self._filtered(self._in_time(probe, self._zeros), has_steady_data), self._equation.memory

        def filtered(by: Filter, t: Floats) -> Floats:
            def frames(t: Floats) -> Floats:
                U = self._trajectory.filtered(lambda p: memory.symbol(p) ** by.memory * p**by.time, t)
                return _VAST * U.reshape(len(t), *self._system.space.shape)

            return (
                self._in_time(probe)(t) if by == IDENTITY else self._in_time(probe, frames)(t) / _VAST + of_data(by, t)
            )

        return filtered

    def _filtered(self, function: Function, is_constant: bool = False) -> Callable[[Filter, Floats], Floats]:
        """Return a function that applies any filter to this one."""

        @cache
        def signal() -> Signal:
            return Signal(function, self._edges[[0, -1]] if is_constant else self._edges, self._wanted, self._accuracy)

        return lambda by, t: function(t) if by == IDENTITY else signal().filtered(self._equation.memory, by, t)

    def _new_function(self, reading: Reading) -> Function:
        match reading:
            case Cumulative(expression):
                return self._integral_of_a_sum(expression) or self._running_integral(expression)
            case Flow():
                return self._flow(reading)
        return self._in_time(self._probe(reading))

    def _probe(self, reading: PointValue | Integral | PointFlux) -> Probe:
        if isinstance(reading, PointValue):
            rows = [axis.interpolation(np.array([x])) for axis, x in zip(self._axes, reading.place, strict=True)]
            return lambda t, U: along_axes(rows, U).ravel()
        return self._integral_probe(reading) if isinstance(reading, Integral) else self._point_flux(reading.x)

    def _integral_of_a_sum(self, expression: Expression) -> Function | None:
        """Return the running integral as a filter. None unless that pays, and the expression is affine in U."""
        if not self._filters_u:
            return None
        (constant, factors), parts = linear_form(expression.formula.tree, self._equation.parameters), []
        for node, factor in factors.items():
            match reading := dict(expression.readings).get(node.name) if isinstance(node, Name) else None:
                case Flow(_, by):
                    parts.append((factor, self._function(replace(reading, filter=by.then(RUNNING_INTEGRAL)))))
                case PointValue() | PointFlux() | Integral() if _is_steady_and_affine(reading):
                    parts.append((factor, partial(self._filtered_probe(self._probe(reading)), RUNNING_INTEGRAL)))
                case _:
                    return None
        return lambda t: sum((factor * part(t) for factor, part in parts), constant * t)

    def _running_integral(self, expression: Expression) -> Function:
        factors = self._unbounded_flows(expression)

        def read(reading: Reading, t: Floats) -> Floats:
            values = self._later(reading, t)
            if isinstance(reading, Flow) and reading in factors:  # until it is resolved, its sign may oscillate
                return np.where(
                    self._is_unresolved(reading.side, t), np.copysign(values, self._initial(reading)), values
                )
            return values

        def sampled(t: Floats) -> Samples:
            readings = {name: read(reading, t) for name, reading in expression.readings}
            return self._evaluated(expression, t, readings), readings

        def flows(by: Filter, t: Floats) -> Floats | float:
            return sum(c * read(replace(own, filter=own.filter.then(by)), t) for own, c in factors.items())

        is_bounded = bool(np.isfinite(self._at_start(expression)).all()) and not factors
        how = self._edges, DEGREE, self._accuracy, is_bounded, partial(flows, IDENTITY)
        rest = RunningIntegral(expression.formula, self._equation.parameters, sampled, *how)
        return lambda t: rest(t) + flows(RUNNING_INTEGRAL, t)

    def _is_unresolved(self, side: Side, t: Floats) -> np.ndarray:
        """Return whether a layer that starts at the wall at t = 0 is still far thinner than the element there."""
        D = self._system.diffusivity.whole.at(self._wanted[:1])(self._frames(self._wanted[:1].tobytes()))
        length = np.diff(self._axes[side.axis].edges)[-side.end]
        return np.asarray(D[:, *layer(side)].max() * self._equation.memory.effective_time(t) < (length / 4) ** 2)

    @np.errstate(all="ignore")
    def _unbounded_flows(self, expression: Expression) -> dict[Flow, float]:
        """Return each flow that is unbounded at t = 0, with the factor that the formula gives it there.

        No mesh follows its first instants, so that part is integrated by the balance at the wall.
        """
        start = {name: self._initial(reading) for name, reading in expression.readings}
        flows = {name: own for name, own in expression.readings if isinstance(own, Flow) and np.isinf(start[name])}
        if not flows or self._equation.memory.is_wave:
            return {}
        soon = {name: self._later(own, 1e-9 * self._edges[1:2]) for name, own in expression.readings}
        known, factors = {**self._equation.parameters, **soon, "t": np.array([1e-150, 1e-300])}, dict[Flow, float]()
        for name, flow in flows.items():
            vast = np.copysign([1e60, 1e120], start[name])
            large, larger = expression.formula(known | {name: vast}) / vast
            if not abs(larger) <= 2 * abs(large):
                cause = "has a running integral of more than a multiple of a flow that is infinite at t = 0"
                raise ProblemError(
                    expression.formula.key, cause, remedy="start it later, with a factor such as (t > 1)"
                )
            factors |= {flow: float(larger)} if abs(larger) > max(abs(large) / 2, 1e-140) else {}
        return factors

    def _flow(self, flow: Flow) -> Function:
        equation, side, by = self._equation, flow.side, flow.filter
        if side.kind == SEALED:
            return np.zeros_like
        if side.kind == VALUE and not equation.memory.is_wave:
            is_instant = by == IDENTITY or (by == OUTFLOW and equation.memory.is_classical)
            balance = self._balance(side, is_instant)
            return lambda t: balance(by, t)
        if side.kind == FLUX:
            probe = self._given_outflow(flow)
            by = by.then(_OF_A_DOSE) if side.name in equation.inflows else by
            if "u" not in equation.walls[side].depends_on:
                return partial(self._filtered(self._in_time(probe, self._zeros)), by)
        else:
            face = Face.of_side(equation, self._axes, side)

            def probe(t: Floats, U: Floats) -> Floats:
                return (2 * side.end - 1) * face.total(face.flux(t, U))

        return partial(self._filtered_probe(probe, side.kind != FLUX or "t" not in equation.walls[side].depends_on), by)

    def _new_balance(self, side: Side, is_instant: bool) -> Callable[[Filter, Floats], Floats]:
        """Return the function that applies a filter to the outward flux through a value wall."""
        equation, system = self._equation, self._system
        face, shared = Face.of_side(equation, self._axes, side), SharedNodes(equation, self._axes, side)
        pairs = zip(self._axes, equation.domain.spans, strict=True)
        weights = np.asarray(math.prod(open_mesh([axis.mass_within(*span) for axis, span in pairs])))
        on_wall = weights[layer(side)] * shared.shares
        weights *= np.expand_dims(self._test_function(side, is_instant), tuple(set(range(equation.dim)) - {side.axis}))
        weights.flat[system.dirichlet] = 0
        weights[layer(side)] = on_wall
        weights = weights.ravel()

        def rate(t: Floats, U: Floats) -> Floats:
            # Drift crosses a value wall within F, so the balance is that of diffusion alone.
            carried = (2 * side.end - 1) * face.total(face.drift_flux(t, U[:, *layer(side)]))
            return np.asarray(system.at(t).rate(U) @ weights + carried + shared.correction(t, U, with_drift=False))

        is_steady = (
            "t" not in equation.walls[side].depends_on and np.isin(np.flatnonzero(weights), system.dirichlet).all()
        )

        def held(t: Floats, U: Floats) -> Floats:
            return np.asarray((U - self._start).reshape(len(t), -1) @ weights)

        in_rate = [equation.walls[own] for own in (equation.flux_sides if equation.is_local else equation.walls)]
        B = self._filtered_probe(rate, not any("t" in own.depends_on for own in (equation.source, *in_rate)))
        W = self._filtered(self._in_time(held), True) if is_steady and equation.dim == 1 else self._filtered_probe(held)
        q = self._filtered(lambda t: system.dose_rates(t) @ weights) if system.has_doses else lambda by, t: 0 * t
        return lambda by, t: B(by, t) - W(by.then(DERIVATIVE), t) + q(by.then(_OF_A_DOSE), t)

    def _test_function(self, side: Side, is_instant: bool) -> Floats:
        """Return φ along the side's axis. Any φ gives the same balance, but not the same rounding and error in time.

        For a flux it is the wall's node alone, so that only the wall's data are differentiated. For a filter that reads
        the earliest times, it is linear up to the next jump in the data, so that B stays bounded.
        """
        axis, (low, high) = self._axes[side.axis], self._equation.domain.spans[side.axis]
        distances = np.abs(axis.x - (low, high)[side.end])
        start = axis.widths[-side.end] * (1 + 1e-3) if axis.degrees[-side.end] == GAP else 0.0
        if is_instant:
            return np.asarray(distances <= start, dtype=float)
        at_gaps = distances[axis.gaps.ravel()]
        reach = at_gaps[at_gaps > start].min(initial=high - low)
        return np.asarray(((reach - distances) / (reach - start)).clip(0, 1))


def _is_steady_and_affine(reading: PointValue | Integral | PointFlux) -> bool:
    """Return whether the reading is so in U, for a linear equation."""
    if not isinstance(reading, Integral):
        return True
    return "t" not in reading.integrand.depends_on and is_affine_in(reading.integrand, "u")
