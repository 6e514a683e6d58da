"""The error of a run: its distance from the run before it, or what its own tails show, whichever is larger."""

import math
from collections.abc import Sequence

import numpy as np

from fracheat.solver.ground.arrays import Floats, open_mesh
from fracheat.solver.refinement.approximation import Pair
from fracheat.solver.refinement.run import Run

ROUNDING = 1e-13
_HIDDEN = 3.0
NEXT_TO = 1e-3  # widths of the domain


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
        # A relative error in ψ changes u by under half as much.
        self.floor = max([ROUNDING, *(term.fine_symbol_doubt(dim) / 2 for term in run.equation.terms)])
        self.is_confirmed = earlier is not None or not run.mesh.is_erratic
        doubt = earlier.difference / 3 if earlier and run.mesh.is_erratic else 0.0
        self.tail, self.coarse_tail = self._tail[0], before.worst_tail
        self.error = max(self.difference, self.tail, run.course.doubt, doubt, self.floor)

    def away_from_corners(self) -> float:
        mesh = self.run.mesh
        pairs = zip(self.pair.places, mesh.chains, mesh.domain.spans, strict=True)
        clear = [_distances(x, list(chain.corners)) > NEXT_TO * (high - low) for x, chain, (low, high) in pairs]
        return max(float((self._worst * math.prod(open_mesh(clear))).max()) / self.size, self.floor)

    def worst_place(self) -> list[float]:
        index = np.unravel_index(self._worst.argmax(), self._worst.shape)
        place = [float(x[i]) for x, i in zip(self.pair.places, index, strict=True)]
        if self.tail > self.difference:
            place[self._tail[1]] = self._tail[2]
        return place


def _distances(x: Floats, places: Sequence[float]) -> Floats:
    return np.abs(x[:, None] - np.array(places)).min(axis=1, initial=np.inf)
