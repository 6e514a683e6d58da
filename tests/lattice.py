"""Terms and grids for tests that need no whole problem."""

from fracheat.solver.model.domain import Domain
from fracheat.solver.operators import check_terms, fitted_terms
from fracheat.solver.operators.term import Setting


def read_terms(operator, dim):
    return fitted_terms(check_terms("operator", operator), dim, Setting())


def box_grid(dim, X, h, periodic):
    return Domain.centred(dim, X, "periodic" if periodic else "zero").grid(h)
