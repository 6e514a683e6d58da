"""A chain of elements, which share their end nodes.

An element of degree 1 is a *gap*: so short that it is as good as a point. Its two nodes lie on either side of a jump
in the data, so each sees its own side. Diffusion ties them together, and where there is none, u may jump too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fracheat.solver.space.elements.lobatto import lobatto
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.tensor_product import Matrix

GAP = 1
_DENSE_UP_TO = 2**16  # entries


@dataclass(frozen=True)
class Axis:
    edges: tuple[float, ...]
    degrees: tuple[int, ...]
    is_periodic: bool = False

    @cached_property
    def size(self) -> int:
        return sum(self.degrees) + (not self.is_periodic)

    @cached_property
    def _degrees(self) -> Integers:
        return np.array(self.degrees)

    @cached_property
    def _edges(self) -> Floats:
        return np.array(self.edges)

    @cached_property
    def widths(self) -> Floats:
        return self._edges[1:] - self._edges[:-1]

    @cached_property
    def _is_node(self) -> np.ndarray:
        """Indexed [element, node], like all padded arrays."""
        return np.arange(max(self.degrees) + 1) <= self._degrees[:, None]

    @cached_property
    def _numbers(self) -> Integers:
        local = np.minimum(np.arange(self._is_node.shape[1]), self._degrees[:, None])
        return ((np.cumsum(self._degrees) - self._degrees)[:, None] + local) % self.size

    def _padded(self, table: Floats) -> Floats:
        count = self._is_node.shape[1]
        return table[self._degrees, :count] if table.ndim == 2 else table[self._degrees, :count, :count]

    @cached_property
    def x(self) -> Floats:
        places = self._edges[:-1, None] + self.widths[:, None] * (self._padded(lobatto().nodes)[:, :-1] + 1) / 2
        return np.append(places[self._is_node[:, 1:]], self._edges[-1])[: self.size]

    @cached_property
    def sides(self) -> Integers:
        """The node of each quadrature point. A shared node has two, one in each element."""
        return self._numbers[self._is_node]

    @cached_property
    def side_weights(self) -> Floats:
        return (self._padded(lobatto().weights) * self.widths[:, None] / 2)[self._is_node]

    @cached_property
    def mass(self) -> Floats:
        return np.bincount(self.sides, self.side_weights).astype(float)

    def mass_within(self, low: float, high: float) -> Floats:
        """Of the elements between those two edges."""
        middles = np.repeat(self._edges[:-1] + self.widths / 2, self._degrees + 1)
        return np.bincount(self.sides, self.side_weights * ((low < middles) & (middles < high))).astype(float)

    @cached_property
    def gaps(self) -> Integers:
        """Indexed [gap, end]."""
        return self._numbers[self._degrees == GAP, :2]

    @cached_property
    def shortest_waves(self) -> Floats:
        """About the largest wave number that each node takes part in."""
        waves, gaps = 1.7 / self.mass, self.widths[self._degrees == GAP, None]
        waves[self.gaps] = np.maximum(waves[self.gaps], (gaps * self.mass[self.gaps]) ** -0.5)
        return waves

    @cached_property
    def inner_gap_sides(self) -> Integers:
        """The first quadrature point of each gap that is not at a wall."""
        starts, inner = np.cumsum(self._degrees + 1) - 2, slice(None) if self.is_periodic else slice(1, -1)
        return starts[inner][self._degrees[inner] == GAP]

    @cached_property
    def gradient(self) -> Matrix:
        """From the nodes to the quadrature points."""
        blocks = self._padded(lobatto().derivative) * (2 / self.widths)[:, None, None]
        return self._matrix(np.nonzero(self._is_node)[0], blocks[self._is_node])

    @cached_property
    def divergence(self) -> Matrix:
        """Back again, in the weak form, with nothing passing the ends."""
        return _scaled(-1 / self.mass, self.gradient.T, self.side_weights)

    @cached_property
    def derivative(self) -> Matrix:
        """At a shared node, the mean of both sides."""
        count = len(self.sides)
        mean = sparse.csr_array((self.side_weights / self.mass[self.sides], (self.sides, np.arange(count))))
        return mean @ self.gradient

    def interpolation(self, targets: Floats) -> Matrix:
        targets = np.clip(targets, self.edges[0], self.edges[-1])
        owners = np.minimum(self._edges.searchsorted(targets, "right"), len(self.degrees)) - 1
        return self._matrix(owners, self._lagrange(owners, targets))

    def stencils(self, targets: Floats) -> tuple[Integers, Floats]:
        """The same as nodes and their weights, indexed [target, node]."""
        owners = np.clip(self._edges.searchsorted(targets, "right"), 1, len(self.degrees)) - 1
        return self._numbers[owners], self._lagrange(owners, targets)

    def series(self, values: Floats) -> Floats:
        """Legendre coefficients, indexed [element, term, column], of values indexed [node, column]."""
        return self._padded(lobatto().series) @ values[self._numbers]

    def _lagrange(self, owners: Integers, targets: Floats) -> Floats:
        local = 2 * (targets - self._edges[owners]) / self.widths[owners] - 1
        distances = local[:, None] - self._padded(lobatto().nodes)[owners]
        distances[distances == 0] = 1e-100
        terms = self._padded(lobatto().barycentric)[owners] / distances
        return terms / terms.sum(axis=1, keepdims=True)

    def _matrix(self, owners: Integers, rows: Floats) -> Matrix:
        """From each row's element, and its padded entries on that element's nodes."""
        count, columns = len(owners), self._numbers[owners]
        if count * self.size <= _DENSE_UP_TO:
            places = columns + self.size * np.arange(count)[:, None]
            return np.bincount(places.ravel(), rows.ravel(), count * self.size).reshape(count, self.size)
        used = self._is_node[owners]
        return sparse.csr_array((rows[used], (np.nonzero(used)[0], columns[used])), (count, self.size))


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _scaled(rows: Floats, matrix: Matrix, columns: Floats) -> Matrix:
    scaled = matrix * rows[:, None] * columns
    return scaled if isinstance(scaled, np.ndarray) else scaled.tocsr()
