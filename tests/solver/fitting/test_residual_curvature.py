"""The part of the Hessian that Gauss–Newton leaves out."""

import numpy as np

from fracheat.solver.fitting.residual_curvature import ResidualCurvature


def test_steps_that_overshoot_by_turns_converge_faster_than_linearly():
    """Fletcher's example: r = (x + 1, λx² + x − 1) has its least at 0, and Gauss–Newton has the rate λ there."""

    def last_iterate(curvature, x=0.2, rate=-0.8):
        for _ in range(8):
            residuals, jacobian = np.array([x + 1, rate * x * x + x - 1]), np.array([[1], [2 * rate * x + 1]])
            rows = curvature.rows(np.array([x]), residuals, jacobian) if curvature else np.zeros((1, 1))
            x -= np.linalg.lstsq(np.r_[jacobian, rows], np.r_[residuals, 0])[0].item()
        return abs(x)

    assert last_iterate(None) > 0.01 and last_iterate(ResidualCurvature(1)) < 1e-8
