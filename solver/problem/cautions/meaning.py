"""Problems that are solved rightly, but whose equation is often not the one that their author has in mind."""

from functools import lru_cache
from itertools import islice

import numpy as np

from fracheat.solver.fields.features import adaptive_samples, even_blocks, values_at
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.parts import parts_of
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, VALUE, ZERO
from fracheat.solver.problem.cautions.subgrid import NOTABLE
from fracheat.solver.support.arrays import open_mesh
from fracheat.solver.support.caution import Caution

CONSTANT = 1e-6  # a field that varies by less than this share is constant, but for rounding to single precision
_CELLS = {1: 2048, 2: 64, 3: 20}  # along each axis, for a divergence
_DIVERGENCE_FREE = 0.03  # as a share of the divergence's terms: what differences on those cells may leave of it
_LIKELY_TIMES = (0.13, 0.59, 1.0)  # as shares of T
_MOST_PARTS = 8  # of a formula, that are searched for their own times: each search takes milliseconds


def outside_the_divergence(equation: Equation, has_chosen_form: bool) -> Caution | None:
    """Return a caution if D or v varies outside the divergence, where a sample of material would have it inside."""
    if equation.conservative:
        return None
    diffusivity, action = equation.diffusivity, "Use the conservative form"
    if "u" in diffusivity.depends_on and _vanishes_at_first(equation, diffusivity):
        effect = "nothing diffuses to where it starts at 0. For ∇·(D∇u), set conservative"
        cause = f"depends on u and stands outside the operator, so {effect}"
        return Caution("diffusivity", cause, action=action, changes={"conservative": True})
    if equation.domain.is_centred or equation.exact is not None or has_chosen_form:
        return None
    domain, has_divergence = equation.domain, _has_divergence(equation)
    if diffusivity.depends_on - {"t"} and _varies(diffusivity, domain, equation.T, equation.data_range):
        key, what = "diffusivity", "depends on u" if "u" in diffusivity.depends_on else "varies in space"
        what += " and stands outside the operator" + ", as does the velocity" * has_divergence
        users = "Layers of material and a D(u) in Fick's law need ∇·(D∇u)"
    elif has_divergence:
        key, what, users = "velocity", "varies in space and acts as v·∇u", "A flow that carries matter needs ∇·(vu)"
    else:
        return None
    remedy = "set conservative to true, or to false if this form is meant"
    effect = "does not change by what flows through the walls" if any(domain.sides(FLUX)) else "is not conserved"
    cause = f"{what}, so the mass {effect}. {users}: {remedy}"
    if equation.memory.is_wave:
        cause = f"{what}, as for a medium whose density varies. A stiffness that varies needs ∇·(D∇u): {remedy}"
    return Caution(key, cause, action=action, changes={"conservative": True}, confirmation={"conservative": False})


def _vanishes_at_first(equation: Equation, diffusivity: Field) -> bool:
    """Return whether D(u₀) is 0 anywhere on the grid."""
    points = equation.grid.coordinates
    return bool(np.any(diffusivity.in_time_and_u(*points)(equation.T, equation.initial(*points, 0.0)) == 0))


@lru_cache(maxsize=32)
def _times_to_sample(field: Field, domain: Domain, T: float, u: float = 0.0) -> tuple[float, ...]:
    """Return a few fixed times, and those at which the field or a part of it, such as a pulse, is least and largest."""
    if "t" not in field.depends_on:
        return (T,)
    field, times = field.at_u(u), [share * T for share in _LIKELY_TIMES]
    spans = {"t": (1e-9 * T, T)} | dict(zip(AXES, domain.spans, strict=False))
    for part in (field, *islice((part for part in parts_of(field) if "t" in part.depends_on), _MOST_PARTS)):
        points, values = adaptive_samples(part, even_blocks(part, spans), NOTABLE)
        times += points[0, [values.argmin(), values.argmax()]].tolist() if len(values) else []
    return tuple(dict.fromkeys(times))


@lru_cache(maxsize=32)
def _varies(field: Field, domain: Domain, T: float, known: tuple[float, float]) -> bool:
    """Return whether the field takes different values at one time, over the domain and the range `known` of u."""
    spans = dict(zip(AXES, domain.spans, strict=False))
    spans["u"] = known if known[0] < known[1] else (known[0], known[0] + (abs(known[0]) or 1))
    along = {name: np.linspace(low, high, 9)[1:-1] for name, (low, high) in spans.items()}
    if np.ptp(first := values_at(field.with_u_last(), along | {"t": np.array(T)})) > NOTABLE * np.abs(first).max():
        return True  # as most do, which saves the search
    for t in _times_to_sample(field, domain, T, spans["u"][1]):
        _, values = adaptive_samples(field.with_u_last().on_plane("t", t), even_blocks(field, spans), NOTABLE)
        if len(values) and np.ptp(values) > CONSTANT * np.abs(values).max():
            return True
    return False


def _has_divergence(equation: Equation) -> bool:
    """Return whether ∇·v ≠ 0. Otherwise, as in a shear or a rotation, v·∇u and ∇·(vu) are the same."""
    velocity, domain = equation.velocity, equation.domain
    moving = [(axis, field) for axis, field in enumerate(velocity) if AXES[axis] in field.depends_on]
    faces = [domain.across(_CELLS[domain.dim] + 1, axis) for axis in range(domain.dim)] if moving else []
    for t in {t for _, field in moving for t in _times_to_sample(field, domain, equation.T)}:
        terms = []
        for axis, field in moving:
            lines = [x if n == axis else (x[1:] + x[:-1]) / 2 for n, x in enumerate(faces)]
            named = dict(zip(AXES, open_mesh(lines), strict=False)) | {"t": np.array(t)}
            values = np.nan_to_num(values_at(field, named), posinf=0, neginf=0)
            is_constant = np.ptp(values, axis).max() <= CONSTANT * np.abs(values).max()
            terms.append(np.diff(values, axis=axis) / (faces[axis][1] - faces[axis][0]) * (not is_constant))
        if np.abs(np.sum(terms, axis=0)).sum() > _DIVERGENCE_FREE * np.abs(terms).sum():
            return True
    return False


def dose_under_memory(equation: Equation) -> Caution | None:
    """Return a caution for the first source or flux that looks like a supplied amount. Under memory it is none.

    Whoever gives an `exact` formula knows their equation, and gets no caution. Beside a term ∂ₜ, u is the mobile part,
    and a source is a true rate of the whole amount. For a wave it is a force.
    """
    memory = equation.memory
    if equation.exact is not None or memory.order >= 1 or (equation.source.is_zero and equation.domain.is_centred):
        return None
    domain = equation.domain
    inputs: list[tuple[Field, Side | None]] = [(equation.source, None)]
    for wall in equation.flux_sides:
        # An exchange with the surroundings, or what a drift carries in, states a value of u and not an amount.
        if "u" not in (flux := equation.walls[wall]).depends_on and not _is_crossed(equation, wall):
            inputs.append((flux, wall))
    gains = (equation.source, *equation.walls.values())
    has_outlet = any(domain.sides(VALUE, ZERO)) or any("u" in field.depends_on for field in gains)
    for field, side in inputs:
        if _is_dose(field, side, domain, equation.T, memory.order, has_outlet):
            effect = "the mass is not its integral"
            if memory.power:
                effect = f"with α = {memory.power:.4g}, {effect}, and fades once it stops"
            remedy = f"For a true rate, give it as {'an inflow' if side else 'the supply'}"
            return Caution(field.key, f"is no rate of amount under memory: {effect}. {remedy}")
    return None


def _is_crossed(equation: Equation, side: Side) -> bool:
    """Return whether the velocity has a component through this wall."""
    if not equation.velocity:
        return False
    points, across = side.points(equation.grid), equation.velocity[side.axis]
    return any(np.any(across.unchecked(*points, t)) for t in _times_to_sample(across, equation.domain, equation.T))


@lru_cache(maxsize=32)
def _is_dose(field: Field, side: Side | None, domain: Domain, T: float, alpha: float, has_outlet: bool) -> bool:
    """Return whether the field has mainly one sign, and either changes in time or accumulates for want of an outlet.

    A steady one that an outlet balances has the same steady state under any memory. One that starts like a fractional
    power of t was written for the memory, and so was one with α, unless that only sets a reaction's rate.
    """
    has_alpha = "alpha" in field.parameters_used
    if has_alpha and "u" not in field.depends_on:
        return False
    field = field.at_u(0.0)
    if not field.depends_on and not field.unchecked(*[0.0] * len(field.variables)):
        return False
    if side is not None:
        field = field.on_plane(AXES[side.axis], domain.spans[side.axis][side.end])
    spans = dict(zip(AXES, domain.spans, strict=False)) | {"t": (1e-9 * T, T)}
    edges = even_blocks(field, spans)
    points, values = adaptive_samples(field, edges, NOTABLE, times=256)
    if not values.any() or min(values.max(), -values.min()) > np.abs(values).max() / 2:
        return False
    peak = dict(zip(edges, points[:, np.abs(values).argmax()], strict=True))
    earliest, early = np.abs(values_at(field, peak | {"t": T * np.array([1e-12, 1e-10])}))
    power = np.log10(early / earliest) / 2
    if np.isfinite(power) and (power < -1e-3 or abs(power - round(power)) > 1e-3):
        return False
    at_peak = peak | {"t": np.r_[peak.get("t", T), np.linspace(*spans["t"], 64)]}
    history = values_at(field, at_peak)
    if has_alpha:
        other = values_at(field.on_plane("alpha", (1 + alpha) / 2), at_peak)
        if not np.ptp(other - history) <= CONSTANT * np.abs(history).max():  # α shapes the supply in time
            return False
    return bool(not has_outlet or np.ptp(history) > NOTABLE * np.abs(history).max())
