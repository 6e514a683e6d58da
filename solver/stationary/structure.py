"""What an equation's form shows before anything is solved: whether it is linear, what holds u, and how fast it acts."""

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.parts import couples, is_affine_in
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, OPEN, VALUE, ZERO
from fracheat.solver.support.arrays import Floats, open_mesh, spread

FAR_U = 2.0**133  # about 1e40: the secant of a + b·u from 0 to here is b to rounding, whatever a is
_PROBES = np.array([1.0, -1.0, 0.37, -2.9, 1e-6, 1e3, -1e3, 1e9, FAR_U, -FAR_U])  # values of u for a callable
_PROBED_POINTS = 17  # along each axis
_SAME = 1e-12  # relative: a callable's values agree to rounding
_FAR = 1e3  # lengths of the domain: what holds so far past an open side is taken to hold all the way


def reactions(equation: Equation) -> list[Field]:
    """Return the source and the walls' fluxes."""
    return [equation.source, *(equation.walls[side] for side in equation.domain.sides(FLUX))]


def nonlinear_field(equation: Equation) -> Field | None:
    """Return a field that keeps F from being affine in u, or None."""
    if "u" in equation.diffusivity.depends_on:
        return equation.diffusivity
    return next((field for field in reactions(equation) if not _is_affine(field, equation)), None)


@np.errstate(all="ignore")
def _is_affine(field: Field, equation: Equation) -> bool:
    if "u" not in field.depends_on or field.formula is not None:
        return is_affine_in(field, "u")
    at_zero, *values = (_sampled(field, equation, u, equation.T) for u in (0.0, *_PROBES))
    slope = (values[-2] - at_zero) / FAR_U
    pairs = zip(_PROBES, values, strict=True)
    return all(np.all(abs(f - at_zero - slope * u) <= _SAME * (abs(f) + abs(at_zero))) for u, f in pairs)


@np.errstate(all="ignore")
def has_steady_slope(field: Field, equation: Equation) -> bool:
    """Return whether the factor of u in an affine field is the same at all times."""
    if field.formula is not None or not {"u", "t"} <= field.depends_on:
        return not couples(field, "u", "t")
    first, *others = (_sampled(field, equation, FAR_U, t) for t in equation.times[1:][spread(equation.step_count, 33)])
    return all(np.allclose(first, other, rtol=_SAME, atol=0) for other in others)


def _sampled(field: Field, equation: Equation, u: float, t: float) -> Floats:
    places = open_mesh([x[spread(len(x), _PROBED_POINTS)] for x in equation.grid.axes])
    return field.at_u(u).unchecked(*places, t)


def symbols_at(equation: Equation, lengths: Floats | None = None) -> Floats:
    """Return the symbol of −L for a wave along each axis, with the wave number 1/length. By default, the axis's own."""
    lengths = np.ptp(equation.domain.spans, axis=1) if lengths is None else lengths
    return sum((term.weight * term.symbol(*np.diag(1 / lengths)) for term in equation.terms), np.zeros(equation.dim))


def slowest_symbol(equation: Equation) -> float:
    """Return a lower estimate of the least positive eigenvalue of −L. It is 0 if there is no operator."""
    symbols = symbols_at(equation)
    return float(symbols[symbols > 0].min()) if symbols.any() else 0.0


def has_positive_diffusivity(equation: Equation) -> bool:
    """Return whether D is a formula without u that is provably positive in the whole box."""
    D, (lows, highs) = equation.diffusivity, np.transpose(equation.domain.spans)
    if "u" in D.depends_on or D.formula is None:
        return False
    with np.errstate(all="ignore"):
        return bool(np.all(D.bounds([*lows, 0.0], [*highs, 0.0])[0] > 0))


def has_exit(equation: Equation) -> bool:
    """Return whether L carries u to a side on which it is given. On a mesh, an open side is one."""
    kinds, symbols = (VALUE, ZERO, *[OPEN] * (equation.tolerance is None)), symbols_at(equation)
    return any(symbols[side.axis] > 0 for side in equation.domain.sides(*kinds))


@np.errstate(all="ignore")
def barrier_between_wells(equation: Equation) -> float:
    """Return the largest ∫v/D that u must climb, along an axis, to pass from one well of the drift to another."""
    barriers, axes = [0.0], equation.grid.axes
    for n, velocity in enumerate(equation.velocity):
        places = open_mesh([x if axis == n else x[spread(len(x), _PROBED_POINTS)] for axis, x in enumerate(axes)])
        slopes = velocity(*places, 0.0) / equation.diffusivity.at_u(equation.typical_u).unchecked(*places, 0.0)
        logs = np.moveaxis(np.nan_to_num(slopes, posinf=0, neginf=0), n, 0).cumsum(axis=0) * equation.grid.spacing[n]
        before, after = np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1]
        barriers.append(float(np.max(np.minimum(before, after) - logs)))
    return max(barriers)


def is_open(equation: Equation) -> bool:
    return any(equation.domain.sides(OPEN))


@np.errstate(all="ignore")
def gains_far_away(equation: Equation) -> bool:
    """Return whether the source rises with u far beyond an open side, anywhere in the range of the data."""
    if "u" not in equation.source.depends_on:
        return False
    (low, high), spans = equation.data_range, equation.domain.spans
    states = np.linspace(low, high if high > low else low + 1e-3 * (abs(low) or 1), 33)
    for side in equation.domain.sides(OPEN):
        place = np.mean(spans, axis=1)
        place[side.axis] += (2 * side.end - 1) * _FAR * np.ptp(spans[side.axis])
        if np.any(np.diff(equation.source.with_u_last().unchecked(*place, 0.0, states) + 0 * states) > 0):
            return True
    return False
