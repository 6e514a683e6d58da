"""F(U) on spectral elements. The shifted solves of its time steps precondition GMRES."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from fracheat.solver.model.equation import Equation
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.space.elements.transport import Linearisation
from fracheat.solver.stationary.structure import FAR_U
from fracheat.solver.stationary.system import Linearised, NotSolved, StationarySystem
from fracheat.solver.support.arrays import Floats, open_mesh

_DIRECTIONS, _RESTARTS = 60, 6  # of GMRES
_ROUNDING = 1e-14  # relative
_USABLE = 1e-3  # a solve that rounding stops at this residual still serves, since the caller iterates


class ElementSystem(StationarySystem):
    def __init__(self, equation: Equation, elements: ElementDiscretisation, checkpoint: Callable[[], None]) -> None:
        self.equation, self.elements, self.checkpoint = equation, elements, checkpoint
        self._t, self.axes = np.array([equation.T]), [axis.x for axis in elements.space.axes]
        self._stages, self.initial, self.importance = elements.at(self._t), elements.initial.copy(), elements.weights
        self.initial[elements.dirichlet] = self._stages.dirichlet_values[0]
        self.is_free = np.ones(len(self.initial), dtype=bool)
        self.is_free[elements.dirichlet] = False
        self.masses = np.ravel(math.prod(open_mesh([axis.mass for axis in elements.space.axes])))
        if any(len(axis.gaps) for axis in elements.space.axes) and not elements.diffusivity.whole.uses_u:
            self._even_out_gaps()

    def _even_out_gaps(self) -> None:
        """Do to u₀ what diffusion does at once. The flow through a gap would else swamp a long step with rounding."""
        jacobian, space = self.linear_part(), self.elements.space
        diffuses, outer = (part.reshape(space.shape) for part in (jacobian.diffusivity > 0, jacobian.outer))
        capacities = self.masses.reshape(space.shape) / np.where(diffuses, outer, 1)
        for n, axis in enumerate(space.axes):
            U, capacity, is_open = (
                np.moveaxis(own, n, 0) for own in (self.initial.reshape(space.shape), capacities, diffuses)
            )
            for gap in axis.gaps if self.elements.diffusion.tensor[n, n] else ():
                nodes = np.unique(axis.gaps[np.isin(axis.gaps, gap).any(axis=1)])  # two gaps meet at a seam
                U[nodes] = np.where(is_open[nodes].all(axis=0), np.average(U[nodes], 0, capacity[nodes]), U[nodes])

    def rate(self, U: Floats) -> Floats:
        self._U, self.size_of_u = U.reshape(1, *self.elements.space.shape), self.norm(U)
        return self._stages.rate(U[None])[0] * self.is_free

    def linearised(self) -> Linearised:
        return _Jacobian(self, self._stages.linearisation(), self._reaction(self._U))

    def linear_part(self, less: float = 0.0) -> Linearised:
        self.rate(np.zeros(len(self.initial)))
        jacobian, reaction = self._stages.linearisation(), np.zeros(self._U.shape) - less
        for where, weight, function in self.elements.sources:
            at, zero = function.at(self._t), self._U[where].copy()
            reaction[where] += weight * (at(zero + FAR_U) - at(zero)) / FAR_U
        diagonal = jacobian.diagonal - self._reaction(self._U) + reaction if jacobian.velocity else reaction
        return _Jacobian(self, jacobian._replace(diagonal=diagonal), reaction)

    def _reaction(self, U: Floats) -> Floats:
        reaction = np.zeros(U.shape)
        for where, weight, function in self.elements.sources:
            if function.uses_u:
                reaction[where] += weight * function.slope(self._t, U[where], function.at(self._t)(U[where]))
        return reaction

    def confirm(self, U: Floats, slack: float) -> None:
        self.elements.check_range(self._t, U[None], slack)


class _Jacobian(Linearised):
    def __init__(self, system: ElementSystem, jacobian: Linearisation, reaction: Floats) -> None:
        self._system, self._jacobian, is_free = system, jacobian, system.is_free
        self.diffusivity = jacobian.diffusivity.ravel() * is_free
        self.outer = is_free * (1.0 if jacobian.outer is None else jacobian.outer.ravel())
        self.reaction, self.diagonal = reaction.ravel() * is_free, jacobian.diagonal.ravel() * is_free
        self._factors: tuple[float, Callable[[Floats], Floats]] | None = None

    def _apply(self, v: Floats) -> Floats:
        elements, (outer, inner, slope, velocity, diagonal) = self._system.elements, self._jacobian
        elements.evaluations += 1
        V = v.reshape(diagonal.shape)
        image = elements.diffusion(V if slope is None else slope * V, inner) * (1.0 if outer is None else outer)
        image += diagonal * V + (elements.drift(V, velocity) if elements.drift else 0.0)
        return image.ravel() * self._system.is_free

    def _least_shift(self) -> float:
        """Return the shift that an elimination can still tell from the rounding of a gap's vast conductance."""
        elements, rates = self._system.elements, [0.0]
        for n, axis in enumerate(elements.space.axes):
            if len(axis.gaps) and not len(elements.dirichlet):
                D = self._jacobian.diffusivity.take(axis.gaps.ravel(), n).max() * elements.diffusion.tensor[n, n]
                rates.append(D / axis.widths.min() / np.ptp(self._system.equation.domain.spans[n]))
        return _ROUNDING * float(max(rates))

    def _preconditioned(self, shift: float, b: Floats) -> Floats:
        if self._factors is None or self._factors[0] != shift:
            elements, one = self._system.elements, np.ones((1, 1), dtype=complex)
            elements.factorisations += 1
            usable = max(shift, self._least_shift())
            self._factors = (
                shift,
                elements.solves_for(self._jacobian, usable)(self._jacobian, usable * one[0], one, one),
            )
        self._system.checkpoint()
        return self._factors[1](b[None])[0] * self._system.is_free

    def solve(self, shift: float, b: Floats, accuracy: float) -> Floats:
        # Rows differ vastly in size, so the residual is measured after preconditioning, where it has the unit of U.
        def image(v: Floats) -> Floats:
            return self._preconditioned(shift, shift * v - self._apply(v))

        first = self._preconditioned(shift, b)
        if not np.isfinite(unit := float(np.abs(first).max())):
            raise NotSolved("the numbers grew too large for floating point")
        if not unit:
            return first
        x = first = first / unit
        matrix, length, left = LinearOperator((len(b),) * 2, image, dtype=float), np.linalg.norm(first), np.inf
        for _ in range(_RESTARTS):
            residual = self._preconditioned(shift, b / unit - shift * x + self._apply(x))
            before, left = left, float(np.linalg.norm(residual) / length)
            if not accuracy < left < before / 2:
                break
            # The rounding of a gap's conductance is noise in each solve, which a long Krylov sequence would fit.
            cut = max(accuracy / left / 2, _USABLE if self._least_shift() else 0.0)
            x = x + gmres(matrix, residual, rtol=cut, restart=_DIRECTIONS, maxiter=1)[0]
        if not (left <= max(accuracy, _USABLE) or left * unit < _ROUNDING * self._system.size_of_u):
            raise NotSolved("the linear solve did not converge")
        return unit * x
