"""The form is a problem with every value as the text in its box, or as a table. This turns one into the other."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.operators import KINDS
from fracheat.solver.problem.problem import Problem

Form = dict[str, Any]
_NAMED_LENGTHS = {count * math.pi: f"{count}*pi".removeprefix("1*") for count in (1, 2, 4, 8, 16)}


def problem_from(form: Any) -> Problem:
    if not isinstance(form, Mapping) or not isinstance(form.get("operator"), list):
        raise ProblemError("problem", "the page sent no problem; reload it")
    values = {**form, "operator": [_term_from(term) for term in form["operator"]]}
    for optional in ("exact", "source", "grading"):
        if not str(values.get(optional, "")).strip():
            values.pop(optional, None)
    problem = Problem.from_dict(values)
    if problem.dim > 2:
        raise ProblemError("dim", "the dashboard shows 1D and 2D; solve 3D problems with `fracheat solve`")
    return problem


def texts_in(form: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each typed text, with the key that an error would name."""
    for key, value in form.items() if isinstance(form, Mapping) else ():
        if isinstance(value, str):
            yield prefix + key, value
        elif key == "operator" and isinstance(value, list) and not prefix:
            for index, term in enumerate(value):
                yield from texts_in(term, f"operator[{index}].")


def _term_from(term: Any) -> Any:
    if not isinstance(term, Mapping) or not isinstance(term.get("kind"), str) or term["kind"] not in KINDS:
        return term  # the problem says what is wrong with it
    values = dict(term)
    for key, spec in KINDS[term["kind"]].parameters().items():
        text = values.get(key)
        if spec.control == "axis" and not text:
            values.pop(key, None)
        elif spec.control == "vector" and isinstance(text, str):
            values[key] = _components(text)
        elif spec.control == "vectors" and isinstance(text, str):
            values[key] = [_components(vector) for vector in text.split(";")]
    return values


def _components(text: str) -> list[str]:
    text = text.strip().strip("[]")
    if text.startswith("(") and text.endswith(")") and ")" not in text.split(",")[0]:
        text = text[1:-1]
    return text.split(",")


def form_of(problem: Problem) -> Form:
    data = problem.to_dict()
    boxes = {key: value for key, value in data.items() if key not in ("format", "operator", "dim")}
    form: Form = {key: value if isinstance(value, dict) else text_of(value) for key, value in boxes.items()}
    form |= {key: step_text(data[key]) for key in ("h", "tau")}
    terms = [
        {"kind": term.kind, **{key: text_of(getattr(term, key)) for key in term.parameters()}}
        for term in problem.operator
    ]
    return {"exact": "", **form, "dim": problem.dim, "operator": terms}


def text_of(value: Any) -> str:
    if isinstance(value, tuple):
        return ("; " if isinstance(value[0], tuple) else ", ").join(map(text_of, value))
    if isinstance(value, float):
        return _NAMED_LENGTHS.get(value) or repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def step_text(step: float) -> str:
    return f"1/{round(1 / step)}" if step < 1 and math.log2(step).is_integer() else text_of(step)
