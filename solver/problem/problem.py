"""The problem ∂ₜᵅu = D·Lu + f: one frozen, validated value that is also the file format and the cache key."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, Self

import tomli_w

from fracheat.solver.fields.field import AXES, Definition, Field, normalise
from fracheat.solver.fields.samples import Samples
from fracheat.solver.fields.validation import check_keys, choice, exponent, number_in
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.operators import Term, read_terms
from fracheat.solver.operators.term import Lengths
from fracheat.solver.problem.grid import Grid, count_steps, time_mesh
from fracheat.solver.problem.problem_file import read_toml

FORMAT = 1
EXTERIORS = ("frozen", "zero", "periodic")
MAX_POINTS = 2**27
MAX_STEPS = 2**24
_SMALLEST, _LARGEST = 1e-30, 1e30
_FIELDS = ("diffusivity", "initial", "source", "exact")


@dataclass(frozen=True, kw_only=True)
class Problem:
    """An equation, its data and its discretisation. The arguments are the keys of a problem file.

    Anything invalid raises ProblemError. Use `dataclasses.replace` to vary a problem.
    """

    alpha: float
    operator: Sequence[Any]
    diffusivity: Definition
    initial: Definition
    X: float
    T: float
    h: float
    tau: float
    dim: int = 1
    exterior: str = "frozen"
    grading: float = 1.0
    source: Definition = "0"
    exact: Definition | None = None

    def __post_init__(self) -> None:
        if isinstance(self.dim, bool) or not isinstance(self.dim, numbers.Real) or self.dim not in (1, 2, 3):
            raise ProblemError("dim", "must be 1, 2 or 3")
        sizes = {key: number_in(key, getattr(self, key), _SMALLEST, _LARGEST) for key in ("X", "T", "h", "tau")}
        checked = {
            "dim": int(self.dim),
            "alpha": exponent("alpha", self.alpha),
            "operator": read_terms(self.operator, int(self.dim), Lengths(sizes["h"], sizes["X"])),
            **sizes,
            "exterior": choice("exterior", self.exterior, EXTERIORS),
            "grading": number_in("grading", self.grading, 1, 1000),
            **{key: normalise(key, getattr(self, key)) for key in _FIELDS if key != "exact" or self.exact is not None},
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        self._check_size()
        for key in _FIELDS:
            if key in checked:
                field_of(self, key)

    def _check_size(self) -> None:
        grid, steps = grid_of(self), count_steps(self.T, self.tau)
        if self.h > self.X * (1 + 1e-9):
            raise ProblemError("h", f"must not exceed X = {self.X:g}, or the grid has no interior")
        if grid.size > MAX_POINTS:
            raise ProblemError(
                "h", f"gives {grid.size:.3g} points, over the limit of {MAX_POINTS:,}; raise h or lower X"
            )
        if steps > MAX_STEPS:
            raise ProblemError("tau", f"gives {steps:.3g} steps, over the limit of {MAX_STEPS:,}; raise tau or lower T")
        if self.grading * math.log10(steps) > 250:
            most = math.floor(250 / math.log10(steps))
            raise ProblemError("grading", f"makes the first step too small to represent; use at most {most}")

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        if not isinstance(data, Mapping):
            raise ProblemError("problem", f"must be a table of keys and values, not {type(data).__name__}")
        values = dict(data)
        version = values.pop("format", FORMAT)
        if isinstance(version, bool) or version != FORMAT:
            raise ProblemError(
                "format", f"must be the number {FORMAT}; a file with a higher one needs a newer fracheat"
            )
        terms = values.get("operator")
        last = terms[-1] if isinstance(terms, list) and terms and isinstance(terms[-1], Mapping) else {}
        for key in (f.name for f in fields(cls) if f.name in last and f.name not in values):
            raise ProblemError(key, "is missing at the top level; in a file, put it above the first [[operator]]")
        check_keys(values, [f.name for f in fields(cls)], [f.name for f in fields(cls) if f.default is MISSING])
        return cls(**values)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML problem file."""
        return cls.from_dict(read_toml(path))

    def to_dict(self) -> dict[str, Any]:
        values = {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None}
        values |= {key: value.to_dict() for key, value in values.items() if isinstance(value, Samples)}
        return {"format": FORMAT, **values, "operator": [term.to_dict() for term in self.operator]}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML problem file."""
        text = to_toml(self)
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)


# What follows from a problem stands outside the class, which is public and has to stay small.


def to_toml(problem: Problem) -> str:
    data = problem.to_dict()
    terms = data.pop("operator")
    for table in (data, *terms):
        for key, value in table.items():
            if callable(value):
                raise ProblemError(key, "is a Python callable, which a file cannot hold; write it as a formula")
    return tomli_w.dumps(data) + "".join(f"\n[[operator]]\n{tomli_w.dumps(term)}" for term in terms)


def widened(problem: Problem, factor: float) -> Problem:
    """On a wider box, with the very same discrete operator."""
    wider = replace(problem, X=problem.X * factor)
    object.__setattr__(wider, "operator", problem.operator)
    return wider


def grid_of(problem: Problem) -> Grid:
    return Grid.on_box(problem.dim, problem.X, problem.h, problem.exterior == "periodic")


def times_of(problem: Problem) -> Floats:
    return time_mesh(problem.T, count_steps(problem.T, problem.tau), problem.grading)


def terms_of(problem: Problem) -> list[Term]:
    """The terms that act."""
    return [term for term in problem.operator if term.weight > 0]


def level_of(problem: Problem) -> float:
    """A constant to measure u from, where the data ride on one and the equation is blind to it. Otherwise 0."""
    if problem.exterior == "zero":
        return 0.0
    u = field_of(problem, "initial")(*grid_of(problem).coordinates, 0.0)
    low, high = float(u.min()), float(u.max())
    level = min(max(low, 0.0), high)
    return level if abs(level) > high - low else 0.0


def parameters_of(problem: Problem) -> dict[str, float]:
    """What formulas know as alpha and s."""
    orders = [term.s for term in problem.operator if hasattr(term, "s")]
    return {"alpha": problem.alpha, "s": orders[0]} if orders else {"alpha": problem.alpha}


def field_of(problem: Problem, key: str) -> Field:
    """One of the problem's functions. Each takes the space coordinates and then t; the initial data is read at 0."""
    variables, parameters = (*AXES[: problem.dim], "t"), parameters_of(problem)
    return Field(key, getattr(problem, key), variables, problem.dim, parameters, non_negative=key == "diffusivity")
