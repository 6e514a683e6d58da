"""Places in 2D and 3D where the walls' values jump: between two walls that meet, or along one wall.

u takes every value in between arbitrarily near such a place, so no polynomial is close to it there. The error is
measured outside a small box about each.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.refinement.axis_mesh import AxisMesh, Corner
from fracheat.solver.refinement.breaks import NEXT_TO, coincides, gap_at
from fracheat.solver.support.arrays import Floats, open_mesh, spread

_ALONG_AN_EDGE, _TIMES = np.linspace(0.03, 0.97, 9), 33  # where and how often the values are compared
_CORNER = Corner(1.0, True, "the walls' values jump")
_MOST_ALONG_A_WALL = 16  # a wall with more jumps is rough


class WallJump(NamedTuple):
    place: Mapping[int, float]  # on two of the axes
    walls: tuple[str, ...]  # the names of the two that meet there, or of the one
    height: float


def wall_jumps(
    equation: Equation, breaks: Sequence[Mapping[float, float]], times: Floats, least: float
) -> list[WallJump]:
    """Return the jumps that are higher than the share `least` of the walls' values, the highest first.

    `breaks` has the data's breaks along each axis.
    """
    found = list(_candidates(equation, breaks, times[spread(len(times), _TIMES)]))
    size = max((size for _, size in found), default=0.0)
    return sorted((jump for jump, _ in found if jump.height > least * size), key=lambda jump: -jump.height)


def _candidates(
    equation: Equation, breaks: Sequence[Mapping[float, float]], t: Floats
) -> Iterator[tuple[WallJump, float]]:
    """Yield each place at which the values may jump, with the largest value on its walls."""
    spans, sides = equation.domain.spans, list(equation.domain.sides(VALUE))

    def values(side: Side, place: Mapping[int, float]) -> Floats:
        place = {side.axis: spans[side.axis][side.end], **place}
        lines = [np.array([place[n]]) if n in place else a + (b - a) * _ALONG_AN_EDGE for n, (a, b) in enumerate(spans)]
        return np.nan_to_num(equation.walls[side].unchecked(*open_mesh([*lines, t])), posinf=0, neginf=0)

    def candidate(
        place: Mapping[int, float], walls: Sequence[Side], one: Floats, two: Floats
    ) -> tuple[WallJump, float]:
        size = max(float(np.abs(own).max()) for own in (one, two, *(values(side, {}) for side in walls)))
        return WallJump(place, tuple(side.name for side in walls), float(np.abs(one - two).max())), size

    def inside(side: Side) -> dict[int, float]:
        wall = spans[side.axis][side.end]
        return {side.axis: wall + (1 - 2 * side.end) * gap_at(wall, spans[side.axis])}

    for one, two in (pair for pair in itertools.combinations(sides, 2) if pair[0].axis != pair[1].axis):
        corner = {side.axis: spans[side.axis][side.end] for side in (one, two)}
        yield candidate(corner, (one, two), values(one, inside(two)), values(two, inside(one)))
    for side, (n, (low, high)) in itertools.product(sides, enumerate(spans)):
        if n != side.axis and AXES[n] in equation.walls[side].depends_on:
            jumps = [x for x, order in breaks[n].items() if not order and low < x < high]
            for x in jumps[:_MOST_ALONG_A_WALL]:
                beside = (values(side, {n: x + sign * gap_at(x, (low, high))}) for sign in (-1, 1))
                yield candidate({side.axis: spans[side.axis][side.end], n: x}, (side,), *beside)


def is_clear_of(
    jumps: Sequence[WallJump], places: Sequence[Floats], spans: Sequence[tuple[float, float]]
) -> np.ndarray:
    """Return whether each point of the product of the places lies outside the box about every jump."""
    mesh = open_mesh(places)
    is_clear = np.ones([len(x) for x in places], dtype=bool)
    for jump in jumps:
        is_clear &= math.prod(np.abs(mesh[n] - x) < NEXT_TO * np.ptp(spans[n]) for n, x in jump.place.items()) == 0
    return is_clear


def felt_outside(jumps: Sequence[WallJump], axis: int, line: AxisMesh) -> Floats:
    """Return the share of each element's error that is felt outside the boxes. It falls like a dipole's field."""
    shares, edges = np.ones(len(line.elements)), np.array(line.axis.edges)
    for x in _places_on(axis, jumps):
        farthest = np.maximum(np.abs(edges[:-1] - x), np.abs(edges[1:] - x))
        shares = np.minimum(shares, (farthest / (NEXT_TO * np.ptp(line.span))) ** 2)
    return shares


def with_singular_corners(line: AxisMesh, axis: int, jumps: Sequence[WallJump]) -> AxisMesh:
    """Return the mesh of that axis, with its corners at the jumps made singular."""
    near = {
        corner: _CORNER for x in _places_on(axis, jumps) for corner in line.corners if coincides(corner, x, line.span)
    }
    return replace(line, corners={**line.corners, **near})


def _places_on(axis: int, jumps: Sequence[WallJump]) -> set[float]:
    return {jump.place[axis] for jump in jumps if axis in jump.place}
