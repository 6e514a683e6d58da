"""A solution on elements, at any place and time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.tensor_product import along_space
from fracheat.solver.time.integrators import plain_trajectory, restored_trajectory
from fracheat.solver.time.trajectory import Trajectory

VALUES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class NodalSolution:
    """u at the nodes of some axes, at any time."""

    axes: tuple[Axis, ...]
    trajectory: Trajectory

    def frames(self, t: Floats) -> Floats:
        return self.trajectory.at(t).reshape(len(t), *(axis.size for axis in self.axes))

    def in_turns(self, t: Floats, points: int = 0) -> Iterator[Floats]:
        """The times, as many at once as is kind to the memory."""
        step = max(VALUES_AT_ONCE // max(int(np.prod([axis.size for axis in self.axes])), points), 1)
        return (t[start : start + step] for start in range(0, len(t), step))

    def sampler(self, places: Sequence[Floats]) -> Callable[[Floats], Floats]:
        """From times to u on the product of these places."""
        matrices = [axis.interpolation(x) for axis, x in zip(self.axes, places, strict=True)]

        def sampled(t: Floats) -> Floats:
            values = self.frames(t)
            for n, matrix in enumerate(matrices):
                values = along_space(n, matrix, values)
            return values

        return sampled

    def to_plain(self) -> dict[str, Any]:
        return {"axes": list(map(asdict, self.axes)), "trajectory": plain_trajectory(self.trajectory)}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        return cls(tuple(Axis(**axis) for axis in plain["axes"]), restored_trajectory(plain["trajectory"]))
