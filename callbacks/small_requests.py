"""Which requests the web process may read itself. All others go to a planner.

An ordinary slider move thus costs no further hop. What passes here is small, and has only elementary functions; on top
of that, its formulas get a limit on CPU time.
"""

from typing import Any

from fracheat.callbacks.protocol import Request, checked_problem
from fracheat.layouts.editing.numbers import SLOW_FUNCTIONS
from fracheat.layouts.views.shared.overlays import MAX_PINS
from fracheat.solver.fields.formula.evaluation import nodes_in
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.support.errors import ProblemError

CPU_SECONDS = 0.1  # for formulas, so that no request holds up the others for longer than a slider move takes

_VIEWS = ("solution", "compare", "walkers", "regularity")  # each draws results of a bounded size
_KINDS = {"operator": ("fractional", "laplacian", "relativistic", "local", "jump"), "memory": ("caputo", "exchange")}
_MOST_ITEMS = 1000  # characters and entries of one form
_MOST_TERMS = 4
_MOST_POINTS = 70_000


def is_small(request: Request, settings: Settings) -> bool:
    if request.view not in _VIEWS or not _is_short([request.options, request.look]):
        return False
    return all(_is_small_form(form, settings) for form in [request.form, *request.pins[:MAX_PINS]])


def _is_small_form(form: Any, settings: Settings) -> bool:
    if not _is_short(form):
        return False
    if not isinstance(form, dict) or not all(_are_quick(form.get(key, []), kinds) for key, kinds in _KINDS.items()):
        return False
    try:
        equation = equation_of(checked_problem(form, settings))
    except ProblemError:
        return True
    fields = [*equation.fields, equation.exact]
    trees = (field.formula.tree for field in fields if field is not None and field.formula is not None)
    is_slow = any(getattr(node, "function", "") in SLOW_FUNCTIONS for tree in trees for node in nodes_in(tree))
    return not is_slow and equation.grid.size <= _MOST_POINTS


def _are_quick(terms: Any, kinds: tuple[str, ...]) -> bool:
    are_few = isinstance(terms, list) and len(terms) <= _MOST_TERMS
    return are_few and all(isinstance(term, dict) and term.get("kind") in kinds for term in terms)


def _is_short(value: Any) -> bool:
    left, waiting = _MOST_ITEMS, [value]
    while waiting:
        part = waiting.pop()
        left -= len(part) if isinstance(part, str | list | dict) else 1
        if left < 0:
            return False
        waiting += [*part, *part.values()] if isinstance(part, dict) else part if isinstance(part, list) else ()
    return True
