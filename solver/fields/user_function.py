"""Calling a user's Python function on arrays, whatever it was made for."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from fracheat.solver.fields.arguments import Arguments
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import Clue, ProblemError


class UserFunction:
    def __init__(
        self, key: str, function: Callable[..., Any], arguments: Arguments, parameters: Mapping[str, float]
    ) -> None:
        self._key, self._function, self.arguments = key, function, arguments
        self.parameters = {name: value for name, value in parameters.items() if name in arguments.names}
        self.depends_on = arguments.names - set(parameters)

    def __call__(self, values: Mapping[str, Any], strict: bool) -> Floats:
        """Return the values at the named coordinates. Where it fails they are NaN, or `strict` raises ProblemError."""
        names = sorted(self.depends_on)
        space = dict(zip(names, np.broadcast_arrays(*(values[name] for name in names)), strict=True))
        if "t" not in space:
            return self._at_one_time(space, {}, strict)
        # A callable gets one time at a go, as a float, so that it may branch on it.
        t = space.pop("t")
        result = np.empty(t.shape)
        for time, where in _by_time(np.asarray(values["t"]), t):
            result[where] = self._at_one_time({name: axis[where] for name, axis in space.items()}, {"t": time}, strict)
        return result

    def _at_one_time(self, space: Mapping[str, Floats], time: Mapping[str, float], strict: bool) -> Floats:
        shape = next((axis.shape for axis in space.values()), ())

        def at_point(index: int) -> float:
            point: dict[str, Any] = {name: axis.flat[index] for name, axis in space.items()} | {**time}
            try:
                return float(self._real(self._call(point), ()))
            except ProblemError:
                raise
            except Exception as error:
                if strict:
                    raise self._failure(error, point) from error
                return np.nan

        size = math.prod(shape)
        try:
            values = self._real(self._call({name: np.array(axis) for name, axis in space.items()} | {**time}), shape)
        except ProblemError:
            raise
        except Exception:  # as math.exp and `if x > 0` do on an array
            pass
        else:
            # One number for many points is a constant, or else a sum or a norm that swallowed the whole array.
            probes = (0, size * 5 // 8) if values.ndim == 0 and size > 1 else ()
            if all(at_point(index) == values for index in probes):
                return values if values.shape == shape else np.full(shape, values)
        return np.fromiter(map(at_point, range(size)), float, size).reshape(shape)

    def _call(self, values: Mapping[str, Any]) -> Any:
        values = {**self.parameters, **values}
        with np.errstate(all="ignore"):
            named = {name: values[given] for name, given in self.arguments.keywords.items()}
            return self._function(*(values[given] for given in self.arguments.positional), **named)

    def _real(self, result: Any, shape: tuple[int, ...]) -> Floats:
        values = np.asarray(np.ma.filled(result.astype(float), np.nan) if np.ma.is_masked(result) else result)
        if values.dtype.kind not in "fiub":
            raise ProblemError(self._key, f"the callable must return real numbers, not {values.dtype}")
        if values.shape not in ((), shape) and not (shape == () and values.size == 1):
            raise ProblemError(self._key, f"the callable returned shape {values.shape} for points {shape}")
        return values.astype(float).reshape(shape and values.shape)

    def _failure(self, error: Exception, point: Mapping[str, float]) -> ProblemError:
        place = ", ".join(f"{name} = {point[name]:.6g}" for name in sorted(point, key="rxyztu".index))
        if isinstance(error, OverflowError):
            remedy = "Use NumPy's functions, which allow for overflow"
        elif isinstance(error, ValueError):
            remedy = "Give it a value there, as np.interp or an interpolator's fill_value does"
        else:
            remedy = "It must take numbers and return one"
        reason = f"{type(error).__name__}: {str(error)[:200].rstrip('.')}"
        cause = f"the callable failed{f' at {place}' * bool(place)} ({reason}). {remedy}"
        return ProblemError(self._key, cause, Clue(has_place=bool(place)))


def _by_time(given: Floats, broadcast: Floats) -> Iterator[tuple[float, Any]]:
    """Yield each time, with the index of its points."""
    if given.ndim == 0:
        yield float(given), ...
    elif given.ndim == broadcast.ndim > 1 and given.size == len(given) == len(broadcast):
        yield from zip(given.ravel().tolist(), range(len(given)), strict=True)
    elif broadcast.size:
        order = np.argsort(broadcast, axis=None, kind="stable")
        times, starts = np.unique(broadcast.flat[order], return_index=True)
        for time, indices in zip(times.tolist(), np.split(order, starts[1:]), strict=True):
            yield time, np.unravel_index(indices, broadcast.shape)
