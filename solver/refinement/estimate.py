"""The error of a run: its distance from the run before it, or what its own tails show, whichever is larger."""

import math
from collections.abc import Sequence

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.ground.arrays import Floats, open_mesh
from fracheat.solver.operators.levy import Levy
from fracheat.solver.operators.levy_symbol import TABLE_DOUBT
from fracheat.solver.problem.cautions.caution import Caution
from fracheat.solver.refinement.approximation import Pair
from fracheat.solver.refinement.chain import Corner
from fracheat.solver.refinement.run import Run

ROUNDING = 1e-13
_HIDDEN = 3.0
_NEXT_TO = 1e-3  # widths of the domain


class Estimate:
    def __init__(self, run: Run, before: Run, earlier: "Estimate | None") -> None:
        self.run, self.pair = run, Pair(run.nodal, before.nodal, run.within)
        self.times = run.times[: len(before.times)]
        self.max_errors, self.l2_errors, self._worst, size = self.pair.norms(self.times)
        self.size, dim = max(size, run.size), len(run.within)
        self.difference = float(self.max_errors.max()) / self.size
        self._tail, self.stuck = (0.0, 0, 0.0), 0.0  # the largest, with its axis and place; and that beyond cure
        for n, (chain, tails) in enumerate(zip(run.mesh.chains, run.tails, strict=True)):
            low, high = run.mesh.domain.spans[n]
            for element, tail in zip(chain.elements, tails, strict=True):
                if low < (middle := (element.low + element.high) / 2) < high:
                    # No later run looks closer there, and a small power hides most of its error next to the corner.
                    error = tail.error * (_HIDDEN if chain.is_stuck(element) else 1)
                    self._tail = max(self._tail, (error, n, middle))
                    self.stuck = max(self.stuck, error * chain.is_stuck(element))
        densities = [term for term in run.equation.terms if isinstance(term, Levy)]
        self.floor = max((term.symbol_doubt(dim) / 2 + TABLE_DOUBT * (dim > 1) for term in densities), default=ROUNDING)
        self.is_confirmed = earlier is not None or not run.mesh.is_erratic
        doubt = earlier.difference / 3 if earlier and run.mesh.is_erratic else 0.0
        self.error = max(self.difference, self._tail[0], run.course.doubt, doubt, self.floor)

    def away_from_corners(self) -> float:
        mesh = self.run.mesh
        pairs = zip(self.pair.places, mesh.chains, mesh.domain.spans, strict=True)
        clear = [_distances(x, list(chain.corners)) > _NEXT_TO * (high - low) for x, chain, (low, high) in pairs]
        return max(float((self._worst * math.prod(open_mesh(clear))).max()) / self.size, self.floor)

    def shortfall(self, tolerance: float, is_spent: bool) -> Caution:
        reached = f"{_short(tolerance)} was not reached. The error is about {_short(self.error)} of max|u|"
        index = np.unravel_index(self._worst.argmax(), self._worst.shape)
        place, t = (
            [float(x[i]) for x, i in zip(self.pair.places, index, strict=True)],
            self.times[self.max_errors.argmax()],
        )
        if self._tail[0] > self.difference:
            place[self._tail[1]] = self._tail[2]
        corner = self._corner_at(place)
        cause = self._cause(corner)
        if self.run.course.doubt >= self.error:
            t = self.run.course.doubted_at
        spans = self.run.mesh.domain.spans
        digits = [4 + max(round(math.log10(max(map(abs, span)) / (span[1] - span[0]))), 0) for span in spans]
        named = ", ".join(f"{name} = {value:.{n}g}" for name, value, n in zip(AXES, place, digits, strict=False))
        rest = self._about_the_rest(corner, tolerance)
        stop = " The budget of work is spent." * is_spent
        return Caution("tolerance", f"{reached}, largest near {named} at t = {t:.4g}: {cause}.{rest}{stop}")

    def _about_the_rest(self, corner: Corner | None, tolerance: float) -> str:
        if corner and not corner.is_singular and self.stuck > tolerance:  # nobody knows how far its error spreads
            return ""
        if corner and (elsewhere := self.away_from_corners()) < self.error / 5:
            return f" Farther than {_NEXT_TO:.1%} of the domain from such places, it is about {_short(elsewhere)}."
        volume = math.prod(high - low for low, high in self.run.mesh.domain.spans)
        if (typical := float(self.l2_errors.max()) / self.size / volume**0.5) < self.difference / 5:
            return f" Its root mean square over the domain is about {_short(typical * self.error / self.difference)}."
        return ""

    def _corner_at(self, place: list[float]) -> Corner | None:
        """It moves the place onto that corner."""
        mesh, found = self.run.mesh, None
        for n, (chain, (low, high)) in enumerate(zip(mesh.chains, mesh.domain.spans, strict=True)):
            nearest = min(chain.corners, key=lambda corner: abs(corner - place[n]), default=np.inf)
            if abs(nearest - place[n]) < _NEXT_TO * (high - low):
                place[n] = 0.0 if abs(nearest) < 1e-7 * (high - low) else nearest
                found = found if found and found.is_singular else chain.corners[nearest]
        return found

    def _cause(self, corner: Corner | None) -> str:
        mesh = self.run.mesh
        if self.floor >= self.error:
            return "the symbol of the Lévy density is known no better"
        if self.run.course.doubt >= self.error:
            return "u changes faster than the steps in time can follow"
        if corner and (corner.is_singular or not mesh.rough | mesh.rough_in_time):
            return corner.cause
        if rough := sorted(mesh.rough | mesh.rough_in_time):
            detail = "more detail than polynomials can follow, or edges that move, slant or bend"
            return f"{' and '.join(rough)} {'have' if rough[1:] else 'has'} {detail}"
        if self.error < 1e4 * ROUNDING and self._tail[0] < self.error / 10:
            return "rounding allows no more"
        if mesh.has_discrete_jumps:
            return "the discrete jump copies the data's detail to more places than can be followed"
        if self._tail[0] < self.error / 100:
            return "the equation amplifies small errors, or brings them in from far beyond the domain"
        return "u has a front, a kink or a thin layer there"


def _short(number: float) -> str:
    return f"{number:.2g}" if number > 0.0995 else f"{number:.1e}".replace(".0e", "e").replace("e-0", "e-")


def _distances(x: Floats, places: Sequence[float]) -> Floats:
    return np.abs(x[:, None] - np.array(places)).min(axis=1, initial=np.inf)
