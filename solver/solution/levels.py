"""Solve an equation on its mesh, one time level after another; and choose the levels that are worth keeping."""

import itertools
from collections.abc import Iterator

import numpy as np

from fracheat.solver.memory.wave import Wave
from fracheat.solver.model.equation import Equation
from fracheat.solver.observation.on_lattice import LatticeObserver
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation
from fracheat.solver.space.lattice.wave_system import LatticeWave
from fracheat.solver.support.arrays import Floats, Integers, spread
from fracheat.solver.support.frames import Frames, neighbours
from fracheat.solver.support.progress import Progress
from fracheat.solver.time.l1 import l1_levels
from fracheat.solver.time.waves import wave_levels

_MOST_FRAMES = {1: 129, 2: 33, 3: 9}  # by dimension
_MOST_VALUES = 2**23  # in the frames of one run, which then take 64 MB


def time_levels(
    equation: Equation,
    progress: Progress | None = None,
    mesh: Floats | None = None,
    observer: LatticeObserver | None = None,
) -> Iterator[Floats]:
    """Yield u at every time level, from the initial one on. Each may be overwritten by the next.

    `progress(done, total)` is called after each step and during long ones. It cancels the run by raising.
    `mesh` replaces the equation's own times. The `observer` sees each level.
    """
    t = equation.times if mesh is None else mesh
    done, system = 0, LatticeDiscretisation(equation)
    shape, level = system.initial.shape, system.level

    def report() -> None:
        if progress is not None:
            progress(done, len(t) - 1)

    if isinstance(memory := equation.memory, Wave):
        levels = wave_levels(LatticeWave(equation, system, t), memory, t, report)
    else:
        levels = l1_levels(system, memory, t, report)
    yield system.initial.copy()
    for u in levels:
        done += 1
        report()
        u = (u + level if level else u).reshape(shape) if level or len(shape) > 1 else u
        if observer is not None:
            observer.record(u)
        yield u


def observer_for(equation: Equation, mesh: Floats | None = None) -> LatticeObserver | None:
    """Return what records the equation's observables along its `time_levels`, or None if it has none."""
    return LatticeObserver(equation, equation.times if mesh is None else mesh) if equation.observables else None


def frames_around(
    equation: Equation,
    t: Floats,
    progress: Progress | None,
    mesh: Floats | None = None,
    observer: LatticeObserver | None = None,
) -> Frames:
    """Return the levels on either side of each of these times, in order. No step is taken past the last."""
    mesh = equation.times if mesh is None else mesh
    levels = np.union1d(*neighbours(mesh, t)[:2])
    u, is_kept, last = np.empty((len(levels), *equation.grid.shape)), np.bincount(levels).astype(bool), int(levels[-1])
    run = time_levels(equation, progress and (lambda done, _: progress(done, last)), mesh, observer)
    for frame, values in enumerate(itertools.compress(itertools.islice(run, last + 1), is_kept.tobytes())):
        u[frame] = values
    return Frames(equation.grid.axes, equation.domain.periods, mesh[levels], u)


def affordable_frames(equation: Equation) -> int:
    """Return how many time levels a picture or an estimate may hold at once."""
    most = _MOST_FRAMES[equation.dim]
    while most > 5 and most * equation.grid.size > _MOST_VALUES:
        most = most // 2 + 1
    return most


def even_levels(equation: Equation) -> Integers:
    """Return the indices of at most `affordable_frames` levels, as evenly spaced in time as the mesh allows."""
    steps, most = equation.step_count, affordable_frames(equation)
    if steps < most or equation.grading == 1:
        return spread(steps + 1, most)
    return np.unique(np.round(steps * np.linspace(0, 1, most) ** (1 / equation.grading))).astype(np.int64)


def measured_levels(equation: Equation) -> Integers:
    """Return the indices of the levels at which errors are measured: the even ones, and early ones, where they peak."""
    steps = equation.step_count
    early = np.round(np.geomspace(1, steps, affordable_frames(equation) // 4)).astype(np.int64)
    return np.union1d(even_levels(equation), np.r_[np.arange(min(steps, 4) + 1), early])
