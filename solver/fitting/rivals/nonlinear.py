"""A diffusivity that rises or falls with u, by the factor exp(steepness) over its range."""

from fracheat.solver.fitting.rivals.rival import Baseline, Number, Proposal, Rival, formula
from fracheat.solver.support.errors import ProblemError

_STEEPEST = 6  # a factor of 400. Steeper laws make fronts, and call for a fit of their own


def _propose(base: Baseline) -> list[Proposal]:
    equation, name = base.equation, base.unused("steepness")
    if "u" in equation.diffusivity.depends_on:
        return []
    if "x" in equation.diffusivity.depends_on and not equation.conservative:
        raise ProblemError("conservative", "is false, and a D that depends on u needs the conservative form")
    low, high = equation.data_range
    if high <= low:  # fluxes or sources alone drive it
        low, high = (
            0.0,
            float(max((abs(part.values).max() for part in base.data.parts if part.places), default=0)) or 1.0,
        )
    low, high = (float(f"{end:.3g}") if abs(end) < 100 * (high - low) else end for end in (low, high))
    factor = f"exp({name}*(u - {(low + high) / 2:.12g})/{high - low:.12g})"
    D = f"{formula('diffusivity', base.problem.diffusivity)}*{factor}"
    return [base.proposal({name: Number(-0.5, -_STEEPEST, _STEEPEST)}, diffusivity=D, conservative=True)]


RIVAL = Rival(
    "D(u)", "a D that depends on u", "D changes with the concentration, as it does in a swelling polymer.", _propose
)
