"""A function of space, and perhaps time, from a formula, a table or a NumPy callable. Never a silent NaN."""

import copy
import inspect
import numbers
import reprlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from fracheat.solver.arrays import Floats
from fracheat.solver.errors import ProblemError
from fracheat.solver.formula import Formula
from fracheat.solver.samples import Samples
from fracheat.solver.validation import number

AXES = ("x", "y", "z")
Definition = str | float | Callable[..., Any] | Mapping[str, Any] | Samples
_INFINITY_BITS = np.float64(np.inf).view(np.uint64)


def normalise(key: str, definition: object) -> Definition:
    """A formula or a callable as it is, and a number as a formula."""
    if isinstance(definition, str | Samples) or callable(definition):
        return definition
    if isinstance(definition, Mapping) and key in ("diffusivity", "initial"):
        return Samples.read(key, definition)
    if isinstance(definition, numbers.Real) and not isinstance(definition, bool):
        return repr(number(key, definition)).removesuffix(".0")
    raise ProblemError(key, f"must be a formula, a number or a callable, not {reprlib.repr(definition)}")


class Field:
    """Call it with one array for each of `variables`; they broadcast against each other.

    A callable takes the variables in order, and may leave out all but the first `required`.
    """

    def __init__(
        self,
        key: str,
        definition: Definition,
        variables: Sequence[str],
        required: int,
        parameters: Mapping[str, float] | None = None,
        non_negative: bool = False,
    ) -> None:
        self.key = key
        self.variables = tuple(variables)
        self.non_negative = non_negative
        self._definition = definition
        self._parameters = dict(parameters or {})
        self.formula = None
        if isinstance(definition, Samples):
            self.depends_on = frozenset("x")
        elif callable(definition):
            self.depends_on = frozenset(self.variables[: self._count_arguments(definition, required)])
        else:
            self.formula = Formula.parse(key, str(definition), [*variables, *self._parameters])
            self.depends_on = self.formula.names & set(variables)

    def __call__(self, *coordinates: Any) -> Floats:
        return np.broadcast_to(*self._checked(self.unchecked(*coordinates), coordinates))

    @property
    def identity(self) -> Hashable:
        """Equal only for equal functions. None for a callable, which may answer differently next time."""
        if self.formula is None:
            return None if callable(self._definition) else (self._definition,)
        return self._definition, *(item for item in self._parameters.items() if item[0] in self.formula.names)

    def in_time(self, *space: Floats) -> Callable[[Floats], Floats]:
        """The field at these points, as a function of t that returns contiguous arrays. For many calls."""
        field = copy.copy(self)
        if self.formula is not None:
            field.formula = self.formula.given({**self._parameters, **dict(zip(self.variables, space, strict=False))})

        def at(t: Floats) -> Floats:
            values, shape = self._checked(field.unchecked(*space, t), (*space, t))
            return np.ascontiguousarray(values) if values.shape == shape else np.broadcast_to(values, shape).copy()

        return at

    def _checked(self, values: Floats, coordinates: Sequence[Any]) -> tuple[Floats, tuple[int, ...]]:
        """The values, and the shape that they broadcast to."""
        shape = np.broadcast(*coordinates).shape
        # Read as unsigned integers, NaN and all negative numbers lie above infinity. So one pass clears most values.
        if self.non_negative and values.view(np.uint64).max(initial=0) < _INFINITY_BITS:
            return values, shape
        if not np.isfinite(values).all():
            values = self._fill_removable_gaps(np.broadcast_to(values, shape).copy(), coordinates)
        if self.non_negative and values.size and values.min() < 0:
            # Rounding leaves such traces where a formula touches zero, as 1 − x² does at the end of a grid.
            if values.min() < -1e-14 * values.max():
                everywhere = np.broadcast_to(values, shape)
                index = int(np.argmax(everywhere < -1e-14 * max(values.max(), 0)))
                place = self._place(coordinates, index)
                raise ProblemError(self.key, f"must not be negative, but is {everywhere.flat[index]:.3g}{place}")
            values = np.maximum(values, 0)
        return values, shape

    def unchecked(self, *coordinates: Any) -> Floats:
        if self.formula is not None:
            return self.formula({**self._parameters, **dict(zip(self.variables, coordinates, strict=True))})
        if isinstance(self._definition, Samples):
            return self._definition.at(coordinates[0])
        used = coordinates[: len(self.depends_on)]
        if "t" not in self.depends_on:
            return self._call(np.broadcast_arrays(*used))
        # A callable gets one time at a go, as a float, so that it may branch on it.
        *space, t = used
        if np.ndim(t) == 0:
            return self._call(np.broadcast_arrays(*space), float(t))
        *space, t = np.broadcast_arrays(*used)
        return np.stack([self._call([axis[n] for axis in space], float(t[n].flat[0])) for n in range(len(t))])

    def _call(self, space: Sequence[Floats], *time: float) -> Floats:
        assert callable(self._definition)
        with np.errstate(all="ignore"):
            values = np.asarray(self._definition(*map(np.array, space), *time))
        if values.dtype.kind not in "fiub":
            raise ProblemError(self.key, f"the callable must return real numbers, not {values.dtype}")
        if values.shape not in ((), space[0].shape):
            raise ProblemError(self.key, f"the callable returned shape {values.shape} for points {space[0].shape}")
        return np.broadcast_to(values.astype(float), space[0].shape)

    def _count_arguments(self, function: Callable[..., Any], required: int) -> int:
        if isinstance(function, np.ufunc):
            count = function.nin
        else:
            try:
                parameters = list(inspect.signature(function).parameters.values())
            except ValueError:
                return len(self.variables)
            if any(p.kind == p.VAR_POSITIONAL for p in parameters):
                return len(self.variables)
            positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
            count = sum(p.default is p.empty or p.name in self.variables for p in positional)
        if count not in (required, len(self.variables)):
            raise ProblemError(self.key, f"the callable must take ({', '.join(self.variables)})")
        return count

    def _fill_removable_gaps(self, values: Floats, coordinates: Sequence[Any]) -> Floats:
        """Replace 0/0, as in sin(x)/x, by its limit in space where both sides agree on one."""
        gaps = np.isnan(values)
        points = [np.broadcast_to(axis, values.shape)[gaps] for axis in coordinates]
        slopes = [{"x": 1.0, "y": 0.618, "z": 0.377}.get(name, 0.0) for name in self.variables]
        for step in (1e-3, 1e-5) if self.formula is not None and gaps.any() else ():
            far_left, left, right, far_right = (
                self.unchecked(*(axis + k * step * slope for axis, slope in zip(points, slopes, strict=True)))
                for k in (-2, -1, 1, 2)
            )
            with np.errstate(all="ignore"):
                near, far = (left + right) / 2, (far_left + far_right) / 2
                size = np.maximum(np.abs(near), np.abs(values[np.isfinite(values)]).max(initial=0))
                closing = np.abs(right - left) <= 0.75 * np.abs(far_right - far_left) + 1e-9 * size
                removable = closing & (np.abs(near - far) <= 1e-5 * size) & np.isnan(values[gaps])
                values[gaps] = np.where(removable, (4 * near - far) / 3, values[gaps])
        bad = ~np.isfinite(values)
        if bad.any():
            index = int(np.argmax(bad))
            what = "undefined" if np.isnan(values.flat[index]) else "infinite"
            raise ProblemError(self.key, f"is {what}{self._place(coordinates, index)}")
        return values

    def _place(self, coordinates: Sequence[Any], index: int) -> str:
        named = zip(self.variables, np.broadcast_arrays(*coordinates), strict=True)
        parts = [f"{name} = {axis.flat[index]:.6g}" for name, axis in named if name in self.depends_on]
        return " at " + ", ".join(parts) if parts else " everywhere"
