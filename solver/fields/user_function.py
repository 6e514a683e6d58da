"""A user's Python callable: which variable each argument means, and calling it on arrays, whatever it was made for."""

import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError

_TIMES = ("time", "times", "tau", "t_", "_t", "tt")
_PLACE = re.compile(r"_|[xyzr][sixyz]?(?![a-z])|pos|pl|loc|coord|point|dep|dist", re.IGNORECASE)
_REFUSED = {
    "y": "y needs a problem in 2 or 3 dimensions",
    "z": "z needs a problem in 3 dimensions",
    "u": "this field cannot depend on u",
    "alpha": "only a formula is given alpha",
}


class UserFunction:
    """An argument named after a variable gets it. The others get those left over, in order: `required`, or all.

    u is given by name only.
    """

    def __init__(
        self, key: str, function: Callable[..., Any], variables: Sequence[str], required: int, may_use_u: bool
    ) -> None:
        self._key, self._function = key, function
        self.takes_any = False  # it has *args, so it is given every variable, wanted or not
        self.guessed: dict[str, str] = {}  # the variable given to each argument whose name may mean another
        self._keywords: dict[str, str] = {}
        self._positional = self._bind(tuple(variables), required, may_use_u)
        self.depends_on = frozenset([*self._positional, *self._keywords.values()])

    def __call__(self, values: Mapping[str, Any], strict: bool) -> Floats:
        """Where the callable fails, the result is NaN, or with `strict` a ProblemError."""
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
        with np.errstate(all="ignore"):
            named = {name: values[variable] for name, variable in self._keywords.items()}
            return self._function(*(values[variable] for variable in self._positional), **named)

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
        return ProblemError(self._key, f"the callable failed at {place} ({reason}). {remedy}")

    def _bind(self, ordered: tuple[str, ...], required: int, may_use_u: bool) -> tuple[str, ...]:
        variables = (*ordered, *["u"] * may_use_u)
        wanted = f"must take ({', '.join(variables)}), or some of them by name"
        meanings: list[str | None] = []
        names = [parameter.name for parameter in self._parameters()]
        for parameter in self._parameters():
            name = "t" if parameter.name.lower() in _TIMES else parameter.name.lower()
            if parameter.kind == parameter.VAR_POSITIONAL:
                # Those of SciPy's distributions are their own parameters, such as the mean.
                self.takes_any = not (meanings and str(getattr(self._function, "__module__", "")).startswith("scipy."))
            elif parameter.kind == parameter.VAR_KEYWORD:
                pass
            elif parameter.default is not parameter.empty:
                if parameter.name in variables and parameter.kind == parameter.POSITIONAL_ONLY:
                    meanings.append(name)
                elif parameter.name in variables:
                    self._keywords[parameter.name] = name
            elif name in _REFUSED and name not in variables and "t" in variables:
                raise ProblemError(self._key, f"the callable takes {parameter.name}, but {_REFUSED[name]}; it {wanted}")
            elif parameter.kind != parameter.KEYWORD_ONLY:
                meanings.append(name if name in variables else None)
            elif name in variables:
                self._keywords[parameter.name] = name
            else:
                raise ProblemError(self._key, f"the callable needs {parameter.name}; it {wanted}")
        if variables[0] == "r" and len(meanings) == 1 and not (self._keywords or self.takes_any):
            return ("r",)  # a density of one variable is even in it, whatever its name
        left = [name for name in ordered if name not in (*meanings, *self._keywords.values())]
        if self.takes_any:
            meanings += [None] * (len(left) - meanings.count(None))
        count = len(meanings) + len(self._keywords)
        named = {*meanings, *self._keywords.values()}
        placed, fits = count - ("u" in named), (len(ordered),) if "t" in named else (required, len(ordered))
        if not count or placed > len(ordered) or (None in meanings and placed not in fits):
            raise ProblemError(self._key, f"the callable {wanted}")
        positional = tuple(name or left.pop(0) for name in meanings)
        if may_use_u and "u" not in named and (inspect.isfunction(self._function) or inspect.ismethod(self._function)):
            for name, meaning, variable in zip(names, meanings, positional, strict=False):
                # T and c are common names for the solution.
                if (name == "T" and "X" not in names) or not (meaning or self.takes_any or _PLACE.match(name)):
                    self.guessed[name] = variable
        return positional

    def _parameters(self) -> list[inspect.Parameter]:
        if isinstance(self._function, np.ufunc):
            return [inspect.Parameter(f"a{n}", inspect.Parameter.POSITIONAL_ONLY) for n in range(self._function.nin)]
        try:
            function = self._function.pyfunc if isinstance(self._function, np.vectorize) else self._function
            return list(inspect.signature(function).parameters.values())
        except ValueError:
            return [inspect.Parameter("arguments", inspect.Parameter.VAR_POSITIONAL)]


def _by_time(given: Floats, broadcast: Floats) -> Iterator[tuple[float, Any]]:
    """Each time, with the index of its points."""
    if given.ndim == 0:
        yield float(given), ...
    elif given.ndim == broadcast.ndim > 1 and given.size == len(given) == len(broadcast):
        yield from zip(given.ravel().tolist(), range(len(given)), strict=True)
    elif broadcast.size:
        order = np.argsort(broadcast, axis=None, kind="stable")
        times, starts = np.unique(broadcast.flat[order], return_index=True)
        for time, indices in zip(times.tolist(), np.split(order, starts[1:]), strict=True):
            yield time, np.unravel_index(indices, broadcast.shape)
