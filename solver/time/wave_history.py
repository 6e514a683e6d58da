"""The memory of the scheme for waves. With k the kernel of the order α − 1, and ΔVₖ the change of ∂ₜU in step k,

    aₙₖ = the mean of k(t − s), over t in step n and over s in step k.

In a damped step V jumps, so s is that step's start. A sum of exponentials gives these weights, but for a step's own and
its predecessor's: they reach to k's pole, and have closed forms.
"""

import math

import numpy as np

from fracheat.solver.memory.exponential_sum import NEGLIGIBLE_FROM
from fracheat.solver.memory.wave import Wave
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.history import BLOCK, BlockHistory, BlockWeights

_FORGOTTEN_FROM = 70.0  # of λt. Beyond it exp(−λt) is set to 0, since subnormal numbers are slow


def own_weights(wave: Wave, lengths: Floats, is_damped: np.ndarray) -> Floats:
    """Return aₙₙ for steps of these lengths."""
    order = wave.of_rate.order
    return np.asarray(lengths**-order / np.where(is_damped, math.gamma(2 - order), math.gamma(3 - order)))


class WaveHistory(BlockHistory):
    """Its increments are those of V, and its history term is −Σ_{k<n} aₙₖ·ΔVₖ/aₙₙ.

    Mode 0 is no exponential. It carries the last increment of a block to the first step of the next.
    """

    def __init__(self, wave: Wave, lengths: Floats, is_damped: np.ndarray, points: int) -> None:
        self._factors, self._order = -1 / own_weights(wave, lengths, is_damped), wave.of_rate.order
        # Each array starts with a stand-in for the step before the first.
        self._lengths, self._is_damped = np.r_[lengths[0], lengths], np.r_[True, is_damped]
        shortest_to_come = np.minimum.accumulate(self._lengths[::-1])[::-1]
        _, self._rates, self._weights = wave.of_rate.exponential_sum(shortest_to_come[0], float(lengths.sum()))
        counts = self._rates.searchsorted(NEGLIGIBLE_FROM / shortest_to_come[:-1:BLOCK], side="right")
        super().__init__(1 + counts, points, has_memory=bool(len(self._rates)))
        self._last: tuple[object, BlockWeights] | None = None

    def _weights_of_block(self, step: int, count: int) -> BlockWeights:
        lengths, is_damped = self._lengths[step : step + BLOCK + 1], self._is_damped[step : step + BLOCK + 1]
        key = count, lengths.tobytes(), is_damped.tobytes()
        if self._last is None or self._last[0] != key:  # on an even mesh, most blocks are alike
            self._last = key, self._computed(lengths, is_damped, self._factors[step : step + BLOCK, None], count - 1)
        return self._last[1]

    def _computed(self, lengths: Floats, is_damped: np.ndarray, factors: Floats, count: int) -> BlockWeights:
        """Return the weights of a block, from its steps and the one before it."""
        rates, steps = self._rates[:count], len(factors)
        exponents = np.maximum(lengths[:, None] * rates, 1e-200)
        means = -np.expm1(-exponents) / exponents
        left = np.where(is_damped[:, None], _decayed(exponents), means)  # of an increment, at the end of its step
        felt = self._weights[:count] * means[1:]  # in a step, of a mode as it was at that step's start
        starts = np.r_[0, np.cumsum(lengths[1:])]
        gaps = starts[:, None] - starts
        decays = _decayed(np.maximum(gaps, 0)[..., None] * rates) * np.tri(steps + 1)[..., None]
        carried = decays[:, 1:] * left[1:]  # [n, k, j]: increment k in mode j, at the start of step n
        missed = ~is_damped[:-1] * (_adjacent_weights(self._order, lengths) - np.sum(felt * left[:-1], axis=1))
        recent = np.einsum("nj,nkj->nk", felt, carried[:-1]) + np.diag(missed[1:], -1)
        absorb = np.ascontiguousarray(np.vstack([np.eye(steps)[-1], carried[-1].T]))
        emit = np.column_stack([missed[0] * np.eye(steps)[0], felt * decays[:-1, 0]])
        return factors * recent, np.r_[0, decays[-1, 0]], absorb, factors * emit


def _decayed(exponents: Floats) -> Floats:
    return np.asarray(np.exp(-np.minimum(exponents, _FORGOTTEN_FROM)) * (exponents < _FORGOTTEN_FROM))


def _adjacent_weights(order: float, lengths: Floats) -> Floats:
    """Return aₙₖ for k = n − 1, which is ((a + b)ᵞ − aᵞ − bᵞ)/(a·b·Γ(γ + 1)) for the lengths a, b and γ = 2 − order."""
    longer, power = np.maximum(lengths[:-1], lengths[1:]), 2 - order
    ratio = np.minimum(lengths[:-1], lengths[1:]) / longer
    return np.asarray(
        longer**-order * (np.expm1(power * np.log1p(ratio)) - ratio**power) / ratio / math.gamma(power + 1)
    )
