"""Vectors among a term's keys."""

import re
from typing import Any

import numpy as np

from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.fields.validation import number_in
from fracheat.solver.support.errors import ProblemError

Vector = tuple[float, ...]
_SPACED = re.compile(r" *+-?[0-9.]++ ++-?[0-9.]++ *+")


def vector(key: str, value: Any) -> Vector:
    """Return the value as one to three components. A lone number is a vector in 1D."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    components = value if isinstance(value, list | tuple) else [value]
    if not 1 <= len(components) <= 3:
        raise ProblemError(key, f"a vector has 1 to 3 components, not {len(components)}")
    if any(isinstance(component, str) and _SPACED.fullmatch(component) for component in components):
        raise ProblemError(key, "has numbers with only a space between them; separate the components with commas")
    return tuple(number_in(key, component, -1e30, 1e30) for component in components)


def check_length(key: str, value: Vector, dim: int) -> None:
    if len(value) != dim:
        advice = "; a comma separates them" + ", and decimals have a point" * (len(value) > dim)
        raise ProblemError(key, f"needs {dim} component{'s' * (dim > 1)} in {dim}D, not {len(value)}{advice}")


def latex_vector(value: Vector) -> str:
    text = ", ".join(latex_number(float(f"{component:.4g}")) for component in value)
    return text if len(value) == 1 and value[0] >= 0 else f"({text})"


def dot(value: Vector, xi: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.asarray(sum(component * np.asarray(axis) for component, axis in zip(value, xi, strict=True)))
