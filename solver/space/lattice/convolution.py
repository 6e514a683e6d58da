"""Multiplication by a real Fourier symbol on a torus that contains the grid.

The transform goes a few lines, or a strip of columns, at a time. Those stay in cache, threads share them out,
and the lines that hold only padding are never touched. In between, the spectrum is stored strip by strip, so that
what one thread leaves for another lies in long runs.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import prange
from rocket_fft import c2c, c2r, r2c

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel, threaded_kernel, threads_for

_LOW, _HIGH = 1, 2
_BATCH = 16  # lines in one call of the FFT
_STRIP_VALUES = 24_000  # complex numbers, which fit a core's own cache


class Convolution:
    """Pads a flat grid function with zeros to the torus, applies a symbol, and crops. Holds its own work arrays.

    `mirrors` says for both ends of each axis whether the padding holds the function's image there.
    """

    def __init__(
        self, grid_shape: Sequence[int], torus_shape: Sequence[int], mirrors: Sequence[tuple[bool, bool]] = ()
    ) -> None:
        sides = [_HIGH if high else _LOW if low else 0 for low, high in mirrors]
        self._mirrors = np.array([0] * (3 - len(sides)) + sides)
        # One compiled kernel serves every dimension: missing axes have length 1.
        planes, rows, _ = (1,) * (3 - len(grid_shape)) + tuple(grid_shape)
        depth, height, length = (1,) * (3 - len(torus_shape)) + tuple(torus_shape)
        self._parts, self._waves = min(threads_for(math.prod(grid_shape)), planes * rows), length // 2 + 1
        self._width = _strip_width(depth * height, self._waves, self._parts)
        strips, batch = -(-self._waves // self._width), min(_BATCH, planes * rows)
        self._work = (
            np.zeros((self._parts, batch, length)),
            np.zeros((self._parts, batch, strips * self._width), dtype=complex),
            np.zeros((strips, planes, rows, self._width), dtype=complex),
            np.zeros((self._parts, depth, height, self._width), dtype=complex),
        )

    def arranged(self, symbol: Floats) -> Floats:
        """Return a symbol from a real FFT in the order of the strips. Pointwise arithmetic on the result may follow."""
        padded = np.pad(symbol.reshape(-1, self._waves), [(0, 0), (0, -self._waves % self._width)], "edge")
        return padded.reshape(len(padded), -1, self._width).swapaxes(0, 1).flatten()

    def __call__(self, arranged_symbol: Floats, values: Floats, out: Floats) -> None:
        _convolve(self._parts, self._mirrors, arranged_symbol, values, out, *self._work)


def _strip_width(height: int, waves: int, parts: int) -> int:
    """Return the widest that the cache allows, in whole vectors of four, with about equal work for each thread."""
    if height == 1:
        return waves
    strips = parts * math.ceil(waves / max(_STRIP_VALUES // height, 8) / parts)
    return 4 * math.ceil(waves / strips / 4)


@threaded_kernel
def _convolve(
    parts: int,
    mirrors: Integers,
    symbol: Floats,
    values: Floats,
    out: Floats,
    real: Floats,
    waves: np.ndarray,
    spectrum: np.ndarray,
    strip: np.ndarray,
) -> None:
    forward = np.bool_(True)  # a literal would have its callee compiled once for each value
    for part in prange(parts):
        _transform_lines(np.int64(part), parts, forward, mirrors[2], values, real[part], waves[part], spectrum)
    for part in prange(parts):
        _filter_strips(np.int64(part), parts, mirrors, symbol, spectrum, strip[part])
    for part in prange(parts):
        _transform_lines(np.int64(part), parts, not forward, mirrors[2], out, real[part], waves[part], spectrum)


@kernel
def _transform_lines(
    part: int,
    parts: int,
    forward: bool,
    mirror: int,
    values: Floats,
    real: Floats,
    waves: np.ndarray,
    spectrum: np.ndarray,
) -> None:
    """Transform along the last axis, from `values` into the spectrum or back."""
    (batch, length), (strips, planes, rows, width) = real.shape, spectrum.shape
    lines, last_axis = planes * rows, np.arange(1, 2)
    grid, stored = values.reshape(lines, -1), spectrum.view(np.float64).reshape(strips, lines, 2 * width)
    fresh, end = waves.view(np.float64).reshape(batch, strips, 2 * width), lines * (part + 1) // parts
    for start in range(lines * part // parts, end, batch):
        count = min(batch, end - start)
        if forward:
            for row in range(count):
                _fill(real[row], grid[start + row])
                _reflect(real[row], grid.shape[1], np.int64(1), mirror)
            r2c(real[:count], waves[:count, : length // 2 + 1], last_axis, True, 1.0, 1)
        for strip in range(strips):
            for row in range(count):
                for i in range(2 * width):
                    if forward:
                        stored[strip, start + row, i] = fresh[row, strip, i]
                    else:
                        fresh[row, strip, i] = stored[strip, start + row, i]
        if not forward:
            c2r(waves[:count, : length // 2 + 1], real[:count], last_axis, False, 1 / length, 1)
            for row in range(count):
                _fill(grid[start + row], real[row])


@kernel
def _filter_strips(
    part: int, parts: int, mirrors: Integers, symbol: Floats, spectrum: np.ndarray, strip: np.ndarray
) -> None:
    """Transform along the other axes, multiply by the symbol, and transform back."""
    (strips, planes, rows, width), (depth, height, _), axes = spectrum.shape, strip.shape, np.arange(2)
    stored = spectrum.view(np.float64).reshape(strips, planes, -1)
    padded, pairs = strip.view(np.float64).reshape(depth, -1), strip.view(np.float64).reshape(-1)
    for index in range(strips * part // parts, strips * (part + 1) // parts):
        for plane in range(depth):
            _fill(padded[plane], stored[index, plane] if plane < planes else pairs[:0])
            _reflect(padded[plane], rows, 2 * width, mirrors[1] * (plane < planes))
        if height > 1:
            c2c(strip[:planes], strip[:planes], axes[1:], True, 1.0, 1)
        if depth > 1:
            _reflect(pairs, planes, padded.shape[1], mirrors[0])
            c2c(strip, strip, axes[:1], True, 1.0, 1)
        factors = symbol[index * strip.size : (index + 1) * strip.size]
        for i in range(len(factors)):
            pairs[2 * i] *= factors[i]
            pairs[2 * i + 1] *= factors[i]
        if depth > 1:
            c2c(strip, strip, axes[:1], False, 1 / depth, 1)
        if height > 1:
            c2c(strip[:planes], strip[:planes], axes[1:], False, 1 / height, 1)
        for plane in range(planes):
            _fill(stored[index, plane], padded[plane])


@kernel
def _fill(target: Floats, source: Floats) -> None:
    """Copy, cropping or padding with zeros."""
    shared = min(len(target), len(source))
    for i in range(shared):
        target[i] = source[i]
    target[shared:] = 0


@kernel
def _reflect(ring: Floats, count: int, length: int, mirror: int) -> None:
    """Add the image of the first `count` blocks of that length. Between two mirrors, the ring closes on the image."""
    blocks, last = len(ring) // length, count - 1
    for k in range(1, min(last, blocks - count) + 1 if mirror else 0):
        source, target = (k, blocks - k) if mirror == _LOW else (last - k, last + k)
        for i in range(np.uint64(length)):
            ring[np.uint64(target * length) + i] = ring[np.uint64(source * length) + i]
