"""The residual of a formula in the equation, on grids of the check's own, and the change in u that it would cause."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fracheat.solver.exact.verification.time_derivative import checked_time, time_derivative
from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import MIRRORS, OPEN, ZERO, Grid
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation
from fracheat.solver.space.lattice.linear_response import linear_response
from fracheat.solver.space.lattice.right_hand_side import RightHandSide
from fracheat.solver.support.arrays import EPS, Floats

_COARSE_POINTS = {1: 128, 2: 16, 3: 5}  # from the centre to the wall
_ACCURACY = 1e-7  # of the step that gives the effect: far below the check's tolerance


@dataclass(frozen=True)
class Residual:
    """∂ᵅu − F(u), and the size of its terms, at the points `axes`.

    `effect()` is how far u would move if the residual lasted from 0 to t: one implicit step of the linearised equation.
    """

    axes: Sequence[Floats]
    values: Floats
    sizes: Floats
    noise: float  # from rounding
    effect: Callable[[], Floats]
    effect_bound: float  # by the maximum principle
    effect_noise: float
    flux_wall: Side | None = None  # a wall whose flux makes up most of it

    def indices(self, axes: Sequence[Floats]) -> tuple[np.ndarray, ...]:
        """Return the index of these of its points."""
        pairs = zip(axes, self.axes, strict=True)
        return np.ix_(*(np.round((x - own[0]) / np.ptp(own) * (len(own) - 1)).astype(int) for x, own in pairs))

    def at(self, axes: Sequence[Floats]) -> "Residual":
        """Return the residual at some of its points."""
        some = self.indices(axes)
        values, sizes = self.values[some], self.sizes[some]
        return replace(self, axes=axes, values=values, sizes=sizes, effect=lambda: self.effect()[some])


def residual(equation: Equation, extends: bool, t: float, fineness: int) -> Residual:
    """Return the residual of the `exact` formula at the time t, on a grid that is `fineness` times the coarsest.

    If the formula `extends`, it also gives the values wherever the box cuts space off.
    """
    assert equation.exact is not None
    build = _in_centred_box if equation.domain.is_centred and equation.has_plain_form else _between_walls
    return build(equation, equation.exact, extends, checked_time(equation, t), fineness)


def _in_centred_box(equation: Equation, formula: Field, extends: bool, t: float, fineness: int) -> Residual:
    """Return the residual of a linear problem whose grid has no points on the walls."""
    own, initial = equation.grid, equation.initial
    count = _COARSE_POINTS[equation.dim] * fineness
    # Every grid ends where the problem's does: a wall stands one step past its last point.
    wall = equation.domain.half_width if own.periodic else own.x[-1] + own.h
    grid = Grid.cube(equation.dim, 2 * count - (not own.periodic), wall / count, own.periodic)
    # Between that point and the wall, the problem never reads D or f.
    judged = (np.abs(grid.x) <= max(own.x[-1], wall / 2) * (1 + 1e-12)) | own.periodic
    inner, part = np.ix_(*[judged] * grid.dim), Grid.cube(grid.dim, int(judged.sum()), grid.h, own.periodic)

    def on_part(field: Field) -> Field:
        if field.depends_on <= {"t"}:
            return field
        return _at_one_time(field, lambda *x: field(*(axis.clip(part.x[0], part.x[-1]) for axis in x), t))

    zero = Domain.centred(grid.dim, equation.domain.half_width, "periodic" if own.periodic else "zero")
    trial = replace(equation, domain=zero, grid=grid, conservative=False)
    trial = replace(trial, diffusivity=on_part(equation.diffusivity), source=on_part(equation.source))
    if (extends or equation.domain.is_frozen) and not own.periodic:
        outside = _at_one_time(initial, lambda *x: formula(*x, t)) if extends else initial
        trial = replace(trial, domain=Domain.centred(grid.dim, equation.domain.half_width, "frozen"), initial=outside)
    F, u = LatticeDiscretisation(trial, level=0.0).right_hand_side(t), formula(*grid.coordinates, t)
    D, source = (field(*part.coordinates, t) for field in (equation.diffusivity, equation.source))
    rate = F(u.flatten()).reshape(grid.shape)[inner]
    derivative, last_weight = time_derivative(equation, formula, part.coordinates, t, fineness)
    values, rounding = derivative - rate, 8 * EPS * float(np.abs(u).max())

    @cache
    def effect() -> Floats:
        # The equation is linear, so the error solves it by itself, with a zero exterior.
        on_errors = LatticeDiscretisation(replace(equation, domain=zero, grid=part), level=0.0).right_hand_side(t)
        error = linear_response(on_errors, np.zeros(part.size), -values.ravel(), np.zeros(0), step, _ACCURACY)
        return error.reshape(part.shape)

    sizes = np.abs(derivative) + np.abs(rate - source) + np.abs(source) + _least_size(equation, u)
    noise, step = rounding * (last_weight + D.max() * F.operator.diagonal), _step(equation, t)
    effect_bound = step * float(np.abs(values).max())
    return Residual(part.axes, values, sizes, float(noise), effect, effect_bound, rounding * (8 + step * last_weight))


def _between_walls(equation: Equation, formula: Field, extends: bool, t: float, fineness: int) -> Residual:
    """Return the residual of any other problem. Points on the walls add to the effect, but are not judged."""
    trial = _trial(equation, formula if extends else None, fineness)
    grid, mesh = trial.grid, trial.grid.coordinates
    u = formula(*mesh, t)
    level = float(np.median(u)) if np.abs(u).min() > np.ptp(u) else 0.0
    U = (u - level).ravel()
    with np.errstate(all="ignore"):
        F = LatticeDiscretisation(trial, level).right_hand_side(t)
        rate = F(U).reshape(grid.shape)
        F.confirm(_ACCURACY * float(np.abs(U).max()))
        stiffness = _stiffness(F, U)
    derivative, last_weight = time_derivative(equation, formula, mesh, t, fineness)
    values, rounding, dirichlet = derivative - rate, 8 * EPS * float(np.abs(u).max()), F.boundary.dirichlet
    values.flat[dirichlet] = 0
    gaps, step = F.boundary.dirichlet_values(t) - U[dirichlet], _step(equation, t)

    # In a steady state, drift and diffusion cancel within F. Each is of the size that the slope gives it.
    source, D = (_along_formula(field, mesh, t, u) for field in (equation.source, equation.diffusivity))
    sizes = np.abs(derivative) + np.abs(rate - source) + np.abs(source) + _least_size(equation, u)
    for axis, line in enumerate(grid.lines):
        length = line.steps * line.h
        wave = np.eye(grid.dim)[axis][:, None] / length
        speed = np.abs(D) * length * sum(term.weight * term.symbol(*wave)[0] for term in equation.terms)
        speed = speed + sum(np.abs(field(*mesh, t)) for field in equation.velocity[axis : axis + 1])
        sizes += speed * np.abs(np.gradient(u, line.h, axis=axis))
    inner = tuple(slice(None) if line.is_periodic else slice(1, -1) for line in grid.lines)

    @cache
    @np.errstate(all="ignore")
    def effect() -> Floats:
        return linear_response(F, U, -values.ravel(), gaps, step, _ACCURACY).reshape(grid.shape)[inner]

    axes, flat = tuple(x[part] for x, part in zip(grid.axes, inner, strict=True)), np.abs(values).ravel()
    walls = (side for side in trial.domain.sides(*MIRRORS) if flat[side.indices(grid)].sum() > flat.sum() / 3)
    noise, effect_noise = rounding * (last_weight + stiffness), rounding * (8 + step * last_weight)
    bound = step * float(flat.max()) + float(np.abs(gaps).max(initial=0))
    return Residual(axes, values[inner], sizes[inner], noise, effect, bound, effect_noise, next(walls, None))


def _trial(equation: Equation, outside: Field | None, fineness: int) -> Equation:
    """Return the equation on a grid of the check's own. Where the box cuts space off, u takes the values `outside`."""
    if outside is None:
        trial = equation.with_value_walls(Field.zero("exterior", equation.dim), ZERO)
    else:
        trial = equation.with_value_walls(outside, OPEN, ZERO)
    domain = trial.domain
    lengths = np.ptp(domain.spans, axis=1)
    shares = np.minimum(lengths / np.exp(np.log(lengths).mean()), 4)
    steps = 2 * np.maximum(np.round(_COARSE_POINTS[domain.dim] * shares), 3).astype(int) * fineness
    return replace(trial, grid=domain.grid_of_steps(steps.tolist()))


def _at_one_time(field: Field, values: Callable[..., Floats]) -> Field:
    """Return a field with the same key and variables, whose values are this function of the space coordinates."""
    return Field(field.key, lambda *x_and_t: values(*x_and_t[:-1]), field.variables, 0)


def _step(equation: Equation, t: float) -> float:
    """Return the length of the implicit step that stands for the time from 0 to t: what a source of 1 adds by then."""
    return float(equation.memory.response(np.zeros(1), t)[0])


def _least_size(equation: Equation, u: Floats) -> float:
    """Return a floor for the size of the terms. A steady state has none to measure against, but it has a variation."""
    return float(1e-4 * np.abs(u - np.median(u)).mean() / equation.memory.effective_time(equation.T))


def _stiffness(F: RightHandSide, U: Floats) -> float:
    """Return the factor by which F magnifies the rounding of U, as a random perturbation shows it."""
    ripple = (1e-6 * float(np.abs(U).max()) or 1e-9) * np.random.default_rng(0).random(len(U))
    return float(np.nan_to_num(np.abs(F(U + ripple) - F(U))).max() / ripple.max())


def _along_formula(field: Field, mesh: Sequence[Floats], t: float, u: Floats) -> Floats:
    """Return the field with the values `u` of the formula put in, and 0 where it is undefined."""
    values = field.in_time_and_u(*mesh)(t, u) if "u" in field.depends_on else field(*mesh, t)
    return np.nan_to_num(np.broadcast_to(values, u.shape), posinf=0, neginf=0)
