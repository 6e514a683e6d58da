"""Points at which a D(u) outside the operator nearly vanishes, as it does ahead of a sorption front.

The residual there has the factor D. So it is small at the dry state, though the root is far from it; and rounding
that takes u to where D = 0 would stop the front for good.
"""

import numpy as np

from fracheat.solver.space.lattice.right_hand_side import RightHandSide
from fracheat.solver.support.arrays import Floats

_DRY = 1e-3  # as a share of the largest D
_RISE = 1.1  # a residual that would raise D by this factor is not small, whatever its size
_WET_NEIGHBOUR = 1e-6  # as a share of max|U|. Smaller differences between neighbours may be a linear solver's noise


def kept_off_zero_diffusivity(F: RightHandSide, guess: Floats, fallback: Floats) -> Floats:
    """Return the guess, with the fallback in its place where D vanishes at it."""
    D = F.diffusivity.outer_at(guess)
    return guess if D is None or D.all() else np.where(D == 0, fallback, guess)


def corrected_at_dry_points(
    F: RightHandSide, base: Floats, c: float, u: Floats, residual: Floats, size: float
) -> Floats | None:
    """Return a better iterate than u, whose residual is within the tolerance. None if dry points need none."""
    D = F.diffusivity.outer_at(u)
    if D is None or not (is_dry := _DRY * D.max() >= D).any():
        return None
    explicit = u + residual  # that is base + c·F(u)
    inflow, D_after = np.abs(explicit - base), F.diffusivity.outer_at(explicit)
    assert D_after is not None
    is_stuck_at_zero = (D == 0) & (inflow < np.abs(u - base) / 2)
    has_inflow = inflow > c * D * _WET_NEIGHBOUR * size * F.operator.diagonal
    moves = is_dry & (D_after > _RISE * D) & (is_stuck_at_zero | has_inflow)
    return np.where(moves, explicit, u) if moves.any() else None
