"""The `LinearForm` of an equation on the elements: a band for local terms on a line, and else its eigenmodes."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy.linalg import qr

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.parts import decaying_parts
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.space.elements.band_solves import BandSolves
from fracheat.solver.space.elements.boundary import face, on_wall
from fracheat.solver.space.elements.coefficients import NodalFunction
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.space.elements.inputs import DOSE, FORCING, STEP, STORED, Datum, inputs_of, separated
from fracheat.solver.space.elements.nodal_field import NodalField
from fracheat.solver.space.elements.transport import Linearisation
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.staged_system import LinearForm, Peclet, Synthesis

_VAST = 2.0**300  # a value of u, beside which the rest of an affine source is lost, so that its slope is exact
_MOST_MODES = 40_000  # beyond which the contours would take too much memory


class LinearElements(ElementDiscretisation):
    """The system of an equation that `has_linear_form`."""

    has_linear_form = True

    def linear_form(self, breakpoints: Sequence[float], end: float, accuracy: float) -> LinearForm | None:
        return _linear_form(self, breakpoints, end, accuracy)

    def check_range(self, t: Floats, U: Floats, slack: float) -> None:
        """Its fields have a value at any u."""


def _linear_form(
    system: ElementDiscretisation, breakpoints: Sequence[float], end: float, accuracy: float
) -> LinearForm | None:
    """Return the form up to `end`. None if the data or the modes do not serve."""
    zero, ones = np.zeros(1), np.ones((1, *system.space.shape))
    D, velocity, diagonal = system.diffusivity.factor.at(zero)(ones), [own(zero) for own in system.velocity], 0 * ones
    for side, weight in system.wall_weights.items() if velocity else ():
        diagonal[face(side)] += (2 * side.end - 1) * weight * velocity[0][face(side)]
    for where, weight, function in (source for source in system.sources if source.function.uses_u):
        at = function.at(np.array([end / math.pi]))
        diagonal[where] += weight * (at(_VAST * ones[where]) - at(0 * ones[where])) / _VAST
    outer, inner = (None, D) if system.diffusivity.is_inner else (D, None)
    jacobian = Linearisation(outer, inner, None, velocity, diagonal)
    if system.equation.dim == 1 and system.equation.is_local:
        return _as_a_band(system, jacobian, breakpoints, end)
    return _in_modes(system, jacobian, breakpoints, end, accuracy)


def _as_a_band(
    system: ElementDiscretisation, jacobian: Linearisation, breakpoints: Sequence[float], end: float
) -> LinearForm | None:
    solves = system.usual_solves
    assert isinstance(solves, BandSolves)
    if (
        inputs := inputs_of(list(_data(system, solves.is_free)), system.initial * solves.is_free, breakpoints, end)
    ) is None:
        return None
    peclet = _peclet(system, jacobian) if jacobian.velocity else Peclet(0, 0, False)
    return LinearForm(*solves.matrix(jacobian), system.initial, *inputs, None, peclet)


def _peclet(system: ElementDiscretisation, jacobian: Linearisation) -> Peclet:
    (axis,), speed = system.space.axes, np.abs(jacobian.velocity[0][0])
    per_length = speed / np.maximum(jacobian.diffusivity * system.diffusion.tensor[0, 0], 1e-100 * speed + 1e-300)
    of_the_line = float(np.trapezoid(per_length * system.weights, axis.x))
    return Peclet(of_the_line, (per_length * speed).max(), axis.is_periodic)


def _data(system: ElementDiscretisation, is_free: np.ndarray) -> Iterator[Datum]:
    """Yield what drives a line: the walls' values, the sources at u = 0, and the doses."""

    def weighted(function: Callable[[Floats], Floats], weight: Floats | float) -> Callable[[Floats], Floats]:
        return lambda t: function(t) * weight

    def at_zero(function: NodalFunction, nodes: slice) -> Callable[[Floats], Floats]:
        return lambda t: function.at(t)(np.zeros((len(t), len(is_free[nodes]))))

    def in_parts(whole: Datum, side: Side | None, weight: Floats | float) -> Iterator[Datum]:
        for factor, exponent in decaying_parts(whole.field, "t"):
            if factor is whole.field:
                yield whole
                continue
            nodal = NodalField(factor.at_u(0.0), on_wall(space, side) if side else space.axes, space)
            in_time = exponent and partial(exponent.unchecked, 0.0)
            yield Datum(factor, whole.row, whole.nodes, weighted(nodal, weight), in_time)

    equation, space = system.equation, system.space
    for side, values in system.boundary.walls.items():
        yield from in_parts(Datum(equation.walls[side], FORCING, face(side)[-1], values), side, 1.0)
    for wall, ((*_, nodes), size, function) in zip([*equation.flux_sides, None], system.sources, strict=False):
        weight = size * is_free[nodes]
        yield from in_parts(
            Datum(function.field, FORCING, nodes, weighted(at_zero(function, nodes), weight)), wall, weight
        )
    for (field, wall), ((*_, nodes), size, values) in zip(equation.doses, system.doses, strict=True):
        weight = size * is_free[nodes]
        yield from in_parts(Datum(field, DOSE, nodes, weighted(values, weight)), wall, weight)


def _in_modes(
    system: ElementDiscretisation, jacobian: Linearisation, breakpoints: Sequence[float], end: float, accuracy: float
) -> LinearForm | None:
    """Return the form whose unknowns are the modes' amplitudes, and then the factor in time of each input."""
    space, decay = system.space, -float(jacobian.diagonal.flat[0])
    if (
        not (system.diffusion.is_even and system.equation.terms)
        or np.ptp(jacobian.diagonal)
        or space.size > _MOST_MODES
    ):
        return None
    if (timed := _factors_in_time(system, breakpoints, end)) is None:
        return None
    if (found := system.diagonalised(jacobian, accuracy)) is None:
        return None
    (transform, rates), (onsets, times, to_inputs) = found, timed
    lifts, forcing, doses = (np.r_[0 * own[:1], to_inputs @ own] for own in _driving(system, times))
    stored, count = np.r_[system.initial[None], -lifts[1:]], len(lifts)
    shapes = np.zeros((count, 3, rates.size + count))
    for row, values in ((FORCING, forcing), (STORED, stored), (DOSE, doses)):
        shapes[:, row, : rates.size] = transform.forward(values.reshape(count, *space.shape)).reshape(count, -1)
    shapes[:, FORCING, rates.size :] = np.eye(count)
    order, row_sums = np.arange(rates.size + count), np.r_[-rates.ravel() - decay, np.zeros(count)]
    matrix = order, np.zeros((len(order), 1)), row_sums, order >= rates.size
    synthesis = Synthesis(transform.synthesis, lifts)
    return LinearForm(*matrix, system.initial, shapes, [STEP, *onsets], [0.0] * count, synthesis, Peclet(0, 0, False))


def _driving(system: ElementDiscretisation, t: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a U that takes the walls' values, F there, and the doses' rates, each indexed [time, unknown]."""
    stages = system.at(t)
    lifts = system.lifted(np.broadcast_to(stages.dirichlet_values, (len(t), len(system.dirichlet))))
    forcing = stages.rate(lifts)
    forcing[:, system.dirichlet] = 0
    return lifts, forcing, system.dose_rates(t)


def _factors_in_time(
    system: ElementDiscretisation, breakpoints: Sequence[float], end: float
) -> tuple[list[Floats], Floats, Floats] | None:
    """Return the onsets of a few functions of time that make up all the data; some times; and the matrix that takes
    the data at those times to each function's share. None where tables stand beside formulas in t."""
    fields = _timed_fields(system.equation)
    tables = [field.table for field in fields if field.table]
    if 0 < len(tables) < len(fields):
        return None

    def values(t: Floats) -> Floats:
        if tables or not fields:
            return np.stack([1 + 0 * t, *(table.at(t) for table in tables)], axis=1)
        # F of a lift has too much rounding to show how few functions there are, so the data themselves are read.
        zero, exterior = np.zeros((len(t), *system.space.shape)), system.boundary.exterior(t, None)
        sources = (function.at(t)(zero[where]) for where, _, function in system.sources)
        data = [system.boundary.dirichlet_values(t), *sources, *(own(t) for _, _, own in system.doses), exterior]
        rows = (own.reshape(len(t), -1) for own in data if own is not None and own.size and len(own) == len(t))
        return np.hstack([np.ones((len(t), 1)), *rows])

    knots = np.concatenate([table.x for table in tables]) if tables else np.array(breakpoints)
    edges = np.unique(np.r_[0, knots.clip(0, end), end])
    if (parts := separated(values, edges)) is None:
        return None
    t = (edges[:-1] + np.diff(edges) * np.array([[0.25], [0.75]])).ravel()
    factors = np.array([factor for _, _, factor in parts])
    chosen = qr(factors, mode="r", pivoting=True)[1][: len(parts)]
    return [onset for _, onset, _ in parts], t[chosen], np.linalg.pinv(factors[:, chosen].T)


def _timed_fields(equation: Equation) -> list[Field]:
    return [own for own in (equation.source, equation.supply, *equation.walls.values()) if "t" in own.depends_on]
