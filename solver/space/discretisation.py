"""What every discretisation in space says of itself: the equations that it cannot solve, and why."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import MIRRORS, VALUE


class Unsupported(NamedTuple):
    """The arguments of the ProblemError that refuses an equation."""

    key: str
    reason: str


class Discretisation(Protocol):
    """Turns an Equation into ∂ₜᵅU = F(U, t). Each integrator in time/ states the methods of F that it needs."""

    @staticmethod
    def unsupported(equation: Equation) -> Unsupported | None:
        """Return the key that this discretisation cannot handle and the reason, or None if it solves the equation."""


def shared_limit(equation: Equation, conditions: Collection[str], where: str) -> Unsupported | None:
    """Return the first limit that the equation meets, of those that the lattice and the elements have in common.

    `conditions` are those that the caller can impose on a side, and `where` names its method, as in "on a mesh".
    """
    for side in equation.domain.sides():
        if side.kind not in conditions:
            reason = f"imposes a {side.kind} condition, which cannot be solved {where}"
            return Unsupported(equation.wall_keys[side.name], reason)
    # Sealed and flux walls work by the method of images. In 1D, every term is its own image.
    for side in equation.domain.sides(*MIRRORS) if equation.dim > 1 else ():
        for term in equation.terms:
            if side.axis in term.axes(equation.dim) and not term.is_own_mirror_image(side.axis, equation.dim):
                fault = f"the {term.kind} term is slanted, so it has no mirror image there"
                reason = f"a {side.kind} wall reflects the operator, but {fault}. Use a value instead"
                return Unsupported(equation.wall_keys[side.name], reason)
    if unsupported := _spectral_limit(equation):
        return unsupported
    # Conservative long jumps are applied to Kirchhoff's potential, which needs D = a(x, t)·b(u, t).
    D = equation.diffusivity
    if equation.conservative and "u" in D.depends_on and not equation.is_local and D.split()[1].depends_on & set(AXES):
        fault = "a long jump has no one D unless that is a function of place times a function of u"
        return Unsupported("diffusivity", f"mixes place and u, but in the conservative form {fault}")
    return None


def _spectral_limit(equation: Equation) -> Unsupported | None:
    """Return why the spectral walls cannot be solved, if long jumps also leave the domain.

    The harmonic extension of their values is then needed outside too, and it is known there only if it is linear.
    """
    walls = [side for side in equation.domain.sides(VALUE) if side.name in equation.domain.spectral]
    if not walls or not (passed := equation.sides_jumped_over):
        return None
    first, is_one_axis = equation.walls[walls[0]], len({side.axis for side in walls}) == 1
    for side in walls:
        field = equation.walls[side]
        varies = field.depends_on - {"t", *[AXES[side.axis]] * is_one_axis}
        is_same = field.key == first.key or (field.identity is not None and field.identity == first.identity)
        if varies or not (is_one_axis or is_same):
            fault = "varies along the wall" if varies else f"differs from {first.key}"
            cause = (
                f"{fault}, which a spectral value may do only if no long jump leaves, as it does at {passed[0].name}"
            )
            return Unsupported(field.key, f"{cause}. Make that side spectral, sealed or periodic")
    return None
