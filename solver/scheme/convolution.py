"""Multiplication by a real Fourier symbol on a torus that contains the grid."""

from collections.abc import Sequence

import numpy as np
from rocket_fft import c2c, c2r, r2c

from fracheat.solver.arrays import Floats
from fracheat.solver.compilation import kernel, threads_for


class Convolution:
    """Pads a flat grid function with zeros to the torus, applies a symbol, and crops. Holds its own work arrays."""

    def __init__(self, grid_shape: Sequence[int], torus_shape: Sequence[int]) -> None:
        # One compiled kernel serves every dimension: missing axes have length 1.
        self._shape = (1,) * (3 - len(grid_shape)) + tuple(grid_shape)
        torus = (1,) * (3 - len(torus_shape)) + tuple(torus_shape)
        self._padded = np.zeros((*self._shape[:2], torus[2]))
        self._spectrum = np.zeros((*torus[:2], torus[2] // 2 + 1), dtype=complex)
        self._threads = threads_for(int(np.prod(grid_shape))) if len(grid_shape) > 1 else 1

    def __call__(self, symbol: Floats, values: Floats, out: Floats) -> None:
        """`symbol` is flat, in the order of a real FFT."""
        _convolve(symbol, values, out, self._shape[2], self._padded, self._spectrum, self._threads)


@kernel
def _convolve(
    symbol: Floats, values: Floats, out: Floats, width: int, padded: Floats, spectrum: np.ndarray, threads: int
) -> None:
    planes, rows, length = padded.shape
    lines = padded.reshape(planes * rows, length)
    for line in range(planes * rows):
        target, source = lines[line], values[line * width : (line + 1) * width]
        for i in range(width):
            target[i] = source[i]
        target[width:] = 0

    # Lines that hold only padding are not transformed, in either direction.
    axes = np.arange(3)
    filled_planes, filled_lines = spectrum[:planes], spectrum[:planes, :rows]
    r2c(padded, filled_lines, axes[2:], True, 1.0, threads)
    if spectrum.shape[1] > 1:
        for plane in range(planes):
            spectrum[plane, rows:].reshape(-1)[:] = 0
        c2c(filled_planes, filled_planes, axes[1:2], True, 1.0, threads)
    if spectrum.shape[0] > 1:
        spectrum[planes:].reshape(-1)[:] = 0
        c2c(spectrum, spectrum, axes[:1], True, 1.0, threads)
    pairs = spectrum.reshape(-1).view(np.float64)
    for i in range(len(symbol)):
        pairs[2 * i] *= symbol[i]
        pairs[2 * i + 1] *= symbol[i]
    if spectrum.shape[0] > 1:
        c2c(spectrum, spectrum, axes[:1], False, 1.0, threads)
    if spectrum.shape[1] > 1:
        c2c(filled_planes, filled_planes, axes[1:2], False, 1.0, threads)
    c2r(filled_lines, padded, axes[2:], False, 1 / (spectrum.shape[0] * spectrum.shape[1] * length), threads)

    for line in range(planes * rows):
        target, source = out[line * width : (line + 1) * width], lines[line]
        for i in range(width):
            target[i] = source[i]
