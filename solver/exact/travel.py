"""What sets waves apart: their modes oscillate, and so carry the data's finest detail far from where it was.

A mode is the sum of a part that keeps its sign, and of `Wave.oscillation`. The first acts only nearby, as in diffusion.
The second moves at the group velocity until it has died away. Under a memory of an order up to 1, nothing travels.
"""

from collections.abc import Callable

import numpy as np

from fracheat.solver.exact.evolution import times_to_compare
from fracheat.solver.memory.wave import Wave
from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats

_DEAD = 17  # an oscillation that has fallen to e⁻¹⁷ is well within the usual error
_NEARBY = 30  # radians of its own wavelength: a band's lattice has room for a wave that dies within this distance
_UNDER_WAY = 10  # radians of its phase, after which a wave has left the place of the detail that it came from
_STEP = 1e-3  # of the wavenumber, for the group velocity: wide enough for a symbol that comes from a quadrature


def distance_travelled(equation: Equation, rates: Callable[[Floats], Floats], wavenumbers: Floats) -> float:
    """Return how far the waves of these wavenumbers get by T. It is 0 if all die nearby, or before the first level."""
    if not isinstance(wave := equation.memory, Wave):
        return 0.0
    poles, beside = (wave.pole(rates(wavenumbers * factor)) for factor in (1, 1 + _STEP))
    lifetimes = _DEAD / np.maximum(-poles.real, _DEAD / equation.T)
    radians = lifetimes * np.abs(beside.imag - poles.imag) / _STEP
    travels = (radians > _NEARBY) & (lifetimes * (1 + 1e-9) >= times_to_compare(equation)[0])
    return float((travels * radians / wavenumbers).max())


def share_under_way(equation: Equation, rates: Floats, t: float) -> Floats:
    """Return the largest share of each mode that is under way at any time from t to T."""
    shares = np.zeros(rates.shape)
    if isinstance(wave := equation.memory, Wave):
        frequencies = wave.pole(rates).imag
        leaves = frequencies * equation.T > _UNDER_WAY
        shares[leaves] = np.abs(wave.oscillation(rates[leaves], np.maximum(t, _UNDER_WAY / frequencies[leaves])))
    return shares
