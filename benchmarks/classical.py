"""The heat equation, α = s = 1, against py-pde. Each side picks its own mesh to reach a given error at t = 1."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pde
from accuracy import diffusivity, gaussian
from measuring import Row, paper_problem, race, seconds, solving, span
from scipy.integrate import solve_ivp

import fracheat

_CELLS = (64, 80, 96, 128, 192, 224, 256, 320)
_ERRORS = (1e-3, 3e-4, 1e-4)

Truth = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Run:
    name: str
    call: Callable[[], object]
    error: float
    precompiled: bool = False


def _classical_solution() -> Truth:
    """u(·, 1) for α = s = 1 between walls at ±4: a cosine series in space, and Radau in time."""
    waves = (np.arange(80) + 0.5) * np.pi / 4
    nodes = (np.arange(80) + 0.5) * 4 / 80
    basis = np.cos(np.outer(nodes, waves))
    second = (basis * -(waves**2)) @ np.linalg.inv(basis)
    march = solve_ivp(
        lambda t, u: diffusivity(nodes, t) * (second @ u), (0, 1), gaussian(nodes), "Radau", rtol=1e-10, atol=1e-12
    )
    return lambda x: np.cos(np.outer(x, waves)) @ np.linalg.solve(basis, march.y[:, -1])


def _solvers(cells: int) -> dict[str, tuple[str, float | None, dict[str, Any]]]:
    """The solver, its largest stable step, and its options."""
    square, banded = (8 / cells) ** 2, {"method": "LSODA", "lband": 1, "uband": 1}
    return {
        "Euler": ("euler", 1 / np.ceil(2 / square), {}),
        "Runge–Kutta": ("runge-kutta", 1 / np.ceil(1.5 / square), {}),
        **{
            f"LSODA to {rtol:.0e}": ("scipy", None, {**banded, "rtol": rtol, "atol": rtol / 30})
            for rtol in square * np.array([1, 0.3, 0.1, 0.03])
        },
    }


def _py_pde_runs(cells: int, truth: Truth) -> Iterator[Run]:
    """Whole calls of `solve`, and calls of a stepper that was compiled for this problem beforehand."""
    grid = pde.CartesianGrid([(-4, 4)], cells)
    equation = pde.PDE({"u": "laplace(u) / (1 + x**2 + t**2)"}, bc={"value": 0})
    start, exact = pde.ScalarField(grid, gaussian(grid.axes_coords[0])), truth(grid.axes_coords[0])

    def measured(name: str, call: Callable[[], pde.ScalarField], precompiled: bool = False) -> Run:
        return Run(f"{name}, {cells} cells", call, np.abs(call().data - exact).max(), precompiled)

    def stepped(stepper: Callable[..., float]) -> pde.ScalarField:
        state = start.copy()
        stepper(state, 0.0, 1.0)
        return state

    for name, (solver, dt, options) in _solvers(cells).items():
        for backend in ("numpy", "numba"):
            whole = partial(equation.solve, start, 1.0, dt, tracker=None, solver=solver, backend=backend, **options)
            yield measured(f"{name} on {backend}", whole)
        prepared = pde.solvers.base.SolverBase.from_name(solver, pde=equation, backend="numba", **options)
        yield measured(name, partial(stepped, prepared.make_stepper(start, dt)), precompiled=True)


def _our_runs(cells: int, truth: Truth) -> Iterator[Run]:
    for steps in (round(2 ** (k / 8)) for k in range(48, 97)):
        problem = paper_problem(cells + 1, steps, 1, 1, X=4 - 8 / cells)  # the zero begins a step outside the box
        solution = fracheat.solve(problem, frames=2)
        yield Run(f"{cells} cells × {steps} steps", solving(problem), np.abs(solution.u[-1] - truth(solution.x)).max())


def _fastest(runs: list[Run], error: float) -> Run:
    """Of those that are accurate enough: one timing each, and a race between the best."""
    best = sorted((run for run in runs if run.error <= error), key=lambda run: seconds(run.call))[:6]
    return best[int(np.argmin(race(*(run.call for run in best), rounds=9)))]


def against_py_pde() -> Iterator[Row]:
    """α = s = 1, against py-pde's fastest solver at equal error"""
    truth = _classical_solution()
    ours = [run for cells in _CELLS for run in _our_runs(cells, truth)]
    theirs = [run for cells in _CELLS for run in _py_pde_runs(cells, truth)]
    for precompiled, what in ((False, "its `solve`"), (True, "its stepper alone, with no set-up")):
        for error in _ERRORS:
            best, rival = _fastest(ours, error), _fastest([r for r in theirs if r.precompiled == precompiled], error)
            mine, other = race(best.call, rival.call, rounds=101)
            detail = f"{span(mine)} ({best.name}) against {span(other)} ({rival.name})"
            yield Row(f"Error {error:.0e}, {what}", other / mine, detail=detail, least=None if precompiled else 1)
