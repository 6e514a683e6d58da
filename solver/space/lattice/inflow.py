"""The part of L_h U that comes from beyond the walls, at any time."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import scipy

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.grid import VALUE
from fracheat.solver.operators.term import Term
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator, joint_stencil
from fracheat.solver.space.lattice.neighbours import Neighbours
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.support.arrays import Floats, spread

Transform = Callable[[Floats, float], Floats]  # of the values, at a time
_SNAPSHOT_ACCURACY = 1e-11


class Inflow:
    """The operator acts on `transform` of U. `t` has the times that will be asked for."""

    def __init__(
        self,
        terms: Sequence[Term],
        operator: LatticeOperator,
        walls: Walls,
        t: Floats,
        transform: Transform = lambda values, t: values,
        transform_is_steady: bool = True,
    ) -> None:
        grid = walls.grid
        self._operator, self._walls, self._t, self._transform = operator, walls, t, transform
        self.is_steady = walls.is_steady and transform_is_steady
        self._last: Floats | None = None
        self._long = [term for term in terms if term.stencil(grid.spacing, grid.dim) is None]
        short = [term for term in terms if term not in self._long]
        if not walls.beyond or walls.is_absorbing:
            self._last, self.is_steady = np.zeros(grid.size), True
            return
        stencil = joint_stencil(short, grid)
        assert stencil is not None
        self._exits = Neighbours(grid, stencil.offsets)
        self._exit_weights = stencil.weights[self._exits.exit_jumps]
        self._has_short = bool(short)

    def at(self, t: float) -> Floats:
        if self._last is None or not self.is_steady:
            exits, size = self._exits, self._walls.grid.size
            self._last = self._by_long_jumps(t) if self._long else np.zeros(size)
            if len(exits.exit_points):
                values = self._transform(self._walls.outside(exits.exit_places, t), t)
                self._last = self._last + np.bincount(exits.exit_points, self._exit_weights * values, size)
        return self._last

    def _by_long_jumps(self, t: float) -> Floats:
        if self._rates is not None:
            values = self._transform(np.array([self._walls.flat_value(side, t) for side in self._walls.beyond]), t)
            return values[0] * self._rates[0] + (values[1] * self._rates[1] if self._rates[1:] else 0)
        if self.is_steady:
            return self._summed(t)
        probes, scales, basis, triangle, inflows = self._snapshots
        seen = self._transform(self._walls.outside(probes, t), t) / scales
        weights = seen @ basis
        if np.abs(seen - basis @ weights).max() > 100 * _SNAPSHOT_ACCURACY:
            return self._summed(t)
        return np.einsum("j,jn->n", scipy.linalg.solve_triangular(triangle, weights), inflows)

    @cached_property
    def _long_operator(self) -> LatticeOperator:
        grid, reads_outside = self._walls.grid, self._walls.reads_outside
        return LatticeOperator(self._long, grid, reads_outside=reads_outside) if self._has_short else self._operator

    @cached_property
    def _exit_rate(self) -> Floats:
        return -self._long_operator.apply(np.ones(self._walls.grid.size))

    @cached_property
    def _rates(self) -> list[Floats] | None:
        """Of the jumps over each side, where the values beyond are flat and the weights tell these rates exactly."""
        beyond, operator = self._walls.beyond, self._long_operator
        if not self._walls.is_flat:
            return None
        if self._walls.are_uniform:
            return [self._exit_rate]
        if len({side.axis for side in beyond}) > 1:
            return None
        axis, weights = next(iter(beyond)).axis, operator.weights
        layers = np.moveaxis(weights.values, axis, 0).reshape(weights.values.shape[axis], -1).sum(axis=1)
        outwards = np.r_[
            layers[len(layers) // 2] / 2, layers[len(layers) // 2 + 1 :], np.zeros(operator.grid.shape[axis])
        ]
        past = weights.total / 2 - np.cumsum(outwards)[: operator.grid.shape[axis]]
        shape = [-1 if other == axis else 1 for other in range(operator.grid.dim)]
        return [
            np.broadcast_to(past[:: 1 - 2 * side.end].reshape(shape), operator.grid.shape).ravel() for side in beyond
        ]

    def _summed(self, t: float) -> Floats:
        walls, typical = self._walls, 0.0
        if any(line.is_periodic for line in self._operator.unfolded.lines):
            # What goes round a ring stays inside. Measured from a typical value, a constant is still kept exactly.
            typical = float(np.mean(self._transform(walls.outside(self._probes(8), t), t)))

        def outside(*places: Floats) -> Floats:
            values = walls.outside(list(places), t, inside=np.nan)
            within = np.isnan(values)
            if not within.any():
                return self._transform(values, t) - typical
            values[~within] = self._transform(values[~within], t) - typical
            return np.where(within, 0.0, values)

        key = min(walls.beyond.items(), key=lambda item: (item[1].depends_on.isdisjoint(AXES), item[0].kind != VALUE))[
            1
        ].key
        total = sum(term.weight * self._operator.jumps_in(term)(outside, key) for term in self._long)
        return np.asarray(total)[self._operator.own_part].ravel() + (typical * self._exit_rate if typical else 0.0)

    def _probes(self, count: int, octaves: float = 0) -> list[Floats]:
        """That many places beyond each side, from next to it out to so many doublings of the box."""
        grid, random, parts = self._walls.grid, np.random.default_rng(0), []
        for side in self._walls.beyond:
            line = grid.lines[side.axis]
            distance = np.geomspace(line.h, line.h + line.h * line.steps * (2**octaves - 1), count)
            places = [x[0] - distance + random.random(count) * (np.ptp(x) + 2 * distance) for x in grid.axes]
            places[side.axis] = line.x[-side.end] + (2 * side.end - 1) * distance
            parts.append(places)
        return list(np.hstack(parts))

    @cached_property
    def _snapshots(self) -> tuple[list[Floats], Floats, Floats, Floats, Floats]:
        """The values beyond are, at any time, a combination of those at a few times. So is their inflow."""
        probes = self._probes(600, octaves=12)
        times = self._t[np.union1d(spread(len(self._t), 96), np.geomspace(1, len(self._t), 32).astype(int) - 1)]
        seen = np.array([self._transform(self._walls.outside(probes, now), now) for now in times]).T
        scales = np.maximum(np.abs(seen).max(axis=1), max(np.abs(seen[:300]).max(), np.median(np.abs(seen)), 1e-300))
        basis, triangle, order = scipy.linalg.qr(seen / scales[:, None], mode="economic", pivoting=True)
        rank = max(int(np.sum(np.abs(np.diag(triangle)) > _SNAPSHOT_ACCURACY)), 1)
        inflows = np.array([self._summed(now) for now in times[order[:rank]]])
        return probes, scales, basis[:, :rank], triangle[:rank, :rank] + 1e-300 * np.eye(rank), inflows
