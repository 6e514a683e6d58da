"""The integral over space of a formula in place, time and u, where u is a polynomial on each element.

Each term is a weight a(x) times a function h(u, t). That is summed as Σ Wᵢ·h(Uᵢ, t), where Wᵢ = ∫ a·φᵢ with the nodal
basis φᵢ. So the weight may jump or peak anywhere. On a line, an h that switches or has x in it is integrated anew at
each time.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import sparse

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula.evaluation import nodes_in
from fracheat.solver.fields.formula.terms import product, split_factors, terms_of
from fracheat.solver.fields.formula.tree import Call, Node, Number, names_in
from fracheat.solver.fields.formula.vocabulary import COMPARISONS
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.panels import Panels, hidden_heights, refined, sample_nodes, series_of, tails_of
from fracheat.solver.support.arrays import Floats, Integers, open_mesh
from fracheat.solver.support.errors import ProblemError

Probe = Callable[[Floats, Floats], Floats]  # from times, and u indexed [time, node, …], to one value for each time
_SWITCHES = {*COMPARISONS, "heaviside", "sign", "floor", "ceil", "mod", "where", "abs", "max", "min"}
_DEGREE = {False: 8, True: 4}  # on each panel, by whether the elements are the cells of a mesh
_LOOSEST = {1: 0.0, 2: 1e-9, 3: 1e-2}  # the accuracy, by the axes of a weight. Each one multiplies the work
_SPARE_PANELS = 4000  # and so many for each owner:
_SPARE_PER_OWNER = 400
_BESIDE_A_POLE = 10  # times a panel's inner samples: larger outer ones would overstate its integral
_UNRESOLVED = 1e-4  # of ∫|f|: if the shortest panels hold more, the integral is taken to diverge
_VALUES_AT_ONCE = 2**20


def integral_probe(integrand: Field, axes: Sequence[Axis], accuracy: float, shares: Floats | float = 1.0) -> Probe:
    """Return the integral over these axes. `shares` has the part of each node's cell that lies within a region."""
    assert integrand.formula is not None
    probes = []
    for term in terms_of(integrand.formula.tree, _is_weight):
        weights, rest = split_factors(term, _is_weight)
        h = integrand.with_tree(product(rest))
        is_line, probe = len(axes) == 1 and np.ndim(shares) == 0, None
        if not (is_line and ("x" in h.depends_on or _switches(product(rest)))):
            with suppress(*[ProblemError] * is_line):  # u may cancel a pole of the weight, as in u/x
                probe = _by_weights(h, axes, _weights(integrand, weights, axes, accuracy) * shares)
        probes.append(probe or _at_each_time(integrand.with_tree(term).with_u_last(), axes[0], accuracy))
    return lambda t, U: np.sum([probe(t, U) for probe in probes], axis=0)


def smooth_panels(formula: Field, axis: Axis, accuracy: float) -> Panels:
    """Return parts of the elements on which a formula of x is smooth, but for that share of its integral."""
    return _weight_panels(formula, [axis], [], accuracy)[0]


def _is_weight(node: Node) -> bool:
    return names_in(node).isdisjoint(("t", "u"))


def _switches(tree: Node) -> bool:
    calls = (node for node in nodes_in(tree) if isinstance(node, Call) and node.function in _SWITCHES)
    return any(not names_in(call).isdisjoint(("u", *AXES)) for call in calls)


def _is_polynomial(node: Node) -> bool:
    match node:
        case _ if names_in(node).isdisjoint(AXES) or not isinstance(node, Call):
            return True
        case Call("+" | "-" | "*" | "neg", arguments):
            return all(map(_is_polynomial, arguments))
        case Call("/", (top, bottom)):
            return _is_polynomial(top) and names_in(bottom).isdisjoint(AXES)
        case Call("^", (base, Number(power))):
            return power in (1, 2, 3, 4) and _is_polynomial(base)
    return False


def _by_weights(h: Field, axes: Sequence[Axis], weights: Floats) -> Probe:
    assert h.formula is not None
    if not isinstance(h.formula.tree, Call) and h.depends_on == {"u"}:
        return lambda t, U: U.reshape(len(t), -1) @ weights.ravel()
    nodes, flat = np.nonzero(weights), np.flatnonzero(weights)  # elsewhere h need have no value
    places, own = [axis.x[index] for axis, index in zip(axes, nodes, strict=True)], weights[nodes]
    if h.depends_on <= {"t"}:
        return lambda t, U: h(*[0.0] * len(axes), t) * own.sum()
    used = slice(None) if len(flat) == weights.size else flat  # a slice saves a copy
    return lambda t, U: h(*places, t[:, None], u=U.reshape(len(t), -1)[:, used]) @ own


def _weights(integrand: Field, factors: Sequence[Node], axes: Sequence[Axis], accuracy: float) -> Floats:
    """Return W in the shape of the nodes. Axes that no factor couples are integrated one by one."""
    groups = [{name} for name in AXES[: len(axes)]]
    for names in map(names_in, factors):
        coupled = [group for group in groups if group & names]
        groups = [group for group in groups if group not in coupled] + [set().union(*coupled)] * bool(coupled)
    constants = [factor for factor in factors if names_in(factor).isdisjoint(AXES)]
    total = integrand.with_tree(product(constants))(*[0.0] * (len(axes) + 1))
    for group in groups:
        tree, numbers = product([own for own in factors if names_in(own) & group]), sorted(map(AXES.index, group))
        weight, own = integrand.with_tree(tree).on_plane("t", 0.0), [axes[n] for n in numbers]
        for name in set(AXES[: len(axes)]) - group:
            weight = weight.on_plane(name, 0.0)
        if _is_polynomial(tree) and not (weight.depends_on and any(axis.is_periodic for axis in own)):
            # The solver's own quadrature, with which mass and moments obey their laws exactly.
            part = weight(*open_mesh([axis.x for axis in own])) * math.prod(open_mesh([axis.mass for axis in own]))
        else:
            part = _moments(weight, own, [], max(accuracy, _LOOSEST[len(own)]))[0]
        total = total * part.reshape([axis.size if n in numbers else 1 for n, axis in enumerate(axes)])
    return np.asarray(total)


def _moments(weight: Field, axes: Sequence[Axis], outer: Sequence[Floats], accuracy: float) -> Floats:
    """Return ∫ weight·φᵢ·φⱼ·… over these last axes, indexed [point, i, j, …], at the `outer` points of the others."""
    count, axis = len(outer[0]) if outer else 1, axes[0]
    owners, x, sizes = _gauss_rule(_weight_panels(weight, axes, outer, accuracy)[0], axis)
    places = [*(own[owners] for own in outer), x]
    inner = _moments(weight, axes[1:], places, accuracy) if axes[1:] else weight(*places)
    nodes, basis = axis.stencils(x)
    rows, columns = owners[:, None] * axis.size + nodes, np.arange(len(x)).repeat(nodes.shape[1])
    matrix = sparse.csr_array(((sizes[:, None] * basis).ravel(), (rows.ravel(), columns)), (count * axis.size, len(x)))
    return np.asarray(matrix @ inner.reshape(len(x), -1)).reshape(count, *(own.size for own in axes))


def _weight_panels(
    weight: Field, axes: Sequence[Axis], outer: Sequence[Floats], accuracy: float
) -> tuple[Panels, Floats]:
    """Return `_resolved` for the first of these axes, where the function is the weight's integral over the others."""

    def sampled(owners: Integers, x: Floats) -> Floats:
        places = np.broadcast_arrays(*(own[owners, None] for own in outer), x)
        if not axes[1:]:
            return np.broadcast_to(weight.unchecked(*places), (3, *x.shape))
        inner, rows = _weight_panels(weight, axes[1:], [own.ravel() for own in places], accuracy)
        least, most = np.full(x.size, np.inf), np.full(x.size, -np.inf)
        np.minimum.at(least, inner.owners, rows[:, 1])
        np.maximum.at(most, inner.owners, rows[:, 2])
        return np.array([np.bincount(inner.owners, rows[:, 0], x.size), least, most]).reshape(3, *x.shape)

    def bounds(panels: Panels) -> tuple[Floats, Floats]:
        before = [own[panels.owners] for own in outer]
        lows, highs = ([axis.edges[end] for axis in axes[1:]] for end in (0, -1))
        return weight.bounds([*before, panels.low, *lows], [*before, panels.high, *highs])

    return _resolved(weight.key, sampled, bounds, axes[0], len(outer[0]) if outer else 1, accuracy)


@np.errstate(all="ignore")
def _resolved(
    key: str,
    sampled: Callable[[Integers, Floats], Floats],
    bounds: Callable[[Panels], tuple[Floats, Floats]],
    axis: Axis,
    count: int,
    accuracy: float,
) -> tuple[Panels, Floats]:
    """Return panels on which `count` functions are smooth; and for each its integral, and the least and largest sample.

    `sampled` returns a function's values, and the least and the largest samples behind them, each indexed
    [panel, node]. Where `bounds` lie far beyond those samples, they have missed a narrow feature.
    """
    nodes, sizes = sample_nodes(_DEGREE[max(axis.degrees) == 1]), np.zeros(count)

    def examine(panels: Panels) -> tuple[Floats, Floats]:
        x = panels.places(nodes)
        values, least, most = sampled(panels.owners, x)
        values = np.nan_to_num(values * axis.area(x), posinf=0, neginf=0) * panels.widths[:, None]
        least, most, errors = least.min(axis=1), most.max(axis=1), tails_of(series_of(values))
        cap = _BESIDE_A_POLE * np.abs(values[:, 1:-1]).max(axis=1, keepdims=True)
        series = series_of(values.clip(-cap, cap))
        np.maximum(sizes, np.bincount(panels.owners, np.abs(series[:, 0]), count), out=sizes)
        low, high = bounds(panels._replace(low=x[:, 0], high=x[:, -1]))
        hidden = hidden_heights(least, most, low, high) * panels.widths * axis.area(panels.high)
        excess = np.maximum(errors, hidden) / (accuracy * sizes[panels.owners] + 1e-300)
        return np.c_[series[:, 0], least, most, tails_of(series)], excess

    first = Panels.between(np.array(axis.edges), count)
    panels, rows = refined(first, examine, _SPARE_PANELS + _SPARE_PER_OWNER * count + 2 * len(first.low))
    if rows[:, 3].sum() > max(_UNRESOLVED, 100 * accuracy) * np.abs(rows[:, 0]).sum():
        raise ProblemError(
            key, "has an integral that diverges at some point, or whose integrand is too rough to follow"
        )
    return panels, rows


def _gauss_rule(panels: Panels, axis: Axis) -> tuple[Integers, Floats, Floats]:
    """Return the owners, the places and the volumes of a rule that is exact for φᵢ times what a panel resolves."""
    nodes, weights = leggauss((max(axis.degrees) + _DEGREE[max(axis.degrees) == 1]) // 2 + 1)
    x = panels.places(nodes)
    return panels.owners.repeat(len(nodes)), x.ravel(), (panels.widths[:, None] / 2 * weights * axis.area(x)).ravel()


def _at_each_time(f: Field, axis: Axis, accuracy: float) -> Probe:
    """Return the integral of f(x, t, u) along a line, on panels that are found for each time."""

    def for_some(t: Floats, U: Floats) -> Floats:
        def u_at(owners: Integers, x: Floats) -> Floats:
            nodes, basis = axis.stencils(x.ravel())
            return np.asarray((U[owners.repeat(x.size // len(x))[:, None], nodes] * basis).sum(axis=1).reshape(x.shape))

        ranges: list[Floats] = []  # of u on the panels that were sampled last

        def sampled(owners: Integers, x: Floats) -> Floats:
            u = u_at(owners, x)
            ranges[:] = u.min(axis=1), u.max(axis=1)
            return np.broadcast_to(f.unchecked(x, t[owners, None], u), (3, *x.shape))

        def bounds(panels: Panels) -> tuple[Floats, Floats]:
            return f.bounds([panels.low, t[panels.owners], ranges[0]], [panels.high, t[panels.owners], ranges[1]])

        owners, x, sizes = _gauss_rule(_resolved(f.key, sampled, bounds, axis, len(t), accuracy)[0], axis)
        return np.bincount(owners, sizes * f(x, t[owners], u_at(owners, x)), len(t)).astype(float)

    step = max(_VALUES_AT_ONCE // (10 * axis.size), 1)
    return lambda t, U: np.concatenate([for_some(t[n : n + step], U[n : n + step]) for n in range(0, len(t), step)])
