"""`steady` and `modes`, and what they return. The solvers load on first use, so that `import fracheat` stays quick."""

from __future__ import annotations  # or help() spells out all of NumPy's types

import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.cautions.meaning import dose_under_memory
from fracheat.solver.problem.problem import Problem, equation_of, to_toml
from fracheat.solver.solution.wanted import wanted_points
from fracheat.solver.stationary.profiles import OnElements, Profiles
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.pickling import PickledAsData
from fracheat.solver.support.progress import Progress

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_OF_TIME = ("tau", "T", "grading", "alpha", "memory")  # cautions about these keys do not concern a state at rest
_OF_SHAPE = ("operator", "diffusivity", "region", "parameters")  # only those about these concern the modes


class Stationary(PickledAsData):
    """What a state at rest and a set of modes have in common."""

    def __init__(self, problem: Problem | None, profiles: Profiles) -> None:
        self._problem, self._profiles = problem, profiles

    @property
    def x(self) -> Floats:
        """The points along the first axis."""
        return self._profiles.axes[0]

    @property
    def axes(self) -> tuple[Floats, ...]:
        """The points along each axis, as a tuple of arrays. The first is `x`."""
        return tuple(self._profiles.axes)

    @property
    def error(self) -> float:
        """The estimated error: of a state, as a share of max|u|; of modes, the largest relative one of the rates."""
        return self._profiles.error

    def plot(self) -> Figure:
        """Draw it: in 1D as curves, in 2D as a field, and in 3D as three cuts.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from fracheat.callbacks.notebook.display import stationary_plot

        return stationary_plot(self._problem, self._profiles)

    def _repr_markdown_(self) -> str:
        """Return the summary that a notebook shows."""
        from fracheat.callbacks.notebook.display import stationary_markdown

        return stationary_markdown(self._problem, self._profiles)

    def _at(self, x: ArrayLike, y: ArrayLike | None, z: ArrayLike | None) -> Floats:
        found, given = self._profiles, {"x": x, "y": y, "z": z}
        for axis, (name, places) in enumerate(given.items()):
            if (places is None) == (axis < len(found.axes)):
                fault = "is missing" if places is None else "is no axis"
                raise ProblemError(name, f"{fault}: the problem is in {len(found.axes)}D")
        points, _, shape = wanted_points(given | {"t": 0.0}, found.axes, found.periods, 0.0)
        u = np.array([found.at(number, points) for number in range(len(found.u))])
        if (
            self._problem is not None
            and self._problem.region is not None
            and (region := equation_of(self._problem).region)
        ):
            outside = ~region.holds(*points)  # interpolation would mix in values from inside
            u[:, outside] = 0.0 if len(found.rates) else region.value(*(own[outside] for own in points), 0.0)
        return u.reshape(len(u), *shape)

    def _to_plain(self) -> dict[str, Any]:
        try:
            problem = self._problem if self._problem and to_toml(self._problem) else None
        except ProblemError:  # a callable would tie the pickle to the script that defines it
            problem = None
        return {"problem": problem, **asdict(self._profiles)}

    def _from_plain(self, data: dict[str, Any]) -> None:
        own: dict[str, Any] = data | {"cautions": [Caution(**caution) for caution in data["cautions"]]}
        own["elements"] = data["elements"] and OnElements(**data["elements"])
        self._problem, self._profiles = own.pop("problem"), Profiles(**own)


class SteadyState(Stationary, stored_as="SteadyState"):
    """A state at rest, as `steady` returns it.

    Attributes
    ----------
    x : ndarray
        The points along the first axis. `axes` has those of every axis.
    u : ndarray
        ``u[i]`` is the value at ``x[i]``. In 2D and 3D there is an index for each axis.
    error : float
        The estimate of the largest error, as a share of max|u|.
    """

    @property
    def u(self) -> Floats:
        """The values, with an index for each axis."""
        return self._profiles.u[0]

    def at(self, *, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None) -> Floats:
        """Return u at any places in the domain.

        Parameters
        ----------
        x : array_like
            Places along the first axis. A periodic axis wraps.
        y, z : array_like, optional
            The same along the other axes. Give `y` in 2D and 3D, and `z` in 3D.

        Returns
        -------
        float or ndarray
            In the shape to which the arguments broadcast.
        """
        return self._at(x, y, z)[0]

    def __repr__(self) -> str:
        return f"<SteadyState on {' × '.join(map(str, self.u.shape))} points, error ≈ {self.error:.1e}>"


class Modes(Stationary, stored_as="Modes"):
    """The slowest modes, as `modes` returns them.

    Attributes
    ----------
    rates : ndarray
        Ascending, and repeated as they occur. A mode with the rate λ decays like E_α(−λtᵅ), or grows if λ < 0.
    x : ndarray
        The points along the first axis. `axes` has those of every axis.
    u : ndarray
        ``u[k, i]`` is mode k at ``x[i]``, scaled to a peak of 1. In 2D and 3D there is an index for each axis.
    error : float
        The estimate of the largest relative error of the rates.
    """

    @property
    def rates(self) -> Floats:
        """The rates, in ascending order."""
        return self._profiles.rates

    @property
    def u(self) -> Floats:
        """The shapes, indexed by the mode and then by each axis."""
        return self._profiles.u

    def at(self, *, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None) -> Floats:
        """Return the shapes at any places in the domain.

        Parameters
        ----------
        x : array_like
            Places along the first axis. A periodic axis wraps.
        y, z : array_like, optional
            The same along the other axes. Give `y` in 2D and 3D, and `z` in 3D.

        Returns
        -------
        ndarray
            Indexed by the mode, and then in the shape to which the arguments broadcast.
        """
        return self._at(x, y, z)

    def __repr__(self) -> str:
        return f"<Modes with the rates {', '.join(f'{rate:.6g}' for rate in self.rates)}, error ≈ {self.error:.1e}>"


def steady(problem: Problem, *, progress: Progress | None = None) -> SteadyState:
    """Find the state at rest that u₀ leads to, on the problem's mesh or to its tolerance. T and tau play no part.

    Parameters
    ----------
    problem : Problem
    progress : callable, optional
        Called often as ``progress(done, total)``. To cancel, raise from it: the exception passes through.

    Returns
    -------
    SteadyState

    Raises
    ------
    ProblemError
        If there is no stable state at rest. It says why.
    ConvergenceError
        If the iteration fails.

    Warns
    -----
    UserWarning
        If the tolerance is not met, or some input is dropped, changed or not seen.

    Examples
    --------
    The mean time in which a Cauchy flight leaves (−1, 1) is √(1 − x²).

    >>> import fracheat
    >>> flight = fracheat.Problem(
    ...     alpha=1, operator={"kind": "fractional", "s": 0.5}, diffusivity=1, initial=0, source=1,
    ...     domain=[[-1, 1]], walls={"all": {"value": 0}}, T=1, tolerance=1e-4,
    ... )
    >>> print(f"{fracheat.steady(flight).at(x=0.6):.3f}")
    0.800
    """
    from fracheat.solver.stationary.tasks import steady_profile

    profiles = steady_profile(problem, progress)
    for caution in all_cautions(problem, profiles):
        warnings.warn(str(caution), stacklevel=2)
    return SteadyState(problem, profiles)


def modes(problem: Problem, n: int, *, progress: Progress | None = None) -> Modes:
    """Find the slowest modes of a linear problem without drift: the shapes that decay without changing.

    Parameters
    ----------
    problem : Problem
        Its u₀, its walls' values and the parts of its source without u play no part.
    n : int
        How many, from 1 to 100.
    progress : callable, optional
        Called often as ``progress(done, total)``. To cancel, raise from it: the exception passes through.

    Returns
    -------
    Modes

    Raises
    ------
    ProblemError
        If the problem has no such modes. It says why.
    ConvergenceError
        If the iteration fails.

    Warns
    -----
    UserWarning
        If the tolerance is not met, or some input is dropped, changed or not seen.

    Examples
    --------
    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity=1, initial=0,
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=1, tolerance=1e-6,
    ... )
    >>> print(fracheat.modes(rod, 3).rates.round(5))
    [1. 4. 9.]
    """
    from fracheat.solver.stationary.tasks import mode_profiles

    profiles = mode_profiles(problem, n, progress)
    for caution in all_cautions(problem, profiles):
        warnings.warn(str(caution), stacklevel=2)
    return Modes(problem, profiles)


def all_cautions(problem: Problem, profiles: Profiles) -> list[Caution]:
    """Return those of the problem's cautions that bear on this result, and then its own."""
    if len(profiles.rates):
        keys = (*_OF_SHAPE, *(field.key for field in equation_of(problem).fields if "u" in field.depends_on))
        own = [one for one in cautions_for(problem) if one.key.startswith(keys)]
    else:
        own = [one for one in cautions_for(problem) if one.key not in _OF_TIME]
    dose = dose_under_memory(equation_of(problem))  # at rest, the memory plays no part
    return [one for one in own if one != dose] + profiles.cautions
