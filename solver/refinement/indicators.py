"""The error indicator of each element of a run, which decides where the next mesh is refined."""

import numpy as np

from fracheat.solver.refinement.margins import BARRIER_CONTRAST, factors_at_barriers, factors_at_poles
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.scales import MOST_GROWTH
from fracheat.solver.refinement.tails import SLOWEST_DECAY, Tail, tails_of
from fracheat.solver.refinement.transients import lasting_frames
from fracheat.solver.support.arrays import Floats


def element_tails(run: ElementRun) -> list[list[Tail]]:
    """Return the tails, indexed [axis][element], of the checked frames and of the earlier ones whose errors last."""
    mesh, diffusivity = run.mesh, run.system.diffusivity
    if not len(run.times):  # it failed early, perhaps on a mesh too coarse for what u did before that
        t = run.trajectory.end * np.geomspace(1e-4, 0.5, 5)
        frames = run.nodal.frames(t) if run.trajectory.end else np.zeros((len(t), *mesh.space.shape))
        return _tails(mesh, t, frames, float(np.abs(frames).max()) or 1.0)
    t, frames = map(np.concatenate, zip((run.checked, run.frames), *lasting_frames(run), strict=True))
    found = _tails(mesh, t, frames, run.size)
    if not diffusivity.is_inner or diffusivity.whole.uses_u:
        return found
    # One frame rules out a barrier in most problems. D need not have a value at the others, as at a pole in time.
    if diffusivity.whole.at(run.checked[-1:])(run.frames[-1:]).min() * BARRIER_CONTRAST <= mesh.scales.largest_D:
        for n, axis in enumerate(mesh.space.axes):
            pairs = zip(found[n], factors_at_barriers(axis, run.diffusivity_along(n)), strict=True)
            found[n] = [tail._replace(error=tail.error * factor) for tail, factor in pairs]
    return found


def _tails(mesh: ElementMesh, t: Floats, frames: Floats, size: float) -> list[list[Tail]]:
    """Return the tails of frames that are indexed [time, node, …], as shares of `size`."""
    found, space, dim = [], mesh.space, mesh.domain.dim
    seeds = np.exp(-np.minimum(mesh.scales.growth_rate * (mesh.scales.end - t), MOST_GROWTH))
    for n, line in enumerate(mesh.axis_meshes):
        across = space.weights / space.importance[n].reshape(-1, *[1] * (dim - 1 - n)) if dim > 1 else 1
        columns = np.moveaxis(frames * (across / size), n + 1, 0).reshape(line.axis.size, -1)
        importance, per_degree = mesh.element_importance(n)
        poles = (pole for (_, axis), averaging in space.averagings.items() if axis == n for pole in averaging.poles)
        importance = importance * factors_at_poles(line, poles)
        is_singular = np.array(list(map(line.touches_singular_corner, line.elements)))
        own_seeds = np.repeat(seeds, columns.shape[1] // len(t))
        tails = tails_of(line.axis, columns, importance, per_degree, is_singular, own_seeds)
        if mesh.features:  # where u steps over a narrow feature, that step is the error, and the element must be cut
            steps = mesh.features.skipping_steps(line.axis, np.moveaxis(frames, n + 1, 0).reshape(columns.shape))
            pairs = zip(tails, (steps * importance / size).tolist(), strict=True)
            tails = [tail if step <= tail.error else Tail(step, SLOWEST_DECAY, (False, False)) for tail, step in pairs]
        found.append(tails)
    return found
