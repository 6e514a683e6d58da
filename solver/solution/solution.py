"""Solve a problem, on its mesh or to its tolerance, and keep the result."""

from __future__ import annotations  # or help() spells out all of NumPy's types

import reprlib
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.validation import number
from fracheat.solver.observation.crossing import first_crossing
from fracheat.solver.problem.cautions import Caution, warn_about
from fracheat.solver.problem.problem import Problem, to_toml, units_of
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.result import StoredSolution
from fracheat.solver.solution.wanted import unmasked, wanted_points, wanted_times
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frames import Frames
from fracheat.solver.support.pickling import PickledAsData
from fracheat.solver.support.progress import Progress

if TYPE_CHECKING:
    from plotly.graph_objects import Figure
    from xarray import Dataset


@dataclass(frozen=True, eq=False)
class Solution(PickledAsData, stored_as="Solution"):
    """The values of u at some places and times, as `solve` and `exact` return them.

    Attributes
    ----------
    x : ndarray
        The points along the first axis. `axes` has those of every axis.
    t : ndarray
        The times.
    u : ndarray
        ``u[n, i]`` is the value at ``t[n]`` and ``x[i]``. In 2D and 3D there is an index for each axis.
    error : float or None
        With a tolerance, the estimate of the largest error, as a share of max|u|. Otherwise None.
    observed : dict of ndarray
        Each observable of the problem, at the times `t`. A flux may be infinite at t = 0.

    Examples
    --------
    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity=0.5, initial="sin(x)",
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=2, tolerance=1e-6,
    ... )
    >>> solution = fracheat.solve(rod, frames=5)
    >>> solution.u.shape, solution.error < 1e-6
    ((5, 513), True)
    """

    x: Floats
    t: Floats
    u: Floats
    _axes: tuple[Floats, ...] | None = field(default=None, repr=False)
    error: float | None = field(default=None, kw_only=True)
    observed: dict[str, Floats] = field(default_factory=dict, kw_only=True, repr=False)
    _result: StoredSolution | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self._result is not None:  # it reads these very arrays, so no second set of frames is held
            object.__setattr__(self, "_result", self._result.keeping(self.axes, np.asarray(self.t), np.asarray(self.u)))

    @property
    def axes(self) -> tuple[Floats, ...]:
        """The points along each axis, as a tuple of arrays. The first is `x`."""
        return self._axes or (self.x,) * (np.ndim(self.u) - 1)

    @property
    def observed_error(self) -> dict[str, float] | None:
        """With a tolerance, the estimate of each observable's largest error, as a share of its size. Otherwise None.

        Its size is its largest value at the times `t` from T/100 on.
        """
        return result_of(self).observed_error

    def time_when(self, name: str, level: float) -> float | None:
        """Return the first time at which an observable reaches a level, from above or from below.

        It searches all times up to T, whichever the solution has kept. So it may solve anew.

        Parameters
        ----------
        name : str
            One of the problem's `observe`.
        level : float
            In the observable's own unit.

        Returns
        -------
        float or None
            None if it does not reach the level by T.

        Raises
        ------
        ProblemError
            If there is no such observable, or the level is no number.
        """
        if not isinstance(name, str) or name not in self.observed:
            known = f"the problem has {', '.join(self.observed)}" if self.observed else "the problem has no `observe`"
            raise ProblemError("name", f"{reprlib.repr(name)} is no observable; {known}")
        result, wanted = result_of(self), number("level", level)
        return first_crossing(lambda t: result.observed_at(t)[name] - wanted, result.times_to_search())

    def at(self, *, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None, t: ArrayLike) -> Floats:
        """Return u at any places and times, as accurate as the solution.

        Times that the kept frames do not cover are solved for anew, so ask for them all in one call.

        Parameters
        ----------
        x : array_like
            Places along the first axis, within the domain. A periodic axis wraps.
        y, z : array_like, optional
            The same along the other axes. Give `y` in 2D and 3D, and `z` in 3D.
        t : array_like
            Times from 0 to T.

        Returns
        -------
        float or ndarray
            In the shape to which the arguments broadcast. It is masked where a masked array hides a place or a time.

        Raises
        ------
        ProblemError
            If a place or a time is out of range, or a time is not covered and the problem can no longer be solved.
        """
        result = result_of(self)
        axes = result.frames.axes
        given, masks = {"x": x, "y": y, "z": z, "t": t}, []
        for name, filler in zip((*AXES[: len(axes)], "t"), (*(points[0] for points in axes), 0.0), strict=True):
            given[name], mask = unmasked(given[name], filler)
            masks += [] if mask is None else [mask]
        places, times, shape = wanted_points(given, axes, result.frames.periods, result.T)
        hidden = reduce(np.logical_or, masks, np.zeros(shape, bool))
        values, shown = np.full(shape, np.nan), ~hidden.ravel() if masks else slice(None)
        if not hidden.all():
            values.reshape(-1)[shown] = result.at([place[shown] for place in places], times[shown])
        return (np.ma.masked_array(values, hidden) if masks else values)[()]

    def to_xarray(self) -> Dataset:
        """Return what a NetCDF file of the solution holds. It needs the package xarray.

        Returns
        -------
        xarray.Dataset
            u(t, x, y, z) and the observables, with their coordinates and any units. The attributes hold the problem as
            TOML, unless it has callables, and with a tolerance the error and any warning.
        """
        try:
            import xarray
        except ModuleNotFoundError as error:
            remedy = "run `pip install xarray`, or install fracheat with its [xarray] extra"
            raise ModuleNotFoundError(f"to_xarray needs {error.name}: {remedy}", name=error.name) from None
        units = units_of(result_of(self).problem)

        def described(meaning: str, key: str) -> dict[str, str]:
            return {"long_name": meaning} | ({"units": units[key]} if key in units else {})

        mesh = {"t": ("t", self.t, described("time", "t"))}
        mesh |= {name: (name, x, described(f"position {name}", name)) for name, x in zip(AXES, self.axes, strict=False)}
        attributes = {"source": "fracheat", **accuracy_of(self)}
        with suppress(ProblemError):  # a callable has no text
            attributes |= {"problem": to_toml(problem)} if (problem := result_of(self).problem) else {}
        variables = {"u": (list(mesh), self.u, described("solution", "u"))}
        variables |= {
            name: (["t"], values, described(meaning, key)) for name, meaning, values, key in observed_variables(self)
        }
        return xarray.Dataset(variables, mesh, attributes)

    def plot(self, t: ArrayLike | None = None) -> Figure:
        """Draw the solution: in 1D its evolution and some profiles, in 2D the field, and in 3D three cuts through it.

        Parameters
        ----------
        t : array_like, optional
            One time or several to show, on a scale of their own. By default, fields play over time on one scale.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from fracheat.callbacks.notebook.display import solution_plot

        return solution_plot(self, t)

    def _repr_markdown_(self) -> str:
        """Return the summary that a notebook shows."""
        from fracheat.callbacks.notebook.display import solution_markdown

        return solution_markdown(self)

    def _to_plain(self) -> dict[str, Any]:
        arrays = {"x": self.x, "t": self.t, "u": self.u, "axes": self._axes}
        return arrays | {"error": self.error, "observed": self.observed, "result": self._result}

    def _from_plain(self, data: dict[str, Any]) -> None:
        arrays = (data[name] for name in ("x", "t", "u", "axes"))
        Solution.__init__(self, *arrays, error=data["error"], observed=data.get("observed", {}), _result=data["result"])


def solve(
    problem: Problem, frames: int | None = None, *, times: ArrayLike | None = None, progress: Progress | None = None
) -> Solution:
    """Solve a problem on its mesh, or to its tolerance.

    Parameters
    ----------
    problem : Problem
    frames : int, optional
        The most times to return, with the first and the last among them. By default there is every time level of a
        mesh, or 129 even times with a tolerance.
    times : array_like, optional
        Exactly these times, from 0 to T and in any order, in place of `frames`.
    progress : callable, optional
        Called often as ``progress(done, total)``. To cancel, raise from it: the exception passes through.

    Returns
    -------
    Solution

    Raises
    ------
    ProblemError
        If an argument is invalid, or the solution would not fit in memory.
    ConvergenceError
        If a step does not converge, or u blows up.

    Warns
    -----
    UserWarning
        If the tolerance is not met, or some input is dropped, changed or not seen.

    Examples
    --------
    The sine decays like exp(−D·t).

    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity=0.5, initial="sin(x)",
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=2, tolerance=1e-6,
    ... )
    >>> print(f"{fracheat.solve(rod).at(x=1.5707963, t=2):.5f}")
    0.36788
    """
    t = wanted_times(problem, frames, times)
    warn_about(problem)
    solution = solution_at(problem, t, progress)
    for caution in cautions_of(solution):
        warnings.warn(str(caution), stacklevel=2)
    return solution


def solution_at(problem: Problem, t: Floats, progress: Progress | None) -> Solution:
    """Return the solution at times that `wanted_times` has checked. It gives no warning."""
    within = np.minimum(t, problem.T)
    result = method_for(problem).solve(within, progress)
    return solution_of(result, t, result.on_grid(within))


def solution_of(result: StoredSolution, t: Floats, u: Floats) -> Solution:
    """Return the `Solution` that has the values u at the times t, and reads all others from the result."""
    axes = tuple(x.copy() for x in result.frames.axes)
    observed = result.observed_at(np.minimum(t, result.T))
    return Solution(axes[0], t, u, axes, error=result.error, observed=observed, _result=result)


def result_of(solution: Solution) -> StoredSolution:
    """Return the result behind a solution. For one that was made by hand, it has the frames and nothing else."""
    if solution._result is not None:
        return solution._result
    axes, t = [np.asarray(x, dtype=float) for x in solution.axes], np.asarray(solution.t, dtype=float)
    return StoredSolution(frames=Frames(axes, [0.0] * len(axes), t, np.asarray(solution.u)), T=float(t.max()))


def cautions_of(solution: Solution) -> list[Caution]:
    """Return what the solve has found reason to warn of."""
    undefined = (name for name, values in solution.observed.items() if np.isnan(values).any())
    cause = "is undefined at t = 0, as 0/0 is, so it is NaN there"
    return result_of(solution).cautions + [Caution(f"observe.{name}", cause) for name in undefined]


def observed_variables(solution: Solution) -> Iterator[tuple[str, str, Floats, str]]:
    """Yield the name, the meaning, the values and the key in `units_of` of each observable, and of any error of it."""
    result = result_of(solution)
    formulas, errors = (
        result.problem.observe if result.problem else {},
        result.observed_errors_at(np.minimum(solution.t, result.T)),
    )
    for name, values in solution.observed.items():
        yield name, formulas.get(name, "observable"), values, f"observe.{name}"
    for name, values in errors.items():
        if f"{name}_error" not in solution.observed:
            yield f"{name}_error", f"estimated error of {name}", values, f"observe.{name}"


def accuracy_of(solution: Solution) -> dict[str, Any]:
    """Return what a file stores beside the values: the error that a tolerance reached, and why if that falls short."""
    notes = {"error": solution.error, "warning": " ".join(map(str, cautions_of(solution))) or None}
    return {name: note for name, note in notes.items() if note is not None}
