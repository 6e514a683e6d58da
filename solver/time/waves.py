"""The scheme for waves. V = ∂ₜU is linear on each step, and the equation ∂ₜ^(α−1) V = F is averaged over the step:

    aₙ·ΔVₙ + Σ_{k<n} aₙₖ·ΔVₖ = F(W),   W = Uⁿ⁻¹ + θ·δ,   δ = Uⁿ − Uⁿ⁻¹ = τₙ·(Vⁿ⁻¹ + θ·ΔVₙ),   θ = ½.

For a steady linear F, that is the trapezoidal rule in F: Newmark's method at α = 2, and Crank–Nicolson as α → 1. Taking
F at the mean state W keeps it stable where D changes abruptly. W solves an implicit step with c = θ²·τₙ/aₙ.

Modes that are too fast for the step ring. So where the data may excite them, a step is made as two damped halves, in
which V jumps at the start and θ = 1. That is backward Euler at α = 1 and 2, and a fixed number of them keeps order 2.

ΔV is taken from F(W), and not from W. A step's residual then displaces U once. Otherwise it would change V, and grow
with every later step.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from fracheat.solver.memory.wave import Wave
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel
from fracheat.solver.time.implicit_system import WaveSystem
from fracheat.solver.time.l1 import LOOSEST_STEP, MOST_FOLDINGS, TOLERANCE, step_lengths
from fracheat.solver.time.wave_history import WaveHistory, own_weights

DAMPED_STEPS = 2  # after one, the ringing that a jump leaves falls with less than order 2
_LEAST_FACTOR = 1e-300  # τᵅ may underflow on a graded mesh


def wave_levels(system: WaveSystem, wave: Wave, t: Floats, checkpoint: Callable[[], None]) -> Iterator[Floats]:
    """Return an iterator over U at t[1:]. Each level may be overwritten by the next."""
    is_halved = _steps_to_damp(system, wave, t)
    pieces = 1 + is_halved
    is_damped, lengths = is_halved.repeat(pieces), (step_lengths(t) / pieces).repeat(pieces)
    edges = np.insert(t, 1 + np.flatnonzero(is_halved), ((t[:-1] + t[1:]) / 2)[is_halved])
    theta, inverse = np.where(is_damped, 1.0, 0.5), 1 / own_weights(wave, lengths, is_damped)
    c = np.maximum(theta**2 * lengths * inverse, _LEAST_FACTOR)
    steps, history = (
        system.averaged_steps(edges, is_damped, c, checkpoint),
        WaveHistory(wave, lengths, is_damped, system.size),
    )
    tolerance = min(TOLERANCE / 2 / len(c), LOOSEST_STEP)
    factors = zip(theta.tolist(), lengths.tolist(), inverse.tolist(), strict=True)

    def levels() -> Iterator[Floats]:
        U, V = np.array(system.start)
        W, b = U.copy(), np.empty(len(U))
        for now, count in zip(t[1:].tolist(), pieces.tolist(), strict=True):
            for share, length, gain in itertools.islice(factors, count):
                change = history.next_term()  # of V: what memory alone makes, and in the end all of it
                _predict(share, length, U, V, W, change, b)
                # A source that feeds on u multiplies residuals too.
                foldings = min(wave.growth_rate(steps.growth) * t[-1], MOST_FOLDINGS) if steps.growth else 0
                root = steps.take(b, tolerance / math.exp(foldings))
                _advance(share, gain, root, steps.right_hand_side(), U, V, W, change)
            system.impose_walls(U, now)
            yield U

    return levels()


def _steps_to_damp(system: WaveSystem, wave: Wave, t: Floats) -> np.ndarray:
    """Return, for each step, whether it is damped: at the start, and where a wall jumps.

    Below α = 2 the equation itself damps fast modes, so all data get a damped start. At α = 2 smooth ones do not.
    """
    is_damped = np.zeros(len(t) - 1, dtype=bool)
    if wave.alpha < 2 or not system.starts_smoothly():
        # The first steps of a graded mesh are too short to damp what rings in the later ones.
        for first in (0, int(t.searchsorted((1 - 1e-9) * t[-1] / len(is_damped))) - 1):
            is_damped[first : first + DAMPED_STEPS] = True
    for jump in np.flatnonzero(system.jumps_within(t)):
        is_damped[jump : jump + 1 + DAMPED_STEPS] = True
    return is_damped


@kernel
def _predict(theta: float, tau: float, U: Floats, V: Floats, W: Floats, change: Floats, out: Floats) -> None:
    """Fill `out` with the history term of the next implicit step: how W would change if F were 0."""
    for i in range(len(U)):
        out[i] = U[i] - W[i] + theta * tau * (V[i] + theta * change[i])


@kernel
def _advance(
    theta: float, gain: float, root: Floats, F: Floats, U: Floats, V: Floats, W: Floats, change: Floats
) -> None:
    """Complete the step whose W is `root`, in place. `gain` is 1/aₙ."""
    for i in range(len(U)):
        change[i] += gain * F[i]
        V[i] += change[i]
        U[i] += (root[i] - U[i]) / theta
        W[i] = root[i]
