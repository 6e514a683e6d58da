"""All that an integrator to a tolerance knows of ∂ₜᵅU = F(U, t). It has no word for a wall, an operator or a formula.

U is a flat array of unknowns. F is evaluated at several times at once, the *stages* of a step.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.time.step_profile import SpreadingStep

StorageForm = Callable[[Floats], tuple[Floats, Floats]]  # U ↦ Ψ(U) and 1/Ψ′(U)


class Eigenmodes(NamedTuple):
    """The equation in a basis that makes it diagonal: ∂ₜᵅa = −rates·a + forcing, where U = lift + synthesis·a.

    `rates` has an index for each axis of space. The amplitudes and `lift` have a first one too, of length 1.
    """

    rates: Floats
    initial: Floats  # a at t = 0
    forcing: Floats
    lift: Floats  # at the nodes; it takes the Dirichlet values
    synthesis: list[Floats]  # a matrix for each axis, from the modes to the nodes
    initial_rate: Floats | None = None  # ∂ₜa at t = 0, if that is given


class Peclet(NamedTuple):
    """How strong the drift is. All is 0 without one."""

    of_the_line: float  # ∫|v|/D, where errors count
    rate: float  # the largest v²/D, which grows to a Péclet number with time
    is_on_a_ring: bool


class Synthesis(NamedTuple):
    """U from unknowns that are the amplitudes of modes, and after them the factors of some `lifts`."""

    matrices: list[Floats]  # for each axis, from the modes to the nodes
    lifts: Floats  # indexed [factor, node]


class LinearForm(NamedTuple):
    """The equation as g(p)·Û = A·Û + Σ (forcing + g·stored + g/p·dose)·φ̂, with a steady A that is a band.

    Each input of the sum has these three `shapes`, and a function φ of time that is a sum of steps and ramps. The
    initial data are a step of what is stored. At the Dirichlet unknowns, the forcing is their value.
    """

    order: Integers  # of the unknowns in the next three
    band: Floats  # A without its diagonal, indexed [row, diagonal]
    row_sums: Floats  # of A, with its diagonal
    is_given: np.ndarray  # whether an unknown is a Dirichlet one
    initial: Floats
    shapes: Floats  # indexed [input, which of the three, unknown]
    onsets: list[Floats]  # for each input, three rows: the rising times at which φ changes, its steps and its ramps
    decays: list[float]  # for each input, the rate k: each step and ramp is multiplied by exp(−k·the time since)
    synthesis: Synthesis | None  # if the unknowns above are not U itself
    peclet: Peclet


class Stages(Protocol):
    """The equation at several times at once. Arrays are indexed [time, unknown]."""

    dirichlet_values: Floats

    def rate(self, U: Floats) -> Floats:
        """Return F(U, t). Its entries at the Dirichlet unknowns mean nothing."""

    def solver(self, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray) -> Callable[[Floats], Floats]:
        """Return the map R ↦ Re(from_modes·X), where (shifts[k] − J)·X[k] = (to_modes·R)[k] and the shifts are complex.

        J approximates ∂F/∂U at the U of the last `rate`. R must be 0 at the Dirichlet unknowns, and X is 0 there.
        Both matrices are square, with a row for each time. While J has hardly changed, the last map is returned again,
        so for other shifts or matrices call `StagedSystem.at` anew.

        Beside a jump in the data the elements have a very short element. There even a direct solve keeps only about
        four digits, and F(U₀) is mostly rounding. So iterate on the residual.
        """

    def take_solver_from(self, earlier: "Stages") -> None:
        """Let `solver` return the map of these earlier stages while J has hardly changed. The shifts must be theirs."""


class StagedSystem(Protocol):
    """An equation that is discretised in space."""

    places: list[Floats]  # of the nodes along each axis
    initial: Floats
    initial_rate: Floats | None  # ∂ₜU at t = 0, for a wave; None stands for 0
    dirichlet: Integers  # the unknowns whose values are given
    weights: Floats  # how much an error in each unknown matters, up to 1
    volume_shares: Floats  # of the domain, for each unknown
    is_linear: bool  # no coefficient, source or flux depends on u, not even linearly
    is_steady: bool  # F does not depend on t
    has_doses: bool  # the equation is ∂ₜᵅ(U − Q) = F, where Q is the integral of `dose_rates` in time
    solves_exactly: bool  # `Stages.solver` is direct, as in 1D, and no mere preconditioner
    most_iterations: int  # that one step is worth, before a shorter one is tried

    @property
    def storage(self) -> StorageForm | None:
        """A stored amount Ψ, where steps without memory should conserve it, by solving ∂ₜΨ(U) = Ψ′(U)·F(U)."""

    def at(self, t: Floats, with_storage: bool = False) -> Stages:
        """Return the equation at these times; `with_storage`, in the form that is consistent with `storage`."""

    def dose_rates(self, t: Floats) -> Floats:
        """Return ∂ₜQ at these times, indexed [time, unknown]."""

    def linear_form(self, breakpoints: Sequence[float], end: float, accuracy: float) -> LinearForm | None:
        """Return the form for a Laplace transform up to `end`, if there is one. The data may break at those times."""

    def spreading_steps(self, accuracy: float, first: float, tolerance: float) -> list[SpreadingStep]:
        """Return the steps in the data, if without memory they alone make up U until they meet something.

        There may be none if over the tolerance meets something by the `first` wanted time, so that they save little.
        """

    def projected(self, profile: Callable[[Floats], Floats], cuts: Floats) -> Floats | None:
        """Return a U that holds the same amount as a function on a line, which is smooth between the cuts.

        None where steps cannot start from it, as where F does not conserve that amount.
        """

    def eigenmodes(self, accuracy: float, saves_many_steps: bool = False) -> Eigenmodes | None:
        """Return the diagonal form of a linear, steady, symmetric F, if it is quickly found to that accuracy.

        If it `saves_many_steps`, it is worth more work.
        """
