"""Put a problem's equation and its integrator together."""

import itertools
from collections.abc import Iterator

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.progress import Progress
from fracheat.solver.problem.problem import Problem, times_of
from fracheat.solver.system.equation import GridEquation
from fracheat.solver.time.l1 import l1_levels


def march(problem: Problem, progress: Progress | None = None, t: Floats | None = None) -> Iterator[Floats]:
    """u at every time level, from the initial one on. Each may be overwritten by the next.

    `progress(done, total)` is called after each step and during long ones. It cancels the run by raising.
    `t` replaces the problem's time mesh.
    """
    assert problem.tolerance is None, "the L1 scheme needs a mesh"
    t = times_of(problem) if t is None else t
    done, equation = 0, GridEquation(problem)
    shape, level = equation.initial.shape, equation.level

    def report() -> None:
        if progress is not None:
            progress(done, len(t) - 1)

    def reported(u: Floats) -> Floats:
        nonlocal done
        done += 1
        report()
        return u

    levels = l1_levels(equation, problem.alpha, t, report)
    if level or len(shape) > 1:
        levels = ((u + level if level else u).reshape(shape) for u in levels)
    return itertools.chain([equation.initial.copy()], levels if progress is None else map(reported, levels))
