"""How U answers a small forcing: one implicit step of the linearised equation."""

import numpy as np

from fracheat.solver.space.lattice.linear.linear_steps import linear_solver
from fracheat.solver.space.lattice.newton.step_matrix import StepMatrix
from fracheat.solver.space.lattice.newton.step_solver import SIGN_ACCURACY, StepSolver
from fracheat.solver.space.lattice.right_hand_side import RightHandSide
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError

_MOST_HALVINGS = 30


def linear_response(F: RightHandSide, U: Floats, forcing: Floats, gaps: Floats, c: float, accuracy: float) -> Floats:
    """Return e with e = c·(forcing + F′(U)·e), e = `gaps` at the Dirichlet points, and e = 0 outside the box.

    Where a source grows with u, c is halved until a step of twice its length is stable. `accuracy` is relative.
    """
    dirichlet = F.boundary.dirichlet
    if F.has_plain_form:
        a, b = c * F.diffusivity.state(U).outer, c * forcing
        a[dirichlet], b[dirichlet] = 0, gaps
        response, is_solved = linear_solver(F.operator, True, lambda: None).solve(a, b, accuracy, 0.0)[0], True
    else:
        F(U)
        jacobian, solver = F.jacobian(float(np.abs(U).max()) or 1.0), StepSolver(F, lambda: None)
        for _ in range(_MOST_HALVINGS):
            twice = StepMatrix(jacobian, 2 * c, dirichlet)
            if twice.excess.min() > 0 or solver.solve(twice, np.ones(len(U)), SIGN_ACCURACY)[0].min() > 0:
                break
            c /= 2
        b = c * forcing
        b[dirichlet] = gaps
        response, is_solved = solver.solve(StepMatrix(jacobian, c, dirichlet), b, accuracy * float(np.abs(b).max()))
    if not (is_solved and np.isfinite(response).all()):
        raise ConvergenceError("the linear solve did not converge")
    return response
