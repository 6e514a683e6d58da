"""Approximate shifted solves in 2D and 3D, in the modes of the axes. They are exact for a constant D.

A D that varies is shared out between a few constant levels Dₖ, with hat functions χₖ in D:

    (λ − D·L)⁻¹ ≈ Σ (λ − Dₖ·L)⁻¹·χₖ·Dₖ/D.

That is right for very long waves and for very short ones.
"""

import math
from collections.abc import Callable

import numpy as np

from fracheat.solver.space.elements.modes import box_transform, dirichlet_ends
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.space.elements.transport import Diffusion, Linearisation
from fracheat.solver.support.arrays import Floats, Integers, open_mesh

_LEVEL_RATIO, _MOST_LEVELS = 4.0, 8  # of one level of D to the next; each level costs a transform
_NEARLY_CONSTANT = 1.3  # a contrast of D for which one level will do
_NEGLIGIBLE = 1e-4  # of the largest D: nodes with less are left to the diagonal, lest they set the level
_JUMP = 1e-3  # of the largest D: a smaller jump across a gap does no harm
_STIFF = 0.3  # the share of the shift from which diffusion at a node counts


def jumps_across_a_gap(D: Floats, space: ElementSpace) -> bool:
    """Return whether D jumps across a gap. Solves that are shared among levels would make u jump there too."""
    pairs = ((D.take(axis.gaps[:, 0], n), D.take(axis.gaps[:, 1], n)) for n, axis in enumerate(space.axes))
    return any(np.any(np.abs(one - two) > _JUMP * D.max()) for one, two in pairs)


def _one_level(jacobian: Linearisation) -> tuple[list[float], list[Floats], list[Floats], Floats]:
    """Return one level, the factors before and after its solve, and each node's share for the diagonal.

    The number of iterations then grows with the contrast of D.
    """
    D, level = jacobian.diffusivity, 1.0
    factors: list[Floats] = []
    diffuses = _NEGLIGIBLE * D.max() < D
    for part in (np.ones(D.shape) if part is None else part[0] for part in jacobian[:3]):
        middle = math.sqrt(part[diffuses].min() * part[diffuses].max())
        level, factors = level * middle, [*factors, diffuses * middle / np.where(diffuses, part, 1)]
    return [level], factors[:1], factors[2:], 1.0 - diffuses


class BoxSolves:
    """Shifted solves by modes. A call returns the map of `Stages.solver` for the given Jacobian."""

    def __init__(self, space: ElementSpace, diffusion: Diffusion, dirichlet: Integers) -> None:
        self._space, self._diffusion, self._shape, self._dirichlet = space, diffusion, space.shape, dirichlet
        self._dirichlet_ends = dirichlet_ends(space, dirichlet)
        self._robin: Floats = np.zeros(0)
        self._local_diagonal = diffusion.tensor.diagonal()
        self._stiffness = diffusion.even_symbol(open_mesh([axis.shortest_waves for axis in space.axes]))

    def __call__(
        self, jacobian: Linearisation, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray
    ) -> Callable[[Floats], Floats]:
        D = jacobian.diffusivity
        least, decay = float(np.abs(shifts).min()), np.maximum(-jacobian.diagonal[0], 0)
        whole, decay = decay, self._absorb_robin_walls(D, decay)
        typical = float(np.median(decay))
        shifted = shifts.reshape(-1, *[1] * D.ndim) + typical
        # The shares stand where D does: before the solves, after them, or half on each side.
        power = 0.5 if jacobian.inner is not None else 1.0 if jacobian.slope is None else 0.0
        if jumps_across_a_gap(D, self._space):
            levels, before, after, diagonal_share = _one_level(jacobian)
        else:
            levels, shares, diagonal_share = self._levels(D, least + typical, decay - typical)
            before, after = [share**power for share in shares], [share ** (1 - power) for share in shares]
        inverses = [1 / (shifted + level * self._symbol) for level in levels]
        jacobi = diagonal_share / (shifted - typical + whole + D * self._stiffness)
        forward, back = self._transform.forward, self._transform.back
        gather, scatter = np.c_[to_modes.real.T, to_modes.imag.T], np.r_[from_modes.real.T, -from_modes.imag.T]
        order = np.arange(2 * len(shifts)).reshape(2, -1).T.ravel()
        gather, scatter = gather[:, order], scatter[order]

        def divided(values: Floats, inverse: np.ndarray) -> Floats:
            """Return Re(from_modes·inverse·to_modes·values), by real products on interleaved parts."""
            modes = (values.reshape(len(values), -1).T @ gather).view(complex)
            modes *= inverse.reshape(len(shifts), -1).T
            return (scatter.T @ modes.view(float).T).reshape(values.shape)

        def solved(residual: Floats) -> Floats:
            R = residual.reshape(len(residual), *self._shape)
            parts = (divided(forward(R * share), inverse) for share, inverse in zip(before, inverses, strict=True))
            change = divided(R, jacobi) if diagonal_share.any() else np.zeros(R.shape)
            if power == 1 and levels:
                change += back(sum(parts, np.zeros(())))
            for share, part in zip(after, parts, strict=False):
                change += share * back(part)
            change = change.reshape(residual.shape)
            change[:, self._dirichlet] = 0
            return change

        return solved

    def _absorb_robin_walls(self, D: Floats, decay: Floats) -> Floats:
        """Build what the walls exchange into the modes, and return the rest of the decay.

        The Robin coefficients are rounded to powers of 2, so that the modes seldom change.
        """
        robin, rest = self._dirichlet_ends.copy(), decay.copy()
        for n, end in np.argwhere((robin == 0) & (self._local_diagonal[:, None] > 0)) if decay.any() else ():
            mass, faces = self._space.axes[n].mass[-end], np.moveaxis(rest, n, 0)
            conductance = self._local_diagonal[n] * float(D.take(-end, n).mean())
            extra = float(np.mean(faces[-end] - faces[1 - 3 * end]))
            if conductance and extra > float(faces[1 - 3 * end].mean()):
                robin[n, end] = 2.0 ** round(math.log2(extra * mass / conductance))
                faces[-end] = faces[1 - 3 * end]
        if not np.array_equal(robin, self._robin):
            self._robin, self._transform = robin, box_transform(self._space, robin)
            self._symbol = self._diffusion.even_symbol(self._transform.waves)
        return rest

    def _levels(self, D: Floats, shift: float, excess: Floats) -> tuple[list[float], list[Floats], Floats]:
        """Return the levels, each one's share of every node, and the share that is left to the diagonal."""
        stiff = D * self._stiffness > _STIFF * shift
        low, high = float(D[stiff].min(initial=D.max())), float(D.max())
        if not high or (not stiff.any() and np.ptp(D)):
            return [], [], np.ones(D.shape)
        overstated = np.maximum(low - D, 0) * self._stiffness
        diagonal = shift + D * self._stiffness
        diagonal_share = 1 - diagonal / (diagonal + overstated + np.maximum(excess, 0))
        if high < _NEARLY_CONSTANT * low:
            return [math.sqrt(low * high)], [1 - diagonal_share], diagonal_share
        count = min(math.ceil(math.log(high / low, _LEVEL_RATIO)) + 1, _MOST_LEVELS)
        levels, within = np.geomspace(low, high, count), np.maximum(D, low)
        shares = [np.interp(within, levels, hat) / within * (1 - diagonal_share) for hat in np.diag(levels)]
        used = [n for n, share in enumerate(shares) if share.any()]
        return levels[used].tolist(), [shares[n] for n in used], diagonal_share
