"""What a solution is and what it solves, in plain words for a caption."""

from collections.abc import Sequence
from typing import Any

from fracheat.layouts.form import step_text, text_of
from fracheat.solver.fields.keys import keys_of
from fracheat.solver.fields.tabulated import LineTable, PlaneTable
from fracheat.solver.fields.weighted_terms import WeightedTerm
from fracheat.solver.model.walls import WALL_KINDS
from fracheat.solver.problem.problem import Problem, equation_of, units_of
from fracheat.solver.problem.read import steps_of, walls_of
from fracheat.solver.problem.walls import wall_at
from fracheat.solver.solution.error.window import Window
from fracheat.solver.solution.exact import ExactResult
from fracheat.solver.solution.solution import Solution, result_of
from fracheat.solver.support.places import span_text

_LONGEST = 48  # characters of one value
MOVES_ELSEWHERE = "u changes almost only outside that window, so these figures say little about it."


def kind_of(solution: Solution) -> str:
    return "Exact solution" if isinstance(result_of(solution), ExactResult) else "Solution"


def orders_text(problem: Problem) -> str:
    """α or the memory, and the operator."""
    terms, in_time = equation_of(problem).terms, f"α = {_short(problem.alpha)}"
    if problem.memory is not None:
        in_time = f"memory {_sum_text(problem.memory)}"
    if len(terms) == 1 and terms[0].kind == "fractional":
        return f"{in_time}, {_changed_keys(terms[0])}"
    return f"{in_time}, {_sum_text(terms) or 'no operator'}"


def _sum_text(terms: Sequence[WeightedTerm]) -> str:
    return " + ".join(f"{term.kind} ({keys})" if (keys := _changed_keys(term)) else term.kind for term in terms)


def _changed_keys(term: WeightedTerm) -> str:
    given = ((name, getattr(term, name), key.default) for name, key in keys_of(type(term)).items())
    return ", ".join(f"{name} = {_short(value)}" for name, value, default in given if value != default)


def settings_of(solution: Solution) -> list[str]:
    """All else that decides the values."""
    if (problem := result_of(solution).problem) is None:
        return ["its problem is not known"]
    words = data_words(problem)
    if isinstance(result_of(solution), ExactResult):
        return words
    if problem.tolerance is not None:
        outcome = " not met" * bool(result_of(solution).shortfall)
        return [*words, f"tolerance {problem.tolerance:g}{outcome} (error ≈ {solution.error:.1e})"]
    words += [f"{name} = {_step(step)}" for name, step in zip("hτ", steps_of(problem), strict=True)]
    return words + [f"grading {problem.grading:.4g}"] * (problem.grading != 1)


def observed_lines(solution: Solution) -> list[str]:
    """Each observable at the latest time, with its unit and any error."""
    units, errors, lines = units_of(result_of(solution).problem), solution.observed_error or {}, []
    for name, values in solution.observed.items():
        line = f"{name} = {values[solution.t.argmax()]:.7g} {units.get(f'observe.{name}', '')}".rstrip()
        lines.append(line + (f" (error {errors[name]:.1e} of its size)" if name in errors else ""))
    return lines


def accuracy_words(problem: Problem | None, error: float) -> str:
    """The mesh or the tolerance of a result that has no steps in time, with its error."""
    if problem is None:
        return f"error ≈ {error:.1e}"
    if problem.tolerance is None:
        return f"h = {_step(steps_of(problem).h)} (error ≈ {error:.1e})"
    return f"tolerance {problem.tolerance:g}{' not met' * (error > problem.tolerance)} (error ≈ {error:.1e})"


def data_words(problem: Problem) -> list[str]:
    """The coefficients, the data and the walls."""
    words = [f"D = {_short(problem.diffusivity)}", f"u₀ = {_short(problem.initial)}"]
    words += [f"∂ₜu₀ = {_short(problem.initial_rate)}"] * (problem.initial_rate != "0")
    words += [f"f = {_short(problem.source)}"] * (problem.source != "0")
    words += [f"q = {_short(problem.supply)}"] * (problem.supply != "0")
    words += [f"v = {', '.join(map(_short, problem.velocity))}"] if problem.velocity else []
    words += [f"{name} = {_short(value)}" for name, value in problem.parameters.items()]
    words += ["conservative"] * problem.conservative + [problem.shape] * (problem.shape != "flat") + _walls(problem)
    words += [f"D in {unit}" for unit in [units_of(problem).get("diffusivity")] if unit]
    words += [f"where {_short(problem.region)}"] * (problem.region is not None)
    return [word for word in words if word not in ("D = D", "f = f", "v = v")]  # a parameter may have the very name


def _walls(problem: Problem) -> list[str]:
    if problem.domain is None:
        return [f"{problem.exterior} exterior"]
    groups: dict[str, list[str]] = {}
    domain = equation_of(problem).domain
    for side in (side for side in domain.sides() if side.end or not domain.has_centre):
        _, kind, given = wall_at(walls_of(problem), side.name)
        text = kind if given is None else f"{WALL_KINDS[kind].prompt} {_short(given)}"
        text += ", spectral" * (side.name in domain.spectral)
        groups.setdefault(text, []).append(side.name)
    return [f"{', '.join(names) if len(groups) > 1 else 'walls'}: {text}" for text, names in groups.items()]


def spans_text(spans: Window) -> str:
    return " × ".join(map(span_text, spans)).replace("-", "−").replace("e−", "e-")


def window_text(problem: Problem, window: Window) -> str:
    """Where a view measures, and why if that is not the whole box."""
    return spans_text(window) + ", away from where space is cut off" * (window != equation_of(problem).domain.spans)


def _step(step: float) -> str:
    return text if len(text := step_text(step)) <= 8 else _short(step)


def _short(value: Any) -> str:
    if isinstance(value, LineTable):
        return f"a table of {len(value.columns[0])} points"
    if isinstance(value, PlaneTable):
        return f"a table of {len(value.x)} × {len(value.y)} points"
    text = "a Python function" if callable(value) else f"{value:.6g}" if isinstance(value, float) else text_of(value)
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"
