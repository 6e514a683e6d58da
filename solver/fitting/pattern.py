"""Whether residuals run in stretches, as they do if the model lacks something or the errors are not independent."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.prediction import Points
from fracheat.solver.support.arrays import Floats

FEWEST_PAIRS = 7  # of neighbours, in which a pattern can be told from chance
_SIGNIFICANT = 2.6  # standard deviations, which chance passes once in 200 times
_BLOCKS, _BLOCK_EXCESS = 24, 2.2


class Pattern(NamedTuple):
    correlation: float  # between neighbours; 0 if chance would explain it
    inflation: float  # so many residuals tell as much as one independent one
    along: str

    @property
    def is_marked(self) -> bool:
        return self.correlation > 0.25 or self.inflation > 2


def pattern_of(points: Points, residuals: Floats) -> Pattern:
    """Along profiles or along series, whichever shows more."""
    named = {"t": points.t} | dict(zip("xyz", points.places, strict=False))
    found = [_along(name, named, residuals) for name in named]
    if max(pairs for pairs, _ in found) < len(residuals) / 4:  # scattered points have only their order in time
        found = [_along("t", {"t": points.t}, residuals)]
    return max((pattern for _, pattern in found), key=lambda pattern: pattern.inflation)


def _along(name: str, named: dict[str, Floats], residuals: Floats) -> tuple[int, Pattern]:
    others = [values for other, values in named.items() if other != name]
    order = np.lexsort([named[name], *others])
    ordered, variance = residuals[order], float(np.mean(residuals**2))
    are_neighbours = np.all([np.diff(values[order]) == 0 for values in [0 * order, *others]], axis=0)
    if (pairs := int(are_neighbours.sum())) < FEWEST_PAIRS or not variance:
        return pairs, Pattern(0.0, 1.0, name)
    products = (ordered[1:] * ordered[:-1])[are_neighbours]
    squares = (ordered[1:] ** 2 + ordered[:-1] ** 2)[are_neighbours] / 2
    correlation = float(products.sum() / max(squares.sum(), 1e-300))
    # Judged by the products' own size, so that errors which differ in size make no pattern.
    is_real = products.sum() > _SIGNIFICANT * np.sqrt(min(np.sum(products**2), pairs * np.mean(squares) ** 2 * 4))
    correlation *= bool(is_real or (correlation > _SIGNIFICANT / np.sqrt(pairs) and np.mean(products > 0) > 0.7))
    inflation = (1 + correlation) / max(1 - correlation, 0.02)
    if len(ordered) > 10 * _BLOCKS:  # a slow wave under much noise hardly correlates neighbours
        excess = (
            float(np.mean([block.sum() ** 2 / len(block) for block in np.array_split(ordered, _BLOCKS)])) / variance
        )
        inflation = max(inflation, excess if excess > _BLOCK_EXCESS else 1)
    return pairs, Pattern(correlation, inflation, name)
