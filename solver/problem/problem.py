"""The problem ∂ₜᵅu = D·Lu + f: one frozen, validated value that is also the file format and the cache key."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import tomli_w

from fracheat.solver.fields.field import AXES, Definition, Field, normalise, normalise_data
from fracheat.solver.fields.keys import Key, check_names, check_values, declared, keys_of
from fracheat.solver.fields.samples import Samples
from fracheat.solver.fields.validation import choice, exponent, number_in
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.operators import Term, check_terms, fitted_terms
from fracheat.solver.operators.term import Lengths
from fracheat.solver.problem.domain import EXTERIORS, Domain
from fracheat.solver.problem.grid import Grid
from fracheat.solver.problem.problem_file import read_toml
from fracheat.solver.problem.time_mesh import count_steps, time_mesh

FORMAT = 1
MAX_POINTS = 2**27
MAX_STEPS = 2**24

_extent = partial(number_in, low=1e-30, high=1e30)


def _dimension(key: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value not in (1, 2, 3):
        raise ProblemError(key, "must be 1, 2 or 3")
    return int(value)  # type: ignore[call-overload]


@dataclass(frozen=True, kw_only=True)
class Problem:
    """An equation, its data and its discretisation. The arguments are the keys of a problem file.

    Anything invalid raises ProblemError. Use `dataclasses.replace` to vary a problem.
    """

    alpha: float = declared(Key(exponent, "exponent", "α", "Order in time: lower means longer memory", symbol="α"))
    operator: Sequence[Any] = declared(Key(check_terms, "terms", "Operator", "The terms of L, which are added"))
    diffusivity: Definition = declared(Key(normalise_data, "data", "Diffusivity", "Never negative", symbol="D"))
    initial: Definition = declared(Key(normalise_data, "data", "Initial data", "u at t = 0", symbol="u₀"))
    X: float = declared(Key(_extent, "number", "Half-width X", "The box is [−X, X]"))
    T: float = declared(Key(_extent, "number", "Final time T", "The run ends here"))
    h: float = declared(Key(_extent, "step", "h", "Space step"))
    tau: float = declared(Key(_extent, "step", "τ", "Time step", symbol="τ"))
    dim: int = declared(Key(_dimension, "dimension", "Dimension", "The number of axes"), 1)
    exterior: str = declared(
        Key(partial(choice, options=EXTERIORS), "choice", "Exterior", "What u is outside the box", options=EXTERIORS),
        "frozen",
    )
    grading: float = declared(
        Key(partial(number_in, low=1, high=1000), "number", "Grading", "tₙ = T·(n/N)^grading. The best is (2 − α)/α"),
        1.0,
    )
    source: Definition = declared(
        Key(normalise, "formula", "Source f", "Added to the right-hand side", symbol="f"), "0"
    )
    exact: Definition | None = declared(
        Key(normalise, "formula", "Exact u", "Used only while it solves the equation"), None
    )

    def __post_init__(self) -> None:
        check_values(self)
        lengths = Lengths(self.h, domain_of(self).half_width)
        object.__setattr__(self, "operator", fitted_terms(self.operator, self.dim, lengths))
        self._check_size()
        for name in FUNCTION_KEYS:
            if getattr(self, name) is not None:
                field_of(self, name)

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
        for key in (name for name in keys_of(cls) if name in last and name not in values):
            raise ProblemError(key, "is missing at the top level; in a file, put it above the first [[operator]]")
        check_names(values, cls)
        return cls(**values)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML problem file."""
        return cls.from_dict(read_toml(path))

    def to_dict(self) -> dict[str, Any]:
        given = {name: key for name, key in keys_in_use(self).items() if getattr(self, name) is not None}
        values = {name: getattr(self, name) for name in given}
        values |= {key: value.to_dict() for key, value in values.items() if isinstance(value, Samples)}
        version = max(key.since for key in given.values())
        return {"format": version, **values, "operator": [term.to_dict() for term in self.operator]}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML problem file."""
        text = to_toml(self)
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)


KEYS = keys_of(Problem)
FUNCTION_KEYS = [name for name, key in KEYS.items() if key.control in ("data", "formula")]


# What follows from a problem stands outside the class, which is public and has to stay small.


def keys_in_use(problem: Problem) -> dict[str, Key]:
    """Those of format 1, and later ones that are set. So what needs no new key stays readable by older releases."""
    return {name: key for name, key in KEYS.items() if key.since == 1 or getattr(problem, name) != key.default}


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
    wider = replace(problem, **domain_of(problem).widening(factor))  # type: ignore[arg-type]
    object.__setattr__(wider, "operator", problem.operator)
    return wider


def domain_of(problem: Problem) -> Domain:
    return Domain(problem.dim, problem.X, problem.exterior)


def grid_of(problem: Problem) -> Grid:
    return domain_of(problem).grid(problem.h)


def times_of(problem: Problem) -> Floats:
    return time_mesh(problem.T, count_steps(problem.T, problem.tau), problem.grading)


def terms_of(problem: Problem) -> list[Term]:
    """The terms that act."""
    return [term for term in problem.operator if term.weight > 0]


def level_of(problem: Problem) -> float:
    """A constant to measure u from, where the data ride on one and the equation is blind to it. Otherwise 0."""
    if domain_of(problem).is_absorbing:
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
