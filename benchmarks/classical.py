"""The heat equation, α = s = 1, against py-pde. Each side picks its own mesh to reach a given error at t = 1."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pde
from accuracy import diffusivity, gaussian
from measuring import Row, paper_problem, race, solving, span
from scipy.integrate import solve_ivp

import fracheat

_CELLS = (64, 96, 128, 192, 256, 384, 512)
_ERRORS = (1e-3, 1e-4)


@dataclass(frozen=True)
class Run:
    seconds: float
    error: float
    name: str


def _classical_solution() -> Callable[[np.ndarray], np.ndarray]:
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
    square = (8 / cells) ** 2
    tolerances = {"rtol": square / 10, "atol": square / 300}
    return {
        "Euler": ("euler", 1 / np.ceil(2 / square), {}),
        "Runge–Kutta": ("runge-kutta", 1 / np.ceil(1.5 / square), {}),
        "LSODA": ("scipy", None, {"method": "LSODA", "lband": 1, "uband": 1, **tolerances}),
    }


def _py_pde_runs(cells: int, truth: Callable[[np.ndarray], np.ndarray]) -> Iterator[tuple[bool, Run]]:
    """Whole calls of `solve`, and (marked True) calls of a stepper that was compiled for this problem beforehand."""
    grid = pde.CartesianGrid([(-4, 4)], cells)
    equation = pde.PDE({"u": "laplace(u) / (1 + x**2 + t**2)"}, bc={"value": 0})
    start, exact = pde.ScalarField(grid, gaussian(grid.axes_coords[0])), truth(grid.axes_coords[0])

    def stepped(stepper: Callable[..., float]) -> pde.ScalarField:
        state = start.copy()
        stepper(state, 0.0, 1.0)
        return state

    for name, (solver, dt, options) in _solvers(cells).items():
        prepared = pde.solvers.base.SolverBase.from_name(solver, pde=equation, backend="numba", **options)
        runs = [(True, name, partial(stepped, prepared.make_stepper(start, dt)))]
        for backend in ("numpy", "numba"):
            whole = partial(equation.solve, start, 1.0, dt, tracker=None, solver=solver, backend=backend, **options)
            runs.append((False, f"{name} on {backend}", whole))
        for precompiled, label, run in runs:
            error = np.abs(run().data - exact).max()
            yield precompiled, Run(race(run, rounds=3)[0], error, f"{label}, {cells} cells")


def _our_runs(cells: int, truth: Callable[[np.ndarray], np.ndarray]) -> Iterator[Run]:
    for steps in (round(2 ** (k / 4)) for k in range(24, 49)):
        problem = paper_problem(cells + 1, steps, 1, 1, X=4 - 8 / cells)  # the zero begins a step outside the box
        solution = fracheat.solve(problem, frames=2)
        error = np.abs(solution.u[-1] - truth(solution.x)).max()
        yield Run(race(solving(problem))[0], error, f"{cells} cells × {steps} steps")


def against_py_pde() -> Iterator[Row]:
    """α = s = 1, against py-pde's fastest solver at equal error"""
    truth = _classical_solution()
    theirs = [run for cells in _CELLS[:5] for run in _py_pde_runs(cells, truth)]
    ours = [run for cells in _CELLS for run in _our_runs(cells, truth)]
    for precompiled, what in ((False, "its `solve`"), (True, "its stepper, compiled for the problem beforehand")):
        for error in _ERRORS:
            best, rival = (
                min((run for run in runs if run.error <= error), key=lambda run: run.seconds)
                for runs in (ours, [run for kind, run in theirs if kind == precompiled])
            )
            detail = f"{span(best.seconds)} ({best.name}) against {span(rival.seconds)} ({rival.name})"
            yield Row(f"Error {error:.0e}, {what}", rival.seconds / best.seconds, detail=detail, least=1)
