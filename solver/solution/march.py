"""Put a problem's equation and the L1 scheme together."""

import itertools
from collections.abc import Iterator

import numpy as np

from fracheat.solver.problem.problem import Problem, equation_of, grid_of, times_of
from fracheat.solver.solution.frames import neighbours
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.progress import Progress
from fracheat.solver.time.l1 import l1_levels


def march(problem: Problem, progress: Progress | None = None, t: Floats | None = None) -> Iterator[Floats]:
    """u at every time level, from the initial one on. Each may be overwritten by the next.

    `progress(done, total)` is called after each step and during long ones. It cancels the run by raising.
    `t` replaces the problem's time mesh.
    """
    assert problem.tolerance is None, "the L1 scheme needs a mesh"
    t = times_of(problem) if t is None else t
    done, system = 0, LatticeDiscretisation(equation_of(problem))
    shape, level = system.initial.shape, system.level

    def report() -> None:
        if progress is not None:
            progress(done, len(t) - 1)

    def reported(u: Floats) -> Floats:
        nonlocal done
        done += 1
        report()
        return u

    levels = l1_levels(system, problem.alpha, t, report)
    if level or len(shape) > 1:
        levels = ((u + level if level else u).reshape(shape) for u in levels)
    return itertools.chain([system.initial.copy()], levels if progress is None else map(reported, levels))


def at_levels(
    problem: Problem,
    levels: Integers,
    progress: Progress | None = None,
    part: slice | tuple[slice, ...] = slice(None),
    t: Floats | None = None,
) -> Floats:
    """u at the given levels, which rise, on a part of the grid. No step is taken past the last."""
    part = part if isinstance(part, tuple) else (part,) * problem.dim
    u = np.empty((len(levels), *(len(x[own]) for x, own in zip(grid_of(problem).axes, part, strict=True))))
    wanted, last = np.bincount(levels).astype(bool).tobytes(), int(levels[-1])
    run = march(problem, progress and (lambda done, _: progress(done, last)), t)
    for frame, values in enumerate(itertools.compress(itertools.islice(run, last + 1), wanted)):
        u[frame] = values[part]
    return u


def at_times(problem: Problem, t: Floats, progress: Progress | None) -> Floats:
    """Linear between the levels around each time, as the scheme itself takes u to be."""
    before, after, shares = neighbours(times_of(problem), t)
    levels = np.union1d(before, after)
    kept = at_levels(problem, levels, progress)
    if np.array_equal(levels, before) and not shares.any():
        return kept
    u = kept[np.searchsorted(levels, before)]
    for frame, row, share in zip(u, np.searchsorted(levels, after), shares, strict=True):
        frame += share * (kept[row] - frame)
    return u
