"""How far a wave gets by T. A mesh holds u fixed beyond a cut side, which therefore reflects a wave that reaches it.

A wave starts where u₀ bends, where it has a rate or a source, and at a wall that drives it. It has come the distance d
once D·ψ(1/d)·Tᵅ ≥ 1, with the operator's symbol ψ. For the wave equation that is exactly d = √D·T.
"""

from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE, ZERO
from fracheat.solver.problem.cautions.edges import spills_over
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.caution import Caution

_CELLS = {1: 1024, 2: 96, 3: 24}  # along each axis, at whose corners the data are sampled
_TIMES = np.array([0.003, 0.07, 0.19, 0.31, 0.59, 0.83])  # shares of T, uneven so that a periodic field is not 0 at all
_ACTIVE = 0.1  # of a field's largest value. For the bend of a Gaussian, that leaves out 2% of its height
_ROUNDING = 1e-12  # of u₀
_LENGTHS = 12  # at which the symbol is worked out


def wave_at_a_cut(equation: Equation, h: float) -> Caution | None:
    """Return a caution if a wave reaches a cut side. Its remedy widens the box by whole steps `h`."""
    if not equation.memory.is_wave or equation.exact is not None or spills_over(equation):
        return None
    domain = equation.domain
    for side in (side for side, share in unreached_shares(equation).items() if not share):
        place = f"{AXES[side.axis]} = {domain.spans[side.axis][side.end]:.4g}"
        key, wider = ("exterior", "X") if domain.is_centred else ("domain", "the domain")
        held = "u at 0" if side.kind == ZERO else "u at u₀"
        other = "give the box real walls" if side.kind == ZERO else "give a tolerance, which lets it pass"
        cause = f"holds {held} outside the box, so it reflects the wave, which reaches {place} before T"
        changes = domain.widening(2, h)
        return Caution(key, f"{cause}. Widen {wider}, or {other}", action=f"Widen {wider}", changes=changes)
    return None


@np.errstate(all="ignore")
def unreached_shares(equation: Equation) -> dict[Side, float]:
    """Return, for each cut side, the share of its axis that lies between it and the wave at T."""
    domain, count, shares = equation.domain, _CELLS[equation.dim], {}
    if not (cuts := list(domain.sides(OPEN, ZERO))):
        return {}
    sources = equation.source.at_u(equation.typical_u), equation.source.at_u(equation.data_range[0])
    data = equation.initial.at_start(), equation.initial_rate, sources, tuple(equation.walls.items())
    active, slowness = _sampled(*data, equation.diffusivity, domain, equation.T)
    steps = np.arange(1, count + 1)
    for side in cuts:
        others, towards = tuple(n for n in range(domain.dim) if n != side.axis), slice(None, None, 2 * side.end - 1)
        starts = np.flatnonzero(np.asarray(active.any(axis=others))[towards])
        if not len(starts):
            shares[side] = 1.0
            continue
        way = slowness.min(axis=others)[towards][starts[-1] + 1 :]
        D = (steps[: len(way)] / np.cumsum(way)) ** 2  # the constant one with which the way takes as long
        distances = np.ptp(domain.spans[side.axis]) / count * steps[: len(way)]
        is_reached = D * _symbol_along(equation, side.axis, distances) * equation.memory.effective_time(equation.T) >= 1
        is_moving = len(way) or slowness.min(axis=others)[towards][-2] < np.inf
        shares[side] = (len(way) - int(steps[: len(way)][is_reached].max(initial=0))) / count if is_moving else 1.0
    return shares


def _symbol_along(equation: Equation, axis: int, lengths: Floats) -> Floats:
    """Return ψ for plane waves along this axis, whose wave numbers are 1 over the rising lengths."""
    if not len(lengths):
        return lengths
    some = np.geomspace(lengths[0], lengths[-1], _LENGTHS)
    xi = [(n == axis) / some for n in range(equation.dim)]
    values = sum((term.weight * term.symbol(*xi) for term in equation.terms), np.zeros(_LENGTHS))
    return np.asarray(np.exp(np.interp(np.log(lengths), np.log(some), np.log(np.maximum(values, 1e-300)))))


@lru_cache(maxsize=16)
def _sampled(
    initial: Field,
    rate: Field | None,
    sources: tuple[Field, Field],
    walls: tuple[tuple[Side, Field], ...],
    diffusivity: Field,
    domain: Domain,
    T: float,
) -> tuple[np.ndarray, Floats]:
    """Return, at the corners of the cells, whether a wave starts there, and 1/√D.

    `sources` has the source at two values of u. One that depends on u drives nothing where it is 0 at either.
    """
    shape = (_CELLS[domain.dim] + 1,) * domain.dim
    mesh, times = open_mesh([domain.across(shape[0], axis) for axis in range(domain.dim)]), T * _TIMES

    def values(field: Field, places: list[Floats] | tuple[Floats, ...], t: Floats) -> Floats:
        found = field.unchecked(*places, t.reshape(-1, *[1] * domain.dim))
        return np.nan_to_num(found * np.ones((1, *np.broadcast_shapes(*map(np.shape, places)))), posinf=0, neginf=0)

    u, bends = values(initial, mesh, np.zeros(1))[0], np.zeros(shape)
    for axis in range(domain.dim):
        widths = [(int(n == axis),) * 2 for n in range(domain.dim)]
        bends += np.pad(np.abs(np.diff(u, 2, axis)), widths, "edge")
    noise = _ROUNDING * np.abs(u).max()
    drives = [bends * (bends > noise), np.minimum(*(np.abs(values(f, mesh, times)).max(axis=0) for f in sources))]
    drives += [np.abs(values(rate, mesh, np.zeros(1))[0])] if rate else []
    active = np.any([drive > _ACTIVE * drive.max() for drive in drives], axis=0)
    for side, wall in walls:
        layer = (slice(None),) * side.axis + (slice(-1, None) if side.end else slice(1),)
        places = [x[layer] if n == side.axis else x for n, x in enumerate(mesh)]
        push = values(wall.at_u(float(u[layer].mean())), places, times) - u[layer] * (side.kind == VALUE)
        active[layer] |= np.abs(push).max(axis=0) > max(noise, _ACTIVE * np.ptp(u)) * (side.kind == VALUE)
    return active, np.sqrt(values(diffusivity, mesh, times).clip(0)).mean(axis=0) ** -1.0
