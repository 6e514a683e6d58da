"""Bounds on the special functions that are not monotone, over intervals of their last argument.

Each is sampled across the interval, and a turn among the samples is widened by their second differences. Where the
interval holds too many waves for that, the function's envelope takes over.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from fracheat.solver.fields.formula.vocabulary import BESSEL, FUNCTIONS

Interval = tuple[Any, Any]

_PIECES = 8
_BESIDE = 1e-6  # a sample this share from each end shows the slope there, and so a turn in the outermost piece
_SHARES = np.r_[0, _BESIDE, np.arange(1, _PIECES) / _PIECES, 1 - _BESIDE, 1]
_RESOLVED = 6  # radians of a wave, or units of asinh(z), that the samples can follow


def is_monotone(name: str, orders: Sequence[Interval]) -> bool:
    """Return whether the function, with these first arguments, needs none of the bounds below."""
    if name == "ml":  # completely monotone on the negative axis if α ≤ 1 and β ≥ α
        alpha, beta = orders[0][1], orders[1][0] if orders[1:] else 1
        return bool(np.ndim(alpha) or np.ndim(beta) or alpha <= min(beta, 1))
    return name not in ("hyp2f1", *BESSEL)


def enclose_special(name: str, orders: Sequence[Interval], low: Any, high: Any) -> Interval:
    """Return bounds on the function while its last argument lies in [low, high], and the others in `orders`."""
    if name not in BESSEL or np.array_equal(*orders[0]):
        return _at_orders(name, [least for least, _ in orders], low, high)
    ((least, largest),) = orders  # only a Bessel function's may vary, and it turns no faster in that than in x
    bounds = np.array([_at_orders(name, [least + share * (largest - least)], low, high) for share in _SHARES])
    floor, ceiling = _with_turns(bounds[:, 0])[0], _with_turns(bounds[:, 1])[1]
    is_lost = (largest - least > _RESOLVED) & (name in ("besselj", "bessely"))
    return np.where(is_lost, -np.inf, floor), np.where(is_lost, np.inf, ceiling)


def _at_orders(name: str, orders: list[Any], low: Any, high: Any) -> Interval:
    function: Callable[[Any], Any] = partial(FUNCTIONS[name].evaluate, *orders)
    low, high, *_ = np.broadcast_arrays(low, high, *orders)
    start, end = np.arcsinh(low), np.arcsinh(high)  # far out, these functions follow powers
    places = np.sinh(start + np.multiply.outer(_SHARES, end - start))
    places[0], places[-1] = low, high
    floor, ceiling = _with_turns(function(places))
    for singular in (0.0, 1.0)[: 1 + (name == "hyp2f1")]:
        value = function(np.clip(singular, low, high))
        floor, ceiling = np.fmin(floor, value), np.fmax(ceiling, value)
    if name in ("besselj", "bessely"):
        size = _bessel_envelope(name, orders[0], np.abs(np.clip(0.0, low, high)))
        is_lost = ~(high - low <= _RESOLVED)
        return np.where(is_lost, -size, floor), np.where(is_lost, size, ceiling)
    if name == "ml":
        margin = _unseen_in_mittag_leffler(orders[0], orders[1] if orders[1:] else 1, low, high)
    else:
        degree = 1 + np.abs(orders[:2]).max() if name == "hyp2f1" else 1  # about as many turns as it may have
        has_no_turn = name in ("besselk", "kve") or (name == "besseli" and np.all(orders[0] >= 0))
        margin = np.where(has_no_turn | (degree * (end - start) <= _RESOLVED / 3), 0.0, np.inf)
        if name == "hyp2f1" and _is_monotone_2f1(*orders):
            margin = np.zeros(low.shape)
    return floor - margin, ceiling + margin


def _with_turns(samples: Any) -> Interval:
    """Return the range of samples at `_SHARES`, widened on the side of each turn by twice what a parabola would add."""
    even = samples[np.r_[0, 2 : _PIECES + 1, -1]]
    bend = np.fmax.reduce(np.abs(np.diff(even, 2, axis=0)), initial=0) / 4
    slopes = np.diff(samples, axis=0)
    has_trough = ((slopes[:-1] < 0) & (slopes[1:] >= 0)).any(axis=0)
    has_crest = ((slopes[:-1] > 0) & (slopes[1:] <= 0)).any(axis=0)
    floor, ceiling = np.fmin.reduce(samples), np.fmax.reduce(samples)
    return np.where(has_trough, floor - bend, floor), np.where(has_crest, ceiling + bend, ceiling)


def _bessel_envelope(name: str, order: Any, least: Any) -> Any:
    """Return a bound on |J| or |Y| from `least` on. √(J² + Y²) falls, by Nicholson's formula."""
    modulus = np.fmin(np.hypot(special.jv(abs(order), least), special.yv(abs(order), least)), np.inf)
    is_bounded = (name == "besselj") & ((order >= 0) | (order % 1 == 0))
    return np.where(is_bounded, np.minimum(modulus, 1), modulus)


def _unseen_in_mittag_leffler(alpha: float, beta: float, low: Any, high: Any) -> Any:
    """Return how far E_{α,β} may leave its samples: by its waves, and by its turns near 0 if they are not resolved."""
    inner, outer = (np.maximum(-end, 0) ** (1 / max(alpha, 1)) for end in (high, low))
    is_lost = ~(outer - inner <= _RESOLVED / 3)
    inner = np.maximum(inner, 1)
    waves = np.maximum(inner ** (1 - beta), outer ** (1 - beta)) * np.exp(inner * np.cos(np.pi / alpha))
    margin = (np.fmin(4 / alpha * waves, np.inf) if alpha > 1 else 0) + 2 / inner**alpha
    return np.where(is_lost | (np.arcsinh(high) - np.arcsinh(low) > _RESOLVED / 3), margin, 0.0)


def _is_monotone_2f1(a: float, b: float, c: float) -> bool:
    """Return whether Euler's integral shows that the derivative, a multiple of F(a + 1, b + 1; c + 1), has one sign."""
    return bool(-1 < a <= c or -1 < b <= c)
