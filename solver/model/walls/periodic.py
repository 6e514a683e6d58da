"""The axis closes into a ring, so the opposite side has to be periodic too."""

from fracheat.solver.model.grid import PERIODIC
from fracheat.solver.model.walls.kind import WallKind

KIND = WallKind("Periodic", "the two ends are joined", PERIODIC)
