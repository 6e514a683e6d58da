"""Cut bounded data on the whole space into frequency bands, each a finite Fourier sum that is exact within the box.

Data that do not decay have no Fourier transform to sample, and a symbol like |ξ|²ˢ has a kink at 0 that no torus can
represent. A smooth band that avoids ξ = 0 has neither trouble: its kernel is short, so a torus a few times as wide
serves. Each level has 4 times the period of the last and a quarter of its frequencies. It samples the outer data
itself, and inherits the inner data from the level before, filtered.

Axes are cut in groups. One group of all axes is cheap. A group for each axis also copes with a symbol that has kinks
along the axes, and with data that stay sharp along them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft
from scipy.special import erfc

from fracheat.solver.support.arrays import Axes, Floats, on_axis, open_mesh

RATIO = 4  # of the periods of two levels
BAND_END = 52 * RATIO  # the mode from which a coarse level's band is below rounding
SHORTEST_KEPT = 256  # a lattice of rough data keeps what `low_pass` keeps of a period of this many of its points


@dataclass(frozen=True)
class Lattices:
    """The lattices of all levels along an axis. Each is centred on 0, in the order of an FFT."""

    spacing: float  # of level 0
    points: int  # of level 0
    coarse_points: int  # of every other level

    def period(self, level: int) -> float:
        return self.spacing * self.points * RATIO**level

    def positions(self, level: int) -> Floats:
        count = self.coarse_points if level else self.points
        return _whole_numbers(count) * (self.period(level) / count if level else self.spacing)

    def cutoff(self, level: int) -> float:
        """Return the wavenumber at which the level's band hands over to the next coarser one."""
        return 4.2 * 32 / self.period(level)


def low_pass(modes: np.ndarray) -> Floats:
    """Return a filter that is flat at 0 and ends 42 modes out. Its kernel is below 1e-9 from 0.28 periods on."""
    scaled = modes * (2 * np.pi / 32)
    return (erfc(scaled - 4.2) - erfc(scaled + 4.2)) / 2


def _whole_numbers(count: int) -> Floats:
    return np.concatenate([np.arange(count - count // 2, dtype=float), np.arange(-(count // 2), 0)])


def window(count: int, stretch: int = 1) -> Floats:
    """Return a window that is 1 up to 0.36 periods from the centre and 0 from 0.48, over `stretch` periods."""
    return erfc((np.abs(_whole_numbers(count)) * (stretch / count) - 0.42) * 68) / 2


def data_by_level(
    lattices: Lattices, levels: int, groups: list[Axes], sample: Callable[..., Floats], placed: dict[int, Floats]
) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """Yield each choice of one level for each group of axes, with the windowed data on those levels' lattices.

    `placed` gives the positions along every axis that is in no group.
    """
    if not groups:
        yield (), sample(*open_mesh([placed[axis] for axis in sorted(placed)]))
        return
    group = groups[0]
    coarse_windows = window(lattices.coarse_points), window(lattices.coarse_points, RATIO)
    inner: dict[tuple[int, ...], Floats] = {}
    for level in range(levels + 1):
        y = lattices.positions(level)
        for key, values in data_by_level(lattices, levels, groups[1:], sample, placed | dict.fromkeys(group, y)):
            if level:
                own, before = (_on_axes(profile, group, values.ndim) for profile in coarse_windows)
                values = values * (own - before)
                values += _inherit(lattices, inner[key], group)
            else:
                values = values * _on_axes(window(len(y)), group, values.ndim)
            inner[key] = values
            yield (level, *key), values


def _on_axes(profile: Floats, axes: Axes, dim: int) -> Floats:
    """Return the product of one profile along each of the axes."""
    return reduce(np.multiply, [on_axis(profile, axis, dim) for axis in axes])


def _inherit(lattices: Lattices, values: Floats, group: Axes) -> Floats:
    """Return a level's data, filtered down to the next level's spacing and laid in the middle of its lattice."""
    kept = lattices.coarse_points // RATIO
    for axis in group:
        values = np.moveaxis(values, axis, -1)
        spectrum = fft.rfft(values, norm="forward")[..., : kept // 2]
        # Flat over the next level's band, and as gentle as can be above it, so that it spreads the data little.
        modes = np.arange(spectrum.shape[-1])
        spectrum *= erfc((modes - (kept / 2 + 36) / 2) / (kept / 2 - 36) * 8.4) / 2
        filtered = fft.irfft(spectrum, kept, norm="forward")
        gap = np.zeros((*filtered.shape[:-1], lattices.coarse_points - kept))
        values = np.concatenate([filtered[..., : kept // 2], gap, filtered[..., kept // 2 :]], axis=-1)
        values = np.moveaxis(values, -1, axis)
    return values
