"""L = Δ, by central second differences."""

from dataclasses import dataclass

from fracheat.solver.operators.term import Term, squared_norm
from fracheat.solver.operators.weights import Spacing, Stencil, second_differences
from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Laplacian(Term):
    kind = "laplacian"
    title = "Laplacian"
    is_local = True
    is_function_of_laplacian = True

    def order(self, dim: int) -> float:
        return 2.0

    def symbol(self, *xi: Floats) -> Floats:
        return squared_norm(xi)

    def latex(self, dim: int) -> str:
        return r"\Delta u"

    def stencil(self, h: Spacing, dim: int) -> Stencil:
        return second_differences(h, dim, range(dim))
