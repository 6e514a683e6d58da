"""The numbers of a problem that a fit can move, by name.

A number that is fitted once for each experiment has that experiment's label after its name, as in `M[25 C]`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fracheat.solver.fields.keys import keys_of
from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.fitting.measurements import Experiment
from fracheat.solver.problem.problem import Problem, in_plain_numbers
from fracheat.solver.support.memo import remembered

_IN_TERM = re.compile(r"(memory|operator)\[(\d+)]\.(\w+)((?:\[\d+])*)")
_ORDER = re.compile(r"(?:(?:memory|operator)\[\d+]\.)?(?:alpha|s)(?:\[.*])?", re.DOTALL)
_MOST_KNOTS = 24  # of a table of D whose values can be free


def numbers_of(problem: Problem) -> Mapping[str, float]:
    """Return every number of the problem that can be free, by name.

    A term's number goes by its key alone, where no other term or parameter has that name.
    """
    return remembered(problem, numbers_of, lambda: _numbers(in_plain_numbers(problem)))


def _numbers(problem: Problem) -> dict[str, float]:
    found = {} if problem.alpha is None else {"alpha": float(problem.alpha)}
    found |= {name: value for name, _, value in term_numbers(problem)}
    if "D" not in problem.parameters and isinstance(problem.diffusivity, str):
        with suppress(ValueError):
            found["D"] = float(problem.diffusivity)
    return found | table_numbers(problem) | dict(problem.parameters)


def table_numbers(problem: Problem) -> dict[str, float]:
    """Return the plain values of a short table of the diffusivity, as D[0], D[1] and so on."""
    table = problem.diffusivity
    if not isinstance(table, LineTable) or len(table.x) > _MOST_KNOTS or "D" in problem.parameters:
        return {}
    return {f"D[{row}]": value for row, value in enumerate(table.value) if row not in table.formulas}


def term_numbers(problem: Problem) -> list[tuple[str, str, float]]:
    """Return the name, the full name and the value of each number in the memory and in the operator."""
    return remembered(problem, term_numbers, lambda: list(_term_numbers(problem)))


def _term_numbers(problem: Problem) -> Iterator[tuple[str, str, float]]:
    """Yield the name, the full name and the value of each number in the memory and in the operator."""
    for table, terms in (("memory", problem.memory or ()), ("operator", problem.operator)):
        # The operator's names do not depend on the memory, so they are the same in the classical problem.
        keys = [
            name for term in (*terms, *(problem.operator if table == "memory" else ())) for name in keys_of(type(term))
        ]
        for index, term in enumerate(terms):
            for key in (name for name, key in keys_of(type(term)).items() if key.holds_numbers):
                values = np.array(getattr(term, key), dtype=float)
                for place in np.ndindex(values.shape):
                    own = key + "".join(f"[{n}]" for n in place)
                    is_unique = keys.count(key) == 1 and key not in problem.parameters
                    full = f"{table}[{index}].{own}"
                    yield (key if values.size == 1 else own) if is_unique else full, full, float(values[place])


def numbers_in(problem: Problem, table: str) -> set[str]:
    """Return the names of those of the `numbers_of` the problem that stand in its "memory", or in its "operator"."""
    return {name for name, full, _ in term_numbers(problem) if full.startswith(table)}


def split_name(problem: Problem, name: str) -> tuple[str, str | None]:
    """Return the problem's number that a fitted name stands for, and its experiment's label if it has one."""
    if name in (known := numbers_of(problem)):
        return name, None
    number = max((own for own in known if name.startswith(f"{own}[")), key=len, default=name)
    return number, None if number == name else name[len(number) + 1 : -1]


def values_in(problem: Problem, values: Mapping[str, float], experiment: Experiment | None) -> dict[str, float]:
    """Return the conditions of an experiment, and the fitted values that hold in it. None stands for the first."""
    own: dict[str, float] = {}
    for name, value in values.items():
        number, label = split_name(problem, name)
        if label is None or (number not in own if experiment is None else label == experiment.label):
            own[number] = value
    conditions = experiment.conditions if experiment else {}
    return {name: value for name, value in conditions.items() if name in problem.parameters} | own


def with_values(
    problem: Problem, values: Mapping[str, float], experiment: Experiment | None = None, **changes: Any
) -> Problem:
    """Return the problem with the `values_in` that experiment, and any other `changes` to its keys.

    Its quantities become plain numbers.
    """
    problem = in_plain_numbers(problem)
    full_names = {name: full for name, full, _ in term_numbers(problem)}
    parameters = dict(problem.parameters)
    for name, value in values_in(problem, values, experiment).items():
        if name in parameters:
            parameters[name] = value
        elif found := _IN_TERM.fullmatch(full_names.get(name, name)):
            terms = changes.setdefault(found[1], list(getattr(problem, found[1])))
            term = terms[int(found[2])]
            table = terms[int(found[2])] = term if isinstance(term, dict) else term.to_dict()
            *path, last = [found[3], *map(int, re.findall(r"\d+", found[4]))]
            for step in path:
                table = table[step]
            table[last] = value
        elif isinstance(problem.diffusivity, LineTable) and name.startswith("D["):
            changes.setdefault("diffusivity", problem.diffusivity.to_dict())["value"][int(name[2:-1])] = value
        else:
            changes["alpha" if name == "alpha" else "diffusivity"] = value
    return replace(problem, parameters=parameters, **changes)


def is_order(name: str) -> bool:
    """Return whether this names α or an s, which are 1 in the classical equation."""
    return bool(_ORDER.fullmatch(name))


def in_words(items: Iterable[object], joint: str = "and") -> str:
    """Return the items as in "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {joint} {last}" if others else last


def values_in_words(values: Mapping[str, float], digits: int = 4) -> str:
    """Return the values as in "D = 0.1 and M = 2"."""
    return in_words(f"{name} = {value:.{digits}g}" for name, value in values.items())
