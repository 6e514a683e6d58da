"""A rod at α = 0.5, against pycaputo's trapezoidal rule on graded steps, with second differences and a banded solve.

fracheat is told the tolerance. pycaputo gets the cheapest mesh that a search with the true solution finds, for free.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import count, product
from typing import NamedTuple

import numpy as np
from contest import Contest, Run, error_row
from known_answers.walls import parabola
from measuring import Row, race, span
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve
from scipy.linalg.lapack import dptsv

_CASE = parabola(0.5)
_END = _CASE.keys["T"]
FIRST_FRAME = _END / 128
_GRADINGS = (1.5, 2, 2.5, 3, 4)


class Mesh(NamedTuple):
    cells: int
    steps: int
    grading: float


class _Banded(Trapezoidal):
    def solve(self, t: float, y0: np.ndarray, c: np.ndarray, r: np.ndarray) -> np.ndarray:
        link = np.ravel(c)[0] * (len(r) + 1) ** 2
        return dptsv(np.full(len(r), 1 + 2 * link), np.full(len(r) - 1, -link), r)[2]


class _SharedWeights(_Banded):
    """pycaputo computes its weights anew for each unknown. Patched so, it gives the same numbers sooner."""

    @cached_property
    def alpha(self) -> np.ndarray:
        return np.array([self.ds[0].alpha])


def _march(mesh: Mesh, kind: type[_Banded]) -> list[StepCompleted]:
    x, stencil = np.arange(1, mesh.cells) / mesh.cells, mesh.cells**2 * np.array([1.0, -2, 1])
    control = make_graded_controller(0.0, _END, mesh.steps, r=mesh.grading)
    method = kind(
        ds=(CaputoDerivative(_CASE.keys["alpha"]),) * len(x),
        control=control,
        source=lambda t, u: np.convolve(u, stencil, "same"),
        source_jac=None,
        y0=(4 * x * (1 - x),),
    )
    return [event for event in evolve(method, dtinit=control.timesteps[0]) if isinstance(event, StepCompleted)]


def _error(mesh: Mesh, since: float) -> float:
    """On some of its own levels and points, so it pays for no interpolation. max|u| is 1."""
    levels = [level for level in _march(mesh, _SharedWeights) if level.t >= since * (1 - 1e-9)]
    levels = [levels[n - 1] for n in np.unique(np.geomspace(1, len(levels), 12).round().astype(int))]
    points = np.unique(np.geomspace(1, mesh.cells // 2, 24).round().astype(int))
    exact = _CASE.answer([points / mesh.cells], np.array([level.t for level in levels]), 1)
    return float(np.abs([level.y[points - 1] for level in levels] - exact).max())


def _cheapest_mesh(error: float, since: float) -> Mesh:
    """Each step sums over the history of each point, so the fewest steps come first."""
    needed = 32 * math.sqrt(_error(Mesh(32, 400, 2.5), since) / error)
    widths = [2 * math.ceil(needed * share / 2) for share in (0.6, 0.8, 1.02, 1.2, 1.5)]
    for steps in (round(4 * 1.15**n) for n in count()):
        meshes = (Mesh(max(cells, 4), steps, grading) for cells, grading in product(widths, _GRADINGS))
        if found := next((mesh for mesh in meshes if _error(mesh, since) <= error), None):
            return found
    raise AssertionError


def pycaputo_at_best(error: float, since: float = FIRST_FRAME) -> tuple[Run, Run]:
    """As it is, and with shared weights."""
    mesh = _cheapest_mesh(error, since)
    name = f"{mesh.cells} cells × {mesh.steps} steps, grading {mesh.grading}"
    run = Run(name, partial(_march, mesh, _Banded), _error(mesh, since))
    return run, replace(run, call=partial(_march, mesh, _SharedWeights))


def rod() -> Contest:
    x, t = np.linspace(0, 1, 101), FIRST_FRAME * np.array([1, 2, 5, 16, 50, 128])
    return Contest(_CASE.keys, x, t, _CASE.answer([x], t, 1), size=1)


def against_pycaputo() -> Iterator[Row]:
    """A rod at α = 0.5, against pycaputo at its best, at an error of 1e-6"""
    whole = rod()
    last = replace(whole, t=whole.t[-1:], u=whole.u[-1:], frames=2)
    for contest, when, least in ((whole, "From T/128 to T", 30), (last, "At T alone", None)):
        ours, (plain, shared) = contest.to_tolerance(1e-6), pycaputo_at_best(1e-6, contest.t[0])
        for rival, case, target in ((plain, when, least), (shared, "… with its weights patched to be shared", None)):
            mine, other = race(ours.call, rival.call, rounds=9)
            yield Row(case, other / mine, detail=f"{span(mine)} against {span(other)} ({rival.name})", least=target)
        yield error_row(ours, 1e-6)
