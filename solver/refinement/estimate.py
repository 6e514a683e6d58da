"""The error of a run: its distance from the run before it, or what its own tails show, whichever is larger."""

import math
from itertools import chain

import numpy as np

from fracheat.solver.refinement.approximation import SolutionPair
from fracheat.solver.refinement.breaks import NEXT_TO
from fracheat.solver.refinement.margins import AT_A_FRONT, AT_A_SHORTEST_ELEMENT, FASTEST_UNEVEN_GAIN
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.wall_jumps import is_clear_of
from fracheat.solver.support.arrays import open_mesh

ROUNDING = 1e-13  # of max|u|: no run is taken to be more accurate
_DISTINCT_STEPS = 0.5  # two runs show the error in time only if the second asked for at most this share of the first's


class TwoRunEstimate:
    """The error of `run`, by comparison with the `coarse` run before it. `earlier` is the estimate for that one.

    `peak` is max|u| at the wanted times, and `size` the same or a floor under it. `max_errors` and `l2_errors` are the
    norms of the difference at each of the `times`. All other errors are shares of `size`:

        error          the largest of the `parts`, which leave out the boxes about the walls' jumps
        at_wall_jumps  the error within those boxes
        irreducible    the error on elements that cannot be made shorter
        floor          what no refinement removes: rounding, the data's poles, and the symbol's quadrature

    The estimate `is_confirmed` if the two runs cannot well have agreed by chance.
    """

    def __init__(self, run: ElementRun, coarse: ElementRun, earlier: "TwoRunEstimate | None", tolerance: float) -> None:
        mesh, self.run, self.pair = run.mesh, run, SolutionPair(run.nodal, coarse.nodal, run.within)
        self.coarse, self.times, self.coarse_tail = coarse, run.times[: len(coarse.times)], coarse.worst_tail
        self.max_errors, self.l2_errors, self._at_nodes, peak = self.pair.norms(self.times)
        self.size, self.peak, self.at_wall_jumps = max(peak, run.size), max(peak, run.peak), 0.0
        if jumps := mesh.wall_jumps:
            self.at_wall_jumps = max(float(self._at_nodes.max()), jumps[0].height / 2) / self.size
            self._at_nodes = self._at_nodes * is_clear_of(jumps, self.pair.places, mesh.domain.spans)
        (tail, self._tail_axis, self._tail_place), self.irreducible = _largest_tails(run)
        at_fronts = mesh.margins.factor_at_fronts(chain(*run.tails), tail)
        self.tail, self.has_front = tail * at_fronts, at_fronts > 1
        margin = AT_A_FRONT if mesh.has_dry_front else at_fronts
        self.difference = float(self._at_nodes.max()) / self.size * margin
        is_uneven = mesh.converges_unevenly or self.has_front
        carried_over = earlier.difference / FASTEST_UNEVEN_GAIN if earlier and is_uneven else 0.0
        # A relative error in the symbol changes u by under half as much.
        symbol = max((term.fine_symbol_error(mesh.domain.dim) / 2 for term in mesh.equation.terms), default=0.0)
        floors = {"data": mesh.least_error, "symbol": symbol, "rounding": ROUNDING}
        self.parts = {"difference": max(self.difference, carried_over), "space": self.tail, "time": run.step_error}
        self.parts |= floors
        self.error, self.floor = max(self.parts.values()), max(floors.values())
        distinct = max(_DISTINCT_STEPS * coarse.time_tolerance, mesh.margins.ample_in_time(tolerance), ROUNDING)
        shows_steps = not run.trajectory.levels or run.time_tolerance <= distinct
        self.is_confirmed = shows_steps and (earlier is not None or not is_uneven)

    def away_from_corners(self) -> float:
        """Return the largest difference of the two runs at nodes that are not next to a corner of any axis."""
        is_clear = []
        for x, line in zip(self.pair.places, self.run.mesh.axis_meshes, strict=True):
            distances = np.abs(x[:, None] - np.array(list(line.corners))).min(axis=1, initial=np.inf)
            is_clear.append(distances > NEXT_TO * np.ptp(line.span))
        return max(float((self._at_nodes * math.prod(open_mesh(is_clear))).max()) / self.size, self.floor)

    def worst_place(self) -> list[float]:
        """Return the coordinates at which the error is largest."""
        index = np.unravel_index(self._at_nodes.argmax(), self._at_nodes.shape)
        place = [float(x[i]) for x, i in zip(self.pair.places, index, strict=True)]
        if self.tail > self.difference:
            place[self._tail_axis] = self._tail_place
        return place


def _largest_tails(run: ElementRun) -> tuple[tuple[float, int, float], float]:
    """Return the largest tail in the domain, with its axis and its place; and the largest on the shortest elements.

    A wave's tails count beyond the domain too, since elements there may hold back what should come in.
    """
    largest, irreducible = (0.0, 0, 0.0), 0.0
    for n, (line, tails) in enumerate(zip(run.mesh.axis_meshes, run.tails, strict=True)):
        for element, tail in zip(line.elements, tails, strict=True):
            if line.span[0] < (middle := (element.low + element.high) / 2) < line.span[1] or run.mesh.waves:
                error = tail.error * (AT_A_SHORTEST_ELEMENT if line.is_shortest(element) else 1)
                largest = max(largest, (error, n, middle))
                irreducible = max(irreducible, error * line.is_shortest(element))
    return largest, irreducible
