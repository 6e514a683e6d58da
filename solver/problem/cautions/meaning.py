"""Problems that are solved rightly, but whose equation is often not the one that their author has in mind."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from fracheat.solver.fields.features import BLOCKS, adaptive_samples, values_at
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.parts import parts_of
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.grid import FLUX, VALUE, ZERO
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.cautions.missed import NOTABLE
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    field_of,
    fields_of,
    grid_of,
    has_chosen_form,
    range_of_data,
    velocity_of,
    wall_field,
)
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.caution import Caution

_CONSTANT = 1e-6  # a field that varies by less than this share is constant, but for rounding to single precision
_CELLS = {1: 2048, 2: 64, 3: 20}  # along each axis, for a divergence
_DIVERGENCE_FREE = 0.03  # as a share of the divergence's terms: what differences on those cells may leave of it
_LIKELY_TIMES = (0.13, 0.59, 1.0)  # as shares of T
_MOST_PARTS = 8  # of a formula, that are searched for their own times: each search takes milliseconds
_TRUE_RATE = "q*((t > a)*(t - a)^(1 - alpha) - (t > b)*(t - b)^(1 - alpha))/gamma(2 - alpha)"


def other_meanings(problem: Problem) -> Iterator[Caution]:
    """Whoever gives an `exact` formula knows which equation it solves, and is not asked about the form or a dose."""
    found = [_form(problem), _dose(problem) if problem.exact is None else None]
    for index, term in enumerate(problem.operator):
        if isinstance(term, Levy) and term.weight > 0:
            found.append(_density_in_place(term.density_field(problem.dim), domain_of(problem).half_width, index))
    return filter(None, found)


def _form(problem: Problem) -> Caution | None:
    """For a D or a v that varies outside the divergence, where a sample of material would have it inside."""
    if problem.conservative:
        return None
    diffusivity, action = field_of(problem, "diffusivity"), "Use the conservative form"
    if "u" in diffusivity.depends_on and _vanishes_at_first(problem, diffusivity):
        effect = "nothing diffuses to where it starts at 0. For ∇·(D∇u), set conservative"
        cause = f"depends on u and stands outside the operator, so {effect}"
        return Caution("diffusivity", cause, action=action, changes={"conservative": True})
    if problem.domain is None or problem.exact is not None or has_chosen_form(problem):
        return None
    domain, has_divergence = domain_of(problem), _has_divergence(problem)
    if diffusivity.depends_on - {"t"} and _varies(diffusivity, domain, problem.T, range_of_data(problem)):
        key, what = "diffusivity", "depends on u" if "u" in diffusivity.depends_on else "varies in space"
        what += " and stands outside the operator" + ", as does the velocity" * has_divergence
        users = "Layers of material and a D(u) in Fick's law need ∇·(D∇u)"
    elif has_divergence:
        key, what, users = "velocity", "varies in space and acts as v·∇u", "A flow that carries matter needs ∇·(vu)"
    else:
        return None
    effect = "does not change by what flows through the walls" if any(domain.sides(FLUX)) else "is not conserved"
    cause = f"{what}, so the mass {effect}. {users}: set conservative to true, or to false if this form is meant"
    return Caution(key, cause, action=action, changes={"conservative": True}, confirmation={"conservative": False})


def _vanishes_at_first(problem: Problem, diffusivity: Field) -> bool:
    points = grid_of(with_mesh(problem)).coordinates
    return bool(np.any(diffusivity.in_time_and_u(*points)(problem.T, field_of(problem, "initial")(*points, 0.0)) == 0))


@lru_cache(maxsize=32)
def _telling_times(field: Field, domain: Domain, T: float, u: float = 0.0) -> tuple[float, ...]:
    """A few fixed times, and those at which the field or a part of it, such as a pulse, is least and largest."""
    if "t" not in field.depends_on:
        return (T,)
    field, times = field.at_u(u), [share * T for share in _LIKELY_TIMES]
    spans = {"t": (1e-9 * T, T)} | dict(zip(AXES, domain.spans, strict=False))
    for part in (field, *islice((part for part in parts_of(field) if "t" in part.depends_on), _MOST_PARTS)):
        points, values = adaptive_samples(part, _first_blocks(part, spans), NOTABLE)
        times += points[0, [values.argmin(), values.argmax()]].tolist() if len(values) else []
    return tuple(dict.fromkeys(times))


def _first_blocks(field: Field, spans: dict[str, tuple[float, float]]) -> dict[str, Floats]:
    """The edges from which a search starts, along each variable that the field has; along t if it has none."""
    names = [name for name in spans if name in field.depends_on] or ["t"]
    return {name: np.linspace(*spans[name], BLOCKS[len(names)] + 1) for name in names}


@lru_cache(maxsize=32)
def _varies(field: Field, domain: Domain, T: float, known: tuple[float, float]) -> bool:
    """Whether it takes different values at one time, in the domain and over the range `known` of u."""
    spans = dict(zip(AXES, domain.spans, strict=False))
    spans["u"] = known if known[0] < known[1] else (known[0], known[0] + (abs(known[0]) or 1))
    for t in _telling_times(field, domain, T, spans["u"][1]):
        _, values = adaptive_samples(field.with_u_last().on_plane("t", t), _first_blocks(field, spans), NOTABLE)
        if len(values) and np.ptp(values) > _CONSTANT * np.abs(values).max():
            return True
    return False


def _has_divergence(problem: Problem) -> bool:
    """Whether ∇·v ≠ 0. Otherwise, as in a shear or a rotation, v·∇u and ∇·(vu) are the same."""
    velocity, domain = velocity_of(problem), domain_of(problem)
    moving = [(axis, field) for axis, field in enumerate(velocity) if AXES[axis] in field.depends_on]
    faces = [domain.across(_CELLS[domain.dim] + 1, axis) for axis in range(domain.dim)] if moving else []
    for t in {t for _, field in moving for t in _telling_times(field, domain, problem.T)}:
        terms = []
        for axis, field in moving:
            lines = [x if n == axis else (x[1:] + x[:-1]) / 2 for n, x in enumerate(faces)]
            named = dict(zip(AXES, open_mesh(lines), strict=False)) | {"t": np.array(t)}
            values = np.nan_to_num(values_at(field, named), posinf=0, neginf=0)
            is_constant = np.ptp(values, axis).max() <= _CONSTANT * np.abs(values).max()
            terms.append(np.diff(values, axis=axis) / (faces[axis][1] - faces[axis][0]) * (not is_constant))
        if np.abs(np.sum(terms, axis=0)).sum() > _DIVERGENCE_FREE * np.abs(terms).sum():
            return True
    return False


def _dose(problem: Problem) -> Caution | None:
    """For the first source or flux that looks like an amount supplied, which under memory it is not."""
    if problem.alpha == 1 or (problem.source == "0" and problem.domain is None):
        return None
    domain = domain_of(problem)
    inputs: list[tuple[Field, Side | None]] = [(field_of(problem, "source"), None)]
    for wall in domain.sides(FLUX):
        # An exchange with the surroundings, or what a drift carries in, states a value of u and not an amount.
        if "u" not in (flux := wall_field(problem, wall)).depends_on and not _is_crossed(problem, wall):
            inputs.append((flux, wall))
    has_outlet = any(domain.sides(VALUE, ZERO)) or any(
        "u" in field.depends_on for field in fields_of(problem) if field.key != "diffusivity"
    )
    for field, side in inputs:
        if _is_dose(field, side, domain, problem.T, problem.alpha, has_outlet):
            effect = f"with α = {problem.alpha:.4g}, the mass is not its integral, and fades once it stops"
            remedy = f"For a true rate q from t = a to b, write {_TRUE_RATE}, and add such terms for more doses"
            return Caution(field.key, f"is no rate of amount under memory: {effect}. {remedy}")
    return None


def _is_crossed(problem: Problem, side: Side) -> bool:
    if problem.velocity is None:
        return False
    points, across = side.points(grid_of(with_mesh(problem))), velocity_of(problem)[side.axis]
    return any(np.any(across.unchecked(*points, t)) for t in _telling_times(across, domain_of(problem), problem.T))


@lru_cache(maxsize=32)
def _is_dose(field: Field, side: Side | None, domain: Domain, T: float, alpha: float, has_outlet: bool) -> bool:
    """Whether it has one sign in the main, and either changes in time or accumulates.

    A steady one that an outlet balances poses the same steady state under any memory. One that starts like a
    fractional power of t was written for the memory, and so was one with α, unless that only sets a reaction's rate.
    """
    has_alpha = "alpha" in field.parameters_used
    if has_alpha and "u" not in field.depends_on:
        return False
    if not field.depends_on and not field.unchecked(*[0.0] * len(field.variables)):
        return False
    field = field.at_u(0.0)
    if side is not None:
        field = field.on_plane(AXES[side.axis], domain.spans[side.axis][side.end])
    spans = dict(zip(AXES, domain.spans, strict=False)) | {"t": (1e-9 * T, T)}
    edges = _first_blocks(field, spans)
    points, values = adaptive_samples(field, edges, NOTABLE, times=256)
    if not values.any() or min(values.max(), -values.min()) > np.abs(values).max() / 2:
        return False
    peak = dict(zip(edges, points[:, np.abs(values).argmax()], strict=True))
    earliest, early = np.abs(values_at(field, peak | {"t": T * np.array([1e-12, 1e-10])}))
    power = np.log10(early / earliest) / 2
    if np.isfinite(power) and (power < -1e-3 or abs(power - round(power)) > 1e-3):
        return False
    course = peak | {"t": np.r_[peak.get("t", T), np.linspace(*spans["t"], 64)]}
    history = values_at(field, course)
    if has_alpha:
        other = values_at(field.on_plane("alpha", (1 + alpha) / 2), course)
        if not np.ptp(other - history) <= _CONSTANT * np.abs(history).max():  # α shapes the supply in time
            return False
    return bool(not has_outlet or np.ptp(history) > NOTABLE * np.abs(history).max())


@lru_cache(maxsize=32)
def _density_in_place(density: Field, length: float, index: int) -> Caution | None:
    """For one in both r and x, unless x serves only to give the jump's direction, as in x/r."""
    axes = [name for name in AXES if name in density.depends_on]
    if "r" not in density.depends_on or not axes or (density.function and density.function.arguments.takes_any):
        return None
    dim = len(density.variables) - 1
    if dim > 1 and _is_profile_times_direction(density, length, dim):
        return None
    radius = "abs(x)" if dim == 1 else f"sqrt({' + '.join(f'{name}^2' for name in AXES[:dim])})"
    remedy = (
        f"A coefficient that varies in space belongs in the diffusivity. If the jump is meant, write {radius} for r"
    )
    return Caution(
        f"operator[{index}].density", f"uses {axes[0]} beside r, but there it is the jump, not the place. {remedy}"
    )


def _is_profile_times_direction(density: Field, length: float, dim: int) -> bool:
    """Whether K(z) = a(z/|z|)·b(|z|), with an a that is not constant."""
    directions = np.random.default_rng(0).normal(size=(dim, 8, 1))
    r = length * np.geomspace(1e-3, 10, 24)
    jumps: Floats = directions / np.linalg.norm(directions, axis=0) * r
    values = np.broadcast_to(density.unchecked(r, *jumps), jumps.shape[1:])
    values = values[:, values.max(axis=0) > 1e-250]
    shares = values / values.max(axis=0)
    return bool(shares.size and np.ptp(shares, axis=1).max() < _CONSTANT < np.ptp(shares))
