"""A finite Fourier sum whose modes each relax at their own rate D·ψ(ξ), evaluated on a grid."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import fft

from fracheat.solver.exact.evolution import Evolution
from fracheat.solver.support.arrays import Floats, Integers, open_mesh
from fracheat.solver.support.tensor_product import along

# Takes an axis, the numbers of the modes along it, and their coefficients; gives values on the grid along that axis.
Synthesis = Callable[[int, Integers, np.ndarray], np.ndarray]


def half_spectrum(values: Floats, axes: Sequence[int]) -> tuple[np.ndarray, list[Integers]]:
    """Return coefficients c and mode numbers k with values = Re Σ c·exp(2πi k·j/n). Other axes get the number 0."""
    coefficients = fft.rfftn(values, axes=axes, norm="forward")
    modes = [np.zeros(side, dtype=np.int64) for side in values.shape]
    for axis in axes:
        side = values.shape[axis]
        modes[axis] = np.arange(side // 2 + 1) if axis == axes[-1] else (np.arange(side) + side // 2) % side - side // 2
    last = modes[axes[-1]]
    np.moveaxis(coefficients, axes[-1], -1)[..., (last > 0) & (2 * last < values.shape[axes[-1]])] *= 2
    return coefficients, modes


def onto_lattice(period: int, wanted: Integers) -> Synthesis:
    """Return the synthesis by FFT, for a grid of the points `wanted` of a lattice with `period` points."""

    def synthesise(axis: int, modes: Integers, coefficients: np.ndarray) -> np.ndarray:
        coefficients = np.moveaxis(coefficients, axis, 0)
        start = modes.min() // period * period
        unfolded = np.zeros(((modes.max() - start) // period + 1, period, *coefficients.shape[1:]), dtype=complex)
        unfolded.reshape(-1, *coefficients.shape[1:])[modes - start] = coefficients
        return np.moveaxis(fft.ifft(unfolded.sum(axis=0), axis=0, norm="forward")[wanted % period], 0, axis)

    return synthesise


def through_nodes(angles: Floats, interpolate: Floats) -> Synthesis:
    """Return the synthesis for slow modes: a sum at a few nodes, given as angles, which is then interpolated."""
    waves: dict[bytes, np.ndarray] = {}

    def synthesise(axis: int, modes: Integers, coefficients: np.ndarray) -> np.ndarray:
        key = modes.tobytes()
        if key not in waves:
            waves[key] = np.exp(1j * np.outer(angles, modes))
        return along(axis, interpolate, along(axis, waves[key], coefficients))

    return synthesise


class FourierSum:
    """A sum of modes whose ξ is their number times `spacings[axis]`. Coefficients below `negligible` are dropped."""

    def __init__(
        self,
        coefficients: np.ndarray,
        modes: list[Integers],
        spacings: Sequence[float],
        syntheses: dict[int, Synthesis],
        negligible: float,
    ) -> None:
        matters = np.abs(coefficients) > negligible
        self.is_empty = not matters.any()
        dim = coefficients.ndim
        used = [matters.any(axis=tuple(set(range(dim)) - {axis})) | (axis not in syntheses) for axis in range(dim)]
        modes = [numbers[keep] for numbers, keep in zip(modes, used, strict=True)]
        self._matters = matters[np.ix_(*used)]
        self._coefficients = coefficients[matters]
        xi = open_mesh([numbers * spacing for numbers, spacing in zip(modes, spacings, strict=True)])
        self.xi = [np.broadcast_to(component, self._matters.shape)[self._matters] for component in xi]
        self._steps = [partial(synthesise, axis + 1, modes[axis]) for axis, synthesise in syntheses.items()]

    def change_in_time(self, relaxation: Callable[[Floats, Floats], Floats], rates: Floats) -> Evolution:
        """Return the sum at each time less the sum at t = 0, where `rates` are D·ψ at `xi`."""
        return partial(self.filtered, lambda t, *_: relaxation(rates, t[:, None]) - 1)

    def total(self) -> Floats:
        return self.filtered(lambda *_: np.ones(1), np.ones(1))[0]

    def filtered(self, transform: Callable[..., Floats], parameters: Floats) -> Floats:
        """Return the sum for each parameter, with its modes multiplied by a row of `transform(parameters, *xi)`."""
        frames = []
        for some in np.array_split(parameters, min(len(parameters), len(parameters) * self._matters.size // 2**19 + 1)):
            values = np.zeros((len(some), *self._matters.shape), dtype=complex)
            values[:, self._matters] = transform(some, *self.xi) * self._coefficients
            for step in self._steps:
                values = step(values)
            frames.append(values.real)
        return np.concatenate(frames)
