"""A formula is put into the equation on finer and finer grids.

A true solution leaves a residual that shrinks with the grid. One that stays is the formula's own. It is judged against
the equation's terms, place by place, and then by its effect on u, which large terms that cancel cannot hide.
"""

from collections.abc import Callable, Iterator
from itertools import chain, pairwise

import numpy as np
import scipy

from fracheat.solver.exact.verification.brief_events import TOLERANCE, event_times, misses_features
from fracheat.solver.exact.verification.residual import Residual, residual
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import SEALED
from fracheat.solver.support.arrays import Floats

TIMES = {1: (0.07, 0.29, 0.53, 0.78, 1.0), 2: (0.29, 1.0), 3: (0.78,)}  # as shares of T
_FINENESS = {1: (1, 2, 4, 8, 16, 32), 2: (1, 2, 4, 8), 3: (1, 2, 4)}
# A residual is the formula's own if it is so many times what the last refinement changed. On that evidence, `_PLAIN`
# ends the refinement at once, while `_LIKELY` has to last.
_LIKELY, _PLAIN = 5, 50
# A grid resolves the formula if the residual is within this share of the terms. If the finest leaves more than
# `_UNTESTED`, or an effect of more than these shares of u without a kink and with one, the formula is not trusted.
_RESOLVED, _UNTESTED, _UNTESTED_EFFECT = 0.01, 0.1, (0.02, 0.002)


def residual_fault(equation: Equation, extends: bool, variation: Callable[[float], float]) -> str | None:
    """Return what is wrong with the formula as a solution, or None. `variation(t)` is that of u up to t."""
    regular = equation.T * np.array(TIMES[equation.dim])
    for t in map(float, (*regular, *event_times(equation))):
        grids = _FINENESS[equation.dim][: None if t in regular else 4]
        finer = (residual(equation, extends, t, fineness) for fineness in grids)
        found: list[Residual] = []  # the grids that the first test has taken from `finer`
        fault = _against_terms(equation, finer, found, t, must_resolve=t in regular)
        fault = fault or _against_u(found, finer, t, variation(t), must_resolve=t in regular)
        if fault is not None:
            return fault
    return None


def _against_u(
    found: list[Residual], finer: Iterator[Residual], t: float, variation: float, must_resolve: bool
) -> str | None:
    """Return the fault that the effect on u shows, or None. The grid is refined until the effect is plainly small.

    The part of second order in h belongs to the grid, and is removed by Richardson extrapolation.
    """
    limits: list[Floats] = []
    # A grid coarser than the last one found may miss a narrow feature, so it can only help to refuse.
    for coarse, fine in pairwise(chain(found[-3:], finer)):
        allowed, sees_all = TOLERANCE * variation + fine.effect_noise, fine.values.size >= found[-1].values.size
        if fine.effect_bound <= allowed and sees_all:
            return None
        limits = [*limits[-1:], (4 * fine.at(coarse.axes).effect() - coarse.effect()) / 3]
        size = np.abs(limits[-1])
        if min(size.max(), np.abs(fine.effect()).max()) <= allowed and sees_all:
            return None
        if len(limits) == 1:
            axes = coarse.axes
            continue
        limit, axes = limits[1][coarse.indices(axes)], coarse.axes
        left, change = np.abs(limit), np.abs(limit - limits[0])
        margin = max(
            (left.mean() - allowed) / (change.mean() + 1e-300),
            (scipy.ndimage.minimum_filter(left, 3).max() - allowed) / (change.max() + 1e-300),
        )
        if margin > _PLAIN:
            break
    if len(limits) > 1 and margin > _LIKELY:
        if fine.flux_wall is not None:
            wanted = "is sealed" if fine.flux_wall.kind == SEALED else "has another flux"
            return f"does not meet the walls: at t = {t:.3g} the {fine.flux_wall.name} one {wanted}"
        if _has_kink(found):
            return _wrong(t, "it has a kink or a jump that the equation would smooth")
        return _wrong(t, f"what it leaves over would move u by {size.max():.2g}")
    if must_resolve and size.mean() > _UNTESTED_EFFECT[_has_kink(found)] * variation + allowed:
        return _untested(t)
    return None


def _wrong(t: float, symptom: str) -> str:
    return f"does not solve this equation: at t = {t:.3g} {symptom}"


def _untested(t: float) -> str:
    return f"does not pass the check: at t = {t:.3g} it fails the equation, or is too narrow or rough to be tested"


def _against_terms(
    equation: Equation, finer: Iterator[Residual], found: list[Residual], t: float, must_resolve: bool
) -> str | None:
    """Return the fault that the size of the residual shows, or None. Append the grids that were used to `found`.

    The grid is refined until the residual is plainly small, or plainly stays. That of a singular solution is neither.
    """
    stays: list[float] = []
    for latest in finer:
        found.append(latest)
        if len(found) == 1:
            continue
        coarse, fine = found[-2], found[-1].at(found[-2].axes)
        left, change = np.abs(fine.values), np.abs(fine.values - coarse.values)
        size = fine.sizes + fine.sizes.mean()
        small = np.all(left <= 0.7 * scipy.ndimage.maximum_filter(change, 3) + TOLERANCE * size + fine.noise)
        is_resolved = _relative_residual(latest) <= _RESOLVED and change.mean() <= _RESOLVED * size.mean() + fine.noise
        is_missed = must_resolve and misses_features(equation, latest.axes, t)
        if small and is_resolved and not is_missed and np.all(change <= 0.03 * size + fine.noise):
            return None
        stays.append(_persistent_share(fine, change, _LIKELY))
        if _persistent_share(fine, change, _PLAIN) > _RESOLVED or (stays[1:] and min(stays[-2:]) > 0):
            share = f"{stays[-1]:.1%}" if stays[-1] >= 1e-3 else f"{100 * stays[-1]:.1g}%"
            return _wrong(t, f"its two sides differ by {share}")
    return _untested(t) if must_resolve and (is_missed or _relative_residual(found[-1]) > _UNTESTED) else None


def _has_kink(found: list[Residual]) -> bool:
    """Return whether the mean residual fails to fall with h, as that of a misplaced kink or jump does."""
    shares = [_relative_residual(one) for one in found[-3:]]
    return shares[-1] > max(0.7 * max(shares[:-1]), 10 * TOLERANCE)


def _relative_residual(found: Residual) -> float:
    """Return the mean residual beyond rounding, as a share of the mean size of the equation's terms."""
    excess = np.maximum(np.abs(found.values) - found.noise, 0).mean()
    return float(excess / found.sizes.mean()) if excess else 0.0


def _persistent_share(fine: Residual, change: Floats, margin: float) -> float:
    """Return the residual as a share of the terms where it is `margin` times its last `change`, and 0 if nowhere."""
    left, size = np.abs(fine.values), fine.sizes.mean()
    # The middle is judged by itself too: a layer at the walls could hide a misfit there.
    for part in (..., tuple(slice(n // 4, n - n // 4) for n in left.shape)):
        # The worst few points may be singularities of a true solution. They count only where they form a patch.
        misfit = np.minimum(left[part], np.quantile(left[part], 0.97)).mean()
        if misfit > margin * change[part].mean() + TOLERANCE * size + fine.noise:
            return float(left[part].mean() / size)
    allowed = margin * scipy.ndimage.maximum_filter(change, 3) + 10 * TOLERANCE * (fine.sizes + size) + fine.noise
    stays = scipy.ndimage.minimum_filter(left > allowed, 3)
    return float((left[stays] / fine.sizes[stays]).max(initial=0))
