"""The errors of a time step that fails."""

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError

LARGEST = 1e280  # of |u|; it leaves room to apply the operator once more without overflow


def failed_step(n: int, t: Floats, cause: object, kind: type[ConvergenceError] = ConvergenceError) -> ConvergenceError:
    """Return the error for the step to t[n]."""
    return kind(f"step {n + 1} of {len(t)} (t = {t[n]:.4g}) failed: {cause}")


def check_overflow(peak: float, now: float) -> None:
    if not peak < LARGEST:
        raise ConvergenceError(f"u grew too large for floating point at t = {now:.4g}")
