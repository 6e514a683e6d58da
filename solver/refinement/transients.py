"""Earlier frames whose errors in space last until the wanted times.

In a linear problem with steady coefficients, a layer that is unresolved early on does no harm once it has spread. But
where the equation responds to u within such a layer, both of two meshes may get that response wrong alike.

Each case returns some times, and for each the share of u's tails then that counts as an error at the wanted times.
"""

from collections.abc import Iterator

import numpy as np

from fracheat.solver.refinement.margins import PASSED_FRONT
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.support.arrays import Floats, spread

_FRAMES = {1: 85, 2: 6, 3: 3}  # of each case, by dimension
_HIGH_PEAK = 10.0  # times max|u| at the wanted times: a lower peak is left to the comparison of two runs


def lasting_frames(run: ElementRun) -> Iterator[tuple[Floats, Floats]]:
    """Yield times and u at them, scaled so that its tails are the errors to expect at the wanted times."""
    for t, shares in (case(run, _FRAMES[len(run.within)]) for case in (_dry_front, _pulses, _early_reaction)):
        if len(t):
            yield t, run.nodal.frames(t) * shares.reshape(-1, *[1] * len(run.within))


def _dry_front(run: ElementRun, most: int) -> tuple[Floats, Floats]:
    """An unresolved front arrives at the wrong place, by the share of its way to the next wanted time."""
    t = np.geomspace(1e-3 * run.times[0], run.times[-1], most * run.mesh.has_dry_front, endpoint=False)
    return t, PASSED_FRONT * (t / run.times[run.times.searchsorted(t)]) ** (run.mesh.equation.alpha / 2)


def _pulses(run: ElementRun, most: int) -> tuple[Floats, Floats]:
    """What a pulse of exchange, of D or of drift leaves is as wrong as u was when it ended."""
    is_responsive = run.mesh.data.has_timed_response or not run.mesh.data.is_affine
    t = np.array(sorted(t for t in run.mesh.breakpoints.orders if is_responsive and 0 < t < run.times[-1]))
    t = t[spread(len(t), most)]
    return t, run.size / np.maximum(_peaks(run, t), run.size)


def _early_reaction(run: ElementRun, most: int) -> tuple[Floats, Floats]:
    """A nonlinear source or flux acts on a high early peak, by the share of it that it makes or removes."""
    if run.mesh.data.is_affine or run.earlier_peak < _HIGH_PEAK * run.size:
        return np.zeros(0), np.zeros(0)
    ends = run.trajectory.step_edges[1:]
    t = ends[spread(len(ends), most)]
    peaks, changes = _peaks(run, t), run.system.largest_reaction(t, run.nodal.frames(t)) * t**run.mesh.equation.alpha
    return t, np.minimum(changes / peaks, 1) * run.size / peaks * (peaks > _HIGH_PEAK * run.size)


def _peaks(run: ElementRun, t: Floats) -> Floats:
    return np.abs(run.inside(t)).reshape(len(t), -1).max(axis=1) + 1e-300 if len(t) else t
