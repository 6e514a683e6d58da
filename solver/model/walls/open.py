"""No wall: space goes on. A mesh keeps u₀ beyond the side, and a tolerance solves there too."""

from fracheat.solver.model.grid import OPEN
from fracheat.solver.model.walls.kind import WallKind

KIND = WallKind("Open", "space goes on", OPEN)
