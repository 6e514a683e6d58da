"""Does a field do something that a mesh cannot follow: between its points, or within less than one step?"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fracheat.solver.fields.features import BLOCKS, telling_points, values_at
from fracheat.solver.fields.field import Field
from fracheat.solver.ground.arrays import Floats

_EXAMINED = 8


@dataclass(frozen=True)
class Feature:
    place: dict[str, float]
    value: float
    missed: bool  # else a point of the mesh lies on it, and makes it a whole step wide
    axis: str  # along which it is narrowest
    width: float  # 0 for a single point


def unseen_feature(field: Field, mesh: Mapping[str, Floats], share: float, from_zero: bool) -> Feature | None:
    """The largest one, if it passes that share of the field's range, which `from_zero` extends to 0.

    `mesh` has the points along each variable. The scheme never reads a field at t = 0, so the times start later.
    """
    nodes = {name: mesh[name] for name in field.variables if name in field.depends_on}
    if not nodes:
        return None
    edges = {name: _edges(name, axis, BLOCKS[len(nodes)]) for name, axis in nodes.items()}
    # Each time costs a callable a call, and a fine mesh leaves little room between its own.
    times = int(np.clip((2048 / len(nodes["t"])) ** 2, 16, 2048)) if "t" in nodes else 1
    points, values = telling_points(field, edges, share, times)
    if not len(values):
        return None
    search = _Search(field, nodes, points, values)
    size = np.abs(values if "t" not in nodes else values[search.at["t"] >= nodes["t"][0] / 2]).max(initial=0)
    least = share * (size if from_zero else min(np.ptp(values), 2 * size)) + 1e-13 * size
    with np.errstate(all="ignore"):
        return search.between_points(least) or search.within_a_step(least)


def _edges(name: str, nodes: Floats, blocks: int) -> Floats:
    if name != "t":
        return np.linspace(nodes[0], nodes[-1], blocks + 1)
    return np.union1d(np.linspace(0, nodes[-1], blocks + 1)[1:], nodes[0] * np.array([1e-9, 1e-4, 0.03, 0.3]))


class _Search:
    def __init__(self, field: Field, nodes: Mapping[str, Floats], points: Floats, values: Floats) -> None:
        self._field, self._nodes, self._values = field, nodes, values
        self.at = dict(zip(nodes, points, strict=True))
        self._cell = {name: np.maximum(np.searchsorted(nodes[name], at) - 1, 0) for name, at in self.at.items()}

    def between_points(self, least: float) -> Feature | None:
        """A value beyond those at its cell's corners, by more than the mesh sees the field vary around there."""
        low, high = self._range_on_mesh(slice(None), (0, 1))
        excess = np.fmax(self._values - high, low - self._values)
        suspects = np.flatnonzero(excess > least + (high - low))
        if not len(suspects):
            return None
        suspects = suspects[np.argsort(-excess[suspects])[: 2**14 // 4 ** len(self.at)]]
        low, high = self._range_on_mesh(suspects, (-1, 0, 1, 2))
        # Sources start like powers of t, which the error estimate follows into the first step.
        leeway = np.maximum(self._nodes["t"][0] / self.at["t"][suspects], 1) if "t" in self.at else 1
        for index in suspects[excess[suspects] > least + leeway * (high - low)]:
            return self._described(index, excess[index], missed=True)
        return None

    def within_a_step(self, least: float) -> Feature | None:
        """A peak that is gone half a step to either side."""
        for name in self.at if self._field.function is None else [name for name in self.at if name != "t"]:
            near = self._beside(slice(None), name, np.array([-0.45, 0.41]))
            excess = np.maximum(self._values - near.max(axis=0), near.min(axis=0) - self._values)
            suspects = np.flatnonzero(excess > 5 * least)
            if not len(suspects):
                continue
            farther = np.abs(self._beside(suspects, name, np.array([-1.45, 1.41])) - near[:, suspects]).max(axis=0)
            suspects = suspects[excess[suspects] > 5 * least + 3 * farther]
            for index in suspects[np.argsort(-excess[suspects])[:_EXAMINED]]:
                feature = self._described(index, excess[index], missed=False)
                # A value given at one point of the mesh, as by x == 0, is meant that way.
                if feature.width and not self._is_a_tip(index, excess[index]):
                    return feature
        return None

    def _is_a_tip(self, index: int, height: float) -> bool:
        """Every corner of a wide shape is narrow."""
        if len(self.at) == 1:
            return False
        chosen, shifts = np.array([index]), np.random.default_rng(0).uniform(-4, 4, (len(self.at), 512))
        around = {name: self._moved(chosen, name, steps) for name, steps in zip(self.at, shifts, strict=True)}
        return bool(np.mean(np.abs(values_at(self._field, around) - self._values[index]) < height / 2) > 0.05)

    def _range_on_mesh(self, chosen: slice | np.ndarray, offsets: tuple[int, ...]) -> tuple[Floats, Floats]:
        shifts = np.array(list(itertools.product(offsets, repeat=len(self.at)))).T[:, :, None]
        around = {
            name: nodes.take(self._cell[name][chosen] + shift, mode="clip")
            for (name, nodes), shift in zip(self._nodes.items(), shifts, strict=True)
        }
        values = values_at(self._field, around)
        return np.fmin.reduce(values), np.fmax.reduce(values)

    def _step(self, chosen: slice | np.ndarray, name: str) -> Floats:
        nodes = self._nodes[name]
        if name == "t":
            return np.diff(nodes, prepend=0)[np.searchsorted(nodes[:-1], self.at[name][chosen])]
        return np.diff(nodes).max(keepdims=True)

    def _moved(self, chosen: slice | np.ndarray, name: str, steps: Floats) -> Floats:
        """That many steps along one axis, but within the mesh. Indexed [step, point]."""
        nodes, moved = self._nodes[name], self.at[name][chosen] + steps[:, None] * self._step(chosen, name)
        return np.clip(moved, 0 if name == "t" else nodes[0], nodes[-1])

    def _beside(self, chosen: slice | np.ndarray, name: str, steps: Floats) -> Floats:
        at = {other: axis[chosen] for other, axis in self.at.items()}
        return values_at(self._field, at | {name: self._moved(chosen, name, steps)})

    def _described(self, index: int, height: float, missed: bool) -> Feature:
        chosen, distances = np.array([index]), 2.0 ** np.arange(-30, 3, 0.5)

        def half_width(name: str, side: int) -> float:
            fallen = np.abs(self._beside(chosen, name, side * distances)[:, 0] - self._values[index]) > height / 2
            return np.inf if not fallen.any() else 0.0 if fallen[0] else distances[fallen.argmax()] / 1.2

        sides = {name: sorted([half_width(name, -1), half_width(name, 1)]) for name in self.at}
        # At the start or at a wall, a feature has one side only.
        widths = {name: short + (long if long < np.inf else 0) for name, (short, long) in sides.items()}
        axis = min(widths, key=lambda name: (sides[name][1] == np.inf, widths[name]))
        width = min(widths[axis], 1) * float(self._step(chosen, axis)[0])
        place = {name: float(at[index]) for name, at in self.at.items()}
        return Feature(place, float(self._values[index]), missed, axis, width)
