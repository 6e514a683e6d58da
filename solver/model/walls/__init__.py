"""The kinds of wall. To add one, write its file and put the file's name in `_NAMES`.

It can then be written in a problem file, picked on the page and sent in a link, and both discretisations solve it.
"""

from importlib import import_module

from fracheat.solver.model.walls.kind import WallKind

_NAMES = ("value", "flux", "inflow", "sealed", "periodic", "open")
WALL_KINDS: dict[str, WallKind] = {name: import_module(f"{__name__}.{name}").KIND for name in _NAMES}
OTHER_SIDES = "all"  # in `walls`, it stands for each side that is not named
SPECTRAL = "spectral"  # beside a value, it asks for the spectral operator in place of the restricted one


def takes_formula(name: object) -> bool:
    """Return whether this names a kind that is written as a table, such as { value = "0" }."""
    return isinstance(name, str) and name in WALL_KINDS and bool(WALL_KINDS[name].prompt)
