"""The inflow from distant data into the box: ∫ K(y − x)·u₀(y) dy beyond the near window, for data that need not decay.

Space is cut into smooth shells, each twice as large as the last. A shell's inflow is smooth in x, so it is found at a
few Chebyshev points and interpolated. Past the last shell the inflows are continued as a geometric series.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import erfc

from fracheat.solver.operators.term import Term
from fracheat.solver.support.arrays import Floats, chebyshev, open_mesh
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.tensor_product import along

# By the dimension of the grid: how many shells, and the accuracy asked of each, relative to the data.
_SHELLS = {1: 22, 2: 16, 3: 12}
_TOLERANCE = {1: 1e-11, 2: 1e-5, 3: 1e-4}
# Samples across a shell, by the dimension of the grid and that of the term.
_ACROSS = {(1, 1): 4096, (2, 1): 1024, (2, 2): 160, (3, 1): 256, (3, 3): 40}
_NEGLIGIBLE = 1e-17  # of the rate of all jumps: a shell with less adds nothing but rounding
_GROWING = 1.03  # data that rise by more than this factor over the last three shells count as unbounded


def window(r: Floats) -> Floats:
    """Falls smoothly from 1 at r = 1/2 to 0 at r = 1."""
    return erfc(np.clip((r - 0.75) * 19, -6, 6)) / 2 * (r < 1)


def far_field(
    term: Term, box: list[Floats], data: Callable[..., Floats], radius: float, rate: float, key: str
) -> tuple[float, Floats]:
    """Return a level typical of the distant data, and the inflow from the data less that level.

    `box` has the grid's axes, about 0. `rate` is that of all jumps, and `key` names the data.
    """
    shells = _Shells(term, box, data)
    level, scale = shells.level(2 * radius)
    total = np.zeros(())
    inflows: list[Floats] = []
    masses: list[float] = []
    sizes: list[float] = []
    for index in range(1, _SHELLS[len(box)] + 1):
        outer = radius * 2**index
        mass = shells.mass(outer)
        if masses and mass * (max(sizes[-1] / scale, 1) if scale else 1) <= _NEGLIGIBLE * rate:
            return level, total
        inflow, size = shells.inflow(outer, level, _TOLERANCE[len(box)] * scale / max(mass, 1e-300))
        total, scale = total + inflow, scale or size
        inflows.append(inflow)
        masses.append(mass)
        sizes.append(size)

    if sizes[-1] > _GROWING * sizes[-4] and sizes[-1] > 2 * scale:
        overlap = float(np.sum(inflows[-2] ** 2))
        ratio, last = float(np.sum(inflows[-1] * inflows[-2])) / overlap if overlap else 0.0, inflows[-1]
        fault = "grows so fast that this operator's pull from far away is infinite"
        remedy = "bound it, as in min(|x|, 1)" + ", or choose another exterior" * (key == "initial")
    else:
        # Medians, since a density that oscillates may alias on one shell or another.
        ratio = float(np.median(np.divide(masses[-7:], masses[-8:-1])))
        last = np.median(np.broadcast_arrays(*(inflows[-k] * ratio ** (k - 1) for k in (1, 2, 3))), axis=0)
        key, fault = "operator", "has so many long jumps that their pull on a frozen exterior cannot be summed"
        remedy = "let its density fall faster, or choose another exterior"
    if ratio > 1 - 1e-9 and np.any(last):
        raise ProblemError(key, f"{fault}; {remedy}")
    if not np.any(last):
        return level, total
    return level, total + last * ratio / (1 - ratio)


class _Shells:
    """Arrays of data have the shape (samples, lines): one line for each grid point across the term's axes."""

    def __init__(self, term: Term, box: list[Floats], data: Callable[..., Floats]) -> None:
        self.term, self.box, self.data = term, box, data
        self.axes = term.axes(len(box))
        self.across = _ACROSS[len(box), len(self.axes)]
        others = [axis for axis in range(len(box)) if axis not in self.axes]
        lines = np.meshgrid(*(box[axis] for axis in others), indexing="ij")
        self.lines = {axis: line.reshape(1, -1) for axis, line in zip(others, lines, strict=True)}

    def level(self, outer: float) -> tuple[float, float]:
        """Return a typical value of the distant data, and the size of the data in the box and the first shell."""
        values = self.sample(_shell(len(self.axes), self.across, 0)[0] * outer)
        scale = max(np.abs(values).max(), np.abs(self.data(*open_mesh(self.box))).max())
        # Sums of a density that oscillates are noisy, but not where the data equal the level.
        if abs(self.mass(outer, 1) - self.mass(outer)) > 1e-2 * self.mass(outer):
            distant = self.sample(_shell(len(self.axes), self.across, 0)[0] * outer * 2**10)
            values = distant if np.ptp(distant) <= 1e-3 * scale and np.abs(distant).max() <= 2 * scale else values
        return float(values.max() + values.min()) / 2, float(scale)

    def sample(self, points: Floats) -> Floats:
        coordinates = self.lines | {axis: row[:, None] for axis, row in zip(self.axes, points, strict=True)}
        return self.data(*(coordinates[axis] for axis in range(len(self.box))))

    def mass(self, outer: float, variant: int = 0) -> float:
        """Return the rate of the jumps from the box's centre into the shell."""
        points, weights = _shell(len(self.axes), self.across // 4, variant)
        return float(self.term.tail(*(points * outer)) @ weights) * outer ** len(self.axes)

    def inflow(self, outer: float, level: float, tolerance: float) -> tuple[Floats, float]:
        """Return the shell's inflow and the size of its data. `tolerance` is for the data's weighted mean."""
        first, size = self._estimate(outer, level, tolerance, 0)
        if size == 0:
            return first, size
        # A wave that the samples cannot resolve may alias into a false mean, but rarely on two of three lattices.
        second, _ = self._estimate(outer, level, tolerance, 1)
        if np.abs(first - second).max() <= tolerance * self.mass(outer):
            return first, size
        third, _ = self._estimate(outer, level, tolerance, 2)
        return np.median(np.broadcast_arrays(first, second, third), axis=0), size

    def _estimate(self, outer: float, level: float, tolerance: float, variant: int) -> tuple[Floats, float]:
        count = len(self.axes)
        points, weights = _shell(count, self.across, variant)
        points = points * outer
        values = self.sample(points) - level
        size = float(np.abs(values).max())
        if size == 0:
            return np.zeros(()), size
        half_sides = [-self.box[axis][0] for axis in self.axes]
        wanted = min(math.log(size) - math.log(max(tolerance, 1e-320)), 50) / math.log(0.6 * outer / max(half_sides))
        order = int(np.clip(np.ceil(wanted), 2, {1: 12, 2: 5, 3: 3}[count]))
        nodes = np.outer(half_sides, chebyshev(order, np.zeros(0))[0])
        targets = np.stack(np.meshgrid(*nodes, indexing="ij")).reshape(count, -1, 1)
        inflow = self.term.tail(*(points[:, None, :] - targets)) @ (values * (weights * outer**count)[:, None])
        inflow = inflow.reshape([order] * count + [len(self.box[axis]) for axis in self.lines])
        inflow = np.moveaxis(inflow, range(count), self.axes)
        for axis, half_side in zip(self.axes, half_sides, strict=True):
            inflow = along(axis, chebyshev(order, self.box[axis] / half_side)[1], inflow)
        return inflow, size


@cache
def _shell(dim: int, across: int, variant: int) -> tuple[Floats, Floats]:
    """Return points and weights for the shell of outer radius 1, on a lattice that is symmetric about the origin.

    It is turned by an arbitrary angle, so that no front or wave in the data lines up with it.
    """
    step = 2 / across * (1, 0.9391, 1.0717)[variant]
    line = step * (np.arange(-math.ceil(1 / step), math.ceil(1 / step)) + 0.5)
    turn, _ = np.linalg.qr(np.random.default_rng(variant).normal(size=(dim, dim)))
    points = turn @ np.stack(np.meshgrid(*[line] * dim, indexing="ij")).reshape(dim, -1)
    r = np.linalg.norm(points, axis=0)
    inside = (r > 0.25) & (r < 1)
    return points[:, inside], (window(r) - window(2 * r))[inside] * step**dim
