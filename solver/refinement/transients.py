"""Earlier frames whose errors in space last until the wanted times.

In a linear problem with steady coefficients, a layer that is unresolved early on does no harm once it has spread. But
where the equation responds to u within such a layer, both of two meshes may get that response wrong alike.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.nodal import NodalSolution
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.support.arrays import Floats, spread

_FRAMES = {1: 85, 2: 6, 3: 3}  # of each kind, by dimension
_PASSED_FRONT = 0.1  # of a front's tail: its errors in neighbouring cells mostly cancel
_HIGH = 10.0  # times max|u| at the wanted times


class Solved(Protocol):
    """What a `ElementRun` knows before it has its tails."""

    mesh: ElementMesh
    system: ElementDiscretisation
    nodal: NodalSolution
    within: tuple[slice, ...]
    times: Floats
    alpha: float
    size: float
    earlier_peak: float


def lasting_frames(run: Solved) -> Iterator[tuple[Floats, Floats]]:
    """Times, and u at them, scaled so that its tails are the errors to expect at the wanted times."""
    for t, shares in (_dry_front(run), _pulses(run), _early_reaction(run)):
        if len(t):
            yield t, run.nodal.frames(t) * shares.reshape(-1, *[1] * len(run.within))


def _dry_front(run: Solved) -> tuple[Floats, Floats]:
    """An unresolved front arrives at the wrong place, by the share of its way to the next wanted time."""
    count = _FRAMES[len(run.within)] * run.mesh.has_dry_front
    t = np.geomspace(1e-3 * run.times[0], run.times[-1], count, endpoint=False)
    return t, _PASSED_FRONT * (t / run.times[run.times.searchsorted(t)]) ** (run.alpha / 2)


def _pulses(run: Solved) -> tuple[Floats, Floats]:
    """What a pulse of exchange, of D or of drift leaves is as wrong as u was when it ended."""
    is_responsive = run.mesh.data.has_timed_response or not run.mesh.data.is_affine
    t = np.array(sorted(t for t in run.mesh.breakpoints.orders if is_responsive and 0 < t < run.times[-1]))
    t = t[spread(len(t), _FRAMES[len(run.within)])] if len(t) else t
    return t, run.size / np.maximum(_peaks(run, t), run.size)


def _early_reaction(run: Solved) -> tuple[Floats, Floats]:
    """A nonlinear source or flux acts on a high early peak, by the share of it that it makes or removes."""
    if run.mesh.data.is_affine or run.earlier_peak < _HIGH * run.size:
        return np.zeros(0), np.zeros(0)
    edges = run.nodal.trajectory.step_edges[1:]
    t = edges[spread(len(edges), _FRAMES[len(run.within)])]
    peaks = _peaks(run, t)
    acted = np.minimum(run.system.largest_gains(t, run.nodal.frames(t)) * t**run.alpha / peaks, 1)
    return t, acted * run.size / peaks * (peaks > _HIGH * run.size)


def _peaks(run: Solved, t: Floats) -> Floats:
    return np.array([np.abs(frame[run.within]).max() + 1e-300 for frame in run.nodal.frames(t)]) if len(t) else t
