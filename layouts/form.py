"""The form is a problem with every value as the text in its box, or as a table. This turns one into the other.

A key that has a default may be blank or absent, as it is in a link from before the key.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from fracheat.solver.fields.field import normalise_data
from fracheat.solver.fields.keys import Key, keys_of
from fracheat.solver.fields.tabulated import LineTable, PlaneTable
from fracheat.solver.fields.validation import NamedNumber
from fracheat.solver.fields.weighted_terms import WeightedTerm
from fracheat.solver.memory import MEMORY_KINDS
from fracheat.solver.model.shapes import FLAT
from fracheat.solver.model.walls import SPECTRAL, takes_formula
from fracheat.solver.operators import KINDS
from fracheat.solver.problem.mesh_keys import MESH_KEYS
from fracheat.solver.problem.problem import KEYS, Problem, keys_in_use
from fracheat.solver.support.errors import ProblemError

Form = dict[str, Any]
_LONGEST_BRIEF = 100
_NAMED_LENGTHS = {count * math.pi: f"{count}*pi".removeprefix("1*") for count in (1, 2, 4, 8, 16)}


def problem_from(form: Any) -> Problem:
    if not isinstance(form, Mapping) or not isinstance(form.get("operator"), list):
        raise ProblemError("problem", "the page sent no problem; reload it")
    values = _values(form, KEYS)
    for name in ("X", "exterior") if "domain" in values else ("walls", "region", "shape"):  # their controls are hidden
        values.pop(name, None)
    if values.get("dim") == 2:
        values.pop("shape", None)
    if values.get("shape", FLAT) != FLAT and "tolerance" in values:
        values.pop("region", None)
    if has_centre(values) and isinstance(walls := values.get("walls"), dict):
        values["walls"] = {side: wall for side, wall in walls.items() if side != "left"}
    if "tolerance" in form:  # the page keeps the mesh for the way back
        values = {name: value for name, value in values.items() if name not in MESH_KEYS}
        if "tolerance" not in values:
            raise ProblemError("tolerance", "is empty; give one such as 1e-6")
    if "memory" in values:
        values.pop("alpha", None)
    elif "alpha" in form:  # a blank one is no default
        values["alpha"] = form["alpha"]
    # The page keeps the initial rate while α is at most 1, for the way back.
    rate = values.pop("initial_rate", "0")
    problem = Problem.from_dict(values)
    if rate != "0" and (problem.alpha or 0) > 1:
        problem = Problem.from_dict(values | {"initial_rate": rate})
    if problem.dim > 2:
        raise ProblemError("dim", "the dashboard shows 1D and 2D; 3D needs Python, or the command fracheat solve")
    return problem


def has_centre(form: Mapping[str, Any]) -> bool:
    """Whether it is a solid cylinder or sphere. The form keeps a left wall then, for the way back."""
    if form.get("shape", FLAT) == FLAT or not CONTROLS["spans"].fits(form.get("domain")):
        return False
    return bool(re.fullmatch(r"\s*0(\.0*)?\s*(\[[^\]]*\]\s*)?", form["domain"][0][0]))


def form_of(problem: Problem) -> Form:
    return _entries(problem, keys_in_use(problem) | {"dim": KEYS["dim"]})


def brief_form(problem: Problem) -> Form:
    """For one of many runs of the page's problem. A table or a long formula is None: the page has it already."""

    def brief(entry: Any) -> Any:
        if isinstance(entry, dict):
            is_table = isinstance(entry.get("value"), list)
            return None if is_table else {name: brief(item) for name, item in entry.items()}
        if isinstance(entry, list):
            return list(map(brief, entry))
        return None if isinstance(entry, str) and len(entry) > _LONGEST_BRIEF else entry

    return brief(form_of(problem))


def term_entries(term: WeightedTerm) -> Form:
    return {"kind": term.kind, **_entries(term, keys_of(type(term)))}


def entries_for(changes: Mapping[str, Any]) -> Form:
    """What a button sets in the form. None removes a key."""
    return {
        name: None if value is None else CONTROLS[KEYS[name].control].write(value) for name, value in changes.items()
    }


def default_entries(keys: Mapping[str, Key] = KEYS) -> Form:
    """What the page shows for a key that a form lacks."""
    optional = {name: key for name, key in keys.items() if not key.is_required}
    return {
        name: "" if key.default is None else CONTROLS[key.control].write(key.default) for name, key in optional.items()
    }


def is_form(form: Any, keys: Mapping[str, Key] = KEYS) -> bool:
    """Whether the page can show it. Its problem may still be invalid."""
    required = {name for name, key in keys.items() if key.is_required}
    if not isinstance(form, dict) or not required <= set(form) <= set(keys):
        return False
    has_derivative = keys is not KEYS or "alpha" in form or "memory" in form
    return has_derivative and all(CONTROLS[keys[name].control].fits(entry) for name, entry in form.items())


def texts_in(form: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each typed text, with the key that an error would name."""
    for key, value in form.items() if isinstance(form, Mapping) else ():
        if isinstance(value, str):
            yield prefix + key, value
        elif key in ("domain", "walls", "velocity", "parameters", "observe", "units") and not prefix:
            yield from _nested_texts(key, value)
        elif key in ("operator", "memory") and isinstance(value, list) and not prefix:
            for index, term in enumerate(value):
                yield from texts_in(term, f"{key}[{index}].")


def _nested_texts(key: str, entry: Any, depth: int = 0) -> Iterator[tuple[str, str]]:
    if isinstance(entry, str):
        yield key, entry
    elif isinstance(entry, Mapping) and depth < 2:
        for name, item in entry.items():
            yield from _nested_texts(key if depth else f"{key}.{str(name)[:40]}", item, depth + 1)
    elif isinstance(entry, list) and depth < 2:
        for index, item in enumerate(entry[:3]):
            yield from _nested_texts(f"{key}[{index}]" if key == "velocity" else key, item, depth + 1)


def _values(form: Mapping[str, Any], keys: Mapping[str, Key]) -> dict[str, Any]:
    """What is wrong with them is for the problem to say."""
    values = dict(form)
    for name, key in keys.items():
        if name in form and not key.is_required and not str(form[name]).strip():
            del values[name]
        elif name in form and (control := CONTROLS[key.control]).read and control.fits(form[name]):
            values[name] = control.read(form[name])
    return values


def _entries(record: Any, keys: Mapping[str, Key]) -> Form:
    return {name: CONTROLS[key.control].write(getattr(record, name)) for name, key in keys.items()}


def _are_terms(terms: Any, kinds: Mapping[str, type[WeightedTerm]]) -> bool:
    def is_term(term: Any) -> bool:
        known = isinstance(term, dict) and isinstance(term.get("kind"), str) and term["kind"] in kinds
        return known and is_form({name: term[name] for name in term if name != "kind"}, keys_of(kinds[term["kind"]]))

    return isinstance(terms, list) and bool(terms) and all(map(is_term, terms))


def _text_or_table(value: Any) -> Any:
    return value.to_dict() if isinstance(value, LineTable | PlaneTable) else value


def _is_text_or_table(entry: Any, is_in_time: bool = False) -> bool:
    try:
        if isinstance(entry, dict):
            return bool(LineTable.read("", entry, "t") if is_in_time else normalise_data("", entry))
        return isinstance(entry, str)
    except ProblemError:
        return False


def _wall_entry(wall: Any) -> Any:
    return wall if isinstance(wall, str) else {kind: _text_or_table(given) for kind, given in wall.items()}


def _is_wall(entry: Any) -> bool:
    if isinstance(entry, dict) and isinstance(entry.get(SPECTRAL), bool):
        entry = {kind: given for kind, given in entry.items() if kind != SPECTRAL}
    has_one_kind = isinstance(entry, dict) and len(entry) == 1 and takes_formula(*entry)
    return isinstance(entry, str) or (has_one_kind and all(_is_text_or_table(given, True) for given in entry.values()))


def _list_of(fits: Callable[[Any], bool], sizes: tuple[int, ...] = (1, 2)) -> Callable[[Any], bool]:
    return lambda entry: isinstance(entry, list) and len(entry) in sizes and all(map(fits, entry))


def _table_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda entry: isinstance(entry, dict) and len(entry) <= 64 and all(map(fits, entry.values()))


def _is_text(entry: Any) -> bool:
    return isinstance(entry, str)


def components_of(text: str) -> list[str]:
    text = text.strip().strip("[]")
    if text.startswith("(") and text.endswith(")") and ")" not in text.split(",")[0]:
        text = text[1:-1]
    return text.split(",")


def text_of(value: Any) -> str:
    if isinstance(value, NamedNumber):
        return value.text
    if isinstance(value, tuple):
        return ("; " if isinstance(value[0], tuple) else ", ").join(map(text_of, value))
    if isinstance(value, float):
        return _NAMED_LENGTHS.get(value) or repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)


def step_text(step: float) -> str:
    is_fraction = step < 1 and math.log2(step).is_integer() and not isinstance(step, NamedNumber)
    return f"1/{round(1 / step)}" if is_fraction else text_of(step)


def share_text(share: float) -> str:
    return np.format_float_scientific(share, trim="-", exp_digits=1)


class Control(NamedTuple):
    """How a kind of value stands in the form."""

    write: Callable[[Any], Any] = text_of
    read: Callable[[Any], Any] | None = None  # None if the problem reads the entry as it is
    fits: Callable[[Any], bool] = _is_text


def _list_of_terms(kinds: Mapping[str, type[WeightedTerm]]) -> Control:
    return Control(
        lambda terms: list(map(term_entries, terms)),
        lambda terms: [_values(term, keys_of(kinds[term["kind"]])) for term in terms],
        lambda terms: _are_terms(terms, kinds),
    )


CONTROLS = {
    **dict.fromkeys(("exponent", "number", "formula", "condition", "density", "choice", "axis"), Control()),
    "step": Control(step_text),
    "share": Control(share_text),
    "dimension": Control(int, fits=lambda entry: type(entry) is int and entry in (1, 2)),
    "data": Control(_text_or_table, fits=_is_text_or_table),
    "vector": Control(read=components_of),
    "vectors": Control(read=lambda text: [components_of(vector) for vector in text.split(";")]),
    "switch": Control(bool, fits=lambda entry: isinstance(entry, bool)),
    "spans": Control(
        lambda spans: [list(map(text_of, span)) for span in spans], fits=_list_of(_list_of(_is_text, (2,)))
    ),
    "walls": Control(lambda walls: {side: _wall_entry(wall) for side, wall in walls.items()}, fits=_table_of(_is_wall)),
    "formulas": Control(
        lambda formulas: list(map(_text_or_table, formulas)),
        lambda entries: ["0" if not str(entry).strip() else entry for entry in entries],
        _list_of(_is_text_or_table),
    ),
    "parameters": Control(
        lambda table: {name: text_of(value) for name, value in table.items()}, fits=_table_of(_is_text)
    ),
    "observables": Control(dict, fits=_table_of(_is_text)),
    "named_units": Control(dict, fits=_table_of(_is_text)),
    "terms": _list_of_terms(KINDS),
    "memory": _list_of_terms(MEMORY_KINDS),
}
