"""Multiplication by an even Fourier symbol on a grid with spectral walls, by fast sine and cosine transforms.

It equals `Convolution` on the grid with its mirror images, odd ones at the spectral walls, but forms none of them.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from fracheat.solver.model.grid import Grid, Line
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import threads_for


class _AxisTransform(NamedTuple):
    points: slice  # those that it reads, counted from a reflecting end. It leaves out the spectral walls
    waves: Integers  # the wave numbers on the torus of its modes
    forward: Callable[..., Floats] | None = None  # None for Fourier's transform
    back: Callable[..., Floats] | None = None


def _transform_of(line: Line, ring: int) -> _AxisTransform:
    """Return the transform of a line whose images, and any padding, fill a ring of so many points."""
    (low, high), half, last = line.reflects, ring // 2, line.points - 1
    if not (low or high):
        return _AxisTransform(slice(None), np.arange(ring))
    starts_low = line.spectral[0] or (low and not line.spectral[1])
    if not any(line.spectral):
        points, waves = slice(None, None, 1 if starts_low else -1), np.arange(half + 1)
        return _AxisTransform(points, waves, partial(fft.dct, type=1), partial(fft.idct, type=1))
    points = slice(1, last if all(line.spectral) else None) if starts_low else slice(last - 1, None, -1)
    kind, waves = (3, np.arange(1, half, 2)) if any(line.mirrors) else (1, np.arange(1, half))
    return _AxisTransform(points, waves, partial(fft.dst, type=kind), partial(fft.idst, type=kind))


class SineConvolution:
    """Takes a flat grid function as 0 on the spectral walls, and returns 0 there."""

    def __init__(self, grid: Grid, torus: Sequence[int]) -> None:
        self._shape, self._torus, self._workers = grid.shape, tuple(torus), threads_for(grid.size)
        self._axes = list(map(_transform_of, grid.lines, torus))
        self._points = tuple(axis.points for axis in self._axes)
        self._fourier = [n for n, axis in enumerate(self._axes) if axis.forward is None]

    def arranged(self, symbol: Floats) -> Floats:
        """Return a symbol from a real FFT at the modes. Pointwise arithmetic on the result may follow."""
        waves = [np.minimum(axis.waves, ring - axis.waves) for axis, ring in zip(self._axes, self._torus, strict=True)]
        for n in self._fourier[-1:]:
            waves[n] = waves[n][: self._torus[n] // 2 + 1]
        return symbol[np.ix_(*waves)]

    def __call__(self, arranged_symbol: Floats, values: Floats, out: Floats) -> None:
        modes, workers = values.reshape(self._shape)[self._points], self._workers
        counts, rings = modes.shape, [self._torus[n] for n in self._fourier]
        for n, axis in enumerate(self._axes):
            if axis.forward:
                modes = axis.forward(modes, n=len(axis.waves), axis=n, workers=workers)
        if rings:
            spectrum = fft.rfftn(modes, rings, self._fourier, workers=workers)
            spectrum *= arranged_symbol
            modes = fft.irfftn(spectrum, rings, self._fourier, overwrite_x=True, workers=workers)
        else:
            modes *= arranged_symbol
        for n, axis in enumerate(self._axes):
            modes = axis.back(modes, axis=n, overwrite_x=True, workers=workers) if axis.back else modes
            modes = modes[(*[slice(None)] * n, slice(counts[n]))]
        out[:] = 0
        out.reshape(self._shape)[self._points] = modes
