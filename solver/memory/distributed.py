"""A derivative of distributed order, with the symbol ∫₀¹ density(a)·pᵃ da.

It is the sum of Caputo terms at the nodes of the density's own Gauss rule. Their weights are positive, and since pᵃ is
an entire function of a, a few of them reach rounding, however rough or narrow the density is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import Definition, Field, normalise
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.keys import Key, declared, parameters_in
from fracheat.solver.fields.partition import partition_of
from fracheat.solver.fields.user_function import LoneArgument
from fracheat.solver.memory.caputo import Caputo
from fracheat.solver.memory.term import ElementaryTerm, MemoryTerm
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.gauss_rule import gauss_rule

_ORDERS = 20  # they give pᵃ to 1e-10 over 25 decades of p, whatever the unit of time
_LEAST_ORDER = 1e-6  # that a Caputo term takes
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FIRST_PANELS, _MOST_PANELS = 256, 20_000
_ACCURACY = 1e-13  # of the whole mass, for each panel
_EDGE = 2.0**-30  # within this of 0 and 1, the density is taken to be a power of the distance, which may be a pole
_STRONGEST_POLE = 0.995  # the ratio of the masses in successive octaves: 1 would be a pole of infinite mass
_SHORTEST_PANEL, _MOST_UNRESOLVED = 2.0**-46, 1e-6  # the latter is a share of the whole mass


@dataclass(frozen=True, kw_only=True)
class Distributed(MemoryTerm):
    kind = "distributed"
    title = "Distributed order"

    density: Definition = declared(
        Key(normalise, "formula", "density", "The weight of each order: a formula in a, from 0 to 1", ("2*a",) * 2, "ρ")
    )

    def parts(self, parameters: Mapping[str, float]) -> Sequence[ElementaryTerm]:
        field = self._field(parameters)
        orders, masses = _orders_of(field) if field.formula is None else _remembered_orders_of(field)
        if not self.weight * masses.sum() <= 1e30:
            raise ProblemError("density", "is too large: its integral times the weight must not pass 1e30")
        pairs = zip(orders.tolist(), masses.tolist(), strict=True)
        return [Caputo(alpha=max(order, _LEAST_ORDER), weight=self.weight * mass) for order, mass in pairs]

    def latex(self, subscript: str = "") -> str:
        return rf"{{\textstyle\int_0^1}} \rho{subscript}{{(a)}}\,\partial_t^{{a}} u\,da"

    def definition(self, parameters: Mapping[str, float], subscript: str = "") -> str:
        formula = self._field(parameters).formula
        return rf"\rho{subscript}{{(a)}} = " + (r"\text{a Python function}" if formula is None else formula.latex)

    def parameters_used(self, parameters: Mapping[str, float]) -> set[str]:
        return parameters_in(self) | set(self._field(parameters).parameters_used)

    def _field(self, parameters: Mapping[str, float]) -> Field:
        known = {name: value for name, value in parameters.items() if name != "a"}  # a is the order here
        if isinstance(self.density, str):  # read as a formula in all the usual names, so that a fault gets their hints
            names = Formula.parse("density", self.density, ("x", "t", "alpha", "a", *known)).names
            for name in sorted(names & {"x", "t", "alpha"} - set(known)):
                raise ProblemError("density", f"is a formula in the order a, so it cannot depend on {name}")
        field = Field("density", self.density, ("a",), 1, known, non_negative=True, lone=LoneArgument("a", True))
        if "a" in parameters and field.formula is not None and field.depends_on:
            cause = "cannot tell the order a from the parameter a"
            raise ProblemError("density", cause, remedy="give the parameter another name")
        return field


def _orders_of(density: Field) -> tuple[Floats, Floats]:
    """Return the nodes and weights of the density's Gauss rule. There are none if it is 0 everywhere."""
    edges: Floats = np.linspace(0, 1, _FIRST_PANELS + 1)
    octaves = _EDGE * 2.0 ** np.arange(22)
    if density.formula is not None:
        partition = partition_of(density, "a", edges, {}, _MOST_PANELS // 10)
        edges = np.r_[edges, partition.cuts, partition.switches]
    edges = _graded(np.unique(np.r_[edges.clip(_EDGE, 1 - _EDGE), octaves, 1 - octaves]))
    inner = _adaptive_rule(density, edges[:-1], edges[1:])
    orders, masses = map(np.concatenate, zip(inner, _at_end(density, 0), _at_end(density, 1), strict=True))
    return gauss_rule(orders[masses > 0], masses[masses > 0], _ORDERS)


_remembered_orders_of = lru_cache(maxsize=32)(_orders_of)


def _graded(edges: Floats) -> Floats:
    """Return more edges, so that panels widen gradually. A wide one would miss the flank of a narrow peak beside it."""
    widths, growth = np.diff(edges)[:, None], 4.0 ** np.arange(1, 25)
    after, before = widths[:-1] * growth, widths[1:] * growth
    right, left = edges[1:-1, None] + after, edges[1:-1, None] - before
    return np.unique(np.r_[edges, right[after < widths[1:] / 2], left[before < widths[:-1] / 2]])


def _panels(density: Field, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the nodes of a Gauss–Legendre rule on each panel, and the masses that they stand for."""
    half = (high - low)[:, None] / 2
    nodes = low[:, None] + half * (1 + _NODES)
    return nodes, half * _WEIGHTS * density(nodes)


def _adaptive_rule(density: Field, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return nodes and masses, from panels that are cut until their parts have the same mass as the whole."""
    nodes, masses, coarse = np.zeros(0), np.zeros(0), _panels(density, low, high)[1].sum(axis=1)
    while len(low):
        cut = low + 0.47 * (high - low)  # off centre, or a symmetric feature could pass by chance
        low, high = np.r_[low, cut], np.r_[cut, high]
        own_nodes, own_masses = _panels(density, low, high)
        fine, total = own_masses.sum(axis=1), masses.sum() + own_masses.sum()
        changes = np.tile(np.abs(fine.reshape(2, -1).sum(axis=0) - coarse), 2)
        is_open = (changes > _ACCURACY * total) & (high - low > _SHORTEST_PANEL)
        is_unresolved = ~is_open & (changes > _MOST_UNRESOLVED * total)
        if is_unresolved.any() or np.count_nonzero(is_open) > _MOST_PANELS:
            place = low[np.argmax(changes)]
            raise ProblemError("density", f"cannot be integrated: it is too singular or too rough near a = {place:.4g}")
        nodes, masses = np.r_[nodes, own_nodes[~is_open].ravel()], np.r_[masses, own_masses[~is_open].ravel()]
        low, high, coarse = low[is_open], high[is_open], fine[is_open]
    return nodes, masses


def _at_end(density: Field, end: int) -> tuple[Floats, Floats]:
    """Return one node and its mass for what lies within _EDGE of this end, by extrapolating the next two octaves."""
    cuts = np.sort(np.abs(end - _EDGE * np.array([1.0, 2.0, 4.0])))
    nearer, farther = _panels(density, cuts[:-1], cuts[1:])[1].sum(axis=1)[:: 1 - 2 * end]
    ratio = nearer / farther if farther else 0.0
    if ratio > _STRONGEST_POLE:
        raise ProblemError("density", f"has no finite integral, for its pole at a = {end}")
    return np.array([float(end)]), np.array([nearer * ratio / (1 - ratio)])
