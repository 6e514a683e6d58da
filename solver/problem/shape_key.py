"""The `shape` key: what a cylinder or a sphere asks of the domain, the walls and the operator."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from fracheat.solver.model.domain import Span
from fracheat.solver.model.grid import PERIODIC, SEALED
from fracheat.solver.model.shapes import FLAT, SHAPES
from fracheat.solver.operators.term import Term
from fracheat.solver.problem.walls import wall_at
from fracheat.solver.support.errors import Clue, ProblemError

_SYNONYMS = dict.fromkeys(("slab", "sheet", "plane", "planar", "film", "box", "cartesian"), FLAT)
_SYNONYMS |= dict.fromkeys(("cylindrical", "disc", "disk", "fibre", "fiber", "tube", "polar"), "cylinder")
_SYNONYMS |= dict.fromkeys(("spherical", "ball", "bead", "shell"), "sphere")


def check_shape(key: str, value: Any) -> str:
    if isinstance(value, str) and value in SHAPES:
        return value
    word = value.strip().lower() if isinstance(value, str) else ""
    meant = word if word in SHAPES else _SYNONYMS.get(word)
    cause = f"must be one of {', '.join(SHAPES)}, not {reprlib.repr(value)}"
    raise ProblemError(key, cause + f'; write "{meant}"' * bool(meant))


def check_radii(shape: str, spans: Sequence[Span] | None, has_region: bool) -> None:
    """Raise ProblemError unless the domain is a range of radii."""
    if spans is None:
        remedy = 'give its radii, as in domain = [[0, 1]] with walls.right = { value = "0" }'
        raise ProblemError("shape", f"a {shape} needs a domain, in place of X", remedy=remedy)
    if len(spans) > 1:
        raise ProblemError("shape", f"in a {shape} u depends on the radius alone, but the domain has {len(spans)} axes")
    if spans[0][0] < 0:
        cause = f"starts at {spans[0][0]:.10g}, but in a {shape} x is the radius"
        remedy = "start at 0, or at the inner radius of a hollow one"
        raise ProblemError("domain", cause, Clue(entry=(0, 0)), remedy=remedy)
    if has_region:
        raise ProblemError("region", f"cannot stand beside a {shape}, whose radii the domain gives")


def with_centre(walls: Mapping[str, Any], shape: str, span: Span) -> Mapping[str, Any]:
    """Return the walls of a round sample. The centre of a solid one is no wall, and nothing passes it."""
    for name in (name for name, wall in walls.items() if wall == PERIODIC):
        raise ProblemError(f"walls.{name}", f"cannot be periodic in a {shape}, where x is the radius")
    if span[0] > 0:
        return walls
    if "left" in walls and wall_at(walls, "left").kind != SEALED:
        remedy = "remove it, or start the domain at an inner radius above 0"
        raise ProblemError("walls.left", f"stands at the centre of the {shape}, which is no wall", remedy=remedy)
    return {**walls, "left": SEALED}


def check_isotropic(shape: str, terms: Sequence[Term]) -> None:
    """Raise ProblemError unless each term is a function of Δ, and so the same function of the radial operator."""
    for n, term in enumerate(terms):
        if term.weight > 0 and not term.is_function_of_laplacian:
            cause = f"in a {shape} each term must be a function of Δ, but this {term.kind} term"
            fault = "is given by its jumps on a line" if term.kind == "levy" else "has a direction"
            remedy = "use fractional, relativistic and laplacian terms, without an axis"
            raise ProblemError(f"operator[{n}]", f"{cause} {fault}", remedy=remedy)
