"""`fracheat.fit`. What it needs is imported on first use, so that `import fracheat` stays quick."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from fracheat.callbacks.notebook.fit_result import FitResult
from fracheat.solver.fields.validation import number_in
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

if TYPE_CHECKING:
    from fracheat.solver.fitting.summary import FitProgress

_HOW_TO_ASSIGN = (
    "Name them t, and either x (y, z) with u, or mass, or observables; sigma, replicate and experiment are optional. "
    "Or pass a mapping of columns with those names"
)


def fit(
    problem: Problem,
    data: Any,
    free: Iterable[str] | Mapping[str, tuple[float | None, float | None] | None],
    separate: Iterable[str] = (),
    errors: str = "absolute",
    seconds: float | None = None,
    on_step: Callable[[dict[str, float], float], object] | None = None,
    rivals: bool | Mapping[str, tuple[Problem, Any]] | None = None,
    *,
    initial_from_data: bool = False,
    progress: Progress | None = None,
    sheet: str | None = None,
) -> FitResult:
    """Fit some numbers of a problem to measurements, by least squares.

    Parameters
    ----------
    problem : Problem
        The model. Its own values are the start of the search.
    data : path, mapping or DataFrame, or a list of them
        A CSV file, a workbook, or columns by name: t, and either x (y, z) with u, or mass for ∫u, or observables. The
        columns sigma and replicate are optional. A column named experiment groups the rows, and one named as a
        parameter sets it. Each of several tables is an experiment; a mapping of labels to tables names them.
    free : list of str, or dict
        The numbers to fit: "alpha", "s", a number of a term or names of `parameters`. A dict maps each to its bounds
        ``(low, high)``, where None leaves an end open. α stays within (0, 1] unless its bounds say otherwise.
    separate : list of str, default ()
        Numbers that are fitted once for each experiment. In the result they have its label, as in "M[25 C]".
    errors : {"absolute", "relative"}, default "absolute"
        Whether the errors are all of one size, or in proportion to the values. It is for data without sigma.
    seconds : float, optional
        After so long, and the solves that are under way, it returns the best so far, with `finished` False. If only
        rivals are left by then, they are listed as not tried.
    on_step : callable, optional
        Called as ``on_step(values, misfit)`` with the best so far, after each batch of solves.
    rivals : bool or dict, optional
        Whether to try the ordinary explanations; by default, only if the data favour an anomaly. A dict of names to
        ``(problem, free)`` compares your own models instead.
    initial_from_data : bool, default False
        Take the earliest measured profile as u₀.
    progress : callable, optional
        Called often as ``progress(done, total)``. To cancel, raise from it: the exception passes through.
    sheet : str, optional
        The sheet to read, in a workbook that has several tables.

    Returns
    -------
    FitResult

    Raises
    ------
    ProblemError
        If the data cannot be read or lie outside the problem, `free` is invalid, or the start cannot be solved.

    Warns
    -----
    UserWarning
        If the reader left out or reinterpreted some data, or there is a reason to doubt the fit.

    Examples
    --------
    These data decay like exp(−0.3·t).

    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity="D", initial="sin(x)", parameters={"D": 1},
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=4, tolerance=1e-6,
    ... )
    >>> data = {"t": [0.5, 1, 2, 3, 4], "mass": [1.72, 1.48, 1.10, 0.81, 0.60]}
    >>> print(f"{fracheat.fit(rod, data, free=['D']).values['D']:.2f}")
    0.30
    """
    from fracheat.callbacks.notebook.fit_inputs import fit_inputs
    from fracheat.solver.fitting.contest import checked_models, contenders, fit_contender, wants_built_in
    from fracheat.solver.fitting.fit import run_fit
    from fracheat.solver.fitting.ranking import with_rivals
    from fracheat.solver.fitting.reading.several import read_study
    from fracheat.solver.fitting.reading.units import reading_options
    from fracheat.solver.fitting.rival_fit import rivals_that_apply

    if not isinstance(problem, Problem):
        raise ProblemError("problem", f"must be a Problem, as from Problem.load(path), not {type(problem).__name__}")
    if not isinstance(initial_from_data, bool):
        raise ProblemError("initial_from_data", f"must be True or False, not {type(initial_from_data).__name__}")
    if progress is not None and not callable(progress):
        raise ProblemError("progress", f"must be a function of (done, total), not {type(progress).__name__}")
    if sheet is not None and not isinstance(sheet, str):
        raise ProblemError("sheet", f"must be the name of a sheet, not {type(sheet).__name__}")
    if on_step is not None and not callable(on_step):
        raise ProblemError("on_step", f"must be a function of (values, misfit), not {type(on_step).__name__}")
    deadline = time.monotonic() + (math.inf if seconds is None else number_in("seconds", seconds, 1e-9, 1e9))
    models, separate = checked_models(problem, rivals), list(separate) if isinstance(separate, Iterator) else separate

    def report(step: FitProgress) -> None:
        if on_step:
            on_step(dict(step.best.values), step.best.rms)
        if progress:
            progress(min(round(100 * step.share), 99), 100)

    reading = read_study(data, sheet=sheet, **reading_options(problem))
    start, measured, cautions = fit_inputs(problem, reading, initial_from_data, False, _HOW_TO_ASSIGN, "")
    outcome = run_fit(start, measured, free, None, report, deadline - time.monotonic(), separate, errors)
    going_on = progress and (lambda *_: progress(99, 100))
    names = rivals_that_apply(start, measured, outcome) if wants_built_in(rivals, outcome) else []
    fits = [
        fit_contender(rival, measured, outcome, options, going_on, deadline)
        for rival, options in contenders(start, outcome, names, models, separate)
    ]
    if progress:
        progress(100, 100)
    notes = [note for note in reading.notes if note not in reading.warnings]
    result = FitResult(start, measured, with_rivals(outcome, measured, fits), reading.warnings + cautions, notes)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result
