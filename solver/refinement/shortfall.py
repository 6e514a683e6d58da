"""Say why a tolerance was not met: the error reached, the place and the cause."""

import math

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.problem.cautions.caution import Caution
from fracheat.solver.refinement.chain import Corner
from fracheat.solver.refinement.estimate import NEXT_TO, ROUNDING, Estimate
from fracheat.solver.refinement.mesh import Mesh


def shortfall(estimate: Estimate, tolerance: float, is_spent: bool) -> Caution:
    mesh, course = estimate.run.mesh, estimate.run.course
    corner, place = _nearest_corner(mesh, estimate.worst_place())
    t = course.doubted_at if course.doubt >= estimate.error else estimate.times[estimate.max_errors.argmax()]
    digits = [4 + max(round(math.log10(max(-low, high) / (high - low))), 0) for low, high in mesh.domain.spans]
    named = ", ".join(f"{name} = {value:.{n}g}" for name, value, n in zip(AXES, place, digits, strict=False))
    sentences = [
        f"{_short(tolerance)} was not reached.",
        f"The error is about {_short(estimate.error)} of max|u|, largest near {named} at t = {t:.4g}:",
        f"{_cause(estimate, corner)}.",
        _about_the_rest(estimate, corner, tolerance),
        "The budget of work is spent." * is_spent,
    ]
    return Caution("tolerance", " ".join(filter(None, sentences)))


def _nearest_corner(mesh: Mesh, place: list[float]) -> tuple[Corner | None, list[float]]:
    """If one is next to the place, and then the place moved onto it."""
    found, moved = None, list(place)
    for n, (chain, (low, high)) in enumerate(zip(mesh.chains, mesh.domain.spans, strict=True)):
        nearest = min(chain.corners, key=lambda corner: abs(corner - place[n]), default=np.inf)
        if abs(nearest - place[n]) < NEXT_TO * (high - low):
            moved[n] = 0.0 if abs(nearest) < 1e-7 * (high - low) else nearest
            found = found if found and found.is_singular else chain.corners[nearest]
    return found, moved


def _cause(estimate: Estimate, corner: Corner | None) -> str:
    mesh, error = estimate.run.mesh, estimate.error
    rough = sorted(mesh.rough | mesh.rough_in_time)
    if estimate.floor >= error:
        return "the symbol of the Lévy density is known no better"
    if estimate.run.course.doubt >= error and not rough:
        return "u changes faster than the steps in time can follow"
    if estimate.tail < error / 10 < estimate.coarse_tail and not mesh.rough_in_time:  # no tail in space shows those
        return "that is the distance from a much coarser solution, so the true error may be far smaller"
    if corner and (corner.is_singular or not (rough or mesh.features)):
        return corner.cause
    if rough:
        detail = "more detail than polynomials can follow, or edges that move, slant or bend"
        return f"{' and '.join(rough)} {'have' if rough[1:] else 'has'} {detail}"
    if mesh.features:
        return "u passes a narrow feature of D, the source or a flux"
    if error < 1e4 * ROUNDING and estimate.tail < error / 10:
        return "rounding allows no more"
    if mesh.has_discrete_jumps:
        return "the discrete jump copies the data's detail to more places than can be followed"
    if estimate.tail < error / 100:
        return "the equation amplifies small errors, or brings them in from far beyond the domain"
    return "u has a front, a kink or a thin layer there"


def _about_the_rest(estimate: Estimate, corner: Corner | None, tolerance: float) -> str:
    if corner and not corner.is_singular and estimate.stuck > tolerance:  # nobody knows how far its error spreads
        return ""
    if corner and (elsewhere := estimate.away_from_corners()) < estimate.error / 5:
        return f"Farther than {NEXT_TO:.1%} of the domain from such places, it is about {_short(elsewhere)}."
    volume = math.prod(high - low for low, high in estimate.run.mesh.domain.spans)
    if (typical := float(estimate.l2_errors.max()) / estimate.size / volume**0.5) < estimate.difference / 5:
        typical *= estimate.error / estimate.difference
        return f"Its root mean square over the domain is about {_short(typical)}."
    return ""


def _short(number: float) -> str:
    return f"{number:.2g}" if number > 0.0995 else f"{number:.1e}".replace(".0e", "e").replace("e-0", "e-")
