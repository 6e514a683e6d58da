"""A D(u) that stands outside the operator and nearly vanishes ahead of a front.

A node that undershoots to where such a D is 0 stays there for ever, and holds the front back like a wall. So D gets a
floor. Without memory, ∂ₜu = a(x, t)·d(u)·Lu is the balance ∂ₜΨ(u) = a·Lu of a stored amount, where Ψ′ = 1/d, and the
floor does no harm as long as Ψ hardly changes. Steps that keep this balance move a front at the right speed, however
crudely they follow its foot.
"""

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.space.elements.nodal_field import NodalField
from fracheat.solver.space.elements.space import DiffusivityFloor, ElementSpace
from fracheat.solver.space.potential import Potential
from fracheat.solver.support.arrays import Floats, open_mesh

_SHARES = 0.1 * 2.0 ** -np.arange(120)  # of the largest D. A medium that varies by less than the first is left alone
_FROM_AN_END = np.geomspace(1e-30, 0.5, 400)  # of the range of u: D may vanish like a power at either end
_PLACES = np.array([0.1, 0.45, 0.8])  # along each axis, and in time


@np.errstate(all="ignore")
def floor_for(equation: Equation, low: float, high: float, end: float, accuracy: float) -> DiffusivityFloor | None:
    """Return the highest floor that changes Ψ by no more than `accuracy` of its rise, for u between low and high.

    None where D does not depend on u, or stands inside the operator, which keeps the mass by itself.
    """
    field = equation.diffusivity
    if equation.conservative or "u" not in field.depends_on or not low < high:
        return None
    u = np.unique(np.r_[low + (high - low) * _FROM_AN_END, high - (high - low) * _FROM_AN_END])
    mesh = open_mesh([*(a + (b - a) * _PLACES for a, b in equation.domain.spans), end * _PLACES, u])
    D = np.broadcast_to(field.with_u_last().unchecked(*mesh), np.broadcast(*mesh).shape).reshape(-1, len(u))
    D = np.maximum(np.nan_to_num(np.unique(D, axis=0), posinf=0), 0)
    D = D[D.any(axis=1)]
    if not len(D):
        return None
    # Where D is unbounded, its very largest value would be no measure.
    inner = np.flatnonzero(np.minimum(u - low, high - u) > 0.01 * (high - low))
    reference = inner[(D[:, inner] / D.max(axis=1, keepdims=True)).sum(axis=0).argmax()]
    shares = np.maximum(np.nan_to_num(D / D[:, reference, None], posinf=1), 1e-200)
    capacity = np.trapezoid(1 / shares, u)
    losses = ((1 - np.trapezoid(1 / np.maximum(shares, share), u) / capacity).max() for share in _SHARES)
    share = next((share for share, loss in zip(_SHARES, losses, strict=True) if loss <= accuracy), 0.0)
    return DiffusivityFloor(float(share), float(u[reference]), (low, high), is_reached=bool(shares.min() < _SHARES[0]))


class Storage:
    """The stored amount Ψ(u) = ∫ du/d, for D = a(x, t)·d(u). `plain_factor` is a, and `factor` is d.

    Below its floor, or where it has no value, d counts as the floor.
    """

    def __init__(self, plain_factor: NodalField, factor: Field, dim: int, floor: DiffusivityFloor) -> None:
        self.plain_factor = plain_factor
        at = factor.in_time_and_u(*[np.zeros(())] * dim)
        least = floor.share * float(at(0.0, np.array(floor.u)))
        self._amount = Potential(lambda u: 1 / np.fmax(at(0.0, u), least), floor.u, 0.0)
        low, high = floor.range_of_u
        self._limits = 2 * low - high, 2 * high - low  # an iterate that strays far must not coarsen the table

    def __call__(self, U: Floats) -> tuple[Floats, Floats]:
        """Return Ψ(U) and d(U)."""
        within = np.clip(U, *self._limits)
        amount, capacity = self._amount(within)
        return amount + capacity * (U - within), 1 / capacity


def storage_of(D: Field, space: ElementSpace) -> Storage | None:
    """Return the storage form, if D is such a product, and fronts form or the data jump. Otherwise None.

    No step follows the first instants of a jump. Without the balance they would shift it for good, in any run.
    """
    has_jump = any(len(axis.gaps) for axis in space.axes)
    if not ((floor := space.diffusivity_floor) and (floor.is_reached or has_jump) and floor.share):
        return None
    plain, rest = D.split()
    is_product = rest.depends_on.isdisjoint((*AXES, "t"))
    return Storage(NodalField(plain, space.axes), rest, len(space.axes), floor) if is_product else None
