"""What a rival is, and what it may know of the fit that it is to beat."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from fracheat.solver.fields.formula.units import is_quantity
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, VALUE
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.problem.read import quantities_of
from fracheat.solver.problem.units.quantities import as_numbers
from fracheat.solver.problem.walls import Wall, wall_at
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.support.errors import ProblemError


class Number(NamedTuple):
    """A parameter that a rival adds, and fits."""

    start: float
    low: float | None = None
    high: float | None = None
    is_separate: bool = False  # each experiment has its own


class Proposal(NamedTuple):
    """A problem to fit, from one start."""

    problem: Problem
    numbers: Mapping[str, Number]


@dataclass(frozen=True, eq=False)
class Baseline:
    """The user's problem with α = s = 1, at its own best values."""

    problem: Problem
    data: Measurements
    free: Sequence[str]  # the problem's names for the numbers that were fitted
    corrects: Sequence[str]  # "gain" and "offset", if those numbers can make up for them

    @property
    def equation(self) -> Equation:
        return equation_of(self.problem)

    @cached_property
    def times(self) -> tuple[float, float]:
        """The first measured time after 0, and the last."""
        return float(self.data.t[self.data.t > 0].min()), float(self.data.t.max())

    @cached_property
    def D(self) -> float:
        return CoefficientScales(self.equation, self.times[1]).largest_D

    def reach(self, t: float) -> float:
        """Return about how far diffusion has gone by then, within the domain."""
        return min(2 * math.sqrt(self.D * t), 2 * self.equation.domain.half_width) or self.equation.domain.half_width

    @cached_property
    def faces(self) -> dict[Side, Wall]:
        """The walls through which something passes."""
        walls = self.problem.walls
        return {side: wall_at(walls, side.name) for side in self.equation.domain.sides(VALUE, FLUX)} if walls else {}

    @property
    def has_like_faces(self) -> bool:
        """Whether a slab is treated alike on both of its faces."""
        return len(self.faces) == 2 and len({(wall.kind, wall.given) for wall in self.faces.values()}) == 1

    @property
    def ends(self) -> list[str]:
        """The two ends of the first axis as formulas, since a condition such as a thickness may move them."""
        quantities = quantities_of(self.problem)
        span: Any = self.problem.domain[0] if self.problem.domain else self.equation.domain.spans[0]
        return [
            repr(float(end))
            if all(map(is_quantity, getattr(end, "names", ())))
            else f"({as_numbers(end.text, quantities)})"
            for end in span
        ]

    def with_walls(self, changed: Mapping[str, Any]) -> dict[str, Any]:
        """Return the problem's walls with these in place of some, by keys such as "walls.left"."""
        return dict(self.problem.walls or {}) | {key.removeprefix("walls."): wall for key, wall in changed.items()}

    def unused(self, name: str) -> str:
        """Return a name for a new parameter."""
        return self.unused(f"{name}_2") if name in self.problem.parameters else name

    def proposal(self, numbers: Mapping[str, Number], **changes: Any) -> Proposal:
        parameters = {**self.problem.parameters, **{name: number.start for name, number in numbers.items()}}
        return Proposal(replace(self.problem, parameters=parameters, **changes), numbers)


class Rival(NamedTuple):
    """`propose` returns nothing where it does not apply, and raises ProblemError where it cannot be stated."""

    name: str
    title: str  # as it stands within a sentence
    meaning: str  # a sentence for those who have not met it
    propose: Callable[[Baseline], list[Proposal]]


def formula(key: str, given: object) -> str:
    """Return a field's formula in brackets, to be part of another."""
    if not isinstance(given, str):
        raise ProblemError(key, "is a table or a callable, and this explanation needs a formula there")
    return given if given.isidentifier() or given.isdecimal() else f"({given})"
