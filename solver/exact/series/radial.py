"""Crank's series: u in a cylinder or a sphere, solid or hollow, as a sum of the modes of its value and sealed walls.

The sum is filtered, so that a step at a wall leaves no ripples. What the modes leave of the data relaxes like the
shortest of them. The modes are doubled until two sums agree.
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from fracheat.solver.exact.constant_coefficients import ConstantCoefficients
from fracheat.solver.exact.evolution import Evolution
from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Domain
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.model.shapes import area, harmonic, volume
from fracheat.solver.observation.integrals import smooth_panels
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import EPS, Floats, spread

_COUNTS = 2 ** np.arange(7, 14)
_MOST_FOR_A_FORMULA = 2**11  # modes, if the data vary: their coefficients then cost the square of this
_AGREED = 3e-7  # of the variation of u
_SCAN = 8  # wave numbers for each mode, among which its root is bracketed
_FILTER_ORDER = 8
_GAUSS_NODES, _MODES_PER_PANEL = 24, 8
_MODES_AT_ONCE = 256


class RadialModes:
    """The first solutions Z of ΔZ = −k²·Z that meet the walls. Z′ = −k·Z₁. A constant is left out."""

    def __init__(self, domain: Domain, count: int) -> None:
        from scipy.optimize.elementwise import find_root  # it is slow to import, and seldom needed

        self._power, ((self._low, self._high),) = domain.radial_power, domain.spans
        self._orders = [int(end != VALUE) for end in domain.ends[0]]  # whether Z or Z₁ is 0 at each end
        scan = math.pi / (self._high - self._low) * np.r_[1e-3, np.arange(0.5, _SCAN * (count + 2)) / _SCAN]
        before = np.flatnonzero(np.diff(np.signbit(self._at_the_outer_wall(scan))))[:count]
        self.k: Floats = find_root(self._at_the_outer_wall, (scan[before], scan[before + 1])).x

    def _at_the_outer_wall(self, k: Floats) -> Floats:
        return self.at(k, self._high, self._orders[1])

    def at(self, k: Floats, x: Floats | float, order: int = 0) -> Floats:
        """Return Z, or Z₁ for the order 1. The arguments broadcast."""
        if not self._low:
            return self._bessel(order, k * x, regular=True)
        j, y = (self._bessel(self._orders[0], k * self._low, regular) for regular in (True, False))
        return np.asarray(
            (y * self._bessel(order, k * x, True) - j * self._bessel(order, k * x, False)) / np.hypot(j, y)
        )

    def _bessel(self, order: int, z: Floats, regular: bool) -> Floats:
        if self._power == 1:
            return np.asarray(((special.y0, special.y1), (special.j0, special.j1))[regular][order](z))
        if order:
            return np.asarray((special.spherical_jn if regular else special.spherical_yn)(1, z))
        return np.sinc(z / np.pi) if regular else -np.cos(z) / z

    @cached_property
    def _squares(self) -> Floats:
        """∫Z² over the volume."""

        def antiderivative(x: float) -> Floats:
            Z, Z1 = self.at(self.k, x), self.at(self.k, x, 1)
            return np.asarray(area(self._power, x) / 2 * (x * (Z**2 + Z1**2) - (self._power - 1) * Z * Z1 / self.k))

        return antiderivative(self._high) - antiderivative(self._low)

    def of_harmonic(self, values: Floats) -> Floats:
        """Return the coefficients of a harmonic function with these end values. It has no slope at a sealed end."""
        low, high = (
            value * area(self._power, x) * self.at(self.k, x, 1)
            for value, x in zip(values, (self._low, self._high), strict=True)
        )
        return np.asarray((high - low) / self.k / self._squares)

    def of_field(self, field: Field) -> tuple[Floats, float]:
        """Return the coefficients of a field of x, and its mean."""
        size = volume(self._power, self._low, self._high)
        if "x" not in field.depends_on:
            value = float(field(self._high, 0.0))
            return self.of_harmonic(np.full(2, value)), value
        edges = np.linspace(self._low, self._high, len(self.k) // _MODES_PER_PANEL + 1)
        axis = Axis(tuple(edges), (_GAUSS_NODES,) * (len(edges) - 1), radial_power=self._power)
        panels, (nodes, weights) = smooth_panels(field.on_plane("t", 0.0), axis, 1e-12), leggauss(_GAUSS_NODES)
        x = panels.places(nodes).ravel()
        masses = (panels.widths[:, None] / 2 * weights).ravel() * area(self._power, x) * field(x, 0.0)
        groups = np.array_split(self.k, len(self.k) // _MODES_AT_ONCE + 1)
        return np.concatenate([self.at(k[:, None], x) @ masses for k in groups]) / self._squares, masses.sum() / size


def radial_series(linear: ConstantCoefficients) -> Evolution | None:
    """Return u on the grid, or None if a side is open, the data are callables, or no two sums agree."""
    equation, fields = linear.equation, [linear.initial, *filter(None, [linear.source])]
    varying = [field for field in fields if "x" in field.depends_on]
    if OPEN in equation.domain.ends[0] or any(field.formula is None for field in varying):
        return None
    later, before = equation.times[equation.times > 0], None
    times = np.union1d(later[spread(len(later), 128)], np.geomspace(later[0], later[-1], 32))
    data = np.r_[linear.initial(*equation.grid.axes, 0.0), list(linear.wall_values.values())]
    for count in _COUNTS[_COUNTS <= _MOST_FOR_A_FORMULA] if varying else _COUNTS:
        linear.checkpoint()
        evolution = _partial_sum(linear, RadialModes(equation.domain, int(count)))
        u = evolution(times)
        allowed = _AGREED * np.ptp(np.r_[u.ravel(), data]) + 64 * EPS * np.abs(data).max()
        if before is not None and np.abs(u - before).max() <= allowed:
            return evolution
        before = u
    return None


def _partial_sum(linear: ConstantCoefficients, modes: RadialModes) -> Evolution:
    equation, (x,), k = linear.equation, linear.equation.grid.axes, modes.k
    held = {side.end: value for side, value in linear.wall_values.items()}
    ends = np.array([held.get(end, held.get(1 - end, 0.0)) for end in (0, 1)])
    lift = ends[0] + (
        np.diff(ends) * harmonic(equation.domain.radial_power, x, x[0], x[-1]) if len(held) > 1 else 0 * x
    )
    shapes = modes.at(k[:, None], x) * np.exp(math.log(EPS) * (k[:, None] / k[-1]) ** _FILTER_ORDER)
    rates = np.r_[linear.decay, linear.rate({0: np.r_[k, 0.6 * k[-1]]})]  # of the constant, the modes and the rest

    def parts(field: Field, factor: float) -> Floats:
        """Return what each rate has of the field less so many times the lift, indexed [rate, point]."""
        coefficients, mean = modes.of_field(field)
        each = np.vstack(
            [np.full(len(x), mean * (not held)), (coefficients - factor * modes.of_harmonic(ends))[:, None] * shapes]
        )
        rest = field(x, 0.0) - factor * lift - each.sum(axis=0)
        rest[[-end for end in held]] = 0
        return np.vstack([each, rest])

    initial, memory = parts(linear.initial, 1.0), equation.memory
    if not (linear.source or linear.decay):
        return lambda t: lift + memory.relaxation(rates, t[:, None]) @ initial
    forcing = parts(linear.source or Field.zero("source", 1), linear.decay)
    return lambda t: (
        lift + memory.relaxation(rates, t[:, None]) @ initial + memory.response(rates, t[:, None]) @ forcing
    )
