"""F(U) on the lattice, with the linear solvers and the preconditioners of its time steps."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation
from fracheat.solver.space.lattice.linear.conjugate_gradients import ConjugateGradients
from fracheat.solver.space.lattice.linear.multilevel import Multilevel
from fracheat.solver.space.lattice.linear.preconditioners import Circulant
from fracheat.solver.space.lattice.newton.step_matrix import StepMatrix
from fracheat.solver.space.lattice.newton.step_solver import StepSolver
from fracheat.solver.space.lattice.right_hand_side import Jacobian
from fracheat.solver.stationary.structure import FAR_U
from fracheat.solver.stationary.system import Linearised, NotSolved, StationarySystem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError


class LatticeSystem(StationarySystem):
    def __init__(self, equation: Equation, checkpoint: Callable[[], None], level: float | None = None) -> None:
        lattice, grid = LatticeDiscretisation(equation, level), equation.grid
        self.equation, self.checkpoint, self.level = equation, checkpoint, lattice.level
        self.F, self.axes = lattice.right_hand_side(equation.T), grid.axes
        self.dirichlet, self.initial = self.F.boundary.dirichlet, (lattice.initial - self.level).flatten()
        self.initial[self.dirichlet] = self.F.boundary.dirichlet_values(equation.T)
        self.is_free = np.ones(grid.size, dtype=bool)
        self.is_free[self.dirichlet] = False
        self.masses = np.ones(grid.size) if grid.cell_shares is None else grid.cell_shares

    def rate(self, U: Floats) -> Floats:
        self._size, rate = self.norm(U) or 1.0, self.F(U)
        rate[self.dirichlet] = 0
        return rate

    def linearised(self) -> "LatticeLinearised":
        return self._plain if self.F.has_plain_form else _General(self, self.F.jacobian(self._size))

    def linear_part(self, less: float = 0.0) -> "LatticeLinearised":
        if self.F.has_plain_form:
            assert not less
            return self._plain
        self.F(np.zeros(len(self.initial)))
        jacobian = self.F.jacobian(FAR_U)
        return _General(self, replace(jacobian, growth=jacobian.growth - less))

    def confirm(self, U: Floats, slack: float) -> None:
        self.F(U)
        self.F.confirm(slack)

    @cached_property
    def step_solver(self) -> StepSolver:
        return StepSolver(self.F, self.checkpoint)

    @cached_property
    def _plain(self) -> "_Plain":
        return _Plain(self)


class LatticeLinearised(Linearised):
    """A Jacobian that can also be applied, and preconditioned symmetrically, as an eigensolver needs."""

    _system: LatticeSystem

    def apply(self, v: Floats) -> Floats:
        """Return J·v."""
        raise NotImplementedError

    def preconditioner(self, shift: float) -> Callable[[Floats], Floats]:
        """Return an approximation to `solve` that is symmetric where J is. D must be positive at the unknowns."""
        operator, is_free = self._system.F.operator, self._system.is_free
        D, outer = (np.where(is_free & (part > 0), part, np.inf) for part in (self.diffusivity, self.outer))
        after = np.sqrt(np.where(np.isfinite(outer), outer, 0) / D)
        inverse = (Circulant if operator.unfolded.periodic and np.ptp(D[is_free]) == 0 else Multilevel)(operator)
        inverse.update((shift + np.maximum(-self.reaction, 0)) / D)
        before = after / outer

        def preconditioned(residual: Floats) -> Floats:
            inverse(before * residual, out := np.empty(len(residual)))
            return after * out

        return preconditioned


class _Plain(LatticeLinearised):
    """J = D·L_h, which is solved by conjugate gradients."""

    def __init__(self, system: LatticeSystem) -> None:
        self._system, self._solver = system, ConjugateGradients(system.F.operator, False, system.checkpoint)
        self.diffusivity = self.outer = system.F.diffusivity.state(system.initial).outer * system.is_free
        self.reaction = self.diagonal = np.zeros(len(system.initial))

    def apply(self, v: Floats) -> Floats:
        return self.outer * self._system.F.operator.apply(v)

    def solve(self, shift: float, b: Floats, accuracy: float) -> Floats:
        target = accuracy * float(np.abs(b).max()) / shift
        try:
            return self._solver.solve(self.outer / shift, b / shift, lambda _: target)
        except ConvergenceError as error:
            raise NotSolved(*error.args) from None


class _General(LatticeLinearised):
    def __init__(self, system: LatticeSystem, jacobian: Jacobian) -> None:
        self._system, self._jacobian = system, jacobian
        self.outer, self.reaction = jacobian.outer * system.is_free, jacobian.growth * system.is_free
        self.diffusivity = self.outer * jacobian.inner * jacobian.slope
        self.diagonal = self.reaction + jacobian.diagonal * system.is_free

    @cached_property
    def _minus_jacobian(self) -> StepMatrix:
        matrix = StepMatrix(self._jacobian, 1.0, self._system.dirichlet)
        matrix.excess = np.negative(self.diagonal, dtype=np.float64)
        return matrix

    def apply(self, v: Floats) -> Floats:
        self._minus_jacobian(v, out := np.empty(len(v)))
        return -out

    def solve(self, shift: float, b: Floats, accuracy: float) -> Floats:
        matrix, b = StepMatrix(self._jacobian, 1 / shift, self._system.dirichlet), b / shift
        x, is_solved = self._system.step_solver.solve(matrix, b, accuracy * float(np.abs(b).max()))
        if not (is_solved and np.isfinite(x).all()):
            raise NotSolved("the linear solve did not converge")
        return x * self._system.is_free
