"""Features of a field that a mesh cannot follow: they lie between its points, or within less than one step."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.fields.features import BLOCKS, adaptive_samples, values_at
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.parts import parts_of, with_part_held
from fracheat.solver.support.arrays import Floats

_EXAMINED = 8  # candidates along each axis, the highest first
_EFFORT = 48  # on the parts of one formula. Each costs the square of the number of its variables
# Each time costs a callable a call, and a fine mesh leaves little room for one pulse between its own. But a train
# of pulses can hide from any mesh, and the lower number finds one that is on for 1% of the time. It is prime, so
# that no round period falls in step with it.
_TIMES = (509, 2048)
_FAINTEST = 1e-7  # as a share of a field's range: about the solver's accuracy


@dataclass(frozen=True)
class SubgridFeature:
    place: dict[str, float]
    value: float
    missed: bool  # else a point of the mesh lies on it, and makes it a whole step wide
    axis: str  # along which it is narrowest
    width: float  # 0 for a single point


def subgrid_feature(field: Field, mesh: Mapping[str, Floats], share: float, from_zero: bool) -> SubgridFeature | None:
    """Return the largest such feature, or None if none passes that share of the field's range.

    `from_zero` extends the range to 0. `mesh` has the points along each variable. The scheme never reads a field at
    t = 0, so the times start later.
    """
    samples = _samples(field, mesh, share)
    if samples is None:
        return None
    values, nodes = samples.values, samples.nodes
    size = np.abs(values if "t" not in nodes else values[samples.at["t"] >= nodes["t"][0] / 2]).max(initial=0)
    least = share * (size if from_zero else min(np.ptp(values), 2 * size)) + 1e-13 * size
    with np.errstate(all="ignore"):
        return samples.between_points(least) or samples.within_a_step(least)


@np.errstate(all="ignore")
def masked_feature(field: Field, mesh: Mapping[str, Floats], share: float) -> SubgridFeature | None:
    """Return a feature that a large or steep background hides from `subgrid_feature`, or None.

    Each part of a formula is judged by itself. A table or a callable is compared with the chords between its points.
    """
    if field.formula is None:
        samples = _samples(field, mesh, share)
        return samples.off_the_chord() if samples else None
    effort = 0
    for part in sorted(parts_of(field), key=lambda part: len(part.depends_on)):
        if (effort := effort + len(part.depends_on) ** 2) > _EFFORT:
            break
        feature = subgrid_feature(part, mesh, share, from_zero=False)
        if feature and (shown := _in_the_whole(field, part, feature, mesh)):
            return shown
    return None


def _in_the_whole(
    field: Field, part: Field, feature: SubgridFeature, mesh: Mapping[str, Floats]
) -> SubgridFeature | None:
    """Return the part's feature as the whole field shows it. None if the rest masks it, cancels it or dwarfs it."""
    random, axis = np.random.default_rng(0), feature.axis
    anywhere = {name: random.choice(mesh[name], 256) for name in field.variables if name in field.depends_on}
    at = anywhere | {name: np.full(256, value) for name, value in feature.place.items()}
    reach = feature.width or 1e-9 * float(mesh[axis][-1])
    sides = [at | {axis: np.maximum(at[axis] + d, 0 if axis == "t" else -np.inf)} for d in (-reach, reach)]
    usual = max((float(values_at(part, side)[0]) for side in sides), key=lambda value: abs(value - feature.value))
    values, background = values_at(field, at), values_at(field, anywhere)
    effect = np.abs(values - values_at(with_part_held(field, part, usual), at))
    bump = np.abs(values - sum(values_at(field, side) for side in sides) / 2)
    rounding = field.rounding(*(at.get(name, 0.0) for name in field.variables))
    least = _FAINTEST * (np.fmax.reduce(background) - np.fmin.reduce(background)) + 100 * rounding
    shows = (effect > least) & (bump > effect / 4)
    if not shows.any():
        return None
    best = int(np.argmax(np.where(shows, effect, 0)))
    return replace(feature, place={name: float(at[name][best]) for name in at}, value=float(values[best]))


def _samples(field: Field, mesh: Mapping[str, Floats], share: float) -> "_Samples | None":
    nodes = {name: mesh[name] for name in field.variables if name in field.depends_on}
    if not nodes:
        return None
    edges = {name: _edges(name, axis, BLOCKS[len(nodes)]) for name, axis in nodes.items()}
    times = int(np.clip((2048 / len(nodes["t"])) ** 2, *_TIMES)) if "t" in nodes else 1
    points, values = adaptive_samples(field, edges, share, times)
    return _Samples(field, nodes, points, values) if len(values) else None


def _edges(name: str, nodes: Floats, blocks: int) -> Floats:
    if name != "t":
        return np.linspace(nodes[0], nodes[-1], blocks + 1)
    return np.union1d(np.linspace(0, nodes[-1], blocks + 1)[1:], nodes[0] * np.array([1e-9, 1e-4, 0.03, 0.3]))


class _Samples:
    """A field's adaptive samples, with the mesh's cell that each lies in."""

    def __init__(self, field: Field, nodes: Mapping[str, Floats], points: Floats, values: Floats) -> None:
        self._field, self.nodes, self.values = field, nodes, values
        self.at = dict(zip(nodes, points, strict=True))
        self._cell = {name: np.maximum(np.searchsorted(nodes[name], at) - 1, 0) for name, at in self.at.items()}

    def between_points(self, least: float) -> SubgridFeature | None:
        """Return a value beyond those at its cell's corners by more than the field varies on the mesh nearby."""
        low, high = self._range_on_mesh(slice(None), (0, 1))
        excess = np.fmax(self.values - high, low - self.values)
        suspects = np.flatnonzero(excess > least + (high - low))
        if not len(suspects):
            return None
        suspects = suspects[np.argsort(-excess[suspects])[: 2**14 // 4 ** len(self.at)]]
        low, high = self._range_on_mesh(suspects, (-1, 0, 1, 2))
        # Sources start like powers of t, which the error estimate follows into the first step.
        leeway = np.maximum(self.nodes["t"][0] / self.at["t"][suspects], 1) if "t" in self.at else 1
        for index in suspects[excess[suspects] > least + leeway * (high - low)]:
            return self._described(index, excess[index], missed=True)
        return None

    def within_a_step(self, least: float) -> SubgridFeature | None:
        """Return a peak that is gone half a step to either side, or None."""
        for name in self.at if self._field.function is None else [name for name in self.at if name != "t"]:
            near = self._beside(slice(None), name, np.array([-0.45, 0.41]))
            excess = np.maximum(self.values - near.max(axis=0), near.min(axis=0) - self.values)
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

    def off_the_chord(self) -> SubgridFeature | None:
        """Return a value far off the chord of its cell where the field is nearly straight on the mesh. 1D only."""
        (name, nodes), *others = self.nodes.items()
        if others or len(nodes) < 4:
            return None
        inner = np.flatnonzero((nodes[1] < self.at[name]) & (self.at[name] < nodes[-2]))
        around = nodes[self._cell[name][inner] + np.arange(-1, 3)[:, None]]
        used, where = np.unique(around, return_inverse=True)
        seen = values_at(self._field, {name: used})[where].reshape(around.shape)
        slopes, widths = np.diff(seen, axis=0) / np.diff(around, axis=0), around[2] - around[1]
        excess = np.abs(self.values[inner] - seen[1] - slopes[1] * (self.at[name][inner] - around[1]))
        # Measured data wander off the chord everywhere, and a callable may round to single precision.
        least = 20 * np.median(np.r_[excess, 0]) + 1e-6 * np.abs(self.values).max()
        suspects = np.flatnonzero(excess > least + 20 * widths * np.ptp(slopes, axis=0))
        if not len(suspects):
            return None
        worst = suspects[excess[suspects].argmax()]
        return self._described(inner[worst], excess[worst], missed=True)

    def _is_a_tip(self, index: int, height: float) -> bool:
        """Return whether the sample is merely a corner of a wide shape."""
        if len(self.at) == 1:
            return False
        chosen, shifts = np.array([index]), np.random.default_rng(0).uniform(-4, 4, (len(self.at), 512))
        around = {name: self._moved(chosen, name, steps) for name, steps in zip(self.at, shifts, strict=True)}
        return bool(np.mean(np.abs(values_at(self._field, around) - self.values[index]) < height / 2) > 0.05)

    def _range_on_mesh(self, chosen: slice | np.ndarray, offsets: tuple[int, ...]) -> tuple[Floats, Floats]:
        shifts = np.array(list(itertools.product(offsets, repeat=len(self.at)))).T[:, :, None]
        around = {
            name: nodes.take(self._cell[name][chosen] + shift, mode="clip")
            for (name, nodes), shift in zip(self.nodes.items(), shifts, strict=True)
        }
        values = values_at(self._field, around)
        return np.fmin.reduce(values), np.fmax.reduce(values)

    def _step(self, chosen: slice | np.ndarray, name: str) -> Floats:
        nodes = self.nodes[name]
        if name == "t":
            return np.diff(nodes, prepend=0)[np.searchsorted(nodes[:-1], self.at[name][chosen])]
        return np.diff(nodes).max(keepdims=True)

    def _moved(self, chosen: slice | np.ndarray, name: str, steps: Floats) -> Floats:
        """Return the coordinates that many steps along one axis, but within the mesh, indexed [step, point]."""
        nodes, moved = self.nodes[name], self.at[name][chosen] + steps[:, None] * self._step(chosen, name)
        return np.clip(moved, 0 if name == "t" else nodes[0], nodes[-1])

    def _beside(self, chosen: slice | np.ndarray, name: str, steps: Floats) -> Floats:
        at = {other: axis[chosen] for other, axis in self.at.items()}
        return values_at(self._field, at | {name: self._moved(chosen, name, steps)})

    def _described(self, index: int, height: float, missed: bool) -> SubgridFeature:
        """Return the feature at this sample, with its width at half its height."""
        chosen, distances = np.array([index]), 2.0 ** np.arange(-30, 3, 0.5)

        def half_width(name: str, side: int) -> float:
            fallen = np.abs(self._beside(chosen, name, side * distances)[:, 0] - self.values[index]) > height / 2
            return np.inf if not fallen.any() else 0.0 if fallen[0] else distances[fallen.argmax()] / 1.2

        sides = {name: sorted([half_width(name, -1), half_width(name, 1)]) for name in self.at}
        # At the start or at a wall, a feature has one side only.
        widths = {name: short + (long if long < np.inf else 0) for name, (short, long) in sides.items()}
        axis = min(widths, key=lambda name: (sides[name][1] == np.inf, widths[name]))
        width = min(widths[axis], 1) * float(self._step(chosen, axis)[0])
        place = {name: float(at[index]) for name, at in self.at.items()}
        return SubgridFeature(place, float(self.values[index]), missed, axis, width)
