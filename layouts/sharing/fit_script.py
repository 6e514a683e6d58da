"""A Python script that repeats a fit, with the data in it."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from pprint import pformat
from typing import Any

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading.read import named_columns
from fracheat.solver.problem.problem import Problem


def fit_script(problem: Problem, data: Measurements, free: Sequence[str] | Mapping[str, Any]) -> str:
    """`problem` is where the fit starts. Every text goes in through `repr`, so none can become code."""
    keys = "".join(
        f"    {key!r}: {pformat(value, compact=True, sort_dicts=False)},\n" for key, value in problem.to_dict().items()
    )
    numbers = {name: own.tolist() for name, own in named_columns(data).items()}
    if data.start is not None:  # its errors count in the intervals
        numbers = {name: own.tolist() + numbers[name] for name, own in named_columns(data.start).items()}
    columns = "".join(f"    {name!r}: [\n{_lines(own)}\n    ],\n" for name, own in numbers.items())
    return f'''"""Repeat a fit of fracheat."""

import fracheat

problem = fracheat.Problem.from_dict({{
{keys}}})
data = {{
{columns}}}
result = fracheat.fit(problem, data, free={_free(free)}{", initial_from_data=True" * (data.start is not None)})
print(result)
result.problem.save("fitted.toml")
result.plot().write_html("fit.html")
print("Wrote fitted.toml and fit.html")
'''


def _lines(numbers: list[float]) -> str:
    rows = (", ".join(map(repr, numbers[start : start + 5])) + "," for start in range(0, len(numbers), 5))
    return textwrap.indent("\n".join(rows), " " * 8)


def _free(free: Sequence[str] | Mapping[str, Any]) -> str:
    if not isinstance(free, Mapping) or all(bounds is None for bounds in free.values()):
        return repr(list(free))
    pairs = {name: "None" if bounds is None else f"({', '.join(map(_end, bounds))})" for name, bounds in free.items()}
    return "{" + ", ".join(f"{name!r}: {pair}" for name, pair in pairs.items()) + "}"


def _end(bound: float | None) -> str:
    if bound is None:
        return "None"
    return repr(float(bound)) if math.isfinite(bound) else f"float('{float(bound)}')"
