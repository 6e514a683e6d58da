"""Where in the box a problem's data act, and where its solution moves."""

from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Domain
from fracheat.solver.support.arrays import Floats, open_mesh

_CELLS = {1: 1024, 2: 128, 3: 32}
_TIMES = np.array([0.07, 0.31, 0.59, 1])  # shares of T, at which a source is looked at
_MAINLY = 0.5  # a window holds the data if they are at least half as strong in it as anywhere
_ACTIVE = 0.1  # of the strongest: what a wider window has to take in
_MARKS = 64  # a window's ends are multiples of the box's length over this, so that meshes share them
_STILL = 0.01  # of the largest change of u: a window that sees less says nothing of the solution


@lru_cache(maxsize=64)
def margins_around(initial: Field, source: Field, domain: Domain, T: float, axis: int) -> tuple[float, float]:
    """The shares of an axis that may be left out at its two ends: a quarter, unless the data lie mainly there.

    It is then half of the way from the end to the data. Data that run on through the end keep the quarter, since the
    cut decides what happens to them; but not if the rest of the axis has nothing to measure.
    """
    strength = _strength(initial, source, domain, T, axis)
    quarter = len(strength) // 4
    if not strength[quarter:-quarter].max() < _MAINLY * strength.max():
        return 0.25, 0.25
    active = np.flatnonzero(strength >= _ACTIVE * strength.max())
    gaps = np.array([active[0], len(strength) - 1 - active[-1]]) / len(strength)
    halves = np.floor(gaps / 2 * _MARKS) / _MARKS
    is_empty = strength[quarter:-quarter].max() < _STILL * strength.max()
    low, high = np.where(((halves > 0) | is_empty) & (gaps < 0.25), halves, 0.25)
    return float(low), float(high)


@np.errstate(all="ignore")
def _strength(initial: Field, source: Field, domain: Domain, T: float, axis: int) -> Floats:
    """In each cell along the axis, how much u₀ or the source changes across it, as a share of its largest change."""
    count = _CELLS[domain.dim]
    mesh = open_mesh([domain.across(count + 1, own) for own in range(domain.dim)])
    fields = [(initial, [0.0]), *[(source, T * _TIMES)] * ("u" not in source.depends_on)]
    strength = np.zeros(count)
    for field, times in fields:
        values = np.array([np.broadcast_to(field.unchecked(*mesh, t), (count + 1,) * domain.dim) for t in times])
        changes = np.abs(np.diff(np.where(np.isfinite(values), values, np.nan), axis=axis + 1))
        along = np.nan_to_num(np.moveaxis(changes, axis + 1, 0)).reshape(count, -1).max(axis=1)
        strength = np.maximum(strength, along / (along.max() or 1))
    return strength


def moves_elsewhere(start: Floats, end: Floats, part: tuple[slice, ...]) -> bool:
    """Whether u hardly changes on this part of the grid, beside what it does on the rest."""
    change = np.abs(end - start)
    return bool(change[part].max() < _STILL * change.max() - 1e-12 * np.abs(start).max())
