"""`fracheat.error` and its result. What they need is imported on first use, so that `import fracheat` stays quick."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import estimate_error
from fracheat.solver.solution.error.norms import SOLVER_ACCURACY
from fracheat.solver.solution.wanted import wanted_times
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.pickling import PickledAsData
from fracheat.solver.support.places import span_text
from fracheat.solver.support.progress import Progress


@dataclass(frozen=True, eq=False, repr=False)
class ErrorEstimate(PickledAsData, stored_as="ErrorEstimate"):
    """The error of a solution against time, as `error` returns it.

    Attributes
    ----------
    t : ndarray
        The times at which it is measured.
    max, l2 : ndarray
        At each time, its maximum norm, in the unit of u, and its L² norm over the window.
    parts : dict of ndarray
        The maximum norms that are due to "time", "space" and perhaps "domain". With a tolerance there are none.
    window : tuple of pairs
        Where it is measured: the two ends of each axis.
    verdict : str
        The size of the error, its main cause and the remedy.
    warnings : list of str
        The reasons to doubt the estimate.
    observed : dict of ndarray
        At each time, the error of each observable, in its own unit.
    """

    t: Floats
    max: Floats
    l2: Floats
    parts: dict[str, Floats]
    window: tuple[tuple[float, float], ...]
    verdict: str
    warnings: list[str]
    observed: dict[str, Floats] = field(default_factory=dict)

    def _from_plain(self, data: dict[str, Any]) -> None:
        self._set({"observed": {}} | data)

    def __repr__(self) -> str:
        where = " × ".join(map(span_text, self.window))
        lines = [self.verdict, f"Measured on {where}, at {len(self.t)} times up to t = {self.t[-1]:.4g}."]
        lines += [f"  from {name + ':':7} up to {part.max():.1e}" for name, part in self.parts.items()]
        lines += [f"The error of {name} is up to {errors.max():.1e}." for name, errors in self.observed.items()]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings if warning != self.verdict])


def error(problem: Problem, *, progress: Progress | None = None) -> ErrorEstimate:
    """Estimate the error of ``solve(problem)`` against time, as the dashboard does. It needs no exact solution.

    On a mesh, it solves again with shorter steps, on finer grids and in wider boxes. With a tolerance, it compares
    the last two refinements.

    Parameters
    ----------
    problem : Problem
    progress : callable, optional
        Called often as ``progress(done, total)``. To cancel, raise from it: the exception passes through.

    Returns
    -------
    ErrorEstimate

    Raises
    ------
    ProblemError
        If an argument is invalid, or the solves would not fit in memory.
    ConvergenceError
        If a solve does not converge, so that there is no estimate.

    Warns
    -----
    UserWarning
        If there is a reason to doubt the estimate.

    Examples
    --------
    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity=0.5, initial="sin(x)",
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=2, h=0.05, tau=0.01,
    ... )
    >>> print(f"{fracheat.error(rod).max.max():.0e}")
    8e-04
    """
    from fracheat.solver.analysis.remedy import cut_note, distrust, remedy, share_of

    wanted_times(problem, 2)
    if progress is not None and not callable(progress):
        raise ProblemError("progress", f"must be a function of (done, total), not {type(progress).__name__}")
    cautions = cautions_for(problem)
    doubts = [*map(str, cautions), *distrust(cautions)]
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    try:
        found = estimate_error(problem, progress)
    except ProblemError as fault:
        if fault.key:
            raise
        raise ConvergenceError(f"No estimate: {fault.cause}") from None
    if found.share is not None:
        verdict = (
            f"Tolerance {'not met' if found.shortfall else 'met'}: the error is about {found.share:.1e} of max|u|."
        )
        if found.shortfall:
            doubts.append(str(found.shortfall))
            warnings.warn(doubts[-1], stacklevel=2)
    elif distrust(cautions):
        verdict = doubts[-1]
    elif found.max.max() <= SOLVER_ACCURACY * found.size:
        rounding = "Refining changes nothing: the error is at the level of rounding."
        verdict = f"{rounding} {cut_note(problem, found, 0)}".strip()
    else:
        advice = remedy(problem, found)
        changes = ", ".join(f"{key}={value!r}" for key, value in advice.changes.items())
        size = f"{advice.opening} is about {advice.error:.1e}{share_of(advice.error, found.size)}."
        verdict = f"{size} Most of it comes from {advice.cause}. {advice.action}: {changes}."
        verdict = " ".join(filter(None, [verdict, advice.left_out, cut_note(problem, found, advice.error)]))
    parts = found.parts if found.share is None else {}  # a tolerance's are no curves in time
    return ErrorEstimate(found.t, found.max, found.l2, parts, found.window, verdict, doubts, found.observed)
