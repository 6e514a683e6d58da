"""The heat equation, α = s = 1, against py-pde. The error is that at t = 1, which is all that py-pde is asked for.

fracheat is told the tolerance. py-pde gets the best settings that a search with the true solution finds, for free.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pde
from accuracy import diffusivity, gaussian
from contest import Contest, Run, error_row, fastest
from measuring import Row, race, span
from scipy.integrate import solve_ivp

_MOST_EXPLICIT_CELLS = 600  # their steps grow with the square of this


class Setting(NamedTuple):
    name: str
    cells: int
    solver: str
    dt: float | None
    options: dict[str, Any]


@cache
def _classical_solution(modes: int = 160) -> Callable[[np.ndarray], np.ndarray]:
    """u(·, 1) between walls at ±4: a cosine series in space, and Radau in time."""
    waves, nodes = (np.arange(modes) + 0.5) * np.pi / 4, (np.arange(modes) + 0.5) * 4 / modes
    basis = np.cos(np.outer(nodes, waves))
    second = (basis * -(waves**2)) @ np.linalg.inv(basis)

    def matrix(t: float, u: np.ndarray) -> np.ndarray:
        return diffusivity(nodes, t)[:, None] * second

    march = solve_ivp(
        lambda t, u: matrix(t, u) @ u, (0, 1), gaussian(nodes), "Radau", rtol=1e-11, atol=1e-13, jac=matrix
    )
    sizes = np.linalg.solve(basis, march.y[:, -1])
    return lambda x: np.cos(np.outer(x, waves)) @ sizes


def heat() -> Contest:
    keys = {"alpha": 1, "operator": [{"kind": "laplacian"}], "domain": [[-4, 4]], "walls": {"all": {"value": 0}}}
    keys |= {"diffusivity": "1/(1 + x^2 + t^2)", "initial": "exp(-x^2/0.4)/sqrt(0.4*pi)", "T": 1}
    x = np.linspace(-4, 4, 201)
    return Contest(keys, x, np.array([1.0]), _classical_solution()(x)[None], gaussian(0.0), frames=2)


def _lsoda(cells: int, rtol: float) -> Setting:
    options = {"method": "LSODA", "lband": 1, "uband": 1, "rtol": rtol, "atol": rtol / 30}
    return Setting(f"LSODA to {rtol:.0e}", cells, "scipy", None, options)


def _settings(error: float) -> Iterator[Setting]:
    """Round the mesh whose own error is the one allowed. Coarser ones may win where errors in space and time cancel."""
    needed = 256 * math.sqrt(_run(_lsoda(256, 1e-9)).error / error)
    for cells in (2 * math.ceil(needed * share / 2) for share in (0.8, 0.9, 1.02, 1.15, 1.4)):
        yield from (_lsoda(cells, error * share) for share in (30, 10, 3, 1, 0.3, 0.1))
        if cells <= _MOST_EXPLICIT_CELLS:
            for name, solver, stable in (("Euler", "euler", 1 / 2), ("Runge–Kutta", "runge-kutta", 2 / 3)):
                yield Setting(name, cells, solver, 1 / math.ceil((cells / 8) ** 2 / stable), {})


@cache
def _stated(cells: int) -> tuple[pde.PDE, pde.ScalarField]:
    grid = pde.CartesianGrid([(-4, 4)], cells)
    equation = pde.PDE({"u": "laplace(u) / (1 + x**2 + t**2)"}, bc={"value": 0})
    return equation, pde.ScalarField(grid, gaussian(grid.axes_coords[0]))


def _measured(name: str, call: Callable[[], pde.ScalarField]) -> Run:
    field = call()
    error = np.abs(field.data - _classical_solution()(field.grid.axes_coords[0])).max() / gaussian(0.0)
    return Run(f"{name}, {len(field.data):,} cells", call, error)


def _run(setting: Setting, backend: str = "numpy") -> Run:
    equation, start = _stated(setting.cells)
    options = {"tracker": None, "solver": setting.solver, "backend": backend} | setting.options
    return _measured(f"{setting.name} on {backend}", partial(equation.solve, start, 1.0, setting.dt, **options))


def _stepper(setting: Setting) -> Run:
    """Compiled for this problem beforehand."""
    equation, start = _stated(setting.cells)
    solver = pde.solvers.base.SolverBase.from_name(setting.solver, pde=equation, backend="numba", **setting.options)
    stepper = solver.make_stepper(start, setting.dt)

    def call() -> pde.ScalarField:
        state = start.copy()
        stepper(state, 0.0, 1.0)
        return state

    return _measured(setting.name, call)


def py_pde_at_best(error: float) -> tuple[Run, Run]:
    """Its fastest whole `solve` that reaches the error, and its fastest stepper."""
    tried = [(setting, _run(setting)) for setting in _settings(error)]
    good = sorted((pair for pair in tried if pair[1].error <= error), key=lambda pair: race(pair[1].call, rounds=3))

    def on_numba(make: Callable[[Setting], Run]) -> Iterator[Run]:
        """Compiling takes seconds, so each solver stops at its quickest setting that is still accurate there."""
        for solver in {setting.solver for setting, _ in good}:
            runs = (make(setting) for setting, _ in good if setting.solver == solver)
            yield from islice((run for run in runs if run.error <= error), 1)

    whole = [*(run for _, run in good[:3]), *on_numba(partial(_run, backend="numba"))]
    return fastest(whole), fastest(on_numba(_stepper))


def against_py_pde() -> Iterator[Row]:
    """α = s = 1, against py-pde's fastest solver at equal error"""
    contest = heat()
    for error in (1e-4, 1e-6, 1e-8):
        ours, (whole, stepper) = contest.to_tolerance(error), py_pde_at_best(error)
        for rival, what, least in ((whole, "its `solve`", 1), (stepper, "its stepper alone, with no set-up", None)):
            mine, other = race(ours.call, rival.call, rounds=21)
            detail = f"{span(mine)} against {span(other)} ({rival.name})"
            yield Row(f"Error {error:.0e}, {what}", other / mine, detail=detail, least=least)
        yield error_row(ours, error)
