"""The shape of a sample. In a round one x is the radius, and Δu = x⁻ᵐ·∂ₓ(xᵐ·∂ₓu).

The *radial power* m is 1 in a cylinder and 2 in a sphere. It is 0 in a flat sample, for which all of this holds too.
Areas and volumes are those of a whole sphere, of a unit length of a cylinder, and of a unit area of a slab.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

FLAT = "flat"
SHAPES = (FLAT, "cylinder", "sphere")  # by radial power
_UNIT_AREAS = (1.0, 2 * math.pi, 4 * math.pi)


def area(power: int, x: ArrayLike) -> Any:
    """Return the area of the surface on which the coordinate is x."""
    return _UNIT_AREAS[power] * np.asarray(x, dtype=float) ** power


def volume(power: int, low: ArrayLike, high: ArrayLike) -> Any:
    """Return the volume between two such surfaces, without cancellation where they are close."""
    low, high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    mean_power = sum(low**n * high ** (power - n) for n in range(power + 1)) / (power + 1)
    return _UNIT_AREAS[power] * (high - low) * mean_power


def harmonic(power: int, x: ArrayLike, zero: float, one: float) -> Any:
    """Return the function of x with Δu = 0 that is 0 and 1 at those two places."""
    x = np.asarray(x, dtype=float)
    if power == 1:
        return np.log1p((x - zero) / zero) / math.log1p((one - zero) / zero)
    return (x - zero) / (one - zero) * (one / x if power else 1)
