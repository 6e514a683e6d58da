"""The times and the places that a caller asks for, checked."""

import numbers
import reprlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.validation import refuse_unit_objects
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frames import ROUNDING
from fracheat.solver.support.machine import usable_memory


def wanted_times(problem: Problem, frames: int | None = None, times: ArrayLike | None = None) -> Floats:
    """Return the times of the solution for these arguments of `solve`. Raise ProblemError if they are invalid."""
    if not isinstance(problem, Problem):
        raise ProblemError("problem", f"must be a Problem, not {type(problem).__name__}; see Problem.load")
    if times is not None:
        if frames is not None:
            raise ProblemError("times", "cannot stand beside frames; give one of them")
        t = _within("times", plain_times("times", times), 0, problem.T)
        method_for(problem).check_count(len(t), "times")
        return t
    if frames is not None and (not isinstance(frames, numbers.Integral) or frames < 2):
        raise ProblemError("frames", f"must be a whole number, at least 2, not {frames!r}")
    return method_for(problem).output_times(frames and int(frames))


def plain_times(key: str, times: ArrayLike) -> Floats:
    """Return one time or a flat list of them as an array. Raise ProblemError for anything else."""
    times, mask = unmasked(times, 0.0)
    if mask is not None and mask.any():
        raise ProblemError(key, "has masked entries; leave them out, as the array's compressed() does")
    t = np.atleast_1d(plain_numbers(key, times))
    if t.ndim > 1 or not len(t):
        raise ProblemError(key, f"must be one time or a flat list of them, not an array of shape {t.shape}")
    return t


def wanted_points(
    given: Mapping[str, ArrayLike | None], axes: Sequence[Floats], periods: Sequence[float], T: float
) -> tuple[list[Floats], Floats, tuple[int, ...]]:
    """Return the places, wrapped where an axis is periodic, and the times, all flat; and their broadcast shape."""
    names = AXES[: len(axes)]
    for name in AXES:
        if (given[name] is None) == (name in names):
            fault = "is missing" if name in names else "is no axis"
            raise ProblemError(name, f"{fault}: a solution in {len(axes)}D takes {', '.join(names)} and t")
    arrays = {name: plain_numbers(name, given[name]) for name in (*names, "t")}
    shape: tuple[int, ...] = ()
    for name, values in arrays.items():
        try:
            shape = np.broadcast_shapes(shape, values.shape)
        except ValueError:
            cause = f"has the shape {values.shape}, which does not broadcast with {shape}"
            raise ProblemError(name, f"{cause}; for every place at every time, pass t[:, None]") from None
    if 8 * (len(axes) + 8) * np.prod(shape, dtype=float) > usable_memory():
        raise ProblemError("x", f"and the others broadcast to {shape}, more than fits in memory; ask for fewer at once")
    for name, x, period in zip(names, axes, periods, strict=False):
        values = arrays[name]
        if period:
            is_outside = (values < x[0]) | (values >= x[0] + period)
            arrays[name] = np.where(is_outside, (values - x[0]) % period + x[0], values)
        else:
            arrays[name] = np.clip(_within(name, values, x[0], x[-1]), x[0], x[-1])
    arrays["t"] = np.minimum(_within("t", arrays["t"], 0, T), T)
    *places, t = (np.broadcast_to(values, shape).ravel() for values in arrays.values())
    return places, t, shape


def unmasked(given: ArrayLike | None, filler: float) -> tuple[Any, np.ndarray | None]:
    """Return the values with the filler in place of masked entries, and the mask, or None if they have none."""
    if not _holds_masked_array(given):
        return given, None
    with suppress(ValueError, TypeError):  # no array of numbers, which `_numbers` reports
        values = _stacked(given)
        mask = np.ma.getmaskarray(values)
        return np.where(mask, filler, values.data), mask
    return [None], None


def _holds_masked_array(given: Any) -> bool:
    return any(map(_holds_masked_array, given)) if isinstance(given, list | tuple) else np.ma.isMaskedArray(given)


def _stacked(given: Any) -> np.ma.MaskedArray:
    return np.ma.stack(list(map(_stacked, given))) if isinstance(given, list | tuple) else np.ma.asarray(given)


def plain_numbers(key: str, given: ArrayLike | None) -> Floats:
    refuse_unit_objects(key, given)
    try:
        values = np.asarray(given)
    except ValueError:  # rows of unequal length
        values = np.asarray(None)
    if values.dtype.kind not in "fiu":
        raise ProblemError(key, f"must be real numbers, not {reprlib.repr(given)}")
    if not np.isfinite(values).all():
        raise ProblemError(key, f"must be finite, not {values[~np.isfinite(values)].flat[0]}")
    return values.astype(float)


def _within(key: str, values: Floats, low: float, high: float) -> Floats:
    """Return the values, if they lie between the bounds up to rounding: 3·0.1 passes for 0.3."""
    outside = (values < low - ROUNDING * abs(low)) | (values > high + ROUNDING * abs(high))
    if outside.any():
        raise ProblemError(key, f"must lie between {low:.12g} and {high:.12g}, not {values[outside].flat[0]:.15g}")
    return values
