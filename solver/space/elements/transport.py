"""How u moves, by the terms of L and by drift; and the Jacobian of F in the same terms."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.term import Term
from fracheat.solver.space.elements.axis import dense
from fracheat.solver.space.elements.line_diffusion import LineDiffusion
from fracheat.solver.space.elements.nonlocal_terms import NonlocalDiffusion, is_even, symbol_parts
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.tensor_product import along_space

_NEAR = 0.1  # a relative change of the coefficients, within which a new factorisation would gain little


@lru_cache(maxsize=8)
def local_tensor(terms: tuple[Term, ...], dim: int) -> Floats:
    """Return the A for which these local terms are ∇·(A∇u), read off their symbol."""
    units = np.eye(dim)
    sums, differences = units[:, :, None] + units[:, None], units[:, :, None] - units[:, None]
    parts = (term.weight * (term.symbol(*sums) - term.symbol(*differences)) / 4 for term in terms)
    return np.asarray(sum(parts, 0 * units))


class Diffusion:
    """φ ↦ Lφ, or with an `inner` factor ∇·(inner·∇φ) and its nonlocal form. Nothing flows through a wall here."""

    def __init__(self, terms: Sequence[Term], space: ElementSpace, in_series: bool) -> None:
        """`in_series` says that `inner` is a property of the place, so that one side of a gap may block it."""
        self._terms, self._space, self._in_series = terms, space, in_series
        self._axes = space.axes
        self.tensor = local_tensor(tuple(term for term in terms if term.is_local), len(space.axes))
        long = [term for term in terms if not term.is_local]
        self.long_jumps = NonlocalDiffusion(long, space) if long else None
        self.slanted = [pair for pair in itertools.permutations(range(len(space.axes)), 2) if self.tensor[pair]]
        is_line = len(space.axes) == 1 and self.tensor[0, 0]
        self._line = LineDiffusion(space.axes[0], self.tensor[0, 0]) if is_line else None

    def __call__(self, phi: Floats, inner: Floats | None, exterior: Floats | None = None) -> Floats:
        if self._line:
            image = self._line(phi, None if inner is None else self._at_points(inner, 0))
            return image + self.long_jumps(phi, exterior, inner) if self.long_jumps else image
        image = self.long_jumps(phi, exterior, inner) if self.long_jumps else np.zeros(phi.shape)
        for n, axis in enumerate(self._axes):
            if not self.tensor[n, n]:
                continue
            flux = self.tensor[n, n] * along_space(n, axis.gradient, phi)
            for j in (j for i, j in self.slanted if i == n):
                flux += self.tensor[n, j] * along_space(j, self._axes[j].derivative, phi).take(axis.point_nodes, n + 1)
            image = image + along_space(n, axis.divergence, flux if inner is None else flux * self._at_points(inner, n))
        return image

    @property
    def is_even(self) -> bool:
        """Whether `even_symbol` is the whole of L, so that products of the axes' modes diagonalise it."""
        return all(is_even(term, len(self._axes)) and not isinstance(term, Jump) for term in self._terms)

    def even_symbol(self, waves: Sequence[Floats]) -> Floats:
        """Return the part of the symbol of −L that is even along each axis. A discrete jump gets a smooth stand-in."""
        densities = [term for term in self._terms if not term.is_local and not isinstance(term, Jump)]
        local = sum(a * wave**2 for a, wave in zip(self.tensor.diagonal(), waves, strict=True))
        symbol = symbol_parts(densities, waves)[()] + local
        for term in (term for term in self._terms if isinstance(term, Jump)):
            square = sum((z * wave) ** 2 for z, wave in zip(term.z, waves, strict=True))
            symbol = symbol + 2 * term.weight * square / (2 + square)
        return symbol

    def stiffness_root(self, inner: Floats) -> Floats:
        """Return a matrix R for which −L = RᵀR/mass, on a line. With long jumps, `inner` must be constant.

        An SVD of R keeps the small eigenvalues, which would be lost in the rounding of L itself. Within a gap, R has
        the arithmetic mean of `inner` where L has the harmonic one, so they differ by the resistance of that gap.
        """
        (axis,), space = self._axes, self._space
        conductances = self.tensor[0, 0] * axis.point_weights * inner[axis.point_nodes]
        roots = [np.sqrt(conductances)[:, None] * dense(axis.gradient)] if conductances.any() else []
        if self.long_jumps and (modes := self.long_jumps.modes[0]):
            analysis = modes.analysis[:, space.own_part[0]]
            roots.append(np.sqrt(inner[0] * self.long_jumps.parts[()])[:, None] * analysis)
        return np.vstack(roots)

    def _at_points(self, inner: Floats, n: int) -> Floats:
        """Return `inner` at the quadrature points of an axis. In series, a gap has its sides' harmonic mean."""
        axis = self._axes[n]
        values = inner.take(axis.point_nodes, n + 1)
        if self._in_series and len(first := axis.inner_gap_points):
            line = values.swapaxes(n + 1, -1)
            one, two = line[..., first], line[..., first + 1]
            line[..., first] = line[..., first + 1] = 2 * one * (two / np.maximum(one + two, 1e-300))
        return values


class Drift:
    """−v·∇u, or −∇·(vu). `cuts` has the axis and the end of each side that is cut off far beyond the domain."""

    def __init__(self, space: ElementSpace, conservative: bool, cuts: Sequence[tuple[int, int]]) -> None:
        self._axes, self.is_conservative, self._cuts = space.axes, conservative, cuts
        self._empty_cuts = space.empty_cuts if conservative else ()

    def __call__(self, U: Floats, velocity: Sequence[Floats]) -> Floats:
        rate = np.zeros(U.shape)
        for n, (axis, v) in enumerate(zip(self._axes, velocity, strict=True)):
            if self.is_conservative:
                carried = along_space(n, axis.nodal_divergence, v * U)
            else:
                carried = v * along_space(n, axis.derivative, U)
            speeds, values, change = (array.swapaxes(n + 1, -1) for array in (v, U, carried))
            for end in (end for cut, end in self._cuts if cut == n):
                outwards = speeds[..., -end] * (2 * end - 1)
                if (n, end) in self._empty_cuts:  # nothing comes in, or what long jumps leave there would multiply
                    change[..., -end] -= np.minimum(outwards, 0) * values[..., -end] * axis.wall_weight(end)
                else:  # what comes in from beyond stays as it is
                    change[..., -end] *= outwards > 0
            if len(axis.gaps):  # upwinding lets u jump there without a ripple, and costs only the gap's width
                one, two = axis.gaps.T
                flow = np.abs(speeds[..., one] + speeds[..., two]) / 4 * (values[..., two] - values[..., one])
                flow *= axis.area(axis.x[one])
                change[..., one] -= flow / axis.mass[one]
                change[..., two] += flow / axis.mass[two]
            rate -= carried
        return rate


class Linearisation(NamedTuple):
    """The Jacobian V ↦ outer·L(inner; slope·V) + drift(V) + diagonal·V, as its coefficients at the nodes.

    Each has a first index of length 1, for time. None stands for 1.
    """

    outer: Floats | None
    inner: Floats | None
    slope: Floats | None
    velocity: list[Floats]
    diagonal: Floats

    @property
    def diffusivity(self) -> Floats:
        return np.asarray(math.prod(part[0] for part in self[:3] if part is not None))

    def is_near(self, other: "Linearisation", shift: float) -> bool:
        """Return whether solves with one would serve the other, at that shift."""
        pairs = [(a, b, 0.0) for a, b in zip(self[:3], other[:3], strict=True) if a is not None and b is not None]
        pairs.append((self.diagonal, other.diagonal, shift))
        return all((np.abs(a - b) <= _NEAR * (np.abs(a) + floor)).all() for a, b, floor in pairs)
