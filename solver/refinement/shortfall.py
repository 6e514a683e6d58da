"""The error to report, and why a tolerance was not met. A cause is named only where something shows it."""

import math

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.grid import OPEN
from fracheat.solver.refinement.axis_mesh import Corner
from fracheat.solver.refinement.breaks import NEXT_TO
from fracheat.solver.refinement.estimate import ROUNDING, TwoRunEstimate
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.traces import MOST_FEATURES
from fracheat.solver.refinement.unresolved import Unresolved, largest_unresolved
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.places import place_text

_Report = tuple[float, float, dict[str, float], Caution | None]
_EXPLAINS = 0.1  # a part of the estimate explains an error if it is at least this share of it
_DECAYED = 1e-6  # of u's peak: below it, the rounding of that peak may matter
_MAY_BE_ROUNDING = 1e4 * ROUNDING  # a smaller error that no tail explains is put down to rounding
_AMPLIFIES = 5.0  # the growth rate times the time, from which small errors grow by over 100 times
_WORTH_SAYING = 5  # the error elsewhere, or its mean, is given only if it is so many times smaller


def reported_error(
    estimate: TwoRunEstimate, tolerance: float, is_spent: bool, in_time: bool = True, brief: Unresolved | None = None
) -> _Report:
    """Return the error, the size that it is a share of, its parts, and a warning if it is above the tolerance.

    The error is the largest of those that the runs show and of those that they cannot, such as that of a `brief`
    dose. Unless `in_time`, no time is named.
    """
    run, size, error, reason = estimate.run, estimate.size, estimate.error, ""
    parts = estimate.parts | {"wall jumps": estimate.at_wall_jumps}
    if unresolved := max(filter(None, [largest_unresolved(run), brief]), default=None):
        parts["data"] = max(parts["data"], unresolved.error)
        if unresolved.error > error:
            error, reason = unresolved.error, _about_the_data(unresolved, run.mesh)
    if estimate.at_wall_jumps > error:
        error, reason = estimate.at_wall_jumps, _about_a_wall_jump(estimate, error, tolerance)
    if run.has_decayed and estimate.peak < size:  # the errors become shares of what is left of u
        left = max(estimate.peak, error * size)
        parts, error, size = {name: part * size / left for name, part in parts.items()}, error * size / left, left
        reason = reason or _about_the_decay(estimate, error * size)
    parts = {name: float(part) for name, part in parts.items() if part}
    if error <= tolerance:
        return error, size, parts, None
    opening = f"{short_number(tolerance)} was not reached. The error is about {short_number(error)} of max|u|"
    reason = reason or _about_the_runs(estimate, tolerance, in_time)
    text = opening + reason + " The budget of work is spent." * is_spent
    return error, size, parts, Caution("tolerance", text)


def _about_the_data(unresolved: Unresolved, mesh: ElementMesh) -> str:
    _, key, variable, place, is_searched, is_brief = unresolved
    where = f"{variable} = {place:.4g}" if variable == "t" else _place_text(mesh, {AXES.index(variable): place})
    if is_brief:
        fault = (
            f"{key} has a peak at {where} that is too brief to follow, so it was made longer, with the same integral"
        )
        return f" at worst: {fault}. Solve a shorter time, or make it longer yourself."
    remedy = "Give its mean instead" + (", or solve a shorter time" if variable == "t" else "")
    if not is_searched:
        fault = f"{key} switches or peaks too often to find every place (the limit is {MOST_FEATURES:,} in the domain)"
        return f" at worst: {fault}, so from {where} on it is only sampled. {remedy}."
    steps = "steps" if variable == "t" else "elements"
    fault = f"{key} has more detail than polynomials can follow, and the {steps} miss some"
    return f", largest near {where}: {fault}. {remedy}."


def _about_a_wall_jump(estimate: TwoRunEstimate, elsewhere: float, tolerance: float) -> str:
    mesh = estimate.run.mesh
    (place, walls, height), count = mesh.wall_jumps[0], len(mesh.wall_jumps)
    fault = f"the walls {' and '.join(walls)} differ" if walls[1:] else f"the wall {walls[0]} jumps"
    spot = "" if not walls[1:] else "the corner " if mesh.domain.dim == 2 else "the edge "
    others = f" (and at {count - 1} more)" * (count > 1)
    return (
        f" at {spot}{_place_text(mesh, dict(place))}{others}: {fault} there by {height:.3g}, so u has no limit there. "
        f"Farther than {NEXT_TO:.1%} of the domain from such places, it is about {short_number(elsewhere)}"
        + (", which meets the tolerance." if elsewhere <= tolerance else ".")
    )


def _about_the_decay(estimate: TwoRunEstimate, absolute: float) -> str:
    fallen = f"from {estimate.run.earlier_peak:.3g} to {short_number(max(estimate.peak, absolute))} or less"
    fault = f"u has decayed {fallen}, which is below what the tolerance covers"
    return f": at the times asked for, {fault}. Ask for earlier times."


def _about_the_runs(estimate: TwoRunEstimate, tolerance: float, in_time: bool) -> str:
    mesh, run = estimate.run.mesh, estimate.run
    corner, place = _nearest_corner(mesh, estimate.worst_place())
    t = run.step_error_at if run.step_error >= estimate.error else estimate.times[estimate.max_errors.argmax()]
    where = f", largest near {_place_text(mesh, dict(enumerate(place)))}" + f" at t = {t:.4g}" * in_time
    return f"{where}: {_cause(estimate, corner)}. {_about_the_rest(estimate, corner, tolerance)}".rstrip()


def _place_text(mesh: ElementMesh, place: dict[int, float]) -> str:
    return ", ".join(f"{AXES[n]} = {place_text(x, mesh.domain.spans[n])}" for n, x in sorted(place.items()))


def _nearest_corner(mesh: ElementMesh, place: list[float]) -> tuple[Corner | None, list[float]]:
    """Return a corner next to the place, a singular one if there is a choice; and the place, moved onto the corners."""
    found, moved = None, list(place)
    for n, line in enumerate(mesh.axis_meshes):
        nearest = min(line.corners, key=lambda corner: abs(corner - place[n]), default=np.inf)
        if abs(nearest - place[n]) < NEXT_TO * np.ptp(line.span):
            moved[n] = 0.0 if abs(nearest) < 1e-7 * np.ptp(line.span) else nearest
            found = found if found and found.is_singular else line.corners[nearest]
    return found, moved


def _cause(estimate: TwoRunEstimate, corner: Corner | None) -> str:
    """Return the first cause, in the order of how surely it shows, that would explain the error."""
    run, mesh, error = estimate.run, estimate.run.mesh, estimate.error
    rough = sorted(mesh.rough | mesh.rough_in_time)
    is_in_space = estimate.tail > _EXPLAINS * error
    if mesh.least_error >= error:
        return "the data are infinite at some point, and their integral there is known no better"
    if estimate.floor >= error:
        return "the symbol of the Lévy density is known no better"
    if run.step_error >= error and not rough:
        return "u changes faster than the steps in time can follow"
    if mesh.waves and is_in_space and estimate.has_front and not (corner and corner.is_singular):
        smooths = "does not smooth" if mesh.equation.memory.order == 2 else "smooths too slowly"
        detail = "a jump, a kink or finer detail than the elements can follow"
        return f"the wave carries {detail}, which α = {mesh.equation.memory.order:.10g} {smooths}"
    if not is_in_space and estimate.coarse_tail > _EXPLAINS * error and not mesh.rough_in_time:
        return "that is the distance from a much coarser solution, so the true error may be far smaller"
    if corner and (corner.is_singular or (is_in_space and not (rough or mesh.features))):
        return corner.cause
    if rough:
        detail = "more detail than polynomials can follow, or edges that move, slant or bend"
        return f"{' and '.join(rough)} {'have' if rough[1:] else 'has'} {detail}"
    if mesh.features:
        return "u passes a narrow feature of D, the source or a flux"
    if estimate.size < _DECAYED * run.earlier_peak:
        return f"u was {run.earlier_peak:.3g} earlier on, and the rounding of that outweighs what is left"
    if error < _MAY_BE_ROUNDING and not is_in_space:
        return "rounding allows no more"
    if mesh.has_discrete_jumps:
        return "the discrete jump copies the data's detail to more places than can be followed"
    if mesh.has_dry_front:
        return "a front runs into a medium where D nearly vanishes"
    if is_in_space and mesh.waves:
        return "the wave has finer detail than the elements can follow"
    if is_in_space:
        return "u has a front, a kink or a thin layer there"
    if mesh.scales.growth_rate * mesh.scales.end > _AMPLIFIES:
        return "the source amplifies small errors"
    beyond = ", or in what comes from far beyond an open side" * any(mesh.domain.sides(OPEN))
    guess = f"The cause may lie in the steps in time{beyond}"
    return f"the last two solutions differ by that much, though both look smooth. {guess}"


def _about_the_rest(estimate: TwoRunEstimate, corner: Corner | None, tolerance: float) -> str:
    """Return a sentence on the error away from its peak, or nothing if that is not much smaller."""
    if corner and not corner.is_singular and estimate.irreducible > tolerance:  # nobody knows how far its error spreads
        return ""
    if corner and (elsewhere := estimate.away_from_corners()) < estimate.error / _WORTH_SAYING:
        return f"Farther than {NEXT_TO:.1%} of the domain from such places, it is about {short_number(elsewhere)}."
    volume = math.prod(high - low for low, high in estimate.run.mesh.domain.spans)
    if (typical := float(estimate.l2_errors.max()) / estimate.size / volume**0.5) < estimate.difference / _WORTH_SAYING:
        typical *= estimate.error / estimate.difference
        return f"Its root mean square over the domain is about {short_number(typical)}."
    return ""


def short_number(number: float) -> str:
    """Return the number to two digits, as in 0.25, 1e-8 or 1.7e-4."""
    return f"{number:.2g}" if number > 0.0995 else f"{number:.1e}".replace(".0e", "e").replace("e-0", "e-")
