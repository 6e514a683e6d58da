"""Dirichlet's condition: u is given on the wall, and beyond it for long jumps."""

from fracheat.solver.model.grid import VALUE
from fracheat.solver.model.walls.kind import WallKind

KIND = WallKind("Value", "u on the wall", VALUE, prompt="u =")
