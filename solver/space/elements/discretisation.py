"""A problem on its elements: F(U, t) at several times at once, and solves with an approximation to its Jacobian."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, MIRRORS, OPEN, PERIODIC, SEALED, VALUE, ZERO
from fracheat.solver.operators.jump import Jump
from fracheat.solver.space.discretisation import (
    Discretisation,
    Unsupported,
    inseparable_diffusivity,
    slanted_at_mirror,
    unknown_condition,
)
from fracheat.solver.space.elements.boundary import Boundary, face, on_wall
from fracheat.solver.space.elements.box_solves import BoxSolves, is_rugged
from fracheat.solver.space.elements.coefficients import NodalDiffusivity, NodalFunction
from fracheat.solver.space.elements.eigenmodes import diagonalised
from fracheat.solver.space.elements.line_solves import LineSolves
from fracheat.solver.space.elements.linearisation import Linearisation
from fracheat.solver.space.elements.nodal_field import NodalField
from fracheat.solver.space.elements.plane_solves import PlaneSolves
from fracheat.solver.space.elements.pole_means import with_pole_means
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.space.elements.storage import Storage, storage_of
from fracheat.solver.space.elements.transport import Diffusion, Drift
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.time.staged_system import Eigenmodes

_MOST_FACTORED = 60_000  # nodes
_CONTRAST, _PECLET = 30, 1.5
_SPARSE_COST = 150  # in solves by modes


class ElementDiscretisation(Discretisation):
    def __init__(self, equation: Equation, space: ElementSpace) -> None:
        self.space, self.terms, domain, axes = space, equation.terms, equation.domain, space.axes
        self.boundary, known = Boundary(equation, space), equation.data_range if equation.is_nonlinear else (0.0, 0.0)
        self.dirichlet, self.weights = self.boundary.dirichlet, space.weights.ravel()
        lengths = [axis.mass_within(*span) / (span[1] - span[0]) for axis, span in zip(axes, domain.spans, strict=True)]
        self.volume_shares = np.ravel(math.prod(open_mesh(lengths)))
        self.volume_shares[self.dirichlet] = 0
        self.initial = NodalField(equation.initial.at_start(), axes, space)(np.zeros(1)).ravel()
        bounded = partial(with_pole_means, windows=space.pole_windows)
        D = bounded(equation.diffusivity)
        self.diffusivity = NodalDiffusivity(D, equation.conservative, axes, known)
        self.diffusion = Diffusion(self.terms, space, in_series=not self.diffusivity.factor.uses_u)
        self.velocity = [NodalField(bounded(field), axes) for field in equation.velocity]
        cuts = [(side.axis, side.end) for side in domain.sides(OPEN)]
        self.drift = Drift(space, equation.conservative, cuts) if self.velocity else None
        # A flux includes the drift, so a wall gives back what the drift carries out through it.
        self.crossings = [(side, 1 / axes[side.axis].mass[-side.end]) for side in domain.sides(*MIRRORS)]
        self.gains = [
            (face(side), share, NodalFunction(bounded(equation.walls[side]), on_wall(space, side), known))
            for side, share in self.crossings
            if side.kind == FLUX
        ]
        if not equation.source.is_zero:
            source = NodalFunction(bounded(equation.source), axes, known, space)
            self.gains.append(((slice(None),), 1.0, source))
        self.storage = None if self.gains or self.drift else storage_of(D, space)
        functions = [self.diffusivity.whole, *(function for _, _, function in self.gains)]
        self.is_linear = not any(function.uses_u for function in functions)
        self.is_steady = equation.is_steady
        self.most_iterations = (40 if self.is_linear else 60) if len(axes) == 1 else 150
        self.solves_exactly = len(axes) == 1
        self.evaluations = self.factorisations = 0  # of F at one time, and of one shifted matrix

    @staticmethod
    def unsupported(equation: Equation) -> Unsupported | None:
        wall = unknown_condition(equation, (VALUE, FLUX, SEALED, PERIODIC, OPEN, ZERO), "with a tolerance")
        return wall or slanted_at_mirror(equation) or inseparable_diffusivity(equation)

    def at(self, t: Floats, with_storage: bool = False) -> "ElementStages":
        return ElementStages(self, t, self.storage if with_storage else None)

    def eigenmodes(self, accuracy: float) -> Eigenmodes | None:
        """Return the diagonal form of a linear, steady, symmetric F, if it is quickly found to that accuracy."""
        space, dirichlet = self.space, self.dirichlet
        if not (self.is_linear and self.is_steady and self.diffusion.is_even and self.terms) or self.drift:
            return None
        stages, lift = self.at(np.zeros(1)), np.zeros((1, space.size))
        if len(dirichlet) and len(space.axes) == 1:  # a steep step at the wall would cost the forcing its digits
            lift[0] = np.interp(space.axes[0].x, space.axes[0].x[dirichlet], stages.dirichlet_values[0])
        lift[:, dirichlet] = stages.dirichlet_values
        forcing = stages.rate(lift)
        forcing[:, dirichlet] = 0
        if (found := diagonalised(space, self.diffusion, dirichlet, stages.linearisation(), accuracy)) is None:
            return None
        (transform, rates), shape = found, (1, *space.shape)
        initial, forcing = (transform.forward(values.reshape(shape)) for values in (self.initial - lift, forcing))
        return Eigenmodes(rates, initial, forcing, lift.reshape(shape), transform.synthesis)

    def solves_for(self, jacobian: Linearisation, shift: float) -> LineSolves | BoxSolves | PlaneSolves:
        """Modes are the quickest in 2D, unless D has a high contrast that they cannot share out, or drift dominates."""
        if len(self.space.axes) == 2 and self.space.size <= _MOST_FACTORED:
            D, is_near = jacobian.diffusivity, all(term.is_local or isinstance(term, Jump) for term in self.terms)
            is_uneven = D.max() > _CONTRAST * D.min() and (self.diffusivity.whole.uses_u or is_rugged(D, self.space))
            if (is_uneven and is_near) or (self.drift and self._plane_solves.peclet(jacobian, shift) > _PECLET):
                return self._plane_solves
        return self._usual_solves

    @cached_property
    def _usual_solves(self) -> LineSolves | BoxSolves:
        if len(self.space.axes) == 1:
            return LineSolves(self.space.axes[0], self.diffusion, self.drift, self.dirichlet)
        return BoxSolves(self.space, self.diffusion, self.dirichlet)

    @cached_property
    def _plane_solves(self) -> PlaneSolves:
        return PlaneSolves(self.space, self.diffusion, self.dirichlet)

    def largest_gains(self, t: Floats, U: Floats) -> Floats:
        """For each time, the largest rate at which a source or a flux that depends on u changes U."""
        rates = [np.zeros(len(t))]
        for where, share, function in (gain for gain in self.gains if gain[2].uses_u):
            rates.append(share * np.abs(function.at(t)(np.ascontiguousarray(U[where]))).reshape(len(t), -1).max(axis=1))
        return np.fmax.reduce(rates)

    def confirm(self, t: Floats, U: Floats, slack: float) -> None:
        """Raises ProblemError if u has gone, by more than the slack, where a field has no value."""
        U, slacks = U.reshape(len(t), *self.space.shape), slack / self.space.weights[None]
        for where, _, function in [((slice(None),), 1.0, self.diffusivity.whole), *self.gains]:
            function.confirm(t, np.ascontiguousarray(U[where]), slacks[where])


class ElementStages:
    def __init__(self, system: ElementDiscretisation, t: Floats, storage: Storage | None) -> None:
        self._system, self._t, self._storage, medium = system, t, storage, system.diffusivity
        self._solver: tuple[Linearisation, Callable[[Floats], Floats]] | None = None
        self.dirichlet_values = system.boundary.dirichlet_values(t)
        self._exterior = system.boundary.exterior(t, (lambda g: medium.phi(t, g)[0]) if medium.in_u else None)
        self._factor_at = medium.factor.at(t)
        self._least_factor: Floats | None = None
        if storage:
            plain = storage.plain_factor(t)
            self._factor_at = lambda U: plain * storage(U)[1]
        elif floor := system.space.diffusivity_floor:
            self._least_factor = floor.share * self._factor_at(np.full((len(t), *system.space.shape), floor.u))
        self._gains_at = [function.at(t) for _, _, function in system.gains]
        self._velocity = [field(t) for field in system.velocity]
        self._crossings = [
            (face(side), (2 * side.end - 1) * share * self._velocity[side.axis][face(side)])
            for side, share in (system.crossings if self._velocity else ())
        ]

    def rate(self, U: Floats) -> Floats:
        system, medium = self._system, self._system.diffusivity
        system.evaluations += len(U)
        U = self._U = U.reshape(len(U), *system.space.shape)
        self._factor, (phi, self._slope) = self._factor_at(U), medium.phi(self._t, U)
        if self._least_factor is not None:
            self._factor = np.maximum(self._factor, self._least_factor)
        self._spread = system.diffusion(phi, self._factor if medium.is_inner else None, self._exterior)
        F = self._spread if medium.is_inner else self._factor * self._spread
        if system.drift:
            F += system.drift(U, self._velocity)
        for where, rate in self._crossings:
            F[where] += rate * U[where]
        self._gains = [at(U[where]) for at, (where, _, _) in zip(self._gains_at, system.gains, strict=True)]
        for (where, share, _), values in zip(system.gains, self._gains, strict=True):
            F[where] += share * values
        return F.reshape(len(U), -1)

    def solver(self, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray) -> Callable[[Floats], Floats]:
        jacobian = self.linearisation(float(np.abs(shifts).min()))
        if self._solver is None or not jacobian.is_near(self._solver[0], abs(shifts[0])):
            solves = self._system.solves_for(jacobian, float(np.abs(shifts).min()))
            self._system.factorisations += len(shifts) * (_SPARSE_COST if isinstance(solves, PlaneSolves) else 1)
            self._solver = jacobian, solves(jacobian, shifts, to_modes, from_modes)
        return self._solver[1]

    def linearisation(self, shift: float = np.inf) -> Linearisation:
        """At the U of the last `rate`, as a mean over the times. An `inner` factor counts as frozen."""
        system, medium, U = self._system, self._system.diffusivity, self._U
        diagonal = np.zeros((1, *U.shape[1:]))
        for where, rate in self._crossings:
            diagonal[where] += _mean(rate)
        for (where, share, function), values in zip(system.gains, self._gains, strict=True):
            if function.uses_u:
                diagonal[where] += share * _mean(function.slope(self._t, U[where], values))
        if medium.factor.uses_u and not (medium.is_inner or self._storage):
            slope = medium.factor.slope(self._t, U, self._factor)
            if self._least_factor is not None:
                slope *= self._factor > self._least_factor
            # At a solution this is about as large as the shift. Beside a jump in a first guess it is vast.
            diagonal += _mean(slope * self._spread).clip(-5 * shift, shift / 2)
        outer, inner = (None, _mean(self._factor)) if medium.is_inner else (_mean(self._factor), None)
        if self._storage:  # too large a capacity only slows the iteration, but too small a one derails it
            outer = self._factor.min(axis=0, keepdims=True)
        # Where a front passes, too much stiffness only slows the iteration, but too little derails it.
        steepest = None if self._slope is None else self._slope.max(axis=0, keepdims=True)
        return Linearisation(outer, inner, steepest, [_mean(v) for v in self._velocity], diagonal)


def _mean(values: Floats) -> Floats:
    """A steady array comes back as the very same one, so that what was built on it can be kept."""
    return values if len(values) == 1 else values.sum(axis=0, keepdims=True) / len(values)
