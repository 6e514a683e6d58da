"""How much the places beyond the domain matter to it, along one axis, and so where space may be cut off.

It is a forecast from the size of the data. Each refinement moves the cut farther out, and so tests it.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.operators.jump import Jump
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ProblemError

_LADDER = 2.0 ** np.arange(-30, 47)  # the distances at which all is tabulated, in widths of the domain
_MIXED_LENGTHS = 4  # of diffusion: about the width to which a point has spread
_FAR_MEAN = 0.1  # of a far error arrives by long jumps, which bring in only its mean
_HEAVY_BEYOND = 30  # widths of the domain: jumps that reach so far count as having a heavy tail
_EMPTY = 1e-10  # of the data's size, at 1e9 widths and more: data that fall so fast have a finite integral
_LOOSE_BOUND = 8  # interval arithmetic may overstate a formula by this factor without there being a peak
_NOT_FALLING = 0.999  # a sum over all distances diverges if its last terms keep this share of earlier ones
_SHARPEST_FRONT = 0.9  # α/2: the elements blur a sharper one, and D may be larger than its samples show
_LENGTHS_REACHED, _FRONTS_REACHED = 2.5, 1.2  # of a wave's `length`, which is rounded down; or of its front's distance


class _Front(NamedTuple):
    """The front of a wave under a local operator, which has come about the `distance` √(D·tᵅ). `power` is α/2."""

    distance: float
    power: float

    def exponent(self, distances: Floats) -> Floats:
        """Return −log of the Green's function ahead of it, by the saddle point of its Laplace transform."""
        scaled = np.minimum(self.power * distances / self.distance, 1e6)
        return np.asarray((1 / self.power - 1) * scaled ** (1 / (1 - self.power)))


class Influence:
    """A model of the Green's function along one axis: an exponential tail, and a heavy one for long jumps.

    `length` is how far u can spread or drift by the end. Diffusion mixes at least the `mixed_share` of the axis, and
    drift carries a pulse of that width so many `widths_travelled`. A `range_factor` above 1 stretches the exponential
    tail. A wave carries its features no farther than `reach`; under a local operator, its tail is that of a front.

    Raises ProblemError if the data grow so fast that long jumps bring in an infinite amount.
    """

    def __init__(self, equation: Equation, scales: CoefficientScales, axis: int) -> None:
        domain, D_times_t = equation.domain, scales.largest_D * scales.fractional_time
        self.span = low, high = domain.spans[axis]
        d = self._distances = 2.0 ** round(math.log2(high - low)) * _LADDER
        terms = [term for term in equation.terms if axis in term.axes(domain.dim)]
        along = [1 / d if n == axis else 0 * d for n in range(domain.dim)]
        self._symbols = sum((term.weight * term.symbol(*along) for term in terms), 0 * d)
        crossed = D_times_t * self._symbols >= min(1, D_times_t * self._symbols.max() / 2)
        self.length = float(d[crossed].max() if D_times_t * self._symbols.max() else 2**20 * d[0])
        mixed = d[scales.least_D * scales.fractional_time * self._symbols >= 1]
        self.mixed_share = min(float(mixed.max(initial=0)) * _MIXED_LENGTHS / (high - low), 1.0)
        heavy = 0 * d  # the rate of jumps of about each length
        for term in (term for term in terms if not term.is_local):
            if isinstance(term, Jump):
                self.length += abs(term.z[axis]) / math.log1p(1 / (2 * term.weight * D_times_t + 1e-300))
            else:
                axes = term.axes(domain.dim)
                with np.errstate(all="ignore"):
                    density = np.nan_to_num(term.tail(*(d * (n == axis) for n in axes)))
                heavy += term.weight * density * (2 * d) ** len(axes)
        self._heavy_tail = np.minimum(D_times_t * np.cumsum(heavy[::-1])[::-1], 1)
        self._travel = scales.speeds[axis] * scales.fractional_time
        order = float(equation.memory.order_at(scales.end))
        self.length = max(self.length, self._travel * (1.2 - order))  # memory spreads what drifts
        self._is_wave, self._front = equation.memory.is_wave, None
        self.reach = _LENGTHS_REACHED * self.length
        if self._is_wave and all(term.is_local for term in terms) and self._symbols.any():
            distance = math.sqrt(scales.largest_D * scales.end**order * self._symbols[0]) * d[0]
            self._front = _Front(distance, min(order / 2, _SHARPEST_FRONT)) if distance else None
            self.reach = _FRONTS_REACHED * distance
        self.widths_travelled = self._travel / max(2 * self.mixed_share * (high - low), 1e-300)
        self._growth_exponent = 1 + scales.growth_rate * scales.end
        self.has_heavy_tail = bool(self._heavy_tail[d > _HEAVY_BEYOND * (high - low)].any())
        self._wrong_share, self._is_read_beyond = 0 * d, equation.integrates_open_space and OPEN in domain.ends[axis]
        self._against_the_flow = math.inf if self._is_read_beyond else _upstream_length(equation, scales)
        if self._heavy_tail.any() and {OPEN, VALUE} & set(domain.ends[axis][bool(domain.radial_power) :]):
            share, growth, hidden, key = _far_data(equation, d, high - low + self.length)
            self._wrong_share, inflows = np.maximum(share * growth, hidden), heavy * growth
            if inflows[-1] > _NOT_FALLING * inflows[-9] > 0 and growth[-1] > 2 * growth[-9]:
                fault = "grows so fast that this operator's pull from far away is infinite"
                raise ProblemError(key, f"{fault}; bound it, as in min(|x|, 1)")

    def rate_at(self, length: float) -> float:
        """Return the symbol ψ of −L for waves of about that length."""
        return float(np.interp(length, self._distances, self._symbols))

    def symbol(self, waves: Floats) -> Floats:
        """Return ψ for these wave numbers along this axis, to within a few percent."""
        logs = np.interp(-np.log(np.maximum(waves, 1e-300)), np.log(self._distances), np.log(self._symbols + 1e-300))
        return np.exp(logs) * (waves > 0)

    def importance(self, places: Floats | float, range_factor: float = 1.0) -> Floats:
        """Return the share of an error at each place that reaches the domain. It is 1 wherever u is read."""
        distances = np.maximum(np.maximum(self.span[0] - places, places - self.span[1]), 0)
        if self._is_read_beyond or not np.count_nonzero(distances):
            return np.ones(distances.shape)
        heavy = np.interp(distances, self._distances, self._heavy_tail)
        return np.minimum(self._exponential_tail(distances, range_factor) + _FAR_MEAN * heavy + 1e-30, 1)

    def of_elements(self, axis: Axis, range_factor: float, is_smoothed: bool) -> tuple[Floats, Floats]:
        """Return each element's importance, and the factor by which that falls for each degree more.

        An element's error is orthogonal to lower degrees, so a kernel that is smooth there hardly sees it.
        """
        if self._is_read_beyond or (axis.edges[0], axis.edges[-1]) == self.span:
            return np.ones(len(axis.degrees)), np.ones(len(axis.degrees))
        edges = np.array(axis.edges)
        distances = np.maximum(np.maximum(self.span[0] - edges[1:], edges[:-1] - self.span[1]), 0)
        smoothing = np.exp(-0.8 * is_smoothed * np.arccosh(1 + 2 * distances / axis.widths))  # by Bernstein's ellipse
        degrees = np.array(axis.degrees)
        heavy = np.interp(distances, self._distances, self._heavy_tail)
        light = self._exponential_tail(distances, range_factor)
        of_light = 0.5 * (not (self._travel or self._is_wave))  # diffusion smooths half as well; drift and waves do not
        now, higher = (heavy * smoothing**p + light * smoothing ** (p * of_light) for p in (degrees, degrees + 1))
        return np.minimum(now, 1), higher / np.maximum(now, 1e-300)

    def of_panel(self, low: float, high: float) -> float:
        """Return the importance of the point of a panel that is nearest to the domain."""
        is_beyond = high < self.span[0] or low > self.span[1]
        return float(self.importance(min(max(self.span[0], low), high))) if is_beyond else 1.0

    def extent(self, accuracy: float, range_factor: float = 1.0) -> float:
        """Return the distance from the domain at which space may be cut off, for that accuracy."""
        errors = self._exponential_tail(self._distances, range_factor) + self._heavy_tail * self._wrong_share
        return float(self._distances[min(np.flatnonzero(errors > accuracy).max(initial=0) + 1, len(errors) - 1)])

    def _exponential_tail(self, distances: Floats, range_factor: float) -> Floats:
        if self._front:
            return np.exp(np.minimum(self._growth_exponent - self._front.exponent(distances / range_factor), 0))
        distances = distances / range_factor
        exponent = np.minimum((self._travel - distances) / self.length, -distances / self._against_the_flow)
        return np.exp(np.minimum(exponent + self._growth_exponent, 0))


def _upstream_length(equation: Equation, scales: CoefficientScales) -> float:
    """Return D/|v| if the only open side is an outlet, as of a column; else infinity.

    Under any memory, an error travels against a uniform flow by no more than exp(−distance·|v|/D).
    """
    if not (equation.velocity and equation.is_local) or equation.dim > 1 or equation.domain.radial_power:
        return math.inf
    (velocity,), outlets = equation.velocity, [side.end for side in equation.domain.sides(OPEN)]
    if velocity.depends_on or equation.diffusivity.depends_on - {"x"}:
        return math.inf
    v = float(velocity(0.0, 0.0))
    D = scales.largest_D * sum(term.weight * float(term.symbol(np.ones(1))[0]) for term in equation.terms)
    return D / abs(v) if v and D and outlets == [v > 0] else math.inf


@np.errstate(all="ignore")
def is_empty_beyond(equation: Equation, side: Side) -> bool:
    """Return whether u₀ and the source vanish far beyond that side, so quickly that a finite amount lies there."""
    domain = equation.domain
    lines = [np.linspace(low, high, 5) for low, high in domain.spans]
    distances = np.ptp(domain.spans[side.axis]) * np.geomspace(1e9, 1e12, 7)
    lines[side.axis] = domain.spans[side.axis][side.end] + (2 * side.end - 1) * distances
    *places, t = open_mesh([*lines, equation.T * np.array([0.1, 0.45, 1])])
    initial = equation.initial.at_start().unchecked(*places, 0.0)
    source = equation.source.at_u(0.0).unchecked(*places, t) * equation.memory.effective_time(equation.T)
    supply = equation.supply.unchecked(*places, t) * equation.T
    largest = max(float(np.nan_to_num(np.abs(values)).max()) for values in (initial, source, supply))
    return largest <= _EMPTY * max(map(abs, equation.data_range))


def _far_data(equation: Equation, distances: Floats, width: float) -> tuple[Floats, Floats, Floats, str]:
    """Return, for a cut at each distance, three measures of the data there; and the key of the field that is largest.

    The first is the share of the jumps past the cut that go wrong: they are mirrored, so most land on like values. The
    second is how much the data have grown, and the third how high a narrow peak may be, both over the data's size.
    """
    domain = equation.domain
    fields = [equation.walls[side] for side in domain.sides(VALUE)]
    fields += [field.at_start() for field in equation.initial_data] * any(domain.sides(OPEN))
    signs = (1,) if domain.radial_power else (-1, 0, 1)
    directions = np.array([one for one in itertools.product(signs, repeat=domain.dim) if any(one)]).T
    places = [sum(span) / 2 + distances[:, None] * row for span, row in zip(domain.spans, directions, strict=True)]
    samples = (_to_u(equation, one) * one.unchecked(*places, equation.T * ("t" in one.depends_on)) for one in fields)
    values = np.nan_to_num(np.hstack([np.broadcast_to(own, places[0].shape) for own in samples])).clip(-1e100, 1e100)
    scale = max(*map(abs, equation.data_range)) or float(np.abs(values[distances < 4 * width]).max()) or 1.0
    uneven = np.ptp(values, axis=1) / scale * (domain.dim > 1)
    key = fields[int(np.abs(values[-1]).argmax()) // directions.shape[1]].key
    return (
        np.minimum((width / distances) ** domain.dim + uneven, 1),
        np.maximum(np.abs(values).max(axis=1) / scale, 1),
        _hidden_peaks(equation, fields, distances, np.abs(values).max(axis=1)) / scale,
        key,
    )


def _to_u(equation: Equation, field: Field) -> float:
    """Return the factor that gives initial data, a supply or a wall's values the units of u."""
    return equation.T if field.key in ("initial_rate", "supply") else 1.0


@np.errstate(all="ignore")
def _hidden_peaks(equation: Equation, fields: Sequence[Field], distances: Floats, seen: Floats) -> Floats:
    """Return by how much the formulas' bounds between one distance and the next pass the sizes `seen` in samples."""
    domain, source, peaks = equation.domain, equation.source.at_u(0.0), 0 * distances
    middles, duration = [sum(span) / 2 for span in domain.spans], equation.memory.effective_time(equation.T)
    for field, side in itertools.product([*fields, source, equation.supply], domain.sides(OPEN, VALUE)):
        if field.formula is not None and field.depends_on - {"t"} and (side.end or not domain.radial_power):
            lows, highs = ([middle + sign * 2 * distances for middle in middles] for sign in (-1, 1))
            (lows if side.end else highs)[side.axis] = middles[side.axis] + (2 * side.end - 1) * distances
            bounds = field.bounds([*lows, 0.0], [*highs, equation.T * ("t" in field.depends_on)])
            sizes = np.maximum(*map(np.abs, bounds)) * (duration if field is source else _to_u(equation, field))
            peaks = np.maximum(peaks, np.nan_to_num(sizes, posinf=0))
    # A bound that is loose stays so at all distances, while a peak stands above those that follow it.
    beyond = np.r_[np.minimum.accumulate(peaks[::-1])[::-1][1:], peaks[-1]]
    return np.maximum(peaks - _LOOSE_BOUND * np.maximum(np.maximum(seen, np.r_[seen[1:], seen[-1]]), beyond), 0)
