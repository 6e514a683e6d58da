"""A solution on elements at any place and time, and the difference of two such solutions."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.tensor_product import along_axes
from fracheat.solver.time.integrators import plain_trajectory, restored_trajectory
from fracheat.solver.time.trajectory import Trajectory

_VALUES_AT_ONCE = 2**21  # 16 MB


@dataclass(frozen=True, eq=False)
class NodalSolution:
    """u at the nodes of some axes, at any time."""

    axes: tuple[Axis, ...]
    trajectory: Trajectory

    def frames(self, t: Floats) -> Floats:
        """Return u, indexed [time, node, …]."""
        return self.trajectory.at(t).reshape(len(t), *(axis.size for axis in self.axes))

    def in_batches(self, t: np.ndarray, points: int = 0) -> Iterator[np.ndarray]:
        """Yield the times in batches whose frames take little memory, on the nodes or on so many points."""
        step = max(_VALUES_AT_ONCE // max(math.prod(axis.size for axis in self.axes), points), 1)
        return (t[start : start + step] for start in range(0, len(t), step))

    def sampler(self, places: Sequence[Floats]) -> Callable[[Floats], Floats]:
        """Return the function from times to u on the product of these places."""
        matrices = [axis.interpolation(x) for axis, x in zip(self.axes, places, strict=True)]
        return lambda t: along_axes(matrices, self.frames(t))

    def to_plain(self) -> dict[str, Any]:
        return {"axes": list(map(asdict, self.axes)), "trajectory": plain_trajectory(self.trajectory)}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        return cls(tuple(Axis(**axis) for axis in plain["axes"]), restored_trajectory(plain["trajectory"]))


@dataclass(frozen=True, eq=False)
class SolutionPair:
    """Two solutions, which are compared at the finer one's nodes `within` the domain."""

    fine: NodalSolution
    coarse: NodalSolution
    within: tuple[slice, ...]

    @property
    def places(self) -> list[Floats]:
        return [axis.x[part] for axis, part in zip(self.fine.axes, self.within, strict=True)]

    def differences(self, t: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Yield the fine solution and its distance from the coarse one, for one batch of the times after another."""
        coarse = self.coarse.sampler(self.places)
        for batch in self.fine.in_batches(t):
            u = self.fine.frames(batch)[:, *self.within]
            yield u, np.abs(u - coarse(batch))

    def norms(self, t: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Return the difference's maximum and L² norm at each time, its maximum at each node, and max|u|."""
        masses = math.prod(open_mesh([axis.mass[part] for axis, part in zip(self.fine.axes, self.within, strict=True)]))
        largest, mean_squares, at_nodes, size = [], [], np.zeros(()), 0.0
        for u, difference in self.differences(t):
            rows = difference.reshape(len(u), -1)
            largest.append(rows.max(axis=1))
            mean_squares.append((rows / np.maximum(largest[-1], 1e-300)[:, None]) ** 2 @ np.ravel(masses))
            at_nodes, size = np.maximum(at_nodes, difference.max(axis=0)), max(size, float(np.abs(u).max()))
        return np.concatenate(largest), np.concatenate(largest) * np.sqrt(np.concatenate(mean_squares)), at_nodes, size
