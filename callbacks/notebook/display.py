"""How problems and solutions show themselves. Their methods import this on first use, as the solver draws nothing."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.solution import Solution, cautions_of, result_of
from fracheat.solver.support.caution import Caution

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from fracheat.solver.stationary.profiles import Profiles


def solution_plot(solution: Solution, t: ArrayLike | None) -> Figure:
    """Return the figure of `Solution.plot`."""
    from fracheat.layouts.reports.solution_figure import solution_figure

    return _drawn(solution_figure(solution, t), result_of(solution).problem)


def stationary_plot(problem: Problem | None, profiles: Profiles) -> Figure:
    """Return the figure of `SteadyState.plot` and `Modes.plot`."""
    from fracheat.layouts.reports.stationary import stationary_figure

    return _drawn(stationary_figure(problem, profiles), problem)


def _drawn(figure: dict[str, Any], problem: Problem | None) -> Figure:
    from fracheat.callbacks.notebook.plotly_figure import plotly_figure
    from fracheat.layouts.elements.unit_labels import with_units

    figure = with_units(figure, problem)
    drawn = plotly_figure(figure).update_layout(margin=figure["layout"]["margin"])
    return drawn.update(frames=figure.get("frames", []))


def problem_latex(problem: Problem) -> str:
    """Return the equation with its data, as LaTeX between dollar signs."""
    from fracheat.layouts.frame.equation import statement_latex

    return f"$\\displaystyle {statement_latex(problem)}$"


def solution_markdown(solution: Solution) -> str:
    """Return the size, the range and the error of a solution, with any warning and its equation, as Markdown."""
    from fracheat.layouts.reports.run_text import kind_of, observed_lines

    t, u, result = np.asarray(solution.t), np.asarray(solution.u), result_of(solution)
    when = f"{len(t):,} times from {t.min():.4g} to {t.max():.4g}" if len(t) > 1 else f"t = {t[0]:.4g}"
    points = " × ".join(f"{count:,}" for count in u.shape[1:])
    low, high = (0 if abs(end) < 1e-15 * np.abs(u).max() else end for end in (u.min(), u.max()))
    text = f"**{kind_of(solution)}** on {points} points, at {when}. u lies between {low:.4g} and {high:.4g}."
    if solution.error is not None:
        text += f" The estimated error is {solution.error:.1e} of max\\|u\\|."
    if solution.observed:
        text += f"\n\nAt t = {t.max():.4g}: {', '.join(f'`{line}`' for line in observed_lines(solution))}."
    return _with_context(text, cautions_of(solution), result.problem)


def stationary_markdown(problem: Problem | None, profiles: Profiles) -> str:
    """Return the same for a state at rest, or for modes."""
    from fracheat.layouts.reports.stationary import summary

    return _with_context(summary(profiles).replace("|", "\\|"), profiles.cautions, problem)


def _with_context(text: str, cautions: list[Caution], problem: Problem | None) -> str:
    for caution in cautions:
        text += "\n\n**Warning:** " + re.sub(r"[\\`*_\[\]<>|$&]", lambda sign: f"&#{ord(sign[0])};", str(caution))
    return text if problem is None else f"{text}\n\n{problem_latex(problem)}"
