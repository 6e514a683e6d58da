"""What observing has in common on the lattice and on elements: the formulas, the integrals, and the values at t = 0.

The flow through a value wall comes from the balance of the nodes at it. With φ a function that is 1 on the wall, and
m the nodes' masses,

    outward flux = B − ∂ₜᵅ(W − ∫q dt),   where  B = Σ m·φ·F,  W = Σ m·φ·(U − U₀),  q = Σ m·φ·(the doses' rates),

and F is that of a sealed wall. Any filter in time acts on these three signals.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, OPEN, SEALED, VALUE
from fracheat.solver.model.observable import (
    IDENTITY,
    OUTFLOW,
    Expression,
    Flow,
    Integral,
    PointFlux,
    PointValue,
    Reading,
)
from fracheat.solver.observation.faces import Face, layer
from fracheat.solver.observation.integrals import Probe, integral_probe
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ProblemError

_JUST_INSIDE = 1e-12  # of the domain's length: a u₀ such as x > 0 has its value there, and not on the wall
_SAME = 1e-7  # of the data's size: a smaller step at a wall, or a smaller rise across the domain, counts as none
_SHELLS, _SHELL_DEGREE = 2.0 ** np.arange(-4, 60), 12  # elements past a cut, in widths of the axis
_FAR = np.array([1e9, 1e12])  # widths of the domain, between which a convergent integrand times its volume falls


class Observer(ABC):
    """The observables of one run, whose nodes lie on these axes and start from the values `start`."""

    def __init__(self, equation: Equation, axes: Sequence[Axis], start: Floats, accuracy: float) -> None:
        self._equation, self._axes, self._accuracy = equation, axes, accuracy
        self._start = with_inner_limits(equation, [axis.x for axis in axes], start)[None]
        self._integral_probe = cache(self._new_integral_probe)

    @abstractmethod
    def _later(self, reading: Reading, t: Floats) -> Floats:
        """Return the reading at rising times above 0."""

    def observed(self, t: Floats) -> dict[str, Floats]:
        """Return each observable at these rising times. Only at t = 0 may one be infinite or undefined."""
        later, observed = t[t > 0], {}
        for observable in self._equation.observables:
            parts = [self._at_start(observable.expression)] * (len(later) < len(t))
            observed[observable.name] = np.concatenate([*parts, self._values(observable.expression, later)])
        return observed

    def _values(self, expression: Expression, t: Floats) -> Floats:
        """Return the expression at rising times above 0. Raise ProblemError where it has no value."""
        if not len(t):
            return t
        return self._evaluated(expression, t, {name: self._later(own, t) for name, own in expression.readings})

    def _evaluated(self, expression: Expression, t: Floats, readings: Mapping[str, Floats]) -> Floats:
        values = np.broadcast_to(expression.formula({**self._equation.parameters, **readings, "t": t}), t.shape)
        for first in np.flatnonzero(~np.isfinite(values))[:1]:
            is_empty = any(isinstance(own, Integral) and not readings[name][first] for name, own in expression.readings)
            cause = f"is {'undefined' if np.isnan(values[first]) else 'infinite'} at t = {t[first]:.6g}"
            raise ProblemError(expression.formula.key, cause + ", where an integral or a mean's region is 0" * is_empty)
        return values

    def _at_start(self, expression: Expression) -> Floats:
        readings = {name: self._initial(reading) for name, reading in expression.readings}
        return expression.formula({**self._equation.parameters, **readings, "t": 0.0}).reshape(1)

    def _initial(self, reading: Reading) -> float:
        """Return the reading of u₀ itself."""
        equation, zero = self._equation, np.zeros(1)
        try:
            match reading:
                case PointValue(place):
                    return float(equation.initial(*place, 0.0))
                case Integral():
                    return float(self._integral_probe(reading)(zero, self._start)[0])
                case PointFlux(x):
                    return float(self._point_flux(x)(zero, self._start)[0])
                case Flow(_, by) if by in (IDENTITY, OUTFLOW):
                    return self._initial_flow(reading)
        except ProblemError:  # as for u·log(u) where u₀ = 0
            return np.nan
        return 0.0

    @np.errstate(all="ignore")
    def _initial_flow(self, flow: Flow) -> float:
        """Return a flux or an outflow at t = 0. They differ by the factor g(p)/p as p → ∞, which is 0 under memory."""
        equation, side, zero = self._equation, flow.side, np.zeros(1)
        if side.kind == SEALED:
            return 0.0
        face, size = Face.of_side(equation, self._axes, side), float(np.abs(self._start).max())
        u, slopes = face.values(self._start), face.slopes(self._start)
        given = face.field(equation.walls[side], zero, u, is_checked=False) + 0 * u if side in equation.walls else u
        if side.kind == FLUX:
            value = -float(face.total(given)[0])
        elif np.abs(steps := u - given).max() > _SAME * max(size, np.abs(given).max()):
            return float(np.copysign(np.inf, face.total(steps)[0]))
        else:
            slopes *= np.abs(slopes) * np.ptp(equation.domain.spans[side.axis]) > _SAME * size
            outward = (2 * side.end - 1) * (face.diffusive_flux(zero, u, slopes) + face.drift_flux(zero, u))
            value = float(face.total(outward)[0])
        is_rate = side.name in equation.inflows
        if not value or is_rate == (flow.filter == OUTFLOW):
            return value
        instant = equation.memory.symbol(1e200) / 1e200 * (equation.memory.order == 1)
        return float(value * instant if is_rate else value / instant)

    def _point_flux(self, x: float) -> Probe:
        face = Face(self._equation, self._axes, 0, x)
        return lambda t, U: face.flux(t, U).ravel()

    def _given_outflow(self, flow: Flow) -> Probe:
        """Return the integral, counted outwards, of the flux or the inflow that a wall states."""
        side = flow.side
        face, field = Face.of_side(self._equation, self._axes, side), self._equation.walls[side]
        return lambda t, U: -face.total(face.field(field, t, U[:, *layer(side)]))

    def _region_shares(self) -> Floats | float:
        return 1.0

    def _new_integral_probe(self, integral: Integral) -> Probe:
        within = integral_probe(integral.integrand, self._axes, self._accuracy, self._region_shares())
        if not integral.reaches_beyond:
            return within
        self._check_far_away(integral.integrand)
        if len(self._axes) > 1:
            return within
        shells = [self._shells(integral.integrand, side.end) for side in self._equation.domain.sides(OPEN)]
        return lambda t, U: within(t, U) + np.sum([beyond(t) for beyond in shells if beyond], axis=0)

    def _shells(self, integrand: Field, end: int) -> Callable[[Floats], Floats] | None:
        """Return the integral past a cut of the line, as a function of t. There u is taken to stay u₀."""
        (axis,), initial = self._axes, self._equation.initial.at_start()
        edges = axis.edges[-end] + (2 * end - 1) * (axis.edges[-1] - axis.edges[0]) * np.r_[0, _SHELLS]
        if len(edges := np.unique(edges.clip(self._equation.domain.least_coordinate))) < 2:
            return None
        shells = Axis(tuple(edges), (_SHELL_DEGREE,) * (len(edges) - 1), radial_power=axis.radial_power)
        with np.errstate(all="ignore"):
            u = np.nan_to_num(np.broadcast_to(initial.unchecked(shells.x, 0.0), (1, shells.size)), posinf=0, neginf=0)
        if not np.any(np.nan_to_num(integrand.with_u_last().unchecked(shells.x, self._equation.T, u))):
            return None
        probe = integral_probe(integrand, [shells], self._accuracy)
        steady = None if "t" in integrand.depends_on else probe(np.zeros(1), u)
        return lambda t: probe(t, u.repeat(len(t), 0)) if steady is None else steady

    @np.errstate(all="ignore")
    def _check_far_away(self, integrand: Field) -> None:
        """Raise ProblemError if the integral of the initial data diverges past an open side."""
        equation, domain = self._equation, self._equation.domain
        for side in domain.sides(OPEN):
            if domain.radial_power and not side.end:
                continue
            lines = [domain.across(9, axis) for axis in range(domain.dim)]
            lines[side.axis] = lines[side.axis][4] + (2 * side.end - 1) * np.ptp(domain.spans[side.axis]) * _FAR
            places = open_mesh(lines)
            u = equation.initial.at_start().unchecked(*places, 0.0)
            values = np.nan_to_num(integrand.with_u_last().unchecked(*places, equation.T, u) + 0 * sum(places))
            near, far = np.abs(np.moveaxis(values, side.axis, 0)).reshape(2, -1).max(axis=1)
            if far * (_FAR[1] / _FAR[0]) ** (1 + domain.radial_power) > near / 2 > 0:
                cause = f"has an integral that diverges, since space goes on past the open side {side.name}"
                remedy = "subtract what u is far away, or bound it, as in integral(u*(abs(x) < 1))"
                raise ProblemError(integrand.key, cause, remedy=remedy)


def with_inner_limits(equation: Equation, lines: Sequence[Floats], start: Floats) -> Floats:
    """Return u at t = 0 on these nodes, with the limit of u₀ from inside on each value wall."""
    u, domain = np.array(start), equation.domain
    for side in domain.sides(VALUE):
        wall, other = domain.spans[side.axis][:: -1 if side.end else 1]
        on_wall, beside = (
            equation.initial.unchecked(*open_mesh([*lines[: side.axis], np.array([x]), *lines[side.axis + 1 :]]), 0.0)
            for x in (wall, wall + _JUST_INSIDE * (other - wall))
        )
        u[layer(side)] = np.where(np.isfinite(on_wall) & np.isfinite(beside), beside, u[layer(side)])
    return u
