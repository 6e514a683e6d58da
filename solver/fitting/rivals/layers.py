"""Two layers: an outer one with the problem's D, and an inner one with a multiple of it."""

from fracheat.solver.fitting.rivals.rival import Baseline, Number, Proposal, Rival, formula
from fracheat.solver.support.errors import ProblemError

_RATIOS = (0.3, 3.0)  # a slow core and a slow skin are minima of their own
_MOST_RATIO = 1e3


def _propose(base: Baseline) -> list[Proposal]:
    equation, (low, high) = base.equation, base.ends
    if equation.dim > 1 or "x" in equation.diffusivity.depends_on:
        return []
    if "u" in equation.diffusivity.depends_on and not equation.conservative:
        raise ProblemError("conservative", "is false, and layers need the conservative form")
    depth, ratio, D = base.unused("depth"), base.unused("ratio"), formula("diffusivity", base.problem.diffusivity)
    from_low, from_high = "x" if low == "0.0" else f"x - {low}", f"{high} - x"
    distance = from_high if [side.end for side in base.faces] == [1] else from_low
    distance = f"min({from_low}, {from_high})" if base.has_like_faces else distance
    deepest = equation.domain.half_width * (1 if base.has_like_faces else 2)
    reached = min(base.reach(base.times[1]), deepest) if base.faces and not equation.velocity else deepest
    numbers = {depth: Number(0.35 * reached, 0.005 * reached, 0.99 * deepest)}
    changes = {"diffusivity": f"where({distance} < {depth}, {D}, {ratio}*{D})", "conservative": True}
    return [
        base.proposal(numbers | {ratio: Number(start, 1 / _MOST_RATIO, _MOST_RATIO)}, **changes) for start in _RATIOS
    ]


RIVAL = Rival("layers", "two layers", "The sample has a skin or a core with another D.", _propose)
