"""How smooth an equation's data are, measured, and which of the paper's assumptions that leaves standing."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fracheat.solver.analysis.simplified import simplified
from fracheat.solver.exact.recognition import constant_value
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, SEALED, VALUE
from fracheat.solver.problem.cautions.edges import spills_over
from fracheat.solver.solution.error.holder import exponent_in_space, holder_exponent
from fracheat.solver.solution.error.jumps import initial_exponent


@dataclass(frozen=True)
class Smoothness:
    a: float  # u₀ is a-Hölder; 0 for a jump, and 2 at most
    r: float  # the order of L
    objections: tuple[str, ...]  # to the paper's standing assumptions


def departures(equation: Equation) -> list[str]:
    """Return the ways in which this is not the paper's equation, so that its theorems say nothing."""
    equation = simplified(equation)
    found = {
        "u is a wave": equation.memory.is_wave,
        "the memory is not just one Caputo derivative": equation.memory.power is None,
        "there are walls": any(equation.domain.sides(VALUE, FLUX, SEALED)),
        "there is drift": bool(equation.velocity),
        "the form is conservative": equation.conservative and not equation.diffusivity.depends_on <= {"t"},
        "D depends on u": "u" in equation.diffusivity.depends_on,
        "there is a supply": not equation.supply.is_zero,
        "the source depends on u": "u" in equation.source.depends_on,
    }
    return [text for text, applies in found.items() if applies]


@lru_cache(maxsize=64)
def smoothness(equation: Equation) -> Smoothness:
    """Return the exponents that the paper's theorems use, and the assumptions of theirs that fail."""
    equation = simplified(equation)
    D, domain, T = equation.diffusivity, equation.domain, equation.T
    if "u" in D.depends_on:
        D = D.at_u(sum(equation.data_range) / 2)
    a, r = initial_exponent(equation), max((term.order(equation.dim) for term in equation.terms), default=0.0)

    def in_time_at(share: float) -> float:
        place = np.array(domain.spans) @ [1 - share, 1 + share] / 2
        return holder_exponent(lambda t: D.unchecked(*place[:, None, None], t[:, None])[..., 0], 0, T)

    # D is sampled at two times and two places, at which no formula is likely to be special.
    in_space = min(exponent_in_space(D, domain, share * T) for share in (0.37, 1))
    objections = {
        "α = 1": equation.memory.is_classical,
        "u₀ jumps": a == 0,
        "the zero exterior cuts u₀ short": spills_over(equation),
        "D jumps": in_space == 0,
        f"D is only {in_space:g}-Hölder, below the order r = {r:g} of L": 0 < in_space < r,
        "D is not Lipschitz in time": "t" in D.depends_on and min(map(in_time_at, (0.11, 0.62))) < 1,
        "there is a source": constant_value(equation, "source") != 0,
        "the mesh is graded": equation.grading > 1,
    }
    return Smoothness(a, r, (*departures(equation), *(text for text, applies in objections.items() if applies)))
