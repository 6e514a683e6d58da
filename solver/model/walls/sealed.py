"""No flux: the wall is a mirror, which reflects long jumps too."""

from fracheat.solver.model.grid import SEALED
from fracheat.solver.model.walls.kind import WallKind

KIND = WallKind("Sealed", "nothing passes", SEALED)
