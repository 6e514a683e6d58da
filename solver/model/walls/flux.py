"""The total flux into the domain is given, drift included. With u in it, this is Robin's condition."""

from fracheat.solver.model.grid import FLUX
from fracheat.solver.model.walls.kind import WallKind

KIND = WallKind("Flux", "the inward D·∂u/∂n, with drift; it may use u", FLUX, prompt="flux =")
