"""fracheat against other ways to run the same scheme."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import dense
import numpy as np
from accuracy import diffusivity, gaussian
from measuring import ORDERS, Row, paper_problem, race, seconds, solving, versus

import fracheat

_FEW_STEPS = 16


def _dense_march(points: int, steps: int, alpha: float, s: float, taken: int) -> Callable[[], np.ndarray]:
    x, t = np.linspace(-4, 4, points), np.arange(taken + 1) / steps
    matrix = dense.fractional_matrix(s, x[1] - x[0], points)
    return lambda: dense.march(alpha, t, matrix, lambda now: diffusivity(x, now), gaussian(x))


def _race_with_lapack(problem: fracheat.Problem, rival: Callable[[], object]) -> tuple[float, float]:
    """Our turns last as long as the rival's, so that both average over the machine's swings.

    LAPACK's threads keep spinning for a while after it returns, so a pause follows each of its turns.
    """
    solve = solving(problem)
    once, rival_once = race(solve, rival, rounds=1)
    repeats = max(round(rival_once / once), 1)
    ours, theirs, _ = race(lambda: [solve() for _ in range(repeats)], rival, lambda: time.sleep(0.3), rounds=9)
    return ours / repeats, theirs


def against_dense() -> Iterator[Row]:
    """Against a dense LU per step"""
    for alpha, s in ORDERS:
        for points, steps, taken, least in ((513, 512, 512, 50), (2049, 2048, _FEW_STEPS, 400)):
            problem, rival = paper_problem(points, steps, alpha, s), _dense_march(points, steps, alpha, s, taken)
            ours, theirs = _race_with_lapack(problem, rival)
            theirs *= steps / taken
            case = f"{points} × {steps}, α = {alpha}, s = {s}"
            yield Row(case, theirs / ours, detail=versus(ours, theirs), least=least)
            if taken == steps:
                expected = rival()
                gap = np.abs(fracheat.solve(problem).u - expected).max() / expected.max()
                yield Row("… distance from it", gap, "", "of max u", most=1e-8)


def against_pycaputo() -> Iterator[Row]:
    """Against pycaputo's L1 method with the dense Jacobian"""
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode.caputo import L1
    from pycaputo.stepping import evolve

    points, steps = 513, 512
    x = np.linspace(-4, 4, points)
    for alpha, s in ORDERS:
        matrix, problem = dense.fractional_matrix(s, x[1] - x[0], points), paper_problem(points, steps, alpha, s)
        method = L1(
            ds=(CaputoDerivative(alpha),) * points,
            control=make_fixed_controller(1 / steps, tfinal=1.0),
            source=lambda t, u, matrix=matrix: diffusivity(x, t) * (matrix @ u),
            source_jac=lambda t, u, matrix=matrix: diffusivity(x, t)[:, None] * matrix,
            y0=(gaussian(x),),
        )
        levels: list[np.ndarray] = []
        events = evolve(method, dtinit=1 / steps)
        theirs = seconds(partial(levels.extend, (event.y for event in events if isinstance(event, StepCompleted))))
        [ours] = race(solving(problem), rounds=41)
        gap = np.abs(fracheat.solve(problem, frames=2).u[-1] - levels[steps]).max()
        detail = f"{versus(ours, theirs)}; they differ by {gap:.0e}"
        yield Row(f"{points} × {steps}, α = {alpha}, s = {s}", theirs / ours, detail=detail, least=2000)
