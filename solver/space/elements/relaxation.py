"""Where the equation is linear, symmetric and steady, each of its modes relaxes by itself, exactly in time:

a(t) = E_α(−λtᵅ)·a(0) + (1 − E_α(−λtᵅ))/λ·forcing.
"""

import numpy as np
from scipy.special import gamma

from fracheat.solver.operators.jump import Jump
from fracheat.solver.space.elements.axis import dense
from fracheat.solver.space.elements.box_solves import held_leaks, transform_for, upright_symbol
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.space.elements.linearisation import Linearisation
from fracheat.solver.space.elements.long_jumps import is_upright
from fracheat.solver.space.elements.modes import Transform, axis_modes, modes_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.special import relaxation

_MOST_NODES = 500  # on a line, beyond which collocation is quicker
_WIDEST_RANGE = 1e10  # of D
_ROUNDING_AT_A_JUMP = 1e-10  # of the modes, for each unit of contrast in a conservative D: measured, with a margin
_SERIES_BELOW = 0.05


class Relaxation:
    doubt = doubted_at = peak = 0.0
    failure = ""
    levels = 0

    def __init__(
        self, alpha: float, end: float, transform: Transform, rates: Floats, base: Floats, start: Floats, force: Floats
    ) -> None:
        self._alpha, self.end, self._transform, self._rates, self._base = alpha, end, transform, rates, base
        self._start, self._force = transform.forward(start - base), transform.forward(force)

    def rounding_left(self, t: float) -> float:
        """Unless a wall or a source holds u up, errors decay with the slowest mode."""
        if self._base.any() or self._force.any():
            return 1.0
        return float(relaxation(self._alpha, t**self._alpha * self._rates.min(keepdims=True)).max())

    def at(self, t: Floats) -> Floats:
        spans = t.reshape(-1, *[1] * self._rates.ndim) ** self._alpha
        x = spans * self._rates
        left = relaxation(self._alpha, x)
        amplitudes = left * self._start
        if self._force.any():
            gained, slow = (1 - left) / np.maximum(x, _SERIES_BELOW), x < _SERIES_BELOW
            gained[slow] = np.polynomial.polynomial.polyval(-x[slow], 1 / gamma(1 + self._alpha * np.arange(1, 11)))
            amplitudes += gained * spans * self._force
        return (self._base + self._transform.back(amplitudes)).reshape(len(t), -1)


def relaxation_of(system: ElementDiscretisation, alpha: float, end: float, accuracy: float) -> Relaxation | None:
    """None unless the modes are known, or are quickly found to that accuracy."""
    space, held = system.space, system.held
    is_symmetric = all(is_upright(term, len(space.axes)) and not isinstance(term, Jump) for term in system.terms)
    if not (system.is_linear and system.is_steady and is_symmetric and system.terms) or system.drift:
        return None
    stages, base = system.at(np.array([end])), np.zeros((1, space.size))
    if len(held) and len(space.axes) == 1:  # a steep step at the wall would cost the forcing its digits
        base[0] = np.interp(space.axes[0].x, space.axes[0].x[held], stages.held_values[0])
    base[:, held] = stages.held_values
    force = stages.rate(base)
    force[:, held] = 0
    if (found := _modes(system, stages.linearisation(), accuracy)) is None:
        return None
    shaped = (values.reshape(1, *space.shape) for values in (base, system.initial, force))
    return Relaxation(alpha, end, *found, *shaped)


def _modes(system: ElementDiscretisation, jacobian: Linearisation, accuracy: float) -> tuple[Transform, Floats] | None:
    space, diffusion, axis = system.space, system.diffusion, system.space.axes[0]
    outer, inner = (np.ones(space.shape) if part is None else part[0] for part in (jacobian.outer, jacobian.inner))
    D = outer * inner
    if len(space.axes) == 1 and axis.size > _MOST_NODES and not diffusion.long:
        return None
    if not np.ptp(D) and not space.has_exterior:
        transform = transform_for(space, held_leaks(space, system.held))
        return transform, D.flat[0] * upright_symbol(system.terms, transform.waves)
    if len(space.axes) > 1 or not D.max() < _WIDEST_RANGE * D.min() or (diffusion.long and np.ptp(inner)):
        return None
    if len(axis.gaps) and np.ptp(inner) and _ROUNDING_AT_A_JUMP * inner.max() > accuracy * inner.min():
        return None
    stretch = diffusion.tensor[0, 0] * axis.side_weights * inner[axis.sides]
    roots = [np.sqrt(stretch)[:, None] * dense(axis.gradient)] if stretch.any() else []
    if diffusion.long:
        analysis = axis_modes(space.wide_axes[0]).analysis[:, space.own_part[0]]
        roots.append(np.sqrt(inner[0] * diffusion.long.parts[()])[:, None] * analysis)
    modes = modes_of(np.vstack(roots), axis.mass / outer, ~np.isin(np.arange(axis.size), system.held))
    return Transform([modes]), modes.waves**2
