"""The kinds of wall. One that is listed here can be written in a file, picked on the page and sent in a link."""

from typing import NamedTuple

from fracheat.solver.model.grid import FLUX, OPEN, PERIODIC, SEALED, VALUE


class WallKind(NamedTuple):
    title: str
    meaning: str
    prompt: str = ""  # stands before its formula; a kind without one takes no formula
    joins_ends: bool = False  # the opposite side has to be of this kind too


WALL_KINDS = {
    VALUE: WallKind("Value", "u on the wall", "u ="),
    FLUX: WallKind("Flux", "what flows in; it may use u", "inflow ="),
    SEALED: WallKind("Sealed", "nothing passes"),
    PERIODIC: WallKind("Periodic", "the two ends are joined", joins_ends=True),
    OPEN: WallKind("Open", "space goes on"),
}
OTHER_SIDES = "all"  # in `walls`, it speaks for each side that is not named


def takes_formula(kind: object) -> bool:
    return isinstance(kind, str) and kind in WALL_KINDS and bool(WALL_KINDS[kind].prompt)
