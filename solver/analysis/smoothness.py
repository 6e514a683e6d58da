"""How smooth a problem's data are, measured, and which of the paper's assumptions that leaves standing."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fracheat.solver.analysis.norms import starts_with_a_jump
from fracheat.solver.analysis.simplified import simplified
from fracheat.solver.exact.finding import constant_value
from fracheat.solver.fields.field import Field
from fracheat.solver.model.grid import FLUX, PERIODIC, SEALED, VALUE
from fracheat.solver.problem.cautions.edges import spills_over
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, field_of, range_of_data, terms_of
from fracheat.solver.support.arrays import Floats

_ZOOM = 32


@dataclass(frozen=True)
class Smoothness:
    a: float  # u₀ is a-Hölder; 0 for a jump, and 2 at most
    r: float  # the order of L
    objections: tuple[str, ...]  # to the paper's standing assumptions


def departures(problem: Problem) -> list[str]:
    """The ways in which this is not the paper's equation, so that its theorems say nothing."""
    problem = simplified(problem)
    domain, diffusivity = domain_of(problem), field_of(problem, "diffusivity")
    found = {
        "there are walls": any(domain.sides(VALUE, FLUX, SEALED)),
        "there is drift": problem.velocity is not None,
        "the form is conservative": problem.conservative and not diffusivity.depends_on <= {"t"},
        "D depends on u": "u" in diffusivity.depends_on,
        "the source depends on u": "u" in field_of(problem, "source").depends_on,
    }
    return [text for text, applies in found.items() if applies]


@lru_cache(maxsize=64)
def smoothness(problem: Problem) -> Smoothness:
    problem = simplified(problem)
    initial, diffusivity = field_of(problem, "initial"), field_of(problem, "diffusivity")
    if "u" in diffusivity.depends_on:
        diffusivity = diffusivity.at_u(sum(range_of_data(problem)) / 2)
    r = max((term.order(problem.dim) for term in terms_of(problem)), default=0.0)
    a = 0.0 if starts_with_a_jump(problem) else _in_space(problem, initial, 0.0)
    in_space = min(_in_space(problem, diffusivity, share * problem.T) for share in (0.37, 1))
    places = [np.array(domain_of(problem).spans) @ [1 - share, 1 + share] / 2 for share in (0.11, 0.62)]
    in_time = min(
        holder_exponent(lambda t, x=x: diffusivity.unchecked(*x[:, None, None], t[:, None])[..., 0], 0, problem.T)  # type: ignore[misc]
        if "t" in diffusivity.depends_on
        else 2
        for x in places
    )
    objections = {
        "α = 1": problem.alpha == 1,
        "u₀ jumps": a == 0,
        "the zero exterior cuts u₀ short": spills_over(equation_of(problem)),
        "D jumps": in_space == 0,
        f"D is only {in_space:g}-Hölder, below the order r = {r:g} of L": 0 < in_space < r,
        "D is not Lipschitz in time": in_time < 1,
        "there is a source": constant_value(equation_of(problem), "source") != 0,
        "the mesh is graded": problem.grading > 1,
    }
    return Smoothness(a, r, (*departures(problem), *(text for text, applies in objections.items() if applies)))


def holder_exponent(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """From 0 to 2, to the nearest 0.05: how second differences shrink, zooming in where they are largest."""
    sizes, scale = [], 0.0
    for _ in range(3):
        x = np.linspace(low, high, 8193)
        values = np.nan_to_num(np.broadcast_to(function(x), x.shape), posinf=0, neginf=0)
        scale = max(scale, np.abs(values).max())
        values = values / (scale or 1)
        sizes.append(scale * np.abs(values[64:] - 2 * values[32:-32] + values[:-64]).max())
        centre, half = x[1 + np.abs(np.diff(values, 2)).argmax()], (high - low) / _ZOOM / 2
        low, high = max(centre - half, x[0]), min(centre + half, x[-1])
    if min(sizes) <= 1e-14 * scale:
        return 2.0
    exponent = math.log(sizes[0] / sizes[-1]) / math.log(_ZOOM**2)
    return 2.0 if exponent > 1.85 else max(round(20 * exponent) / 20, 0.0)


def _in_space(problem: Problem, field: Field, t: float) -> float:
    """The least along each axis and the diagonal, through the centre. The lines cross a periodic seam."""
    domain = domain_of(problem)
    low, high = np.array(domain.spans).T
    ends = [np.inf if kinds[0] == PERIODIC else end for kinds, end in zip(domain.ends, high, strict=True)]

    def along(direction: Floats) -> float:
        def values(share: Floats) -> Floats:
            lines = np.minimum((low + high) / 2 + np.outer(share, direction * (high - low) / 2), ends).T
            return field.unchecked(*(domain.wrapped(x, axis) for axis, x in enumerate(lines)), t)

        return holder_exponent(values, -1, 1.01 if np.isinf(ends)[direction > 0].all() else 1)

    return min(map(along, np.unique(np.vstack([np.eye(domain.dim), np.ones(domain.dim)]), axis=0)))
