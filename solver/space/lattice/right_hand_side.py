"""F(U, t) on the lattice, and its Jacobian. This is the only place in which F is assembled:

    F = (terms applied by FFT, with their inflow from outside) + (flows along links) + (source and wall fluxes).

Terms without a stencil go by FFT, and the others and drift by links. In the plain form D·L_h U + f, all go by FFT.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import MIRRORS
from fracheat.solver.operators.term import neighbour_weights
from fracheat.solver.space.lattice.cut_links import BoundaryLoss
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary
from fracheat.solver.space.lattice.parts.convolved_terms import ConvolvedTerms
from fracheat.solver.space.lattice.parts.diffusivity import LatticeDiffusivity
from fracheat.solver.space.lattice.parts.links import Links
from fracheat.solver.space.lattice.parts.sources import Sources
from fracheat.solver.space.lattice.parts.timed_field import TimedField
from fracheat.solver.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Jacobian:
    """∂F/∂U, as the map v ↦ (diagonal + growth)·v + Σ weights·(v[targets] − v) + outer·convolved(slope·v)."""

    targets: Integers
    weights: Floats
    diagonal: Floats
    growth: Floats  # from the source and the fluxes
    drift_growth: float  # a bound on the growth that drift adds, where a wall holds back what −v·∇u carries
    convolved: ConvolvedTerms | None
    outer: Floats
    inner: Floats
    slope: Floats


class RightHandSide:
    """Call `set_time`, and then the object with U. `jacobian` and `confirm` refer to the U of the last call.

    Any time may be set, but the data are evaluated in batches at the times `t`. The values of F at the boundary's
    Dirichlet points have no meaning.
    """

    def __init__(self, equation: Equation, level: float, t: Floats) -> None:
        self._equation, self._level, self.has_plain_form = equation, level, equation.has_plain_form
        self.grid = grid = equation.grid
        data_range = equation.data_range if equation.is_nonlinear else (0.0, 0.0)
        self.boundary = LatticeBoundary(equation, level, t)
        self.diffusivity = LatticeDiffusivity(equation, level, data_range, t)
        may_be_linked = () if self.has_plain_form else equation.terms
        self._linked = [term for term in may_be_linked if term.stencil(grid.spacing, grid.dim)]
        self._by_fft = [term for term in equation.terms if term not in self._linked]
        self.convolved = None
        if self._by_fft or self.has_plain_form:
            self.convolved = ConvolvedTerms(self._by_fft, self.boundary, self.diffusivity, t)
        self.sources = Sources(equation, level, data_range, t)
        self.is_linear = not equation.is_nonlinear
        # A wall's flux includes the drift, which −v·∇u does not carry through the wall.
        self._wall_drifts = []
        for side in equation.domain.sides(*MIRRORS) if equation.velocity and not equation.conservative else ():
            speed = TimedField(equation.velocity[side.axis], side.points(grid), t)
            self._wall_drifts.append((side.indices(grid), (2 * side.end - 1) * (2 / grid.spacing[side.axis]), speed))
        self._outside: Floats | None = None

    @cached_property
    def links(self) -> Links:
        """The flows between near points. They are built on first use, since the plain form needs none."""
        nearest = neighbour_weights(self._by_fft if self._equation.velocity else (), self.grid.spacing)
        if self.convolved and self._equation.velocity and self.grid.has_spectral_walls:
            nearest = np.minimum(nearest, self.convolved.operator.weights_beside_spectral_walls())
        return Links(self._linked, nearest, self._equation, self.diffusivity)

    @cached_property
    def operator(self) -> LatticeOperator:
        """L_h, with all its terms, and with the loss at a region's boundary."""
        terms, region = self._equation.terms, self._equation.region
        if self.convolved and not self._linked:
            operator, loss = self.convolved.operator, self.convolved.loss
        else:
            operator = LatticeOperator(terms, self.grid)
            loss = BoundaryLoss(terms, region, self.grid) if region else None
        return operator.with_loss(loss)

    @property
    def links_only_drift(self) -> bool:
        return bool(self._equation.velocity) and not self._linked

    @property
    def is_tridiagonal(self) -> bool:
        """Whether the links are all of F's coupling, and join only nearest neighbours on a line with two ends."""
        is_wide = np.any(np.abs(self.links.neighbours.offsets) > 1)
        return self.grid.dim == 1 and not (self.convolved or self.grid.periodic or is_wide)

    def set_time(self, t: float) -> None:
        self.diffusivity.set_time(t)
        if not self.has_plain_form:
            exits = self.links.neighbours
            if len(exits.exit_points) and (self._outside is None or not self.boundary.is_steady):
                self._outside = self.boundary.at_exits(exits.exit_places, t)
            self.links.set_time(t)
        if self.convolved:
            self.convolved.set_time(t)
        self.sources.set_time(t)
        self._wall_rates = [(points, factor * speed.at(t)) for points, factor, speed in self._wall_drifts]

    def __call__(self, U: Floats) -> Floats:
        self._U = U
        state = self._state = self.diffusivity.state(U if self._outside is None else np.concatenate([U, self._outside]))
        if self.convolved:
            self._image = self.convolved.apply(state.phi[: len(U)]) + self.convolved.inflow
        F = state.outer * self._image if self.convolved else np.zeros(len(U))
        if not self.has_plain_form:
            self.links.add_flows(state, F)
        self.sources.add_to(U, F)
        for points, rate in self._wall_rates:
            F[points] += rate * (U[points] + self._level)
        return F

    def jacobian(self, size: float) -> Jacobian:
        """Return ∂F/∂U. `size` is the scale of U, which sets the step of difference quotients."""
        state = self._state
        outer_slope = self._outer_slope = self.diffusivity.outer_slope(state, size)
        targets, weights, diagonal = self.links.jacobian(state, outer_slope, size)
        if self.convolved and outer_slope is not None:
            diagonal += outer_slope * self._image
        for points, rate in self._wall_rates:
            diagonal[points] += rate
        growths = self.sources.slope(self._U, size), self._drift_growth()
        factors = state.outer, self.diffusivity.inner, state.slope[: self.grid.size]
        return Jacobian(targets, weights, diagonal, *growths, self.convolved, *factors)

    def _drift_growth(self) -> float:
        """Return the largest ∇·v, walls included: −v·∇u = −∇·(vu) + u·∇·v, and the first part only moves mass about."""
        if not any(np.any(rate > 0) for _, rate in self._wall_rates):
            return 0.0
        divergence = self.links.outflow_rates()
        for points, rate in self._wall_rates:
            divergence[points] += rate
        return max(float(divergence.max()), 0.0)

    def relative_slope(self) -> Floats | None:
        """Return D′/D at the last Jacobian, and 0 where D = 0. None unless a D(u) stands outside the operator."""
        if self._outer_slope is None:
            return None
        D = self._state.outer
        return np.divide(self._outer_slope, D, out=np.zeros(len(D)), where=D > 0)

    def confirm(self, slack: float) -> None:
        """Raise ProblemError if U lies farther than `slack` from where a field has a value."""
        self.diffusivity.confirm(self._U, slack)
        self.sources.confirm(self._U, slack)
