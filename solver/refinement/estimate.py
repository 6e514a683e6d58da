"""The error of a run: its distance from the run before it, or what its own tails show, whichever is larger."""

import math
from collections.abc import Sequence

import numpy as np

from fracheat.solver.refinement.approximation import SolutionPair
from fracheat.solver.refinement.breaks import NEXT_TO
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.wall_jumps import is_clear_of
from fracheat.solver.support.arrays import Floats, open_mesh

ROUNDING = 1e-13
AMPLE_IN_TIME = 0.02  # of the tolerance: steps that are asked for this much need no comparison with looser ones
_HIDDEN = 3.0
_SLOW_FRONT = 2.0  # a front's foot converges so slowly that a run's error may pass its last change and its tails
_SLOW_DECAY = 0.5  # from one Legendre term to the next: slower than this, they show a kink
_TIGHTER = 0.5  # two runs show the error in time only if the second asked for at most this share of the first's


class TwoRunEstimate:
    """`peak` is max|u| at the wanted times, and `size` the same or a floor under it. Errors are shares of `size`.

    `error` leaves out the boxes about the walls' jumps, within which it is `at_wall_jumps`.
    """

    def __init__(self, run: ElementRun, before: ElementRun, earlier: "TwoRunEstimate | None", tolerance: float) -> None:
        self.run, self.pair = run, SolutionPair(run.nodal, before.nodal, run.within)
        self.times = run.times[: len(before.times)]
        self.max_errors, self.l2_errors, self._worst, size = self.pair.norms(self.times)
        self.size, dim = max(size, run.size), len(run.within)
        self.peak, self.at_wall_jumps = max(size, run.peak), 0.0
        if jumps := run.mesh.wall_jumps:
            self.at_wall_jumps = max(float(self._worst.max()), jumps[0].height / 2) / self.size
            self._worst = self._worst * is_clear_of(jumps, self.pair.places, run.mesh.domain.spans)
        self.difference = float(self._worst.max()) / self.size
        self._tail, self.stuck = (0.0, 0, 0.0), 0.0  # the largest, with its axis and place; and that beyond cure
        for n, (axis_mesh, tails) in enumerate(zip(run.mesh.axis_meshes, run.tails, strict=True)):
            low, high = run.mesh.domain.spans[n]
            for element, tail in zip(axis_mesh.elements, tails, strict=True):
                if low < (middle := (element.low + element.high) / 2) < high:
                    # No later run looks closer there, and a small power hides most of its error next to the corner.
                    error = tail.error * (_HIDDEN if axis_mesh.is_stuck(element) else 1)
                    self._tail = max(self._tail, (error, n, middle))
                    self.stuck = max(self.stuck, error * axis_mesh.is_stuck(element))
        # A relative error in ψ changes u by under half as much.
        symbol = max((term.fine_symbol_doubt(dim) / 2 for term in run.system.terms), default=0.0)
        self.floor = max(ROUNDING, run.mesh.least_error, symbol)
        ample = AMPLE_IN_TIME * tolerance * run.mesh.has_steep_diffusivity
        self.shows_steps = not run.trajectory.levels or run.aim <= max(_TIGHTER * before.aim, ample, ROUNDING)
        # The error at a front's foot depends on where in its element that happens to lie.
        has_foot = run.mesh.has_steep_diffusivity and any(
            tail.decay > _SLOW_DECAY and tail.error > self._tail[0] / 3 for tails in run.tails for tail in tails
        )
        self.is_confirmed = self.shows_steps and (earlier is not None or not (run.mesh.is_erratic or has_foot))
        doubt = earlier.difference / 3 if earlier and (run.mesh.is_erratic or has_foot) else 0.0
        self.tail, self.coarse_tail = self._tail[0] * (_SLOW_FRONT if has_foot else 1), before.worst_tail
        self.difference *= _SLOW_FRONT if run.mesh.has_dry_front or has_foot else 1
        self.parts = {"difference": max(self.difference, doubt), "space": self.tail, "time": run.step_error}
        self.parts |= {"data": run.mesh.least_error, "symbol": symbol, "rounding": ROUNDING}
        self.error = max(self.parts.values())

    def away_from_corners(self) -> float:
        mesh = self.run.mesh
        pairs = zip(self.pair.places, mesh.axis_meshes, mesh.domain.spans, strict=True)
        clear = [_distances(x, list(axis_mesh.corners)) > NEXT_TO * (high - low) for x, axis_mesh, (low, high) in pairs]
        return max(float((self._worst * math.prod(open_mesh(clear))).max()) / self.size, self.floor)

    def worst_place(self) -> list[float]:
        index = np.unravel_index(self._worst.argmax(), self._worst.shape)
        place = [float(x[i]) for x, i in zip(self.pair.places, index, strict=True)]
        if self.tail > self.difference:
            place[self._tail[1]] = self._tail[2]
        return place


def _distances(x: Floats, places: Sequence[float]) -> Floats:
    return np.abs(x[:, None] - np.array(places)).min(axis=1, initial=np.inf)
