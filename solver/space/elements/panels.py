"""Halve panels until a polynomial follows a function on each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fracheat.solver.space.elements.axis import lobatto
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.progress import stop_if_cancelled

_INSIDE = 1 - 2e-12  # the outer nodes lie just inside, so that a jump or a pole on an edge is not seen
_MOST_HALVINGS = 48
_LOOSE_BOUND = 4  # interval arithmetic may overstate the range of a formula so many times without there being a peak
_SHORTEST = 64  # units in the last place of a panel's ends


class Panels(NamedTuple):
    """Intervals, each of which belongs to one of several functions, its owner."""

    owners: Integers
    low: Floats
    high: Floats

    @classmethod
    def between(cls, edges: Floats, owners: int = 1) -> "Panels":
        return cls(np.arange(owners).repeat(len(edges) - 1), np.tile(edges[:-1], owners), np.tile(edges[1:], owners))

    @property
    def widths(self) -> Floats:
        return self.high - self.low

    def places(self, nodes: Floats) -> Floats:
        """Return where these nodes of [−1, 1] lie on each panel, indexed [panel, node]."""
        return self.low[:, None] + self.widths[:, None] * ((1 + nodes) / 2)

    def only(self, chosen: np.ndarray) -> "Panels":
        return Panels(*(part[chosen] for part in self))

    def halves(self) -> "Panels":
        middle = (self.low + self.high) / 2
        return Panels(np.tile(self.owners, 2), np.r_[self.low, middle], np.r_[middle, self.high])


def sample_nodes(degree: int) -> Floats:
    return lobatto().nodes[degree, : degree + 1] * _INSIDE


def series_of(values: Floats) -> Floats:
    """Return the Legendre coefficients, indexed [panel, term], of values at the `sample_nodes`."""
    count = values.shape[1]
    return np.asarray(values @ lobatto().series[count - 1, :count, :count].T)


def tails_of(series: Floats) -> Floats:
    """Return about how far each panel's polynomial is from its function."""
    return np.asarray(np.abs(series[:, -2:]).sum(axis=1))


def hidden_heights(least: Floats, most: Floats, low: Floats, high: Floats) -> Floats:
    """Return by how much the bounds from interval arithmetic show that samples may have missed a narrow feature."""
    unseen = np.maximum(high - most, least - low) - _LOOSE_BOUND * (most - least) - 1e-9 * np.abs(most)
    return np.asarray(np.nan_to_num(unseen, posinf=0).clip(0))


def refined(panels: Panels, examine: Callable[[Panels], tuple[Floats, Floats]], spare: int) -> tuple[Panels, Floats]:
    """Return the final panels, and the row that `examine` gave for each.

    `examine` returns a row for each panel, and its error as a multiple of what is allowed. Panels where that is above 1
    are halved, the worst first, until `spare` more have been examined.
    """
    done, rows = [], []
    for depth in range(_MOST_HALVINGS + 1):
        stop_if_cancelled()
        found, excess = examine(panels)
        is_long = panels.widths > _SHORTEST * np.spacing(np.maximum(np.abs(panels.low), np.abs(panels.high)))
        is_halved = ~(excess <= 1) & is_long & (depth < _MOST_HALVINGS)
        if is_halved.sum() > (most := spare // 8):  # so that some are left for the levels to come
            is_halved[np.argsort(-np.nan_to_num(excess * is_halved, nan=np.inf))[most:]] = False
        done.append(panels.only(~is_halved))
        rows.append(found[~is_halved])
        if not is_halved.any():
            break
        panels = panels.only(is_halved).halves()
        spare -= len(panels.low)
    return Panels(*map(np.concatenate, zip(*done, strict=True))), np.concatenate(rows)
