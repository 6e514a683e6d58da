"""The term S = Σ rᵢ∇²rᵢ that Gauss–Newton leaves out of the Hessian JᵀJ + S, estimated from successive Jacobians.

Where the residuals stay large, steps without S overshoot by turns, and converge only linearly. The update is the sized
secant one of Dennis, Gay and Welsch (1981), ACM Trans. Math. Softw. 7, 348.
"""

import numpy as np

from fracheat.solver.support.arrays import Floats

_TURN = 0.5  # a step has turned back if its cosine with the last is below minus this. Until one has, S only slows
_SLOW = 0.5  # a step that leaves less of the cost than this shows that Gauss–Newton does well as it is


class ResidualCurvature:
    def __init__(self, unknowns: int) -> None:
        self._S = np.zeros((unknowns, unknowns))
        self._step, self._has_turned = np.zeros(unknowns), False
        self._last: tuple[Floats, Floats, Floats] | None = None

    def rows(self, theta: Floats, residuals: Floats, jacobian: Floats) -> Floats:
        """Take in an iterate, and return rows R for which RᵀR is the positive part of S.

        Beneath the Jacobian, and with residuals of 0, they add that to the Hessian and leave the gradient as it is.
        """
        last, self._last = self._last, (theta, residuals, jacobian)
        if last is None or residuals @ residuals < _SLOW * (last[1] @ last[1]):
            self._S = np.zeros_like(self._S)
            return self._S
        step, wanted = theta - last[0], (jacobian - last[2]).T @ residuals
        change = jacobian.T @ residuals - last[2].T @ last[1]  # of the gradient
        if (bend := change @ step) > 0:
            S = self._S * min(float(abs(step @ wanted) / (abs(step @ self._S @ step) or 1)), 1.0)
            lack, unit = wanted - S @ step, change / bend
            S = S + np.outer(lack, unit) + np.outer(unit, lack) - (lack @ step) * np.outer(unit, unit)
            self._S = S if np.isfinite(S).all() else np.zeros_like(S)
        lengths = np.linalg.norm(step) * np.linalg.norm(self._step)
        self._has_turned, self._step = self._has_turned or step @ self._step < -_TURN * lengths, step
        values, vectors = np.linalg.eigh(self._S * self._has_turned)
        return np.asarray(np.sqrt(values.clip(0))[:, None] * vectors.T)
