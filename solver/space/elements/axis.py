"""A row of spectral elements, which share their end nodes.

An element of degree 1 is a *gap*: so short that it is as good as a point. Its two nodes lie on either side of a jump in
the data, so each sees its own side. Diffusion ties them together, and where there is none, u may jump too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import eval_jacobi, eval_legendre, roots_jacobi

from fracheat.solver.model.shapes import area
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.tensor_product import Matrix

MAX_DEGREE = 24
GAP = 1
_DENSE_UP_TO = 2**16  # entries: a smaller matrix is quicker to apply if it is dense


class Lobatto(NamedTuple):
    """The Gauss–Lobatto rules on [−1, 1]. Each array is indexed by the degree first, and is padded with zeros.

    An element's nodes are its quadrature points too, so the mass matrix is diagonal.
    """

    nodes: Floats
    weights: Floats
    barycentric: Floats
    derivative: Floats
    series: Floats  # from values to Legendre coefficients


@cache
def lobatto(power: int = 0) -> Lobatto:
    """Return the rules for the weight (1 + x)^power. Its zero lies at the centre of a cylinder or a sphere."""
    most = MAX_DEGREE + 1
    table = Lobatto(*np.zeros((3, most, most)), *np.zeros((2, most, most, most)))
    for degree in range(1, most):
        n = degree + 1
        x = np.r_[-1, roots_jacobi(degree - 1, 1, 1 + power)[0] if degree > 1 else [], 1]
        polynomial = eval_jacobi(degree, 0, power, x) if power else eval_legendre(degree, x)
        top = polynomial / np.r_[1 + power, np.ones(degree)]
        table.nodes[degree, :n], table.barycentric[degree, :n] = x, 1 / top
        table.weights[degree, :n] = 2 ** (1 + power) / (degree * (n + power) * (top * polynomial))
        off_diagonal = top[:, None] / top / (x[:, None] - x + np.eye(n)) - np.eye(n)
        table.derivative[degree, :n, :n] = off_diagonal - np.diag(off_diagonal.sum(axis=1))
        table.series[degree, :n, :n] = np.linalg.inv(eval_legendre(np.arange(n), x[:, None]))
    return table


@dataclass(frozen=True)
class Axis:
    """Element n lies between edges[n] and edges[n + 1].

    Arrays that are indexed [element, node] are padded to the highest degree. With a `radial_power`, the axis is the
    radius of a cylinder or a sphere, and all integrals are over its volume.
    """

    edges: tuple[float, ...]
    degrees: tuple[int, ...]
    is_periodic: bool = False
    radial_power: int = 0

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
        """Whether each entry of a padded array stands for a node."""
        return np.arange(max(self.degrees) + 1) <= self._degrees[:, None]

    @cached_property
    def _numbers(self) -> Integers:
        """The index along the axis of each element's nodes."""
        local = np.minimum(np.arange(self._is_node.shape[1]), self._degrees[:, None])
        return ((self._degrees.cumsum() - self._degrees)[:, None] + local) % self.size

    @property
    def _has_centre(self) -> bool:
        return bool(self.radial_power) and self.edges[0] == 0

    def _padded(self, name: str) -> Floats:
        """Return each element's part of this table of `Lobatto`. The rule at a centre gives its node some mass."""
        table = getattr(lobatto(), name)
        used = (slice(self._is_node.shape[1]),) * (table.ndim - 1)
        padded = table[self._degrees, *used]
        if self._has_centre:
            padded[0] = getattr(lobatto(self.radial_power), name)[self.degrees[0], *used]
        return np.asarray(padded)

    def area(self, x: Floats | float) -> Floats:
        """Return the area of the surface through each of these places."""
        return np.asarray(area(self.radial_power, x))

    def wall_weight(self, end: int) -> float:
        """Return the rate at which a unit flux through that end raises the value of its node."""
        return float(self.area(self.edges[-end]) / self.mass[-end])

    @cached_property
    def x(self) -> Floats:
        """The places of the nodes."""
        places = self._edges[:-1, None] + self.widths[:, None] * (self._padded("nodes")[:, :-1] + 1) / 2
        return np.concatenate([places[self._is_node[:, 1:]], self._edges[-1:]])[: self.size]

    @cached_property
    def point_nodes(self) -> Integers:
        """The node of each quadrature point. A shared node has two, one in each element."""
        return self._numbers[self._is_node]

    @cached_property
    def point_weights(self) -> Floats:
        weights = (self._padded("weights") * self.widths[:, None] / 2)[self._is_node]
        if not self.radial_power:
            return weights
        radii = self.x[self.point_nodes]
        if self._has_centre:  # that element's rule has the power in it
            radii[: self.degrees[0] + 1] = self.widths[0] / 2
        return weights * self.area(radii)

    @cached_property
    def mass(self) -> Floats:
        """The diagonal of the mass matrix."""
        return np.bincount(self.point_nodes, self.point_weights).astype(float)

    def nodes_within(self, low: float, high: float) -> slice:
        return slice(*self.x.searchsorted([low, np.nextafter(high, np.inf)]))

    def mass_within(self, low: float, high: float) -> Floats:
        """Return the diagonal of the mass matrix of the elements between those two edges."""
        if low <= self.edges[0] and self.edges[-1] <= high:
            return self.mass.copy()
        middles = np.repeat(self._edges[:-1] + self.widths / 2, self._degrees + 1)
        return np.bincount(self.point_nodes, self.point_weights * ((low < middles) & (middles < high))).astype(float)

    @cached_property
    def gaps(self) -> Integers:
        """The two nodes of each gap, indexed [gap, end]."""
        return self._numbers[self._degrees == GAP, :2]

    @cached_property
    def shortest_waves(self) -> Floats:
        """About the largest wave number that each node takes part in."""
        if self.radial_power:
            return Axis(self.edges, self.degrees).shortest_waves
        waves, gaps = 1.7 / self.mass, self.widths[self._degrees == GAP, None]
        waves[self.gaps] = np.maximum(waves[self.gaps], (gaps * self.mass[self.gaps]) ** -0.5)
        return waves

    @cached_property
    def inner_gap_points(self) -> Integers:
        """The first quadrature point of each gap that is not at a wall."""
        starts, inner = np.cumsum(self._degrees + 1) - 2, slice(None) if self.is_periodic else slice(1, -1)
        return starts[inner][self._degrees[inner] == GAP]

    @cached_property
    def slopes(self) -> Floats:
        """Each element's matrix from its values to its slopes, indexed [element, node, node]."""
        return self._padded("derivative") * (2 / self.widths)[:, None, None]

    @cached_property
    def gradient(self) -> Matrix:
        """The matrix from values at the nodes to slopes at the quadrature points."""
        return self._matrix(np.nonzero(self._is_node)[0], self.slopes[self._is_node])

    @cached_property
    def divergence(self) -> Matrix:
        """The matrix from fluxes at the quadrature points to their weak divergence, with nothing passing the ends."""
        matrix = self.gradient.T * (-1 / self.mass)[:, None] * self.point_weights
        return matrix if isinstance(matrix, np.ndarray) else matrix.tocsr()

    @cached_property
    def derivative(self) -> Matrix:
        """The matrix from values to slopes at the nodes. A shared node gets the weighted mean of both sides."""
        nodes = self.point_nodes
        if isinstance(self.gradient, np.ndarray):
            return (np.arange(self.size)[:, None] == nodes) * (self.point_weights / self.mass[nodes]) @ self.gradient
        mean = sparse.csr_array((self.point_weights / self.mass[nodes], (nodes, np.arange(len(nodes)))))
        return mean @ self.gradient

    @cached_property
    def nodal_divergence(self) -> Matrix:
        """The matrix from a flux at the nodes to its divergence there. Only what passes the ends changes the mass."""
        if not self.radial_power:
            return self.derivative
        count, ends = len(self.point_nodes), [0, self.size - 1]
        at_points = sparse.csr_array((np.ones(count), (np.arange(count), self.point_nodes)))
        at_ends = sparse.csr_array(([-self.wall_weight(0), self.wall_weight(1)], (ends, ends)))
        return self.divergence @ at_points + at_ends

    def interpolation(self, targets: Floats) -> Matrix:
        """Return the matrix from values at the nodes to values at the targets."""
        return self._matrix(*self._lagrange(np.minimum(np.maximum(targets, self.edges[0]), self.edges[-1])))

    def stencils(self, targets: Floats) -> tuple[Integers, Floats]:
        """Return the nodes that each target is interpolated from, and their weights, both indexed [target, node]."""
        owners, weights = self._lagrange(targets)
        return self._numbers[owners], weights

    def means(self, function: Callable[[Floats], Floats], cuts: Floats) -> Floats:
        """Return a function's mean under each node's own polynomial. It must be smooth between the cuts."""
        edges, degree = np.union1d(self._edges, cuts.clip(self.edges[0], self.edges[-1])), max(*self.degrees, 12)
        halves = np.diff(edges)[:, None] / 2
        x = (edges[:-1, None] + halves * (1 + lobatto().nodes[degree, : degree + 1])).ravel()
        amounts = function(x) * self.area(x) * (halves * lobatto().weights[degree, : degree + 1]).ravel()
        nodes, basis = self.stencils(x)
        return np.asarray(np.bincount(nodes.ravel(), (basis * amounts[:, None]).ravel(), self.size) / self.mass)

    def one_sided(self, x: float, looks_down: bool) -> tuple[float, Floats]:
        """Return a place just inside the element at x, and two rows that give that element's value and slope at x.

        Between two elements, the lower one is taken if it `looks_down`. A gap is passed over, unless all are gaps.
        """
        usable = np.flatnonzero((self._degrees != GAP) | (max(self.degrees) == GAP))
        found = self._edges[usable].searchsorted(x, "left" if looks_down else "right")
        element = int(usable[max(int(found) - 1, 0)])
        low, high = self.edges[element : element + 2]
        margin = min(1e-11 * (high - low) + 8 * np.spacing(max(abs(low), abs(high))), (high - low) / 4)
        inside = float(np.clip(x, low + margin, high - margin))
        (basis,), numbers = self._lagrange(np.array([inside]))[1], self._numbers[element]
        slopes = basis @ self.slopes[element]
        return inside, np.array([np.bincount(numbers, row, self.size) for row in (basis, slopes)])

    def series(self, values: Floats) -> Floats:
        """Return the Legendre coefficients, indexed [element, term, column], of values indexed [node, column]."""
        return self._padded("series") @ values[self._numbers]

    def _lagrange(self, targets: Floats) -> tuple[Integers, Floats]:
        """Return the element that owns each target, and that element's Lagrange polynomials at the target."""
        owners = self._edges[1:-1].searchsorted(targets, "right")
        local = 2 * (targets - self._edges[owners]) / self.widths[owners] - 1
        distances = local[:, None] - self._padded("nodes").take(owners, axis=0)
        distances[distances == 0] = 1e-100
        terms = self._padded("barycentric").take(owners, axis=0) / distances
        return owners, terms / terms.sum(axis=1, keepdims=True)

    def _matrix(self, owners: Integers, rows: Floats) -> Matrix:
        """Return the matrix whose rows have these padded entries on the nodes of the elements that own them."""
        count, columns = len(owners), self._numbers.take(owners, axis=0)
        if count * self.size <= _DENSE_UP_TO:
            places = columns + self.size * np.arange(count)[:, None]
            return np.bincount(places.ravel(), rows.ravel(), count * self.size).reshape(count, self.size)
        used = self._is_node[owners]
        return sparse.csr_array((rows[used], (np.nonzero(used)[0], columns[used])), (count, self.size))


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
