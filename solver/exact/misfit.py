"""A formula is put into the equation on finer and finer grids.

A true solution leaves a residual that shrinks with the grid. One that stays is the formula's own. It is judged against
the equation's terms, place by place, and then by its effect on u, which large terms that cancel cannot hide.
"""

from collections.abc import Callable, Iterator
from itertools import chain, pairwise

import numpy as np
import scipy

from fracheat.solver.exact.events import TOLERANCE, eventful_times, hides_features
from fracheat.solver.exact.residual import Residual, residual
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import SEALED
from fracheat.solver.support.arrays import Floats

TIMES = {1: (0.07, 0.29, 0.53, 0.78, 1.0), 2: (0.29, 1.0), 3: (0.78,)}  # as shares of T
_FINENESS = {1: (1, 2, 4, 8, 16, 32), 2: (1, 2, 4, 8), 3: (1, 2, 4)}


def misfit(equation: Equation, goes_on: bool, variation: Callable[[float], float]) -> str | None:
    """What is wrong, if anything. `variation(t)` is that of u up to then."""
    regular = equation.T * np.array(TIMES[equation.dim])
    for t in map(float, (*regular, *eventful_times(equation))):
        grids = _FINENESS[equation.dim][: None if t in regular else 4]
        ladder = (residual(equation, goes_on, t, fineness) for fineness in grids)
        found: list[Residual] = []  # the grids that the first test has taken from the ladder
        fault = _against_terms(equation, ladder, found, t, must_resolve=t in regular)
        fault = fault or _against_u(found, ladder, t, variation(t), must_resolve=t in regular)
        if fault is not None:
            return fault
    return None


def _against_u(
    found: list[Residual], ladder: Iterator[Residual], t: float, variation: float, must_resolve: bool
) -> str | None:
    """Refine until the effect is plainly small. The part of second order in h is the grid's, and is taken out."""
    limits: list[Floats] = []
    # A grid coarser than the last one found may miss a narrow feature, so it can only help to refuse.
    for coarse, fine in pairwise(chain(found[-3:], ladder)):
        allowed, sees_all = TOLERANCE * variation + fine.effect_noise, fine.values.size >= found[-1].values.size
        if fine.most_effect <= allowed and sees_all:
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
        if margin > 50:
            break
    if len(limits) > 1 and margin > 5:
        if fine.missed is not None:
            wanted = "is sealed" if fine.missed.kind == SEALED else "has another flux"
            return f"does not meet the walls: at t = {t:.3g} the {fine.missed.name} one {wanted}"
        if _has_kink(found):
            return (
                f"does not solve this equation: at t = {t:.3g} it has a kink or a jump that the equation would smooth"
            )
        return f"does not solve this equation: at t = {t:.3g} what it leaves over would move u by {size.max():.2g}"
    if must_resolve and size.mean() > (0.002 if _has_kink(found) else 0.02) * variation + allowed:
        return _untested(t)
    return None


def _untested(t: float) -> str:
    return f"does not pass the check: at t = {t:.3g} it fails the equation, or is too narrow or rough to be tested"


def _against_terms(
    equation: Equation, ladder: Iterator[Residual], found: list[Residual], t: float, must_resolve: bool
) -> str | None:
    """Refine until the residual is plainly small, or plainly stays. A singular solution is neither, up to the end."""
    stays: list[float] = []
    for finer in ladder:
        found.append(finer)
        if len(found) == 1:
            continue
        coarse, fine = found[-2], found[-1].at(found[-2].axes)
        left, change = np.abs(fine.values), np.abs(fine.values - coarse.values)
        size = fine.sizes + fine.sizes.mean()
        small = np.all(left <= 0.7 * scipy.ndimage.maximum_filter(change, 3) + TOLERANCE * size + fine.noise)
        is_resolved = _mean_share(found[-1]) <= 0.01 and change.mean() <= 0.01 * size.mean() + fine.noise
        hides = must_resolve and hides_features(equation, finer.axes, t)
        if small and is_resolved and not hides and np.all(change <= 0.03 * size + fine.noise):
            return None
        stays.append(_stubborn_share(fine, change, 5))
        if _stubborn_share(fine, change, 50) > 0.01 or (stays[1:] and min(stays[-2:]) > 0):
            share = f"{stays[-1]:.1%}" if stays[-1] >= 1e-3 else f"{100 * stays[-1]:.1g}%"
            return f"does not solve this equation: at t = {t:.3g} its two sides differ by {share}"
    return _untested(t) if must_resolve and (hides or _mean_share(found[-1]) > 0.1) else None


def _has_kink(found: list[Residual]) -> bool:
    shares = [_mean_share(one) for one in found[-3:]]
    return shares[-1] > max(0.7 * max(shares[:-1]), 10 * TOLERANCE)


def _mean_share(found: Residual) -> float:
    """Of the terms, over all points. A kink or a jump in the wrong place adds to it however fine the grid."""
    excess = np.maximum(np.abs(found.values) - found.noise, 0).mean()
    return float(excess / found.sizes.mean()) if excess else 0.0


def _stubborn_share(fine: Residual, change: Floats, margin: float) -> float:
    """Of the terms, where the residual is `margin` times what the last refinement changed; or else 0."""
    left, size = np.abs(fine.values), fine.sizes.mean()
    # The middle is judged by itself too: a layer at the walls could hide a misfit there.
    for part in (..., tuple(slice(n // 4, n - n // 4) for n in left.shape)):
        # The worst few points may be singularities of a true solution. They count only where they form a patch.
        misfit = np.minimum(left[part], np.quantile(left[part], 0.97)).mean()
        if misfit > margin * change[part].mean() + TOLERANCE * size + fine.noise:
            return float(left[part].mean() / size)
    local = fine.sizes + size
    stays = scipy.ndimage.minimum_filter(
        left > margin * scipy.ndimage.maximum_filter(change, 3) + 10 * TOLERANCE * local + fine.noise, 3
    )
    return float((left[stays] / fine.sizes[stays]).max(initial=0))
