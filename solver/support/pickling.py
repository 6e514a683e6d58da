"""Pickles that hold only plain data, so that they outlive the modules and classes that wrote them.

Such a pickle names `fracheat._blank`, the stored name of a class, and a state of builtins and NumPy arrays. What a
release has written must open in every later one. So a change to any `_to_plain` raises VERSION, and adds a conversion
from the version before to `old_pickles.py`.
"""

import copyreg
from pickle import UnpicklingError
from typing import Any

from fracheat.solver.support.old_pickles import from_unversioned

VERSION = 1
CLASS_STORED_AS: dict[str, type] = {}


def _blank(name: str) -> object:
    """Return an instance of the class that is stored under this name, which the pickle's state then fills."""
    if name not in CLASS_STORED_AS:
        raise _too_new()
    cls: Any = CLASS_STORED_AS[name]
    return cls.__new__(cls)


_blank.__module__ = "fracheat"  # pickles look for it there, wherever this file may move


class PickledAsData:
    """The base of a class that pickles as plain data. It is declared as ``class A(PickledAsData, stored_as="A")``.

    The stored name never changes. A subclass in this package that declares none is restored as its parent.
    """

    _stored_as: str

    def __init_subclass__(cls, stored_as: str = "", **more: Any) -> None:
        super().__init_subclass__(**more)
        if stored_as:
            cls._stored_as, CLASS_STORED_AS[stored_as] = stored_as, cls

    def _to_plain(self) -> dict[str, Any]:
        """Return all that it holds as builtins, arrays and other objects that pickle as data."""
        return dict(vars(self))

    def _from_plain(self, data: dict[str, Any]) -> None:
        """Fill this blank instance from what `_to_plain` returned."""
        self._set(data)

    def _set(self, attributes: dict[str, Any]) -> None:
        for name, value in attributes.items():
            object.__setattr__(self, name, value)  # it may be frozen

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"version": VERSION, "data": _with_plain_floats(self._to_plain())}
        if type(self).__module__.startswith("fracheat."):
            return _blank, (self._stored_as,), state
        # A user's subclass keeps its class, and the attributes that it adds.
        return copyreg.__newobj__, (type(self),), state | {"added": self._added_attributes()}  # type: ignore[attr-defined]

    def _added_attributes(self) -> dict[str, Any]:
        own = getattr(CLASS_STORED_AS[self._stored_as], "__dataclass_fields__", vars(self))
        return {name: value for name, value in vars(self).items() if name not in own}

    def __setstate__(self, state: Any) -> None:
        if "version" not in state:
            state = from_unversioned(self._stored_as, state)
        elif state["version"] > VERSION:
            raise _too_new()
        self._from_plain(state["data"])
        self._set(state.get("added", {}))


def _with_plain_floats(value: Any) -> Any:
    """Return the value with each inner kind of float, such as a number that is a formula, turned into a plain one."""
    if type(value) is dict:
        return {name: _with_plain_floats(item) for name, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_with_plain_floats, value))
    return float(value) if isinstance(value, float) else value


def _too_new() -> Exception:
    return UnpicklingError("this pickle was made by a newer fracheat; upgrade to open it")
