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
from functools import cache

import numpy as np
from scipy import fft
from scipy.special import erfc

from fracheat.solver.support.arrays import Floats, open_mesh

RATIO = 4
BAND_END = 52 * RATIO  # the mode from which a coarse level's band is below rounding
Group = tuple[int, ...]


@dataclass(frozen=True)
class Ladder:
    """The lattices of all levels along an axis. Each is centred on 0, in the order of an FFT."""

    spacing: float  # of level 0
    points: int  # of level 0
    coarse_points: int  # of every other level

    def period(self, level: int) -> float:
        return self.spacing * self.points * RATIO**level

    def count(self, level: int) -> int:
        return self.coarse_points if level else self.points

    def positions(self, level: int) -> Floats:
        count = self.count(level)
        return _whole_numbers(count) * (self.period(level) / count if level else self.spacing)

    def cutoff(self, level: int) -> float:
        return 4.2 * 32 / self.period(level)


def low_pass(modes: np.ndarray) -> Floats:
    """Flat at 0. Its kernel is below 1e-9 from 0.28 periods on, and it ends 42 modes out."""
    scaled = modes * (2 * np.pi / 32)
    return (erfc(scaled - 4.2) - erfc(scaled + 4.2)) / 2


def _whole_numbers(count: int) -> Floats:
    return np.concatenate([np.arange(count - count // 2, dtype=float), np.arange(-(count // 2), 0)])


def window(count: int, stretch: int = 1) -> Floats:
    """1 up to 0.36 periods from the centre, and 0 from 0.48, on a lattice of `stretch` periods."""
    return erfc((np.abs(_whole_numbers(count)) * (stretch / count) - 0.42) * 68) / 2


@cache
def _coarse_windows(count: int) -> tuple[Floats, Floats]:
    """A coarse level's own window, and that of the level before. They are the same for every level."""
    return window(count), window(count, RATIO)


def climb(
    ladder: Ladder, levels: int, groups: list[Group], sample: Callable[..., Floats], placed: dict[int, Floats]
) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """For each choice of one level in each group, the data as that level sees them.

    `placed` gives the positions along every axis that is in no group.
    """
    if not groups:
        yield (), sample(*open_mesh([placed[axis] for axis in sorted(placed)]))
        return
    group = groups[0]
    inner: dict[tuple[int, ...], Floats] = {}
    for level in range(levels + 1):
        y = ladder.positions(level)
        windows = _coarse_windows(len(y)) if level else (window(len(y)),)
        for key, values in climb(ladder, levels, groups[1:], sample, placed | dict.fromkeys(group, y)):
            shell = on_axes(windows[0], group, values.ndim)
            if level:
                values = values * (shell - on_axes(windows[-1], group, values.ndim))
                values += _inherit(ladder, inner[key], group)
            else:
                values = values * shell
            inner[key] = values
            yield (level, *key), values


def on_axes(profile: Floats, axes: Group, dim: int) -> Floats:
    """The product of one profile along each of the axes."""
    product = np.ones([1] * dim)
    for axis in axes:
        product = product * profile.reshape([-1 if other == axis else 1 for other in range(dim)])
    return product


def _inherit(ladder: Ladder, values: Floats, group: Group) -> Floats:
    """Filter a level's data down to the next level's spacing, and lay them in the middle of its lattice."""
    kept = ladder.coarse_points // RATIO
    for axis in group:
        values = np.moveaxis(values, axis, -1)
        spectrum = fft.rfft(values, norm="forward")[..., : kept // 2]
        # Flat over the next level's band, and as gentle as can be above it, so that it spreads the data little.
        modes = np.arange(spectrum.shape[-1])
        spectrum *= erfc((modes - (kept / 2 + 36) / 2) / (kept / 2 - 36) * 8.4) / 2
        filtered = fft.irfft(spectrum, kept, norm="forward")
        gap = np.zeros((*filtered.shape[:-1], ladder.coarse_points - kept))
        values = np.concatenate([filtered[..., : kept // 2], gap, filtered[..., kept // 2 :]], axis=-1)
        values = np.moveaxis(values, -1, axis)
    return values
