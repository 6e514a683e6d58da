"""An equation on its even grid, as the L1 scheme needs it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, OPEN, PERIODIC, SEALED, VALUE, ZERO
from fracheat.solver.model.region_resolution import QUICK_UP_TO, check_resolved
from fracheat.solver.space.discretisation import Discretisation, Unsupported, shared_limit
from fracheat.solver.space.lattice.linear.linear_steps import LinearSteps
from fracheat.solver.space.lattice.newton.newton_steps import NewtonSteps
from fracheat.solver.space.lattice.parts.doses import LatticeDoses
from fracheat.solver.space.lattice.right_hand_side import RightHandSide
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.time.implicit_system import ImplicitSteps


class LatticeDiscretisation(Discretisation):
    """∂ₜᵅU = F(U, t), where U is the flat array of u − `level`. The level is the equation's, unless one is given.

    Tolerances are shares of max|U|, so a large constant under the data would otherwise loosen them.
    """

    def __init__(self, equation: Equation, level: float | None = None) -> None:
        if unsupported := self.unsupported(equation):
            raise ProblemError(*unsupported)
        if equation.region and equation.grid.size > QUICK_UP_TO:
            check_resolved(equation.region.condition, equation.grid)
        self._equation, self.size = equation, equation.grid.size
        self.level = equation.level if level is None else level

    @staticmethod
    def unsupported(equation: Equation) -> Unsupported | None:
        if equation.domain.radial_power:
            reason = f"a {equation.domain.shape} can be solved only to a tolerance"
            return Unsupported("shape", f"{reason}; give one, such as tolerance = 1e-6, in place of h and tau")
        return shared_limit(equation, (VALUE, FLUX, SEALED, PERIODIC, OPEN, ZERO), "on a mesh")

    @cached_property
    def initial(self) -> Floats:
        """u₀, in the grid's shape."""
        return self._equation.initial(*self._equation.grid.coordinates, 0.0)

    def right_hand_side(self, t: float) -> RightHandSide:
        """Return F at the time t, to be called with U."""
        F = RightHandSide(self._equation, self.level, np.array([t]))
        F.set_time(t)
        return F

    def doses(self, t: Floats) -> LatticeDoses | None:
        return LatticeDoses(self._equation, t) if self._equation.doses else None

    def implicit_steps(self, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> ImplicitSteps:
        u = (self.initial - self.level).flatten()
        with np.errstate(all="ignore"):  # the first step reports an overflow
            F = RightHandSide(self._equation, self.level, t)
            return (LinearSteps if F.has_plain_form else NewtonSteps)(F, u, t, c, checkpoint)
