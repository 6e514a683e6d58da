"""Without memory, ∂ₜu = a(x, t)·d(u)·Lu is the balance ∂ₜΨ(u) = a·Lu of a stored amount, where Ψ′ = 1/d.

Steps that keep this balance move a front at the right speed, however crudely they follow its foot.
"""

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.space.elements.nodal_field import NodalField
from fracheat.solver.space.elements.space import DiffusivityFloor, ElementSpace
from fracheat.solver.space.potential import Potential
from fracheat.solver.support.arrays import Floats


class Storage:
    """`plain_factor` is a, and `factor` is d. Below its floor, or where it has no value, d counts as the floor."""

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
    """Return the storage form, if D is such a product and falls so low that fronts form. Otherwise None."""
    if not ((floor := space.diffusivity_floor) and floor.is_reached and floor.share):
        return None
    plain, rest = D.split()
    is_product = rest.depends_on.isdisjoint((*AXES, "t"))
    return Storage(NodalField(plain, space.axes), rest, len(space.axes), floor) if is_product else None
