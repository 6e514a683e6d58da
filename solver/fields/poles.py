"""Places where a field is infinite but integrable, like distance⁻ᵇ with b < 1, and quadrature that is right there.

No grading reaches such a pole: of ∫ t⁻⁰·⁹⁹ dt over (0, 1), a tenth lies below 1e-100. So the last stretch, the core, is
integrated as the power that the field follows there.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats

GAUSS_POINTS = 6
_GAUSS = np.polynomial.legendre.leggauss(GAUSS_POINTS)
_WEAKEST = 0.01  # an exponent. That of a logarithm is larger, at the distances that are sampled
_WIDEST_CORE = 1e-6  # of the range
_NEGLIGIBLE = 1e-12  # a share of the integral
_MOST_HALVINGS = 330  # down to 1e-100 of the widest core


class Pole(NamedTuple):
    """One side of a singularity. It is integrable if the exponent is below 1."""

    place: float
    side: int  # 1 if the field is infinite just above the place, and −1 if just below
    exponent: float
    core: float  # within this distance, the field is taken for an exact power
    uncertainty: float  # what that may cost, as a share of the field's integral

    @property
    def is_integrable(self) -> bool:
        return self.exponent < 1 - 1e-6

    def graded_cuts(self, reach: float) -> Floats:
        """Return places from the edge of the core up to `reach` away, each twice as far from the pole as the last."""
        return self.place + self.side * self.core * 2.0 ** np.arange(max(math.ceil(math.log2(reach / self.core)), 1))

    def core_rule(self, edges: Floats) -> tuple[Floats, Floats]:
        """Return nodes within the core, which is cut at the `edges`, and the share of the core's integral at each."""
        distances = self.side * (edges - self.place) / self.core
        shares = np.unique(np.r_[0, distances[(distances > 0) & (distances < 1)], 1]) ** (1 - self.exponent)
        nodes, weights = quadrature(shares)
        return self.place + self.side * self.core * nodes ** (1 / (1 - self.exponent)), weights


@np.errstate(all="ignore")
def pole_at(values_at: Callable[[Floats], Floats], place: float, side: int, width: float) -> Pole | None:
    """Return the pole on that side of the place, or None if the field is bounded there.

    `values_at` gives the field at some places, indexed [place, line], with 0 where it has no value. `width` is that
    of the whole range.
    """
    spacing = float(np.spacing(abs(place)))
    nearest = max(1e-13 * width, 256 * spacing)
    near, far = np.abs(values_at(place + side * nearest * np.array([1, 256]))).max(axis=1)
    if not near > 256**_WEAKEST * far > 0:
        return None
    places = place + side * max(_WIDEST_CORE * width, 1e4 * nearest) * 2.0 ** -np.arange(0, _MOST_HALVINGS, 2)
    distances = np.abs(places - place)
    places, distances = places[distances > 64 * spacing], distances[distances > 64 * spacing]
    sizes = np.abs(values_at(places))
    exponents = np.diff(np.log(sizes), axis=0) / -np.diff(np.log(distances))[:, None]
    sizes, distances = sizes[2:], distances[2:]
    strongest = exponents[1:][np.arange(len(sizes)), sizes.argmax(axis=1)]
    rest = np.abs(1 - strongest[:, None])
    # The exponent may differ from line to line, and it may go on changing within the core.
    misfits = np.abs(exponents[1:] - strongest[:, None]) + np.abs(np.diff(exponents, axis=0)) / rest
    errors = np.nan_to_num(sizes * (distances[:, None] * misfits / rest**2 + spacing)).max(axis=1)
    whole = sizes[0].max() * distances[0] * (width / distances[0]) ** rest[0, 0] / rest[0, 0]
    shares = np.where(np.isfinite(strongest), errors / whole, np.inf)
    best = int(np.nan_to_num(np.maximum(shares, _NEGLIGIBLE), nan=np.inf).argmin())
    if not strongest[best] > _WEAKEST / 4:
        return None
    return Pole(place, side, float(strongest[best]), float(distances[best]), float(np.nan_to_num(shares[best])))


def quadrature(edges: Floats, poles: Sequence[Pole] = ()) -> tuple[Floats, Floats]:
    """Return the nodes and weights of a composite Gauss rule between the ascending edges, graded towards the poles."""
    low, high = edges[0], edges[-1]
    poles = [pole for pole in poles if low <= pole.place <= high and pole.place != (high if pole.side > 0 else low)]
    poles = [pole._replace(core=min(pole.core, (high - low) / 2)) for pole in poles]
    if poles:
        reach = (high - low) / len(poles)
        graded = np.concatenate([np.r_[pole.place, pole.graded_cuts(reach)] for pole in poles])
        edges = np.union1d(edges, graded[(low < graded) & (graded < high)])
    middles, halves = (edges[:-1] + edges[1:]) / 2, np.diff(edges) / 2
    is_regular = np.ones(len(middles), dtype=bool)
    cores = np.zeros((2, len(poles)))
    for n, pole in enumerate(poles):
        rim = pole.place + pole.side * pole.core
        is_regular &= (middles < min(pole.place, rim)) | (middles > max(pole.place, rim))
        cores[:, n] = rim, abs(rim - pole.place) / (1 - pole.exponent)
    middles, halves = middles[is_regular, None], halves[is_regular, None]
    return np.r_[(middles + halves * _GAUSS[0]).ravel(), cores[0]], np.r_[(halves * _GAUSS[1]).ravel(), cores[1]]
