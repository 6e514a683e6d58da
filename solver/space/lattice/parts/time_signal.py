"""One function of t that shows when a field changes, so that its means over the time steps can be taken."""

from functools import lru_cache

import numpy as np

from fracheat.solver.fields.features import adaptive_samples, even_blocks, values_at
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.step_means import Signal
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import Floats

_PROBES = 12  # places at which a field is followed in time, beside those of its extremes
_SEARCHED = 0.01  # of a field's range: the accuracy to which those extremes are sought
_TIMES_AT_ONCE = 2**14


def signal_of(equation: Equation, field: Field, side: Side | None) -> Signal:
    """Return a sum of the field's values at a few places, as a function of t. It is 0 where that has no value."""
    field = field.at_u(equation.typical_u) if "u" in field.depends_on else field
    if side is not None and equation.region is None:
        field = field.on_plane(AXES[side.axis], equation.domain.spans[side.axis][side.end])
    places, weights = _probes(field, equation.grid, equation.T)

    @np.errstate(all="ignore")
    def signal(t: Floats) -> Floats:
        parts = np.array_split(t.reshape(-1, 1), t.size // _TIMES_AT_ONCE + 1)
        values = (values_at(field, places | {"t": part}) for part in parts)
        return np.concatenate([np.where(np.isfinite(own), own, 0) @ weights for own in values]).reshape(t.shape)

    return signal


def _probes(field: Field, grid: Grid, T: float) -> tuple[dict[str, Floats], Floats]:
    """Return points of the grid that show how the field changes in time, and uneven weights, so that none cancel."""
    axes = {name: x for name, x in zip(AXES, grid.axes, strict=False) if name in field.depends_on}
    if not axes:
        return {}, np.ones(1)
    random, extremes = np.random.default_rng(0), _extremes(field, tuple((n, x[0], x[-1]) for n, x in axes.items()), T)
    places = {
        name: x[np.r_[np.abs(x[:, None] - extremes[name]).argmin(axis=0), random.integers(len(x), size=_PROBES)]]
        for name, x in axes.items()
    }
    return places, random.uniform(1, 2, len(next(iter(places.values()))))


@lru_cache(maxsize=32)
def _extremes(field: Field, spans: tuple[tuple[str, float, float], ...], T: float) -> dict[str, Floats]:
    """Return the coordinates of the field's least and largest value, however narrow its peaks are."""
    edges = even_blocks(field, {name: (low, high) for name, low, high in spans} | {"t": (1e-9 * T, T)})
    points, values = adaptive_samples(field, edges, _SEARCHED)
    return dict(zip(edges, points[:, [values.argmin(), values.argmax()]] if len(values) else points, strict=True))
