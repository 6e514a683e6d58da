"""A function of space, and perhaps time, from a formula, a table or a NumPy callable. It never gives a silent NaN."""

import copy
import numbers
import reprlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.evaluation import Rounded
from fracheat.solver.fields.formula.limits import limits
from fracheat.solver.fields.formula.tree import Node, names_in
from fracheat.solver.fields.formula.units import is_quantity
from fracheat.solver.fields.tabulated import LineTable, PlaneTable
from fracheat.solver.fields.user_function import Arguments, LoneArgument, UserFunction
from fracheat.solver.fields.validation import number
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import Clue, ProblemError

AXES = ("x", "y", "z")
Definition = str | float | Callable[..., Any] | Mapping[str, Any] | LineTable | PlaneTable
_MEANS_X = LoneArgument()
_ORDERS = ("alpha", "s")  # only formulas know them: a callable's s is as likely to be a place or a time
_GAPS_AT_ONCE = 1024
_NEGATIVE_BY_ROUNDING = 1e-14  # of the largest value: as where 1 − x² touches zero at the end of a grid
_INFINITY_BITS = np.float64(np.inf).view(np.uint64)


def normalise(key: str, definition: object) -> Definition:
    """Return a formula, a table or a callable as it is, and a number as a formula. Refuse anything else."""
    if isinstance(definition, str | LineTable) or callable(definition):
        return definition
    if isinstance(definition, numbers.Real) and not isinstance(definition, bool):
        return repr(number(key, definition)).removesuffix(".0")
    raise ProblemError(key, f"must be a formula, a number or a callable, not {reprlib.repr(definition)}")


def normalise_data(key: str, definition: object) -> Definition:
    """Return the same as `normalise`, but read a mapping as a table in x, in x and y, or in u."""
    if isinstance(definition, Mapping) and "y" in definition:
        return PlaneTable.read(key, definition)
    if isinstance(definition, Mapping):
        return LineTable.read(key, definition, "u" if "u" in definition and "x" not in definition else "x")
    return definition if isinstance(definition, PlaneTable) else normalise(key, definition)


class Field:
    """Call it with one array for each of `variables`; they broadcast against each other.

    A callable names the variables that it takes. Otherwise it takes them in order: the first `required`, or all;
    or `lone`, if it has one argument. A field that may depend on the solution gets that by name, as `u`.
    """

    def __init__(
        self,
        key: str,
        definition: Definition,
        variables: Sequence[str],
        required: int,
        parameters: Mapping[str, float] | None = None,
        non_negative: bool = False,
        may_use_u: bool = False,
        lone: LoneArgument = _MEANS_X,
    ) -> None:
        self.key = key
        self.variables = tuple(variables)
        self.non_negative = non_negative
        self._parameters = dict(parameters or {})
        self._in_table = frozenset[str]()
        self.has_table_of_formulas = isinstance(definition, LineTable) and bool(definition.formulas)
        if isinstance(definition, LineTable):
            definition, self._in_table = definition.worked_out(key, self._parameters)
        self._definition = definition
        self.formula = self.function = None
        self.table = definition if isinstance(definition, LineTable) else None
        self.plane_table = definition if isinstance(definition, PlaneTable) else None
        # Like a callable, a table in the plane is known only by its values.
        function = self.plane_table.at if self.plane_table else definition
        if self.plane_table is not None and "y" not in variables:
            raise ProblemError(key, "is a table in x and y, which needs 2D; give other data for 1D")
        if self.table is not None:
            if self.table.variable == "u" and not may_use_u:
                raise ProblemError(key, "is a table in u, on which it cannot depend; give it the keys x and value")
            self.depends_on = frozenset(self.table.variable)
        elif callable(function):
            named = {name: value for name, value in self._parameters.items() if name not in (*_ORDERS, *AXES)}
            named = {name: value for name, value in named.items() if not is_quantity(name)}
            arguments = Arguments(key, function, variables, required, may_use_u, named, lone)
            self.function = UserFunction(key, function, arguments, named)
            self.depends_on = self.function.depends_on
        else:
            names = [*variables, *["u"] * may_use_u]
            self.formula = Formula.parse(key, str(definition), [*names, *self._parameters])
            self.depends_on = self.formula.names & set(names)

    @classmethod
    def zero(cls, key: str, dim: int) -> "Field":
        """Return the field 0, in so many space coordinates and t."""
        return cls(key, "0", (*AXES[:dim], "t"), dim)

    def __call__(self, *coordinates: Any, u: Any = None) -> Floats:
        if u is not None and "u" in self.depends_on:
            return self.with_u_last()(*coordinates, u)
        return np.broadcast_to(*self._checked(self._values(coordinates, strict=True), coordinates))

    @property
    def identity(self) -> Hashable:
        """A value that is equal only for equal functions. It is None for a callable, whose values may change."""
        if self.formula is None:
            return None if callable(self._definition) else (self._definition,)
        return self._definition, self.formula.names, *((name, self._parameters[name]) for name in self.parameters_used)

    @property
    def is_zero(self) -> bool:
        """Whether it is the formula 0. One that merely evaluates to 0 does not count."""
        return self._definition == "0"

    @property
    def parameters_used(self) -> list[str]:
        if self.function is not None:
            return list(self.function.parameters)
        return [name for name in self._parameters if name in (self.formula.names if self.formula else self._in_table)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Field) and self._cache_key == other._cache_key

    def __hash__(self) -> int:
        return hash(self._cache_key)

    @property
    def _cache_key(self) -> Hashable:
        return self.key, self.variables, self.depends_on, self.identity or id(self)

    def is_pointwise(self, *coordinates: Any) -> bool:
        """Return whether its value at a point is independent of the other points, unlike that of x/x.max()."""
        if self.function is None or "u" in self.depends_on:
            return True
        points = np.broadcast_arrays(*coordinates)
        together = np.broadcast_to(self.unchecked(*coordinates), points[0].shape)
        some = slice(0, together.size * 2 // 7 + 1)
        fewer = (axis.flat[some] if np.ndim(given) else given for axis, given in zip(points, coordinates, strict=True))
        apart = self.unchecked(*fewer)
        return np.allclose(apart, together.flat[some], rtol=1e-9, atol=1e-12 * np.abs(together).max(), equal_nan=True)

    def at_start(self) -> "Field":
        """Return the same field, to be called with t = 0 only."""
        return self._with(depends_on=self.depends_on - {"t"})

    def at_u(self, u: float) -> "Field":
        """Return the field with the solution held at one value."""
        return self.on_plane("u", u) if "u" in self.depends_on else self

    def on_plane(self, name: str, value: float) -> "Field":
        """Return the field with one variable held, as on a wall. It is called without that one."""
        rest, held = tuple(other for other in self.variables if other != name), self._parameters | {name: value}
        return self._with(variables=rest, depends_on=self.depends_on - {name}, _parameters=held)

    def with_u_last(self) -> "Field":
        """Return the field with u as one more positional argument."""
        return self._with(variables=(*self.variables, "u"))

    def with_tree(self, tree: Node) -> "Field":
        """Return the field with another formula in the same names, such as a part of its own."""
        return self._with(formula=Formula(self.key, tree), depends_on=self.depends_on & names_in(tree))

    def split(self) -> tuple["Field", "Field"]:
        """Return two fields whose product is this one: its factors in place and time alone, and the rest."""
        if self.formula is None:
            return Field(self.key, "1", self.variables, 0), self
        plain, rest = self.formula.factored("u", self.variables)
        return self.with_tree(plain), self.with_tree(rest)

    def in_time_and_u(self, *space: Floats) -> Callable[[float | Floats, Floats], Floats]:
        """Return the unchecked field at these points, as a function of t and u that is quick to call."""
        field = self.with_u_last()._prepared(space)
        return lambda t, u: field._values((*space, t, u), strict=False)

    def _with(self, **attributes: Any) -> "Field":
        field = copy.copy(self)
        vars(field).update(attributes)
        return field

    def _prepared(self, space: Sequence[Floats]) -> "Field":
        """Return the field with those parts of its formula worked out that need only these places."""
        known = self._parameters | dict(zip(self.variables, space, strict=False))
        return self._with(formula=self.formula and self.formula.given(known))

    def in_time(self, *space: Floats) -> Callable[[Floats], Floats]:
        """Return the field at these points, as a function of t that is quick to call and gives contiguous arrays."""
        field = self._prepared(space)

        def at(t: Floats) -> Floats:
            values, shape = self._checked(field._values((*space, t), strict=True), (*space, t))
            return np.ascontiguousarray(values) if values.shape == shape else np.broadcast_to(values, shape).copy()

        return at

    def _checked(self, values: Floats, coordinates: Sequence[Any]) -> tuple[Floats, tuple[int, ...]]:
        """Return the values and the shape that they broadcast to. Raise ProblemError at the first inadmissible one."""
        shape = np.broadcast(*coordinates).shape
        # Read as unsigned integers, NaN and all negative numbers lie above infinity. So one pass clears most values.
        if self.non_negative and values.view(np.uint64).max(initial=0) < _INFINITY_BITS:
            return values, shape
        if not np.isfinite(values).all():
            values = self._fill_removable_gaps(np.broadcast_to(values, shape).copy(), coordinates)
        if self.non_negative and values.size and values.min() < 0:
            if values.min() < -_NEGATIVE_BY_ROUNDING * values.max():
                everywhere = np.broadcast_to(values, shape)
                index = int(np.argmax(everywhere < -_NEGATIVE_BY_ROUNDING * max(values.max(), 0)))
                raise self._fault(f"must not be negative, but is {everywhere.flat[index]:.3g}", coordinates, index)
            values = np.maximum(values, 0)
        return values, shape

    def unchecked(self, *coordinates: Any) -> Floats:
        """Return the values, with NaN where they are undefined. They may lack the axes that they do not depend on."""
        return self._values(coordinates, strict=False)

    def bounds(self, lows: Sequence[Any], highs: Sequence[Any]) -> tuple[Any, Any]:
        """Return the least and the largest value that a formula may take in each of these boxes."""
        assert self.formula is not None
        boxes = {name: (np.float64(value),) * 2 for name, value in self._parameters.items()}
        return self.formula.bounds(boxes | dict(zip(self.variables, zip(lows, highs, strict=True), strict=True)))

    def rounding(self, *coordinates: Any) -> Floats:
        """Return a bound on the rounding error of a formula's values."""
        assert self.formula is not None
        return self.formula.with_error(self._parameters | dict(zip(self.variables, coordinates, strict=True))).error

    def _values(self, coordinates: Sequence[Any], strict: bool) -> Floats:
        named = self._parameters | dict(zip(self.variables, coordinates, strict=True))
        if self.table is not None:
            return self.table.at(named[self.table.variable])
        if self.function is not None:
            return self.function(named, strict)
        assert self.formula is not None
        return self.formula(named)

    def _fill_removable_gaps(self, values: Floats, coordinates: Sequence[Any]) -> Floats:
        """Replace 0/0, as in sin(x)/x, by its limit in space where all sides agree on one."""
        gaps = np.flatnonzero(~np.isfinite(values))
        # The first goes alone: where half of a grid is undefined, it settles the matter.
        for some in np.split(gaps, range(1, len(gaps), _GAPS_AT_ONCE)):
            if self.formula is not None:
                found = self._limits([np.broadcast_to(axis, values.shape).flat[some] for axis in coordinates])
                values.flat[some] = np.where(np.isfinite(found), found, values.flat[some])
            for index in some[~np.isfinite(values.flat[some])]:
                what = "undefined" if np.isnan(values.flat[index]) else "infinite"
                raise self._fault(f"is {what}", coordinates, index)
        return values

    def _limits(self, points: Sequence[Floats]) -> Floats:
        formula, named = self.formula, dict(zip(self.variables, points, strict=True))
        axes = [name for name in AXES if name in self.depends_on] or ["x"]

        def near(shifts: Floats) -> Rounded:
            assert formula is not None
            moved = {name: named.get(name, 0.0) + shift for name, shift in zip(axes, shifts, strict=True)}
            return formula.with_error(self._parameters | named | moved)

        return limits(near, len(points[0]), len(axes))

    def _fault(self, cause: str, coordinates: Sequence[Any], index: int) -> ProblemError:
        named = zip(self.variables, np.broadcast_arrays(*coordinates), strict=True)
        parts = [f"{name} = {axis.flat[index]:.6g}" for name, axis in named if name in self.depends_on]
        place = " at " + ", ".join(parts) if parts else " everywhere"
        return ProblemError(self.key, cause + place, Clue(has_place=bool(parts)))
