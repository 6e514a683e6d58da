"""What every kind of wall states."""

from typing import NamedTuple


class WallKind(NamedTuple):
    """A way to write a boundary condition. The discretisations see only the `condition`, and its field.

    A condition VALUE or FLUX has the field `imposes`, in which {} stands for the user's formula. So a Robin wall is
    ``WallKind("Transfer", "u leaks out at the rate k·u", FLUX, prompt="k =", imposes="-{}*u")``. Tables and callables
    are accepted only where `imposes` is just {}.
    """

    title: str  # in the page's picker
    meaning: str  # in its hint
    condition: str  # VALUE, FLUX, SEALED, PERIODIC or OPEN, from model/grid.py
    prompt: str = ""  # stands before the user's formula; a kind without one takes no formula
    imposes: str = "{}"
    is_dose: bool = False  # its FLUX is a true rate of amount, and so stands outside the memory
    since: int = 2  # the format that brought it
