"""Remember what follows from a frozen object, for as long as that lives, without storing anything in it."""

import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Value = TypeVar("_Value")
_memos: dict[int, dict[Hashable, Any]] = {}


def remembered(owner: object, name: Hashable, make: Callable[[], _Value]) -> _Value:
    """Return `make()`, computed once for this owner and name. The value must not refer to its owner."""
    if (memo := _memos.get(id(owner))) is None:
        memo = _memos[id(owner)] = {}
        weakref.finalize(owner, _memos.pop, id(owner), None).atexit = False
    if name not in memo:
        memo[name] = make()
    return memo[name]
