"""How a fit's solves are discretised. The problem's own mesh or tolerance plays no part.

A tolerance serves most problems. Where D depends steeply on u, fronts move, and L1 on a fixed mesh is the quicker way.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, field_of, terms_of
from fracheat.solver.refinement.scales import CoefficientScales

_STEEP = 30  # a ratio of the largest D to the least
_FIRST_CELLS, _FIRST_STEPS = {1: 128, 2: 32, 3: 12}, 64
_MOST_VALUES = 2**22  # points times steps
_ROUGH, _FINEST = 1e-2, 1e-9
_UNDER_SIGMA = 10  # a tolerance is so many times smaller than the least stated error
_RESOLVED = 3  # tolerances; a smaller stated error would give the solver's own error the weight of a measurement
_MESH_RESOLUTION = 1e-3  # the same for a mesh, as a share of max|u|, until its error has been measured


@dataclass(frozen=True)
class Accuracy:
    tolerance: float | None
    cells: int = 0  # along the longest axis
    steps: int = 0
    wider: int = 1  # than the domain, where it has open sides

    @classmethod
    def for_start(cls, problem: Problem, is_mass: bool, tolerance: float = 1e-5) -> Self:
        domain, scales = domain_of(problem), CoefficientScales(equation_of(problem), problem.T)
        has_fronts = "u" in field_of(problem, "diffusivity").depends_on and _STEEP * scales.least_D < scales.largest_D
        if has_fronts and not (is_mass and any(domain.sides(OPEN))):  # a wider box would hold another mass
            return cls(None, _FIRST_CELLS[problem.dim], _FIRST_STEPS)
        is_singular = not all(term.is_local for term in terms_of(problem)) and any(domain.sides(VALUE))
        return cls(max(tolerance, 1e-3) if problem.dim > 1 or is_singular else tolerance)

    @property
    def noise(self) -> float:
        """By how much a result may jump while the problem changes smoothly, as a share of max|u|."""
        return 1e-8 if self.tolerance is None else self.tolerance / 10

    @property
    def resolution(self) -> float:
        """The least error that the search can allow a measurement, as a share of max|u|."""
        return _MESH_RESOLUTION if self.tolerance is None else _RESOLVED * self.tolerance

    def following(self, error: float) -> Self:
        """With a tolerance that resolves a measurement with this error, a share of max|u|, if any can."""
        if self.tolerance is None or error >= self.resolution:
            return self
        return replace(self, tolerance=max(float(f"{error / _UNDER_SIGMA:.0e}"), _FINEST))

    def rough(self) -> Self:
        return self if self.tolerance is None else replace(self, tolerance=max(self.tolerance, _ROUGH))

    def keys(self, problem: Problem) -> dict[str, Any]:
        if self.tolerance is not None:
            return {"tolerance": self.tolerance, "h": None, "tau": None, "grading": 1}
        domain = domain_of(problem)
        h = 2 * domain.half_width / self.cells
        place = domain.real_walls() if domain.is_absorbing else domain.widening(self.wider, h) if self.wider > 1 else {}
        return {"tolerance": None, "h": h, "tau": problem.T / self.steps, "grading": 2, **place}

    def applied(self, problem: Problem) -> Problem:
        return replace(problem, **self.keys(problem))

    def probes(self, problem: Problem) -> list[tuple[Self, float]]:
        """Each is better in one respect. The error in that respect is at most about so many times the change."""
        if self.tolerance is not None:
            return [(replace(self, tolerance=max(self.tolerance / 30, _FINEST / 10)), 1.0)]
        probes = [(replace(self, cells=2 * self.cells), 2.0), (replace(self, steps=2 * self.steps), 2.0)]
        return probes + [(replace(self, wider=2 * self.wider), 2.0)] * any(domain_of(problem).sides(OPEN))

    def improved(self, excesses: list[float], dim: int, growth: float) -> Self:
        """By each probe's error over that allowed. A mesh grows by at most `growth`, and may so stay as it is."""
        if self.tolerance is not None:
            return replace(self, tolerance=max(float(f"{self.tolerance / max(3 * excesses[0], 10):.0e}"), _FINEST))
        powers = zip([*excesses, 0], (1.5, 1, 2), strict=False)
        doublings = [min(math.ceil(math.log2(max(len(excesses) * excess, 1)) / power), 4) for excess, power in powers]
        most = min(_MOST_VALUES, growth * (self.cells * self.wider) ** dim * self.steps)
        while True:
            cells, steps, wider = (
                own << n for own, n in zip((self.cells, self.steps, self.wider), doublings, strict=True)
            )
            if (cells * wider) ** dim * steps <= most or not any(doublings):
                return replace(self, cells=cells, steps=steps, wider=wider)
            doublings[doublings.index(max(doublings))] -= 1
