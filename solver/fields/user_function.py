"""A user's Python function: which variable or parameter each argument is given, and how it is called on arrays."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import Clue, ProblemError

_TIMES = ("time", "times", "tau", "t_", "_t", "tt")
_PLACE = re.compile(r"_|[xyzr][sixyz]?(?![a-z])|pos|pl|loc|coord|point|dep|dist", re.IGNORECASE)
_REFUSED = {
    "y": "y needs a problem in 2 or 3 dimensions",
    "z": "z needs a problem in 3 dimensions",
    "u": "this field cannot depend on u",
    "alpha": "only a formula is given alpha",
}
# Their functions and interpolators call the argument x, whatever the user means by it.
_LIBRARIES = ("numpy", "scipy", "math")


class LoneArgument(NamedTuple):
    """What a callable's only argument is given if its name tells nothing, and whether nothing else could be meant."""

    variable: str = "x"
    is_certain: bool = True


class Arguments:
    """An argument named after a variable or a parameter gets it. The others get the variables left over, in order.

    They have to number `required`, or all of the variables. u is given by name only.
    """

    def __init__(
        self,
        key: str,
        function: Callable[..., Any],
        variables: Sequence[str],
        required: int,
        may_use_u: bool,
        parameters: Collection[str],
        lone: LoneArgument,
    ) -> None:
        self._key, self._ordered, self.variables = key, tuple(variables), (*variables, *["u"] * may_use_u)
        self._wanted = f"must take ({', '.join(self.variables)}), or some of them by name"
        self.is_from_library = _is_from_library(function)
        self.takes_any = False  # it has *args, so it is given every variable, wanted or not
        self.keywords: dict[str, str] = {}
        self.guessed: dict[str, str] = {}  # the variable given to each argument whose name may mean another
        self.defaulted: list[str] = []  # named after a parameter, but they keep a default of their own
        slots = self._slots(_signature(function), () if self.is_from_library else parameters)
        free = [name for name, meaning in slots.items() if meaning not in parameters]
        is_alone = len(free) == 1 and not self.takes_any and set(self.keywords.values()) <= set(parameters)
        if is_alone and variables[0] == "r":  # a density of one variable is even in it, whatever its name
            slots[free[0]] = "r"
        elif is_alone and (self.is_from_library or not (slots[free[0]] or _PLACE.match(free[0]))):
            slots[free[0]] = "t" if lone.variable == "t" else slots[free[0]]
            self.positional = self._filled(slots, required, parameters)
            if not lone.is_certain:
                self.guessed[free[0]] = self.positional[list(slots).index(free[0])]
            return
        self.positional = self._filled(slots, required, parameters)
        if may_use_u and "u" not in self.names:
            for (name, meaning), given in zip(slots.items(), self.positional, strict=False):
                is_solution = name == "T" and given == "t" and "X" not in slots  # as in a temperature
                if is_solution or not (meaning or self.takes_any or _PLACE.match(name)):
                    self.guessed[name] = given

    @property
    def names(self) -> frozenset[str]:
        """The variables and the parameters that the callable is given."""
        return frozenset([*self.positional, *self.keywords.values()])

    def _slots(self, signature: list[inspect.Parameter], parameters: Collection[str]) -> dict[str, str | None]:
        """Return each positional argument with the variable or parameter that it names, or None. Fill `keywords`."""
        slots: dict[str, str | None] = {}
        for argument in signature:
            name = argument.name
            meaning = name if name in parameters else "t" if name.lower() in _TIMES else name.lower()
            is_known = name in parameters or meaning in self.variables
            if argument.kind == argument.VAR_POSITIONAL:
                # Those of SciPy's distributions are their own parameters, such as the mean.
                self.takes_any = not (slots and self.is_from_library)
            elif argument.kind == argument.VAR_KEYWORD:
                pass
            elif argument.default is not argument.empty:
                if name in self.variables and argument.kind == argument.POSITIONAL_ONLY:
                    slots[name] = name
                elif name in self.variables:
                    self.keywords[name] = name
                elif name in parameters:
                    self.defaulted.append(name)
            elif meaning in _REFUSED and not is_known and "t" in self.variables:
                raise ProblemError(self._key, f"the callable takes {name}, but {_REFUSED[meaning]}; it {self._wanted}")
            elif argument.kind != argument.KEYWORD_ONLY:
                slots[name] = meaning if is_known else None
            elif is_known:
                self.keywords[name] = meaning
            else:
                raise ProblemError(self._key, f"the callable needs {name}; it {self._wanted}")
        return slots

    def _filled(self, slots: dict[str, str | None], required: int, parameters: Collection[str]) -> tuple[str, ...]:
        """Return what each positional argument gets, once the unnamed ones have taken the variables left over."""
        meanings = list(slots.values())
        left = [name for name in self._ordered if name not in (*meanings, *self.keywords.values())]
        if self.takes_any:
            meanings += [None] * (len(left) - meanings.count(None))
        given = [*meanings, *self.keywords.values()]
        placed = sum(name != "u" and name not in parameters for name in given)
        fits = (len(self._ordered),) if "t" in given else (required, len(self._ordered))
        if not given or placed > len(self._ordered) or (None in meanings and placed not in fits):
            raise ProblemError(self._key, f"the callable {self._wanted}")
        return tuple(name or left.pop(0) for name in meanings)


def _is_from_library(function: Any) -> bool:
    while isinstance(function, functools.partial | np.vectorize):
        function = function.func if isinstance(function, functools.partial) else function.pyfunc
    return isinstance(function, np.ufunc) or str(getattr(function, "__module__", "")).split(".")[0] in _LIBRARIES


def _signature(function: Callable[..., Any]) -> list[inspect.Parameter]:
    if isinstance(function, np.ufunc):
        return [inspect.Parameter(f"a{n}", inspect.Parameter.POSITIONAL_ONLY) for n in range(function.nin)]
    try:
        function = function.pyfunc if isinstance(function, np.vectorize) else function
        return list(inspect.signature(function).parameters.values())
    except ValueError:
        return [inspect.Parameter("arguments", inspect.Parameter.VAR_POSITIONAL)]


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
