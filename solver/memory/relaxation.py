"""How a mode decays under any memory, by inverting its Laplace transform on Talbot's contour.

The symbol g of a memory has the imaginary part of p's sign, so g + λ has no zeros off the negative axis. The contour
therefore serves every rate λ ≥ 0, with an error of about 1e-13.
"""

from collections.abc import Callable

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel
from fracheat.solver.support.special import talbot_rule

_NODES, _WEIGHTS = talbot_rule()
_EARLIEST = 1e-270  # an earlier time could overflow p over a rate
_FASTEST = 1e150  # rate over |g|: its square must not overflow


def inverted(symbol: Callable[[np.ndarray], np.ndarray], rate: Floats, t: Floats, is_response: bool) -> Floats:
    """Return the function whose transform is g/(p·(g + rate)), or 1/(p·(g + rate)) for the response. They broadcast."""
    g = symbol(_NODES / np.where(t > 0, np.maximum(t, _EARLIEST), 1).reshape(-1, 1))
    sizes = np.abs(g[:, 0])
    g /= sizes[:, None]
    numerators = _WEIGHTS / _NODES * (1 / sizes[:, None] if is_response else g)
    rates, rows = np.broadcast_arrays(rate, np.arange(t.size).reshape(t.shape))
    values = np.empty(rates.shape)
    _sum_fractions(numerators, g, sizes, rates.flatten(), rows.flatten(), values.reshape(-1))
    return np.where(t > 0, values, 1.0 - is_response)


@kernel
def _sum_fractions(
    numerators: np.ndarray, g: np.ndarray, sizes: Floats, rates: Floats, rows: Integers, out: Floats
) -> None:
    for i in range(len(out)):
        row, total = rows[i], 0.0
        rate = min(rates[i] / sizes[row], _FASTEST)
        for j in range(g.shape[1]):
            top, real, imag = numerators[row, j], g[row, j].real + rate, g[row, j].imag
            total += (top.real * real + top.imag * imag) / (real * real + imag * imag)
        out[i] = total
