"""What each argument of a user's callable is given: a variable, or one of the problem's parameters."""

import functools
import inspect
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from fracheat.solver.support.errors import ProblemError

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
