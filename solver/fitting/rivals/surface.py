"""A surface that lets the substance pass only at a finite rate, so that u there lags behind the bath."""

from fracheat.solver.fitting.rivals.rival import Baseline, Number, Proposal, Rival, formula
from fracheat.solver.model.grid import VALUE

_LEAST = 1e-4  # of the resistance of the depth that is reached at the first time; a smaller one cannot be seen


def _propose(base: Baseline) -> list[Proposal]:
    name, faces = base.unused("resistance"), [wall for wall in base.faces.values() if wall.kind == VALUE]
    if not faces or base.problem.region or not base.D:
        return []
    walls = base.with_walls({wall.key: {"flux": f"({formula(wall.key, wall.given)} - u)/{name}"} for wall in faces})
    first = base.reach(base.times[0]) / base.D
    return [base.proposal({name: Number(first / 10, _LEAST * first)}, walls=walls)]


RIVAL = Rival(
    "surface", "a surface resistance", "A skin or an unstirred layer slows the passage through the surface.", _propose
)
