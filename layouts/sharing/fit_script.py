"""A Python script that repeats a fit, with the data in it."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from pprint import pformat
from typing import Any

from fracheat.solver.fitting.contest import Models
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading.written import named_tables
from fracheat.solver.problem.problem import Problem

_DEFAULTS: dict[str, Any] = {"separate": [], "errors": "absolute", "rivals": None, "initial_from_data": False}


def fit_script(
    problem: Problem,
    data: Measurements,
    free: Sequence[str] | Mapping[str, Any],
    models: Models | None = None,
    **options: Any,
) -> str:
    """`problem` is where the fit starts, and `options` are further arguments of `fit`. `models` are the user's rivals.

    Every text goes in through `repr`, so none can become code.
    """
    tables = named_tables(data)
    listed = f"[{', '.join(map(_table, tables))}]" if data.several else _table(tables)
    options |= {"initial_from_data": data.start is not None}
    given = {name: repr(value) for name, value in options.items() if value != _DEFAULTS[name]}
    if models:
        pairs = "".join(f"    {name!r}: ({_problem(rival)}, {_free(own)}),\n" for name, (rival, own) in models.items())
        given["rivals"] = f"{{\n{pairs}}}"
    return f'''"""Repeat a fit of fracheat."""

import fracheat

problem = {_problem(problem)}
data = {listed}
result = fracheat.fit(problem, data, free={_free(free)}{"".join(f", {name}={text}" for name, text in given.items())})
print(result)
result.problem.save("fitted.toml")
result.plot().write_html("fit.html")
print("Wrote fitted.toml and fit.html")
'''


def _problem(problem: Problem) -> str:
    keys = (
        f"    {key!r}: {pformat(value, compact=True, sort_dicts=False)},\n" for key, value in problem.to_dict().items()
    )
    return f"fracheat.Problem.from_dict({{\n{''.join(keys)}}})"


def _table(columns: Mapping[str, list[Any]]) -> str:
    """The label of the experiment is given once."""
    texts = {
        name: repr(own[0]) if name == "experiment" else f"[\n{_lines(own)}\n    ]" for name, own in columns.items()
    }
    return "{\n" + "".join(f"    {name!r}: {text},\n" for name, text in texts.items()) + "}"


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
