"""The observables of a run on a mesh. They are recorded at every time level, as the levels go by.

The filters in time are those of the L1 scheme, so what is inside and what has passed add up exactly.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula.tree import Name
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, OPEN, SEALED, VALUE, Grid, Line
from fracheat.solver.model.observable import (
    DERIVATIVE,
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
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.lattice.parts.doses import LatticeDoses
from fracheat.solver.space.lattice.right_hand_side import RightHandSide
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.frames import Frames
from fracheat.solver.time.l1_signals import l1_filtered

_ACCURACY, _DEGREE = 1e-8, 6  # of the quadratures; and of those in time, on each step
_OUTER, _FELT = 0.1, 1e-4  # a cut matters if this share of the box, beside it, has changed by that share of an integral
_VALUES_AT_ONCE = 2**18  # so that a batch of levels stays in the processor's cache


class LatticeObserver(Observer):
    """Let it `record` the levels at t[1:] in turn. Then it may be asked for its own `t`, and for no other times."""

    def __init__(self, equation: Equation, t: Floats) -> None:
        grid = equation.grid
        axes = [
            Axis(tuple(line.at(np.arange(line.steps + 1)).tolist()), (1,) * line.steps, line.is_periodic)
            for line in grid.lines
        ]
        super().__init__(equation, axes, equation.initial(*grid.coordinates, 0.0), _ACCURACY)
        self._t, self._records = t, dict[Probe, list[Floats]]()
        self._batch = np.empty((min(max(_VALUES_AT_ONCE // grid.size, 1), len(t)), *grid.shape))
        self._count = self._waiting = 0  # of the levels after the first: all so far, and those in the batch
        self._series, self._balance = cache(self._new_series), cache(self._new_balance)
        for observable in equation.observables:
            for reading in observable.expression.all_readings:
                self._series(reading)

    @property
    def t(self) -> Floats:
        """The times of the levels so far."""
        return self._t[: self._count + 1]

    def record(self, u: Floats) -> None:
        self._last = self._batch[self._waiting]
        self._last[...] = u
        self._count, self._waiting = self._count + 1, self._waiting + 1
        if self._waiting == len(self._batch):
            self._read_batch()

    def cut_off(self) -> list[str]:
        """Return the names of the observables with an integral that would change if the box were wider.

        That shows in how much the outer part of the box has changed by the last level.
        """
        equation, t = self._equation, self.t[-1:]
        if not (self._count and equation.integrates_open_space):
            return []
        last, is_outer = self._last[None], np.zeros(equation.grid.shape, dtype=bool)
        for side in equation.domain.sides(OPEN):
            low, high = equation.domain.spans[side.axis]
            is_outer |= np.abs(equation.grid.coordinates[side.axis] - (low, high)[side.end]) <= _OUTER * (high - low)

        def is_cut(reading: Reading) -> bool:
            if not (isinstance(reading, Integral) and reading.reaches_beyond):
                return False
            with np.errstate(all="ignore"):
                f = reading.integrand.with_u_last()
                now, first = (
                    np.nan_to_num(f.unchecked(*equation.grid.coordinates, t, u) + 0 * u) for u in (last, self._start)
                )
            return bool(np.abs(now - first)[:, is_outer].sum() > _FELT * max(np.abs(now).sum(), np.abs(first).sum()))

        return [own.name for own in equation.observables if any(map(is_cut, own.expression.all_readings))]

    def _read_batch(self) -> None:
        if count := self._waiting:
            for probe, parts in self._records.items():
                parts.append(probe(self.t[-count:], self._batch[:count]))
        self._waiting = 0

    def _recorded(self, probe: Probe) -> Callable[[], Floats]:
        """Return a function that gives the probe's values at the levels after the first."""
        parts = self._records.setdefault(probe, [])
        return lambda: np.concatenate(parts)

    def _later(self, reading: Reading, t: Floats) -> Floats:
        self._read_batch()
        return self._series(reading)()

    def _new_series(self, reading: Reading) -> Callable[[], Floats]:
        match reading:
            case PointValue(place):
                return self._recorded(lambda t, U: self._value(place, t, U))
            case Integral():
                return self._recorded(self._integral_probe(reading))
            case PointFlux(x):
                return self._recorded(self._point_flux(x))
            case Cumulative(expression):
                return lambda: self._running_integral(expression)
        return self._flow(reading)

    def _value(self, place: tuple[float, ...], t: Floats, U: Floats) -> Floats:
        equation, region = self._equation, self._equation.region
        if region is not None and not region.holds(*place):
            return region.value(*place, t)
        places = [np.full(len(t), x) for x in place]
        return Frames(equation.grid.axes, equation.domain.periods, t, U).at(places, t)

    def _running_integral(self, expression: Expression) -> Floats:
        """Return the integral of the formula, where each reading is linear between the levels."""
        levels, formula = {}, expression.formula
        for name, reading in expression.readings:
            first, later = self._initial(reading), self._later(reading, self.t[1:])
            levels[name] = np.r_[first if np.isfinite(first) else later[0], later]
        if isinstance(formula.tree, Name) and (values := levels.get(formula.tree.name)) is not None:
            return np.cumsum(np.diff(self.t) * (values[1:] + values[:-1]) / 2)

        def sampled(t: Floats) -> Samples:
            readings = {name: np.interp(t, self.t, values) for name, values in levels.items()}
            return self._evaluated(expression, t, readings), readings

        is_bounded, parameters = bool(np.isfinite(self._at_start(expression)).all()), self._equation.parameters
        return RunningIntegral(formula, parameters, sampled, self.t, _DEGREE, _ACCURACY, is_bounded)(self.t[1:])

    def _region_shares(self) -> Floats | float:
        if self._equation.region is None:
            return 1.0
        return self._equation.volumes / self._masses()

    def _masses(self) -> Floats:
        return np.asarray(math.prod(open_mesh([axis.mass for axis in self._axes])))

    def _filtered(self, by: Filter, values: Floats) -> Floats:
        return l1_filtered(self._equation.memory, self.t, values, by.memory, by.time)

    def _flow(self, flow: Flow) -> Callable[[], Floats]:
        equation, side, by = self._equation, flow.side, flow.filter
        if side.kind == SEALED:
            return lambda: np.zeros(self._count)
        if side.name in equation.inflows:
            alone = replace(equation, supply=Field.zero("supply", equation.dim), inflows=frozenset([side.name]))
            return lambda: -self._filtered(by.then(DERIVATIVE), self._dosed(alone, self._masses()))
        if side.kind == FLUX:
            given = self._recorded(self._given_outflow(flow))
            return lambda: self._filtered(by, given())
        if equation.memory.is_wave:
            along = self._recorded(self._point_flux(equation.domain.spans[0][side.end]))
            return lambda: (2 * side.end - 1) * along()
        B, W = self._balance(side)
        return lambda: self._filtered(by, B()) - self._filtered(by.then(DERIVATIVE), W())

    def _dosed(self, equation: Equation, weights: Floats) -> Floats:
        """Return the weighted sum of all that the equation's doses have added, at the levels after the first."""
        if not equation.doses:
            return np.zeros(self._count)
        doses = LatticeDoses(equation, self._t)
        return np.cumsum([doses(step) @ weights.ravel() for step in range(self._count)])

    def _new_balance(self, side: Side) -> tuple[Callable[[], Floats], Callable[[], Floats]]:
        """Return B and W − ∫q for the half cells at a side."""
        equation, shared = self._equation, SharedNodes(self._equation, self._axes, side)
        weights = np.zeros(equation.grid.shape)
        weights[layer(side)] = self._masses()[layer(side)] * shared.shares
        first = side.end * (equation.grid.shape[side.axis] - 3)
        part = (*[slice(None)] * side.axis, slice(first, first + 3))
        balance = self._slab_probe(equation, side.axis, first, weights[part])

        def held(t: Floats, U: Floats) -> Floats:
            return np.asarray((U[:, *part] - self._start[:, *part]).reshape(len(t), -1) @ weights[part].ravel())

        B, W = self._recorded(lambda t, U: balance(t, U) + shared.correction(t, U, True)), self._recorded(held)
        return B, lambda: W() - self._dosed(equation, weights)

    def _point_flux(self, x: float) -> Probe:
        """Return the flux at x, which is linear between those along the two nearest links."""
        equation, (line,) = self._equation, self._equation.grid.lines
        middle = round((x - line.x[0]) / line.h)
        middle = middle if line.is_periodic else min(max(middle, 1), line.points - 2)
        offset = (x - line.x[0]) / line.h - middle
        shares = np.array([offset - 0.5, 0, offset + 0.5])
        if equation.conservative and not equation.has_plain_form:  # the links have their own means of D
            sourceless = replace(equation, source=Field.zero("source", 1))
            return self._slab_probe(sourceless, 0, middle - 1, shares * line.h / 2)
        face, nodes = Face(equation, self._axes, 0, x), np.arange(middle - 1, middle + 2) % line.points
        slope = (shares - [0, shares.sum(), 0]) / line.h

        def flux(t: Floats, U: Floats) -> Floats:
            u = face.values(U)
            return (face.diffusive_flux(t, u, U[:, nodes] @ slope[:, None]) + face.drift_flux(t, u)).ravel()

        return flux

    def _slab_probe(self, equation: Equation, axis: int, first: int, weights: Floats) -> Probe:
        """Return Σ weights·F on three layers of points from `first` on, which are sealed off from the rest."""
        slab, level, weights = _sealed_slab(equation, axis, first), equation.level, weights.ravel()
        F, nodes = RightHandSide(slab, level, self._t[1:]), np.arange(first, first + 3) % equation.grid.shape[axis]

        def one_by_one(t: Floats, slabs: Floats) -> Floats:
            sums = np.empty(len(t))
            for n, (time, u) in enumerate(zip(t.tolist(), slabs.reshape(len(t), -1) - level, strict=True)):
                F.set_time(time)
                sums[n] = F(u) @ weights
            return sums

        if slab.is_nonlinear or not slab.is_steady or equation.dim > 1:
            return lambda t, U: one_by_one(t, U.take(nodes, 1 + axis))
        size = float(np.abs(equation.data_range).max()) or 1.0
        *images, constant = one_by_one(self._t[[1] * 4], level + size * np.eye(4, 3))
        return lambda t, U: (U[:, nodes] - level) @ ((np.array(images) - constant) / size) + constant


def _sealed_slab(equation: Equation, axis: int, first: int) -> Equation:
    """Return the equation on three layers of points, with those two ends and all value walls sealed."""
    own = equation.grid.lines[axis]
    low, high = own.at(np.array([first, first + 2])).tolist()
    lines = [
        replace(line, ends=tuple(SEALED if end == VALUE else end for end in line.ends))  # type: ignore[arg-type]
        for line in equation.grid.lines
    ]
    lines[axis] = Line(3, own.h, (SEALED, SEALED), (low, high))
    spans = tuple((low, high) if n == axis else span for n, span in enumerate(equation.domain.spans))
    domain = replace(equation.domain, spans=spans, ends=tuple(line.ends for line in lines), is_centred=False)
    walls = {side: equation.walls[side] for side in domain.sides(FLUX)}
    initial = Field.zero("exterior", equation.dim) if equation.domain.is_absorbing else equation.initial
    slab = replace(equation, domain=domain, grid=Grid(tuple(lines)), walls=walls, initial=initial, observables=())
    vars(slab)["data_range"] = equation.data_range  # so that D(u) is tabulated as it is in the run
    return slab
