"""`fracheat.study` and its result. What they need is imported on first use, so that `import fracheat` stays quick."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from fracheat.solver.fields.validation import choice
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.wanted import wanted_times
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.pickling import PickledAsData
from fracheat.solver.support.progress import Progress

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from fracheat.solver.analysis.convergence import StudyCurve
    from fracheat.solver.analysis.error_curve import ErrorCurve
    from fracheat.solver.analysis.study_plan import Series

_NAMES = {"max": "maximum", "l2": "L²", "final": "at T"}


@dataclass(frozen=True, eq=False, repr=False)
class Study(PickledAsData, stored_as="Study"):
    """The errors on ever finer meshes and their orders, as `study` returns them.

    Attributes
    ----------
    steps : ndarray
        The refined step on each level: h, or else τ = T/N.
    h : ndarray
        The space step on each level. Where the axes have different steps, it is the longest.
    errors : dict of ndarray
        On each level, the largest over time of the maximum norm, "max", and of the L² norm, "l2"; and the maximum norm
        at T, "final". With `gradings`, each is indexed [grading, level].
    orders : dict of ndarray
        Likewise, between each level and the next. An order is NaN where the error changes sign.
    is_exact : bool
        Whether there is an exact solution. If not, each error is the difference to a run with half the step.
    notes : list of str
        What was measured, and why an order may mislead.
    """

    steps: Floats
    h: Floats
    errors: dict[str, Floats]
    orders: dict[str, Floats]
    is_exact: bool
    notes: list[str]
    _curves: list[StudyCurve]
    _slopes: dict[str, list[tuple[float, float]]]  # by measure, each curve's fitted order and that of its guide

    def to_latex(self) -> str:
        """Typeset the errors and the orders.

        Returns
        -------
        str
            A ``tabular``, which needs no package.
        """
        from fracheat.layouts.reports.study_tables import study_latex

        return study_latex(self._curves)

    def plot(self, measure: str | None = None) -> Figure:
        """Draw the errors against the step, on logarithmic axes. Dotted lines have the slopes for smooth data.

        Parameters
        ----------
        measure : {"max", "l2", "final"}, optional
            By default all three, or only "max" if there are several gradings.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from fracheat.callbacks.notebook.plotly_figure import plotly_figure
        from fracheat.layouts.reports.convergence import ErrorLine, error_figure

        usual = list(_NAMES) if len(self._curves) == 1 else ["max"]
        lines = [
            ErrorLine(f"{curve['label']}, {_NAMES[name]}", self.steps, curve["errors"][name], *slopes)
            for name in (usual if measure is None else [choice("measure", measure, _NAMES)])
            for curve, slopes in zip(self._curves, self._slopes[name], strict=True)
        ]
        return plotly_figure(error_figure(lines, self._curves[0]["refine"], self.is_exact))

    def __repr__(self) -> str:
        from fracheat.layouts.reports.study_tables import study_table

        return "\n".join([study_table(self._curves).plain(), *self.notes])

    def _repr_html_(self) -> str:
        """Return the table and the notes, for a notebook."""
        from fracheat.layouts.reports.study_tables import study_table

        return study_table(self._curves).html() + "".join(f"<p>{escape(note)}</p>" for note in self.notes)


def study(
    problem: Problem,
    refine: str = "tau",
    levels: int = 5,
    *,
    gradings: Iterable[float | str] | None = None,
    progress: Progress | None = None,
) -> Study:
    """Solve on ever finer meshes, and measure the errors and their orders, as ``fracheat study`` does.

    The first level has up to 4 times the problem's step, and each further one half that of the last. The errors are
    against the exact solution if there is one. With a tolerance, a mesh of moderate size stands in.

    Parameters
    ----------
    problem : Problem
    refine : {"tau", "h", "both"}, default "tau"
        The step that is halved.
    levels : int, default 5
        The number of meshes, from 3 to 10.
    gradings : list of float or str, optional
        In place of the problem's own. Each may be a formula in ``alpha`` and ``best``, which is (2 − α)/α for L1.
    progress : callable, optional
        Called often as ``progress(done, total)``, in runs. To cancel, raise from it: the exception passes through.

    Returns
    -------
    Study

    Raises
    ------
    ProblemError
        If an argument is invalid, or the finest mesh would not fit in memory.
    ConvergenceError
        If a run does not converge.

    Warns
    -----
    UserWarning
        If the mesh misses some of the data, or the problem's `exact` formula does not solve it.

    Examples
    --------
    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity=0.5, initial="sin(x)",
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=1, h="pi/256", tau=1/64,
    ... )
    >>> fracheat.study(rod, levels=3).orders["l2"].round(1)
    array([1., 1.])
    """
    from fracheat.solver.analysis.study_mesh import check_finest, on_study_mesh, study_cautions
    from fracheat.solver.analysis.study_plan import plan_study

    wanted_times(problem, 2)
    if isinstance(levels, bool) or not isinstance(levels, numbers.Integral):
        raise ProblemError("levels", f"must be a whole number, not {levels!r}")
    if progress is not None and not callable(progress):
        raise ProblemError("progress", f"must be a function of (done, total), not {type(progress).__name__}")
    choices = [[]] if gradings is None else [[grading] for grading in _listed(gradings)]
    planned = [plan_study(on_study_mesh(problem), refine, int(levels), gradings=one)[0] for one in choices]
    check_finest(planned)
    for caution in study_cautions(problem):
        warnings.warn(str(caution), stacklevel=2)
    return _study_of(problem, planned, _error_curves(planned, progress), is_list=gradings is not None)


def _listed(gradings: object) -> list[object]:
    is_list = np.iterable(gradings) and not isinstance(gradings, str | bytes | Mapping)
    if not (is_list and (listed := list(gradings))):  # type: ignore[call-overload]
        raise ProblemError("gradings", f'must be a list such as [1, 2, "best"], not {gradings!r:.40}')
    return list(listed)


def _error_curves(planned: Sequence[Series], progress: Progress | None) -> list[list[ErrorCurve]]:
    from fracheat.solver.analysis.error_curve import error_curve

    curves: list[list[ErrorCurve]] = [[] for _ in planned]

    def report(*_: int) -> None:
        if progress is not None:
            progress(sum(map(len, curves)), sum(len(series.problems) for series in planned))

    for series, own in zip(planned, curves, strict=True):
        for run in series.problems:
            own.append(error_curve(run, series.refine, True, report))
    report()
    return curves


def _study_of(problem: Problem, planned: Sequence[Series], runs: list[list[ErrorCurve]], is_list: bool) -> Study:
    from fracheat.layouts.reports.convergence import comparison, guide_slope, remarks, scope
    from fracheat.solver.analysis.convergence import MEASURES, convergence, study_curve
    from fracheat.solver.analysis.study_mesh import study_mesh_note

    pairs = list(zip(planned, runs, strict=True))
    curves = [study_curve(*pair) for pair in pairs]
    measured = {name: [convergence(*pair, name) for pair in pairs] for name in MEASURES}
    notes = [study_mesh_note(problem), comparison(measured["max"]), scope(measured["max"], "max")]
    concerned: dict[str, list[str]] = {}
    for name, results in measured.items():
        for remark in remarks(results, name):
            concerned.setdefault(remark, []).append(name)
    notes += [f"[{', '.join(names)}] {remark}" for remark, names in concerned.items()]

    def stacked(tables: list[dict[str, Floats]]) -> dict[str, Floats]:
        return {name: np.array([own[name] for own in tables] if is_list else tables[0][name]) for name in MEASURES}

    errors, orders = stacked([own["errors"] for own in curves]), stacked([own["orders"] for own in curves])
    slopes = {name: [(own.order, guide_slope(own, name)) for own in results] for name, results in measured.items()}
    first, is_exact = planned[0], curves[0]["is_exact"]
    return Study(first.steps, first.h, errors, orders, is_exact, list(filter(None, notes)), curves, slopes)
