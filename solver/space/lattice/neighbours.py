"""Where finitely many jumps lead from each point: to another, perhaps by a mirror or round a ring, or outside."""

from functools import cached_property

import numpy as np

from fracheat.solver.model.grid import VALUE, Grid
from fracheat.solver.model.region import Region
from fracheat.solver.space.lattice.cut_links import cut_links, unknowns_of
from fracheat.solver.support.arrays import Floats, Integers, open_mesh


class Neighbours:
    """Jump k from point i is a link. A link that leaves the box is an exit, unless it starts on a value wall.

    So is one that leaves a `region`. If its jump `is_local`, it then ends on the boundary, after its `exit_shares`.
    """

    def __init__(
        self, grid: Grid, offsets: Integers, region: Region | None = None, is_local: np.ndarray | None = None
    ) -> None:
        self._grid, self.offsets = grid, offsets
        is_free = np.ones(grid.shape, dtype=bool) if region is None else unknowns_of(region, grid)
        for axis, line in enumerate(grid.lines):
            np.moveaxis(is_free, axis, 0)[[-end for end in (0, 1) if line.ends[end] == VALUE]] = False
        exits = [np.flatnonzero(self._leaves(offset) & is_free) for offset in offsets]
        self._cuts = {tuple(offset): cut_links(region, grid, offset) for offset in offsets} if region else {}
        for k, cut in enumerate(self._cuts.values()):
            exits[k] = np.union1d(exits[k], cut.points)
        self.exit_jumps = np.repeat(np.arange(len(offsets)), list(map(len, exits)))
        self.exit_points = np.concatenate([np.zeros(0, dtype=np.int64), *exits])
        starts = np.unravel_index(self.exit_points, grid.shape)
        ends = (start + offsets[self.exit_jumps, axis] for axis, start in enumerate(starts))
        self.exit_places = [line.at(line.folded(end)) for line, end in zip(grid.lines, ends, strict=True)]
        self.exit_shares = np.ones(len(self.exit_points))
        for k, cut in enumerate(self._cuts.values()):
            if is_local is not None and is_local[k]:
                own = np.flatnonzero(self.exit_jumps == k)[exits[k].searchsorted(cut.points)]
                self.exit_shares[own] = cut.shares
                for places, crossings in zip(self.exit_places, cut.crossings, strict=True):
                    places[own] = crossings

    @cached_property
    def targets(self) -> Integers:
        """The flat index of each link's end, indexed [jump, point]. Exits are numbered on from the grid's size."""
        grid = self._grid
        targets = np.empty((len(self.offsets), grid.size), dtype=np.int64)
        for row, offset in zip(targets, self.offsets, strict=True):
            row[:] = np.ravel_multi_index(self.indices(offset), grid.shape, mode="clip").ravel()
        targets[self.exit_jumps, self.exit_points] = grid.size + np.arange(len(self.exit_points))
        return targets

    def indices(self, shift: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the grid's indices, moved by any shift and folded back at rings and mirrors, as an open mesh."""
        lines = self._grid.lines
        return open_mesh([line.folded(np.arange(line.points) + k) for line, k in zip(lines, shift, strict=True)])

    def places(self, offset: Integers, share: float) -> list[Floats]:
        """Return the coordinates at that share of each link by this offset.

        Any outside the box are put on its wall. A link that leaves a region ends on its boundary.
        """
        pairs = zip(self._grid.lines, self.indices(share * offset), strict=True)
        places = [line.at(np.clip(index, 0, line.steps)) for line, index in pairs]
        if (cut := self._cuts.get(tuple(offset))) is None:
            return places
        places = [np.broadcast_to(axis, self._grid.shape).copy() for axis in places]
        for axis, ends, step in zip(places, cut.ends, offset * np.array(self._grid.spacing), strict=True):
            axis.flat[cut.points] = ends - step * (1 - share * cut.shares)
        return places

    def cut_points(self, offset: Integers) -> Integers:
        """Return the flat indices of the points from which this jump leaves a region."""
        return self._cuts[tuple(offset)].points if self._cuts else np.zeros(0, dtype=np.int64)

    def _leaves(self, offset: Integers) -> np.ndarray:
        leaves = np.zeros(self._grid.shape, dtype=bool)
        for index, points in zip(self.indices(offset), self._grid.shape, strict=True):
            leaves |= (index < 0) | (index >= points)
        return leaves
