"""A memory as a sum of exponentials: b·δ(t) + Σ wⱼ·exp(−λⱼt), with positive weights.

The sums of several terms are joined into one, which is about as short as that of a single term. For that, the rates are
grouped into bands, and a band that has more of them than it needs is replaced by its Gauss rule.
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.gauss_rule import gauss_rule

NEGLIGIBLE_FROM = 26.0  # exp(−λt) no longer counts once λt passes this
SLOW_BELOW = 6.0  # λ times the longest time: below it, exp(−λt) is so smooth in λ that a short Gauss rule does
_SLOW_TERMS = 8
_WIDEST_BAND = 10.0  # in log λ
_LOG_ACCURACY = 24.0  # a band's Gauss rule is good to about e⁻²⁴


class ExponentialSum(NamedTuple):
    instant: float  # b, the weight of ∂ₜ
    rates: Floats  # they rise
    weights: Floats


def joined(sums: Iterable[tuple[float, ExponentialSum]], shortest: float, longest: float) -> ExponentialSum:
    """Return one short sum for these weighted ones, which is as good between the two times.

    What has decayed within the shortest time acts like ∂ₜ, and is added to `instant`.
    """
    instants, all_rates, all_weights = zip(*((w * b, rates, w * own) for w, (b, rates, own) in sums), strict=True)
    rates, owners = np.unique(np.concatenate(all_rates), return_inverse=True)
    weights = np.bincount(owners, np.concatenate(all_weights), len(rates)).astype(float)
    rates, weights = rates[weights > 0], weights[weights > 0]
    slow, kept = rates.searchsorted([SLOW_BELOW / longest, NEGLIGIBLE_FROM / shortest], side="right")
    bands = [gauss_rule(rates[:slow], weights[:slow], _SLOW_TERMS), *_bands(rates[slow:kept], weights[slow:kept])]
    instant = sum(instants) + float(np.sum(weights[kept:] / rates[kept:]))
    return ExponentialSum(instant, *map(np.concatenate, zip(*bands, strict=True)))


def _bands(rates: Floats, weights: Floats) -> Iterable[tuple[Floats, Floats]]:
    """Yield Gauss rules in log λ. There exp(−λt) is bounded within π/2 of the real axis, which gives their lengths."""
    if not len(rates):
        return
    logs = np.log(rates)
    count = math.ceil(np.ptp(logs) / _WIDEST_BAND) or 1
    cuts = logs.searchsorted(np.linspace(logs[0], logs[-1], count + 1)[1:-1])
    for band in itertools.starmap(slice, itertools.pairwise([0, *cuts, len(rates)])):
        width = max(np.ptp(logs[band]), 1e-9) if len(logs[band]) else 1
        needed = math.ceil(_LOG_ACCURACY / 2 / math.asinh(math.pi / width))
        if len(logs[band]) <= needed:
            yield rates[band], weights[band]
        else:
            nodes, shares = gauss_rule(logs[band], weights[band], needed)
            yield np.exp(nodes), shares
