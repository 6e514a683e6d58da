"""A true rate of amount enters through each unit of area. Under memory, a flux is not that."""

from fracheat.solver.model.grid import FLUX
from fracheat.solver.model.walls.kind import WallKind

KIND = WallKind("Inflow", "the amount that enters in each unit of time", FLUX, prompt="inflow =", is_dose=True, since=3)
