"""The equation on spectral elements. `ElementStages.rate` is the one place where F is assembled:

F(U, t) = outer·L(inner; φ(U)) + drift(U) + the source + the fluxes through the walls.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, MIRRORS, OPEN, PERIODIC, SEALED, VALUE, ZERO
from fracheat.solver.model.shapes import volume
from fracheat.solver.operators.jump import Jump
from fracheat.solver.space.discretisation import Discretisation, Unsupported, shared_limit
from fracheat.solver.space.elements.band_solves import BandSolves
from fracheat.solver.space.elements.boundary import Boundary, face, on_wall
from fracheat.solver.space.elements.box_solves import BoxSolves, jumps_across_a_gap
from fracheat.solver.space.elements.coefficients import NodalDiffusivity, NodalFunction
from fracheat.solver.space.elements.dense_solves import DenseSolves
from fracheat.solver.space.elements.dry_media import Storage, storage_of
from fracheat.solver.space.elements.modes import ModalTransform, box_transform, dirichlet_ends, modes_of
from fracheat.solver.space.elements.nodal_field import NodalField
from fracheat.solver.space.elements.plane_solves import PlaneSolves
from fracheat.solver.space.elements.pole_means import with_pole_means
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.space.elements.spreading_steps import (
    is_steep,
    may_be_self_similar,
    may_go_on,
    may_last,
    spreading_steps,
)
from fracheat.solver.space.elements.transport import Diffusion, Drift, Linearisation
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.time.staged_system import Eigenmodes, LinearForm, Stages
from fracheat.solver.time.step_profile import SpreadingStep

_MOST_FACTORED = 60_000  # nodes in 2D, beyond which a sparse factorisation takes too much memory
_CONTRAST, _PECLET = 30, 1.5  # of D, and of drift over the rest: above either, modes precondition poorly
_SPARSE_COST = 150  # of a sparse factorisation, in solves by modes
_MOST_ITERATIONS = {"linear": 40, "nonlinear": 60, "preconditioned": 150}  # for one step
_LEAST_JUMP = 1e-6  # of u₀'s range: a smaller step across a gap may be its slope
_EVERYWHERE = (slice(None),)
_MOST_MODES = 500  # on a line with local terms, beyond which steps with banded solves are quicker than a dense SVD
_MOST_MODES_FOR_MANY_STEPS = {False: 1800, True: 800}  # by whether there is a gap, which takes the slower SVD
_HIGHEST_CONTRAST = 1e10  # of D, beyond which the slow modes lose their digits
_ROUNDING_AT_A_JUMP = 1e-10  # of the modes, for each unit of contrast in a conservative D: measured, with a margin


def most_modes(space: ElementSpace, saves_many_steps: bool) -> int:
    """Return the number of nodes on a line with local terms up to which its eigenmodes are worth finding."""
    return _MOST_MODES_FOR_MANY_STEPS[len(space.axes[0].gaps) > 0] if saves_many_steps else _MOST_MODES


class _Source(NamedTuple):
    """A term of F that adds weight·function on some nodes: the source, or the flux through a wall."""

    where: tuple[slice, ...]
    weight: float
    function: NodalFunction


class ElementDiscretisation(Discretisation):
    """The `StagedSystem` of an equation on one space. It counts its `evaluations` and `factorisations`.

    It takes the table of Kirchhoff's potential from an `earlier` one of the same equation.
    """

    has_linear_form = False

    def __init__(self, equation: Equation, space: ElementSpace, earlier: "ElementDiscretisation | None" = None) -> None:
        self.space, self._terms, domain, axes = space, equation.terms, equation.domain, space.axes
        self.equation = equation
        self.boundary, self.places = Boundary(equation, space), [axis.x for axis in axes]
        self.dirichlet, self.weights = self.boundary.dirichlet, space.weights.ravel()
        pairs = zip(axes, domain.spans, strict=True)
        shares = [axis.mass_within(*span) / volume(axis.radial_power, *span) for axis, span in pairs]
        self.volume_shares = np.ravel(math.prod(open_mesh(shares)))
        self.volume_shares[self.dirichlet] = 0
        self.initial = NodalField(equation.initial.at_start(), axes, space)(np.zeros(1)).ravel()
        rate = equation.initial_rate
        self.initial_rate = NodalField(rate.at_start(), axes, space)(np.zeros(1)).ravel() if rate else None
        self.is_linear, self.is_steady = not equation.is_nonlinear, equation.is_steady
        bounded = partial(with_pole_means, windows=space.pole_windows)
        D, data_range = bounded(equation.diffusivity), (0.0, 0.0) if self.is_linear else equation.data_range
        self.diffusivity = NodalDiffusivity(D, equation.conservative, axes, data_range)
        if earlier and earlier.equation is equation and not space.pole_windows:
            self.diffusivity.potential = earlier.diffusivity.potential
        self.diffusion = Diffusion(equation.terms, space, in_series=not self.diffusivity.factor.uses_u)
        self.velocity = [NodalField(bounded(field), axes) for field in equation.velocity]
        cuts = [(side.axis, side.end) for side in domain.sides(OPEN) if side.end or not domain.radial_power]
        self.drift = Drift(space, equation.conservative, cuts) if self.velocity else None
        self.wall_weights = {side: axes[side.axis].wall_weight(side.end) for side in domain.sides(*MIRRORS)}
        self.sources = []
        for side in equation.flux_sides:
            flux = NodalFunction(bounded(equation.walls[side]), on_wall(space, side), data_range)
            self.sources.append(_Source(face(side), self.wall_weights[side], flux))
        if not equation.source.is_zero:
            source = NodalFunction(bounded(equation.source), axes, data_range, space)
            self.sources.append(_Source(_EVERYWHERE, 1.0, source))
        self.doses = [
            (face(side), self.wall_weights[side], NodalField(bounded(field), on_wall(space, side)))
            if side
            else (_EVERYWHERE, 1.0, NodalField(bounded(field), axes, space))
            for field, side in equation.doses
        ]
        self.has_doses = bool(self.doses)
        is_dry = bool(space.diffusivity_floor and space.diffusivity_floor.is_reached)  # then Ψ′ would swamp other terms
        self.storage = None if is_dry and (self.sources or self.drift or self.doses) else storage_of(D, space)
        self.solves_exactly, kind = len(axes) == 1, "linear" if self.is_linear else "nonlinear"
        self.most_iterations = _MOST_ITERATIONS[kind if self.solves_exactly else "preconditioned"]
        self.evaluations = self.factorisations = 0  # of F at one time, and of one shifted matrix

    @staticmethod
    def unsupported(equation: Equation) -> Unsupported | None:
        if equation.region is not None:
            return Unsupported("region", "can be solved only on a mesh; give h and tau in place of the tolerance")
        return shared_limit(equation, (VALUE, FLUX, SEALED, PERIODIC, OPEN, ZERO), "with a tolerance")

    def at(self, t: Floats, with_storage: bool = False) -> "ElementStages":
        return ElementStages(self, t, self.storage if with_storage else None)

    @cached_property
    def has_loose_jump(self) -> bool:
        """Whether u₀ jumps under a local D(u) outside the operator. Without a balance, nothing holds it in place."""
        if self.equation.conservative or not (self.diffusivity.whole.uses_u and self.equation.is_local):
            return False
        u = self.initial.reshape(self.space.shape)
        gaps = (axis.point_nodes[axis.inner_gap_points[:, None] + np.arange(2)] for axis in self.space.axes)
        heights = (np.abs(np.diff(u.take(own, n), axis=n + 1)).max(initial=0) for n, own in enumerate(gaps))
        return bool(max(heights) > _LEAST_JUMP * np.ptp(u))

    def dose_rates(self, t: Floats) -> Floats:
        """Return the rate at which the supply and the inflows add to U, indexed [time, unknown]."""
        rates = np.zeros((len(t), *self.space.shape))
        for where, weight, field in self.doses:
            rates[where] += weight * field(t)
        return rates.reshape(len(t), -1)

    def eigenmodes(self, accuracy: float, saves_many_steps: bool = False) -> Eigenmodes | None:
        """Return the diagonal form of a linear, steady, symmetric F, if it is quickly found to that accuracy."""
        space, dirichlet = self.space, self.dirichlet
        is_symmetric = self.diffusion.is_even and self._terms and not self.drift
        if not (self.is_linear and self.is_steady and is_symmetric) or self.has_doses:
            return None
        if len(space.axes) == 1 and space.size > most_modes(space, saves_many_steps) and not self.diffusion.long_jumps:
            return None
        stages = self.at(np.zeros(1))
        lift = self.lifted(stages.dirichlet_values)
        forcing = stages.rate(lift)
        forcing[:, dirichlet] = 0
        if (found := self.diagonalised(stages.linearisation(), accuracy)) is None:
            return None
        (transform, rates), shape = found, (1, *space.shape)
        initial, forcing = (transform.forward(values.reshape(shape)) for values in (self.initial - lift, forcing))
        initial_rate = None if self.initial_rate is None else transform.forward(self.initial_rate.reshape(shape))
        return Eigenmodes(rates, initial, forcing, lift.reshape(shape), transform.synthesis, initial_rate)

    def lifted(self, values: Floats) -> Floats:
        """Return a U that takes these Dirichlet values, indexed [time, unknown]."""
        U, x = np.zeros((len(values), self.space.size)), self.space.axes[0].x
        if len(self.dirichlet) and len(self.space.axes) == 1:  # a steep step at the wall would cost F its digits
            U[:] = [np.interp(x, x[self.dirichlet], row) for row in values]
        U[:, self.dirichlet] = values
        return U

    def linear_form(self, breakpoints: Sequence[float], end: float, accuracy: float) -> LinearForm | None:
        """Only `LinearElements` have a form for a Laplace transform."""
        return None

    def spreading_steps(self, accuracy: float, first: float, tolerance: float) -> list[SpreadingStep]:
        """Return the steps in the data, if without memory they alone make up U until they meet something."""
        if not may_be_self_similar(self.equation) or not (
            is_steep(self.equation) or may_last(self.equation, first, tolerance)
        ):
            return []
        return spreading_steps(self.equation, self.space.axes[0], self.initial, self.diffusion.tensor[0, 0], accuracy)

    def projected(self, profile: Callable[[Floats], Floats], cuts: Floats) -> Floats | None:
        """Return the means about the nodes. Its values there would miss some of the amount, and two runs alike."""
        if not may_go_on(self.equation):
            return None
        U = self.space.axes[0].means(profile, cuts)
        U[self.dirichlet] = profile(self.places[0][self.dirichlet])
        return U

    def diagonalised(self, jacobian: Linearisation, accuracy: float) -> tuple[ModalTransform, Floats] | None:
        """Return the eigenvectors and eigenvalues of −J. None if they would be slow to find, or miss that accuracy.

        With a constant D they are products of each axis's modes. On a line, D may vary and long jumps may cross a wall.
        """
        space, diffusion, dirichlet = self.space, self.diffusion, self.dirichlet
        outer, inner = (np.ones(space.shape) if part is None else part[0] for part in (jacobian.outer, jacobian.inner))
        D, axis = outer * inner, space.axes[0]
        if not np.ptp(D) and not space.has_exterior:
            transform = box_transform(space, dirichlet_ends(space, dirichlet))
            return transform, D.flat[0] * diffusion.even_symbol(transform.waves)
        if len(space.axes) > 1 or not D.max() < _HIGHEST_CONTRAST * D.min() or (diffusion.long_jumps and np.ptp(inner)):
            return None
        if len(axis.gaps) and np.ptp(inner) and _ROUNDING_AT_A_JUMP * inner.max() > accuracy * inner.min():
            return None
        modes = modes_of(diffusion.stiffness_root(inner), axis.mass / outer, ~np.isin(np.arange(axis.size), dirichlet))
        return ModalTransform([modes]), modes.waves**2

    def solves_for(self, jacobian: Linearisation, shift: float) -> BandSolves | DenseSolves | BoxSolves | PlaneSolves:
        """Return the best way to make shifted solves with that Jacobian.

        In 2D, modes are the quickest, unless D has a high contrast that they cannot share out, or drift dominates.
        """
        if len(self.space.axes) == 2 and self.space.size <= _MOST_FACTORED:
            D, is_short = jacobian.diffusivity, all(term.is_local or isinstance(term, Jump) for term in self._terms)
            is_steep = D.max() > _CONTRAST * D.min()
            is_uneven = is_steep and (self.diffusivity.whole.uses_u or jumps_across_a_gap(D, self.space))
            if (is_uneven and is_short) or (self.drift and self._plane_solves.peclet(jacobian, shift) > _PECLET):
                return self._plane_solves
        return self.usual_solves

    @cached_property
    def usual_solves(self) -> BandSolves | DenseSolves | BoxSolves:
        if len(self.space.axes) > 1:
            return BoxSolves(self.space, self.diffusion, self.dirichlet)
        line = self.space.axes[0], self.diffusion, self.drift, self.dirichlet
        return DenseSolves(*line, self.is_linear) if self.diffusion.long_jumps else BandSolves(*line)

    @cached_property
    def _plane_solves(self) -> PlaneSolves:
        return PlaneSolves(self.space, self.diffusion, self.dirichlet)

    def largest_reaction(self, t: Floats, U: Floats) -> Floats:
        """Return, for each time, the largest rate at which a source or a flux that depends on u changes U."""
        rates = [np.zeros(len(t))]
        for where, weight, function in (source for source in self.sources if source.function.uses_u):
            values = function.at(t)(np.ascontiguousarray(U[where]))
            rates.append(weight * np.abs(values).reshape(len(t), -1).max(axis=1))
        return np.fmax.reduce(rates)

    def check_range(self, t: Floats, U: Floats, slack: float) -> None:
        """Raise ProblemError if u has gone, by more than the slack, where a field has no value."""
        U, slacks = U.reshape(len(t), *self.space.shape), slack / self.space.weights[None]
        for where, _, function in [(_EVERYWHERE, 1.0, self.diffusivity.whole), *self.sources]:
            function.check_range(t, np.ascontiguousarray(U[where]), slacks[where])


class ElementStages:
    """The `Stages` at some times. `rate` keeps its intermediate values for `linearisation`."""

    def __init__(self, system: ElementDiscretisation, t: Floats, storage: Storage | None) -> None:
        self._system, self._t, self._storage, diffusivity = system, t, storage, system.diffusivity
        self._solver: tuple[Linearisation, Callable[[Floats], Floats]] | None = None
        self.dirichlet_values = system.boundary.dirichlet_values(t)
        self._exterior = system.boundary.exterior(t, (lambda g: diffusivity.phi(t, g)[0]) if diffusivity.in_u else None)
        self._factor_at = diffusivity.factor.at(t)
        self._least_factor: Floats | None = None
        if storage:
            plain = storage.plain_factor(t)
            self._factor_at = lambda U: plain * storage(U)[1]
        elif floor := system.space.diffusivity_floor:
            self._least_factor = floor.share * self._factor_at(np.full((len(t), *system.space.shape), floor.u))
        self._sources_at = [function.at(t) for _, _, function in system.sources]
        self._velocity = [field(t) for field in system.velocity]
        # A flux includes the drift, so a wall gives back what the drift carries out through it.
        self._outflows = [
            (face(side), (2 * side.end - 1) * weight * self._velocity[side.axis][face(side)])
            for side, weight in (system.wall_weights.items() if self._velocity else ())
        ]

    def rate(self, U: Floats) -> Floats:
        system, diffusivity = self._system, self._system.diffusivity
        system.evaluations += len(U)
        U = self._U = U.reshape(len(U), *system.space.shape)
        self._factor, (phi, self._slope) = self._factor_at(U), diffusivity.phi(self._t, U)
        if self._least_factor is not None:
            self._factor = np.maximum(self._factor, self._least_factor)
        self._diffused = system.diffusion(phi, self._factor if diffusivity.is_inner else None, self._exterior)
        F = self._diffused if diffusivity.is_inner else self._factor * self._diffused
        if system.drift:
            F += system.drift(U, self._velocity)
        for where, rate in self._outflows:
            F[where] += rate * U[where]
        self._source_values = [at(U[where]) for at, (where, _, _) in zip(self._sources_at, system.sources, strict=True)]
        for (where, weight, _), values in zip(system.sources, self._source_values, strict=True):
            F[where] += weight * values
        return F.reshape(len(U), -1)

    def solver(self, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray) -> Callable[[Floats], Floats]:
        jacobian = self.linearisation(float(np.abs(shifts).min()))
        if self._solver is None or not jacobian.is_near(self._solver[0], abs(shifts[0])):
            solves = self._system.solves_for(jacobian, float(np.abs(shifts).min()))
            self._system.factorisations += len(shifts) * (_SPARSE_COST if isinstance(solves, PlaneSolves) else 1)
            self._solver = jacobian, solves(jacobian, shifts, to_modes, from_modes)
        return self._solver[1]

    def take_solver_from(self, earlier: Stages) -> None:
        self._solver = earlier._solver if isinstance(earlier, ElementStages) else None

    def linearisation(self, shift: float = np.inf) -> Linearisation:
        """Return the Jacobian at the U of the last `rate`, as a mean over the times, with `inner` frozen."""
        system, diffusivity, U = self._system, self._system.diffusivity, self._U
        diagonal = np.zeros((1, *U.shape[1:]))
        for where, rate in self._outflows:
            diagonal[where] += _mean(rate)
        for (where, weight, function), values in zip(system.sources, self._source_values, strict=True):
            if function.uses_u:
                diagonal[where] += weight * _mean(function.slope(self._t, U[where], values))
        if diffusivity.factor.uses_u and not (diffusivity.is_inner or self._storage):
            slope = diffusivity.factor.slope(self._t, U, self._factor)
            if self._least_factor is not None:
                slope *= self._factor > self._least_factor
            # At a solution this is about as large as the shift. Beside a jump in a first guess it is vast.
            own = _mean(slope * self._diffused).clip(-5 * shift, shift / 2)
            for n, axis in enumerate(system.space.axes):  # at a gap it is mostly rounding, which derails the iteration
                own.swapaxes(n + 1, 0)[axis.gaps] = 0
            diagonal += own
        outer, inner = (None, _mean(self._factor)) if diffusivity.is_inner else (_mean(self._factor), None)
        if self._storage:  # too large a capacity only slows the iteration, but too small a one derails it
            outer = self._factor.min(axis=0, keepdims=True)
        # Where a front passes, too much stiffness only slows the iteration, but too little derails it.
        steepest = None if self._slope is None else self._slope.max(axis=0, keepdims=True)
        return Linearisation(outer, inner, steepest, [_mean(v) for v in self._velocity], diagonal)


def _mean(values: Floats) -> Floats:
    """Return the mean over time. A steady array is returned itself, so that what was built on it is kept."""
    return values if len(values) == 1 else values.sum(axis=0, keepdims=True) / len(values)
