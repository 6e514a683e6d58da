"""A Lévy measure with density K, integrated along rays from the origin, where it may be singular."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from fracheat.solver.fields.features import adaptive_samples
from fracheat.solver.fields.field import AXES, Definition, Field
from fracheat.solver.operators.term import squared_norm
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_FIRST, _LAST = -40, 48  # rays span these octaves of the unit; past either end, K is continued as a power law
_MOST_PANELS = 1500  # a density that oscillates without end would never be smooth on all
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class LevyMeasure:
    """The constructor checks that K is non-negative and even, and that ∫ min(|z|², 1) K dz is finite.

    `unit` is a length of the order of the data's finest detail.
    """

    def __init__(self, definition: Definition, dim: int, unit: float, parameters: Mapping[str, float]) -> None:
        self.dim, self.unit = dim, unit
        self.field = Field("density", definition, ("r", *AXES[:dim]), 1, parameters, non_negative=True)
        self.isotropic = dim == 1 or self.field.depends_on <= {"r"}
        self._probes = half_sphere(dim, 1 if self.isotropic else 8 if dim == 2 else 4)
        self._check_symmetry()
        self._edges = self._find_panels()

        # Near 0, K ~ r^(−d−small); far out, K ~ r^(−d−large).
        self._small = -self._growth(_FIRST, _FIRST + 6)
        self._large = -self._growth(_LAST - 6, _LAST, absent=-math.inf)
        if self._small > 2 - 1e-6:
            limit = f"it must grow more slowly than 1/r^{dim + 2} in {dim}D"
            raise ProblemError("density", f"is not a Lévy measure: ∫ r²·density diverges at r = 0; {limit}")
        if self._large < 1e-6:
            limit = f"it must decay faster than 1/r{f'^{dim}' * (dim > 1)} in {dim}D"
            raise ProblemError("density", f"is not a Lévy measure: its mass at large r is infinite; {limit}")

    def __call__(self, *z: Floats) -> Floats:
        return self.field(np.sqrt(squared_norm(z)), *z)

    @property
    def order(self) -> float:
        return max(round(self._small, 6), 0.0)

    def is_own_mirror_image(self, axis: int) -> bool:
        r = self.unit * np.geomspace(2**-10, 2**14, 400)
        points = [component[:, None] * r for component in self._probes[0].T]
        mirrored = (-component if n == axis else component for n, component in enumerate(points))
        return self.isotropic or bool(np.allclose(self(*points), self(*mirrored), rtol=1e-9, atol=0))

    def second_moments(self, half_sides: Floats) -> Floats:
        """Return ∫ z zᵀ K dz over the box |zᵢ| < half_sides[i]."""
        directions, weights, ends = self._rays(half_sides)
        edges = self._edges[: np.searchsorted(self._edges, ends.max()) + 1]
        radial = self._integrate(directions, np.minimum(edges, ends[:, None]), 2)
        radial += self._profile(directions, self._edges[:1])[:, 0] * self._edges[0] ** 3 / (2 - self._small)
        return (directions.T * (weights * radial)) @ directions

    def mass_outside(self, half_sides: Floats) -> float:
        """Return ∫ K dz outside that box."""
        directions, weights, starts = self._rays(half_sides)
        edges = self._edges[max(np.searchsorted(self._edges, starts.min()) - 1, 0) :]
        radial = self._integrate(directions, np.maximum(edges, starts[:, None]), 0)
        return float(weights @ (radial + self._mass_past_the_end(directions)))

    def along(self, directions: Floats, more_edges: Floats) -> tuple[Floats, Floats]:
        """Return radii, and masses indexed [direction, radius], that integrate f(r)·K·r^(d−1) for f = O(min(r², 1)).

        The first radius and the last stand for all that lies beyond them.
        """
        edges = np.union1d(self._edges, np.clip(more_edges, self._edges[0], self._edges[-1]))
        r, dr = _gauss(edges)
        r, dr = np.r_[edges[0], r], np.r_[edges[0] / (2 - self._small), dr]
        masses = np.column_stack([self._profile(directions, r) * dr, self._mass_past_the_end(directions)])
        return np.r_[r, edges[-1]], masses

    def _rays(self, half_sides: Floats) -> tuple[Floats, Floats, Floats]:
        return box_rays(half_sides, 64 if self.dim == 2 else 8 if self.isotropic else 24)

    def _profile(self, directions: Floats, r: Floats) -> Floats:
        """Return K(rθ)·r^(d−1), indexed [direction, r]."""
        return self(*(component[:, None] * r for component in directions.T)) * r ** (self.dim - 1)

    def _integrate(self, directions: Floats, edges: Floats, power: int) -> Floats:
        r, dr = _gauss(edges)
        return (self._profile(directions, r) * r**power * dr).sum(axis=-1)

    def _mass_past_the_end(self, directions: Floats) -> Floats:
        last_octave = self._integrate(directions, self._edges[-1] * np.linspace(0.5, 1, 5), 0)
        return last_octave / math.expm1(min(self._large, 500) * math.log(2))

    def _growth(self, low: int, high: int, absent: float = math.inf) -> float:
        """Return the p for which the mass of an octave grows as rᵖ between these two, or `absent` if one has none."""
        directions, weights = self._probes
        octave = self.unit * np.linspace(1, 2, 33)
        a, b = (weights @ self._integrate(directions, 2.0**k * octave, 0) for k in (low, high))
        return math.log2(b / a) / (high - low) if min(a, b) > 1e-280 else absent

    def _check_symmetry(self) -> None:
        r = self.unit * 2.0 ** np.arange(-20, 20, 1 / 64) * 1.003
        points = [component[:, None] * r for component in self._probes[0].T]
        there, opposite = self(*points), self(*(-axis for axis in points))
        differs = np.abs(there - opposite) > 1e-9 * (there + opposite)
        if differs.any():
            where = np.unravel_index(np.argmin(np.where(differs, np.abs(np.log(r / self.unit)), np.inf)), differs.shape)
            z = ", ".join(f"{axis[where]:.3g}" for axis in points)
            values = f"{there[where]:.4g} at ({z}) and {opposite[where]:.4g} at the opposite jump"
            raise ProblemError("density", f"must be symmetric, but is {values}. In it, x is the jump and not the place")

    def _peaks(self) -> Floats:
        """Return a few radii at which K rises, since a thin ring would slip between the nodes of every panel."""
        if self.field.formula is None or self.field.depends_on != {"r"}:
            return np.zeros(0)
        (r,), values = adaptive_samples(self.field, {"r": self.unit * np.geomspace(2**-8, 2**16, 385)}, 0)
        r, first = np.unique(r, return_index=True)
        rises = np.flatnonzero(np.diff(values[first]) > 0.1 * np.abs(values[first][:-1])) + 1
        return r[rises[np.argsort(-values[first][rises])[:16]]]

    def _find_panels(self) -> Floats:
        """Return the edges of octaves, bisected until K is smooth on each. That finds the edge of a compact support."""
        directions, weights = self._probes
        octaves = np.union1d(np.arange(_FIRST, _LAST + 1), np.arange(-8, 8, 1 / 8))
        edges = np.union1d(self.unit * 2.0**octaves, self._peaks())
        low, high = edges[:-1], edges[1:]
        negligible = None
        for _ in range(40):
            # The ends are sampled too: a jump can hide between an end and the first Gauss node.
            points = np.concatenate([[-1 + 1e-9], _NODES, [1 - 1e-9]])
            r = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * points
            values = (weights @ self._profile(directions, r.ravel())).reshape(r.shape)
            values *= np.minimum(r / self.unit, 1) ** 2
            fit = np.linalg.solve(np.polynomial.legendre.legvander(points, 9), values.T)
            if negligible is None:
                negligible = 1e-12 * float(fit[0] @ (high - low))
            roughness = np.abs(fit[-2:]).sum(axis=0)
            rough = (roughness > 1e-6 * values.max(axis=1)) & (roughness * (high - low) > negligible)
            if not rough.any() or len(edges) + rough.sum() > _MOST_PANELS:
                break
            middle = (low[rough] + high[rough]) / 2
            edges = np.union1d(edges, middle)
            low, high = np.concatenate([low[rough], middle]), np.concatenate([middle, high[rough]])
        return edges


def _gauss(edges: Floats) -> tuple[Floats, Floats]:
    """Return nodes and weights on the panels between consecutive edges, along the last axis."""
    half = np.diff(edges)[..., None] / 2
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + half * (1 + _NODES)).reshape(shape), (half * _WEIGHTS).reshape(shape)


def box_rays(half_sides: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Return the rays and weights of `half_sphere`, stretched to a box, and the distance along each to its wall."""
    directions, weights = half_sphere(len(half_sides), count)
    stretch = half_sides / half_sides[0]
    lengths = np.linalg.norm(directions * stretch, axis=1)
    ends = half_sides[0] * lengths / np.abs(directions).max(axis=1)
    return directions * stretch / lengths[:, None], weights * stretch.prod() / lengths ** len(stretch), ends


@cache
def half_sphere(dim: int, count: int) -> tuple[Floats, Floats]:
    """Return unit vectors through Gauss points on half a cube's faces, with weights that sum to the sphere's area."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    face, area = np.ones((1, 1)), np.ones(1)
    for _ in range(dim - 1):
        face = np.column_stack([np.repeat(face, count, axis=0), np.tile(nodes, len(face))])
        area = np.outer(area, weights).ravel()
    points = np.concatenate([np.roll(face, axis, axis=1) for axis in range(dim)])
    lengths = np.linalg.norm(points, axis=1)
    solid_angles = np.tile(area, dim) / lengths**dim
    sphere = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
    return points / lengths[:, None], solid_angles * sphere / solid_angles.sum()
