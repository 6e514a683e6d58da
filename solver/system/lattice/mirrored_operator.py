"""L_h between sealed walls. A jump is mirrored back, which is the same as a plain jump on the grid and its images."""

from collections.abc import Sequence

import numpy as np

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.operators.term import Term
from fracheat.solver.problem.grid import MIRRORS, PERIODIC, Grid, Line
from fracheat.solver.system.lattice.lattice_operator import LatticeOperator


class MirroredOperator:
    """`unfolded` acts on the grid with its images. Without a mirror, that is the grid itself."""

    def __init__(self, terms: Sequence[Term], grid: Grid, reads_outside: bool = False) -> None:
        self.grid = grid
        lines, firsts = zip(*map(_unfolded, grid.lines), strict=True)
        self.unfolded = LatticeOperator(terms, Grid(lines), reads_outside=reads_outside)
        self._own = tuple(slice(-first, points - first) for first, points in zip(firsts, grid.shape, strict=True))
        self._originals = None
        if lines != grid.lines:
            along = (
                own.folded(first + np.arange(line.points))
                for own, line, first in zip(grid.lines, lines, firsts, strict=True)
            )
            self._originals = np.ravel_multi_index(np.ix_(*along), grid.shape).ravel()
            self._copies = np.bincount(self._originals)

    def apply(self, values: Floats, out: Floats | None = None) -> Floats:
        if self._originals is None:
            return self.unfolded.apply(values, out)
        out = np.empty(self.grid.size) if out is None else out
        out.reshape(self.grid.shape)[...] = self.own_part(self.unfolded.apply(self.unfold(values)))
        return out

    def unfold(self, values: Floats) -> Floats:
        return values if self._originals is None else values.take(self._originals)

    def fold(self, values: Floats) -> Floats:
        """The mean of each point's images."""
        return values if self._originals is None else np.bincount(self._originals, values) / self._copies

    def own_part(self, values: Floats) -> Floats:
        return values.reshape(self.unfolded.grid.shape)[self._own]


def _unfolded(line: Line) -> tuple[Line, int]:
    """The line with its image, and the index on the original at which it starts."""
    low, high = (end in MIRRORS for end in line.ends)
    if not (low or high):
        return line, 0
    first, end = 0 if high else -line.steps, PERIODIC if low and high else line.ends[low]
    span = line.at(np.array([first, first + 2 * line.steps])).tolist()
    return Line(2 * line.steps + (end != PERIODIC), line.h, (end, end), (span[0], span[1])), first
