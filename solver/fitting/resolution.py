"""The tolerance or the mesh with which a fit solves. The problem's own plays no part.

A tolerance serves most problems. Where D depends steeply on u, fronts move, and L1 on a fixed mesh is the quicker way,
unless the solution is a function of x/√t.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from fracheat.solver.model.domain import Domain
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.problem.problem import Problem, equation_of, with_tolerance
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.refinement.to_tolerance import similar_solution
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation

_STEEP = 30  # a ratio of the largest D to the least, from which D(u) is taken to make fronts
_FIRST_CELLS, _FIRST_STEPS = {1: 128, 2: 32, 3: 12}, 64
_MOST_VALUES = 2**22  # points times steps
# Tolerances: the first; that for drawing, and the first where solves are costly; that for ranking starts; the least.
_FIRST, LOOSE, _ROUGH, _FINEST = 1e-5, 1e-3, 1e-2, 1e-9
_FIRST_IN_STEPS = 1e-4  # where D depends on u, each further digit takes further meshes
_UNDER_SIGMA = 10  # a tolerance is so many times smaller than the least stated error
_RESOLVED = 3  # tolerances; a smaller stated error would give the solver's own error the weight of a measurement
_RESOLVED_ON_MESH = 1e-3  # the same for a mesh, as a share of max|u|, until its error has been measured
_ORDERS = (1.5, 1, 2)  # at which the error is assumed to fall with the cells, the steps and the width


@dataclass(frozen=True)
class Resolution:
    """How finely a fit solves: to a tolerance or, if that is None, on a mesh of so many cells and steps."""

    tolerance: float | None
    cells: int = 0  # along the longest axis
    steps: int = 0
    wider: int = 1  # than the domain, where it has open sides

    @classmethod
    def first(cls, equation: Equation, is_mass: bool, tolerance: float = _FIRST) -> Self:
        """Return the resolution at which a fit of this equation begins."""
        domain, scales = equation.domain, CoefficientScales(equation, equation.T)
        if equation.region:  # it needs a mesh, and the user's own is known to resolve it
            own = max(line.steps for line in equation.grid.lines)
            return cls(None, max(own, _FIRST_CELLS[domain.dim]), _FIRST_STEPS)
        has_fronts = "u" in equation.diffusivity.depends_on and _STEEP * scales.least_D < scales.largest_D
        has_mesh = not LatticeDiscretisation.unsupported(equation)
        is_similar = similar_solution(equation, equation.T, tolerance) is not None
        has_fronts = has_fronts and not is_similar
        if has_fronts and has_mesh and not (is_mass and any(domain.sides(OPEN))):  # a wider box would hold another mass
            return cls(None, _FIRST_CELLS[domain.dim], _FIRST_STEPS)
        is_singular = not equation.is_local and any(domain.sides(VALUE))
        if domain.dim > 1 or is_singular:
            return cls(max(tolerance, LOOSE))
        takes_steps = "u" in equation.diffusivity.depends_on and not is_similar
        return cls(max(tolerance, _FIRST_IN_STEPS) if takes_steps else tolerance)

    @property
    def noise(self) -> float:
        """By how much a result may jump while the problem changes smoothly, as a share of max|u|."""
        return 1e-8 if self.tolerance is None else self.tolerance / 10

    @property
    def least_sigma(self) -> float:
        """The least error that the search can allow a measurement, as a share of max|u|."""
        return _RESOLVED_ON_MESH if self.tolerance is None else _RESOLVED * self.tolerance

    def resolving(self, sigma: float) -> Self:
        """Return the resolution with a tolerance well below `sigma`, a share of max|u|. A mesh stays as it is."""
        if self.tolerance is None or sigma >= self.least_sigma:
            return self
        return self._with_tolerance(sigma / _UNDER_SIGMA)

    def rough(self) -> Self:
        """Return a resolution that is just good enough to rank starting values."""
        return self if self.tolerance is None else replace(self, tolerance=max(self.tolerance, _ROUGH))

    def _with_tolerance(self, tolerance: float) -> Self:
        return replace(self, tolerance=max(float(f"{tolerance:.0e}"), _FINEST))

    def keys(self, problem: Problem) -> dict[str, Any]:
        """Return the changes to the problem's keys that give it this resolution."""
        if self.tolerance is not None:
            return {"tolerance": self.tolerance, "h": None, "tau": None, "grading": 1}
        domain = equation_of(problem).domain
        h = 2 * domain.half_width / self.cells
        place = domain.real_walls() if domain.is_absorbing else domain.widening(self.wider, h) if self.wider > 1 else {}
        return {"tolerance": None, "h": h, "tau": problem.T / self.steps, "grading": 2, **place}

    def applied(self, problem: Problem) -> Problem:
        """Return the problem with this resolution."""
        if self.tolerance is not None:
            return with_tolerance(problem, self.tolerance)
        return replace(problem, **self.keys(problem))

    def refinements(self, domain: Domain) -> list[tuple[Self, float]]:
        """Return resolutions that are each finer in one respect, each with a factor.

        The error in that respect is at most about the factor times the change that the refinement makes.
        """
        if self.tolerance is not None:
            return [(replace(self, tolerance=max(self.tolerance / 30, _FINEST / 10)), 1.0)]
        finer = [(replace(self, cells=2 * self.cells), 2.0), (replace(self, steps=2 * self.steps), 2.0)]
        return finer + [(replace(self, wider=2 * self.wider), 2.0)] * any(domain.sides(OPEN))

    def improved(self, excesses: list[float], dim: int, growth: float) -> Self:
        """Return a resolution that should bring each excess, the error of a refinement over that allowed, under 1.

        A mesh grows by at most the factor `growth`, and may so stay as it is.
        """
        if self.tolerance is not None:
            return self._with_tolerance(self.tolerance / max(3 * excesses[0], 10))
        orders = zip([*excesses, 0], _ORDERS, strict=False)
        doublings = [min(math.ceil(math.log2(max(len(excesses) * excess, 1)) / order), 4) for excess, order in orders]
        most = min(_MOST_VALUES, growth * (self.cells * self.wider) ** dim * self.steps)
        while True:
            cells, steps, wider = self.cells << doublings[0], self.steps << doublings[1], self.wider << doublings[2]
            if (cells * wider) ** dim * steps <= most or not any(doublings):
                return replace(self, cells=cells, steps=steps, wider=wider)
            doublings[doublings.index(max(doublings))] -= 1
