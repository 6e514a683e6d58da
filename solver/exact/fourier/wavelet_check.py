"""A check of the Fourier sums on a line. Wavelets of every width are applied to them, and by quadrature to the data."""

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from fracheat.solver.exact.fourier.bands import low_pass
from fracheat.solver.exact.fourier.fourier_sum import FourierSum
from fracheat.solver.exact.fourier.initial_data import InitialData
from fracheat.solver.exact.fourier.short_waves import SHORTEST_KEPT
from fracheat.solver.support.arrays import Floats

_PEAK = 8**4 * np.exp(-4)  # of the transform
_CELLS = np.linspace(-9, 9, 25)  # of the quadrature, in widths


def wavelet_errors(data: InitialData, sums: list[FourierSum], spacing: float, longest: float) -> tuple[Floats, Floats]:
    """Return wavenumbers, and the error of the sums near each.

    The wavelet of width σ has the transform (σξ)⁸·exp(−σ²ξ²/2).
    """
    grid, shortest = data.grid, spacing * (36 if data.is_rough else 4)
    longest = min(longest, (data.panels.reach + grid.x[0]) / 9)
    widths = shortest * 3.0 ** np.arange(max(np.log(longest / shortest) / np.log(3), 1))
    points = np.round((grid.points - 1) * np.array([0.13, 0.5, 0.79])).astype(int)

    def transform(sigma: Floats, xi: Floats) -> Floats:
        square = np.minimum(np.outer(sigma, xi) ** 2, 200)
        kept = low_pass(xi * (SHORTEST_KEPT * spacing / 2 / np.pi)) if data.is_rough else 1.0
        return (square * square) ** 2 * np.exp(-square / 2) / (_PEAK * np.maximum(kept, 1e-3))

    def integral(sigma: float, x: float) -> float:
        nodes, weights = data.panels.quadrature(sigma * _CELLS, x)
        wavelet = hermeval(nodes / sigma, [0] * 8 + [1]) * np.exp(-((nodes / sigma) ** 2) / 2)
        return float(np.sum(weights * wavelet * data.at(x + nodes)) / (sigma * np.sqrt(2 * np.pi) * _PEAK))

    summed = sum((part.filtered(transform, widths)[:, points] for part in sums), np.zeros((len(widths), len(points))))
    integrated = np.array([[integral(sigma, x) for x in grid.x[points]] for sigma in widths])
    return np.sqrt(8) / widths, np.abs(summed - integrated).max(axis=1)
