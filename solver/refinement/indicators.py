"""The error indicator of each element of a run, which decides where the next mesh is refined."""

from collections.abc import Iterator, Sequence

import numpy as np

from fracheat.solver.refinement.margins import (
    BARRIER_CONTRAST,
    PASSED_FRONT,
    factors_at_barriers,
    factors_at_poles,
    fading_at_a_jump,
)
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.scales import MOST_GROWTH
from fracheat.solver.refinement.tails import SLOWEST_DECAY, Tail, tails_of
from fracheat.solver.support.arrays import Floats, spread

_FRAMES = {1: 85, 2: 6, 3: 3}  # of each case, by dimension
_WAVE_FRAMES = {1: 96, 2: 12, 3: 4}  # likewise
_GOLDEN_SHARE = 0.618034  # its multiples scatter evenly
_HIGH_PEAK = 10.0  # times max|u| at the wanted times: a lower peak is left to the comparison of two runs
_NONE = np.zeros(0), np.zeros(0)


def element_tails(run: ElementRun) -> list[list[Tail]]:
    """Return the tails, indexed [axis][element], of the checked frames and of the earlier ones whose errors last."""
    mesh, diffusivity = run.mesh, run.system.diffusivity
    if not len(run.times):  # it failed early, perhaps on a mesh too coarse for what u did before that
        t = run.trajectory.end * np.geomspace(1e-4, 0.5, 5)
        frames = run.nodal.frames(t) if run.trajectory.end else np.zeros((len(t), *mesh.space.shape))
        return frame_tails(mesh, t, frames, float(np.abs(frames).max()) or 1.0)
    t, frames = map(np.concatenate, zip((run.checked, run.frames), *_lasting_frames(run), strict=True))
    found = frame_tails(mesh, t, frames, run.size)
    if mesh.waves:
        pairs_by_axis = map(zip, found, _tails_on_the_way(run))
        found = [[max(pair) for pair in pairs] for pairs in pairs_by_axis]
    if not diffusivity.is_inner or diffusivity.whole.uses_u:
        return found
    # One frame rules out a barrier in most problems. D need not have a value at the others, as at a pole in time.
    if diffusivity.whole.at(run.checked[-1:])(run.frames[-1:]).min() * BARRIER_CONTRAST <= mesh.scales.largest_D:
        for n, axis in enumerate(mesh.space.axes):
            pairs = zip(found[n], factors_at_barriers(axis, run.diffusivity_along(n)), strict=True)
            found[n] = [tail._replace(error=tail.error * factor) for tail, factor in pairs]
    return found


def frame_tails(
    mesh: ElementMesh, t: Floats, frames: Floats, size: float, shares: Sequence[Floats] = ()
) -> list[list[Tail]]:
    """Return the tails of frames that are indexed [time, node, …], as shares of `size`.

    `shares` says for each axis how much of them counts, indexed [element, time].
    """
    found, space, dim = [], mesh.space, mesh.domain.dim
    seeds = np.exp(-np.minimum(mesh.scales.growth_rate * (mesh.scales.end - t), MOST_GROWTH))
    for n, line in enumerate(mesh.axis_meshes):
        across = space.weights / space.importance[n].reshape(-1, *[1] * (dim - 1 - n)) if dim > 1 else 1
        columns = (frames * (across / size)).transpose(n + 1, *range(n + 1), *range(n + 2, dim + 1))
        columns = columns.reshape(line.axis.size, -1)
        importance, per_degree = mesh.element_importance(n)
        poles = (pole for (_, axis), averaging in space.averagings.items() if axis == n for pole in averaging.poles)
        importance = importance * factors_at_poles(line, poles)
        is_singular = np.array(list(map(line.touches_singular_corner, line.elements)))
        own_seeds = np.repeat(seeds, columns.shape[1] // len(t))
        own_shares = np.repeat(shares[n], columns.shape[1] // len(t), axis=1) if shares else None
        tails = tails_of(line.axis, columns, importance, per_degree, is_singular, own_seeds, own_shares)
        if mesh.features:  # where u steps over a narrow feature, that step is the error, and the element must be cut
            steps = mesh.features.skipping_steps(line.axis, np.moveaxis(frames, n + 1, 0).reshape(columns.shape))
            pairs = zip(tails, (steps * importance / size).tolist(), strict=True)
            tails = [tail if step <= tail.error else Tail(step, SLOWEST_DECAY, (False, False)) for tail, step in pairs]
        found.append(tails)
    return found


def _tails_on_the_way(run: ElementRun) -> list[list[Tail]]:
    """Return a wave's tails between the wanted times, by what damping leaves of them until the next one.

    The times are scattered, lest all meet one phase. The ends of steps are added, as they crowd about brief events.
    """
    mesh, most, end = run.mesh, _WAVE_FRAMES[len(run.within)], run.times[-1]
    edges = run.trajectory.step_edges[1:]
    t = np.r_[end * (np.arange(1, most + 1) * _GOLDEN_SHARE % 1), edges[spread(len(edges), most)].clip(max=end)]
    t = np.r_[t, run.times[0] * np.geomspace(1e-3, 0.7, most // 4)]
    waits = run.times[run.times.searchsorted(t)] - t
    axes = enumerate(zip(mesh.waves, mesh.space.axes, strict=True))
    shares = [wave.lasting_shares(axis, run.diffusivity_along(n), waits) for n, (wave, axis) in axes]
    return frame_tails(mesh, t, run.nodal.frames(t), run.size, shares)


def _lasting_frames(run: ElementRun) -> Iterator[tuple[Floats, Floats]]:
    """Yield earlier times and u at them, scaled so that its tails are the errors to expect at the wanted times.

    In a linear problem with steady coefficients, a layer that is unresolved early on does no harm once it has spread.
    But where the equation responds to u within such a layer, both of two meshes may get that response wrong alike. Each
    of the cases returns some times, and for each the share of the tails that lasts.
    """
    for t, shares in (
        case(run, _FRAMES[len(run.within)]) for case in (_dry_front, _loose_jump, _pulses, _early_reaction)
    ):
        if len(t):
            yield t, run.nodal.frames(t) * shares.reshape(-1, *[1] * len(run.within))


def _dry_front(run: ElementRun, most: int) -> tuple[Floats, Floats]:
    """Return times at which a front moves. An error in its place lasts by the share of its way that it has come."""
    if not run.mesh.has_dry_front:
        return _NONE
    t = np.geomspace(1e-3 * run.times[0], run.times[-1], most, endpoint=False)
    time = run.mesh.equation.memory.effective_time
    return t, PASSED_FRONT * np.sqrt(time(t) / time(run.times[run.times.searchsorted(t)]))


def _loose_jump(run: ElementRun, most: int) -> tuple[Floats, Floats]:
    """Return early times, back to where no error at a jump in u₀ could shift it by the tolerance."""
    if (power := fading_at_a_jump(run.system)) == 1 or not run.trajectory.levels:
        return _NONE
    shares = np.geomspace(run.time_tolerance / 10, 1, min(most, 24), endpoint=False)
    return run.times[0] * shares ** (1 / power), shares


def _pulses(run: ElementRun, most: int) -> tuple[Floats, Floats]:
    """Return the breakpoints. What a pulse of exchange, of D or of drift leaves is as wrong as u was at its end."""
    t = np.array(sorted(t for t in run.mesh.breakpoints.orders if 0 < t < run.times[-1]))
    if not len(t) or (run.mesh.data.is_affine and not run.mesh.data.has_timed_response):
        return _NONE
    t = t[spread(len(t), most)]
    return t, run.size / np.maximum(_peaks(run, t), run.size)


def _early_reaction(run: ElementRun, most: int) -> tuple[Floats, Floats]:
    """Return times of a high early peak. Its error lasts by the share that a nonlinear source or flux changes."""
    if run.earlier_peak < _HIGH_PEAK * run.size or run.mesh.data.is_affine:
        return _NONE
    ends = run.trajectory.step_edges[1:]
    t = ends[spread(len(ends), most)]
    peaks, durations = _peaks(run, t), run.mesh.equation.memory.effective_time(t)
    changes = run.system.largest_reaction(t, run.nodal.frames(t)) * durations
    return t, np.minimum(changes / peaks, 1) * run.size / peaks * (peaks > _HIGH_PEAK * run.size)


def _peaks(run: ElementRun, t: Floats) -> Floats:
    return np.abs(run.inside(t)).reshape(len(t), -1).max(axis=1) + 1e-300
