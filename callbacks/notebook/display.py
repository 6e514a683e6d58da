"""How problems and solutions show themselves. These become their methods, and import what they need on first use."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.solution import Solution, problem_of, shortfall_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def plot(self: Solution, t: ArrayLike | None = None) -> Figure:
    """A Plotly figure: in 1D the evolution and some profiles, in 2D the field, and in 3D three cuts through it.

    Fields play over time, on one scale. `t` is one time or several to show instead, on a scale of their own.
    """
    from fracheat.callbacks.notebook.plotly_figure import plotly_figure
    from fracheat.layouts.reports.solution_figure import solution_figure

    figure = solution_figure(self, t)
    drawn = plotly_figure(figure).update_layout(margin=figure["layout"]["margin"])
    return drawn.update(frames=figure.get("frames", []))


def problem_latex(self: Problem) -> str:
    from fracheat.layouts.frame.equation import statement_latex

    return f"$\\displaystyle {statement_latex(self)}$"


def solution_markdown(self: Solution) -> str:
    from fracheat.layouts.reports.run_text import kind_of

    t, u, problem, shortfall = np.asarray(self.t), np.asarray(self.u), problem_of(self), shortfall_of(self)
    when = f"{len(t):,} times from {t.min():.4g} to {t.max():.4g}" if len(t) > 1 else f"t = {t[0]:.4g}"
    points = " × ".join(f"{count:,}" for count in u.shape[1:])
    low, high = (0 if abs(end) < 1e-15 * np.abs(u).max() else end for end in (u.min(), u.max()))
    text = f"**{kind_of(self)}** on {points} points, at {when}. u lies between {low:.4g} and {high:.4g}."
    if self.error is not None:
        text += f" The estimated error is {self.error:.1e} of max\\|u\\|."
    if shortfall:
        text += "\n\n**Warning:** " + re.sub(r"[\\`*_\[\]<>|$&]", lambda sign: f"&#{ord(sign[0])};", str(shortfall))
    return text if problem is None else f"{text}\n\n{problem_latex(problem)}"
