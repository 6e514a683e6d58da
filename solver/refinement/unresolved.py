"""The error that is due to detail in the data which the mesh cannot follow.

Two runs that miss the same pulse agree, so their difference says nothing of it. Here each rough field is held against
what a run saw of it, by a quadrature that is cut at all of the field's own features and owes nothing to the mesh.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.poles import GAUSS_POINTS, quadrature
from fracheat.solver.memory.wave import Wave
from fracheat.solver.refinement.data_survey import AVERAGED
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.scales import built_up
from fracheat.solver.refinement.traces import Trace
from fracheat.solver.space.elements.nodal_field import means_of
from fracheat.solver.support.arrays import Floats, spread

_CELLS, _BLOCKS_IN_TIME, _TIMES_CHECKED = 2**13, 2**11, 64  # of the quadrature; finer than any mesh of rough data
_LENGTHS_BEYOND = 4  # of diffusion, past an open side
_LARGE = 0.1  # of the largest remainder: the diffusivity counts where the remainder passes this


class Unresolved(NamedTuple):
    """The error that one field's unresolved detail causes, and where it is largest."""

    error: float  # as a share of max|u|
    key: str  # the field's
    variable: str
    place: float  # along that variable
    is_searched: bool  # else the field has too many features to find them all, and the error is a guess
    is_brief: bool = False  # it is a peak in a table, which was made longer


def largest_unresolved(run: ElementRun) -> Unresolved | None:
    """Return the largest such error, capped at 1. None if the mesh follows all of the data."""
    with np.errstate(all="ignore"):
        found = [*_in_space(run), *_in_time(run)]
    # The true max|u| may be far above that of the run.
    return max((one._replace(error=one.error / max(one.error, 1)) for one in found), default=None)


def _in_space(run: ElementRun) -> Iterator[Unresolved]:
    for n, name in enumerate(AXES[: len(run.within)]):
        for trace in (trace for trace in run.mesh.data.traces[name] if trace.field.key in run.mesh.rough):
            yield _along_axis(run, trace, n)
            if (end := trace.partition.cut_short_at) is not None and not run.mesh.space.tapers_of(trace.field.key, n):
                weight = float(run.mesh.influences[n].importance(end))
                yield Unresolved(weight * _worst_effect(run, trace), trace.field.key, name, end, is_searched=False)


def _along_axis(run: ElementRun, trace: Trace, n: int) -> Unresolved:
    """Return the effect on u of the *remainder*: the field less its image on the elements, as a mean over each cell."""
    axis, influence, key = run.mesh.space.axes[n], run.mesh.influences[n], trace.field.key
    margin = min(_LENGTHS_BEYOND * influence.length, trace.span[1] - trace.span[0])
    low, high = max(axis.edges[0], trace.span[0] - margin), min(axis.edges[-1], trace.span[1] + margin)
    cells = np.linspace(low, high, _CELLS + 1)
    cuts = np.r_[axis.edges, trace.quadrature_cuts()]
    places, weights = quadrature(np.union1d(cells, cuts[(low < cuts) & (cuts < high)]), run.mesh.data.poles(trace))
    is_averaged = key in AVERAGED and not trace.is_at_one_state
    means = means_of(run.mesh.space, key, n, axis, "t" not in trace.field.depends_on) if is_averaged else None
    nodal = means(0, trace.finite_values(means.places)[None])[0] if means else trace.finite_values(axis.x)
    values = trace.finite_values(places)
    if key == "diffusivity":  # layers in series add their resistances
        nodal, values = (1 / (own + 1e-12 * values.max()) for own in (nodal, values))
    owners = (cells.searchsorted(places) - 1).clip(0, _CELLS - 1)
    terms = (values - axis.interpolation(places) @ nodal) * weights[:, None]
    remainder = np.column_stack([np.bincount(owners, column, _CELLS) for column in terms.T]) / np.diff(cells)[0]
    middles = (cells[:-1] + cells[1:]) / 2
    if is_averaged:
        errors = np.abs(_after_diffusion(run, trace, n, middles, remainder)) / run.size
    elif key in run.mesh.value_keys:
        errors = np.abs(remainder) / run.size
    else:  # the share of its integral that is missed, within the distance that u spreads
        window = int(np.clip(influence.length / (high - low) * _CELLS, 1, _CELLS))
        missed = np.cumsum(remainder, axis=0)
        missed[window:] -= missed[:-window].copy()
        errors = np.abs(missed) / ((weights @ np.abs(values)).max() * window / (high - low) + 1e-300)
    errors = np.nan_to_num(errors).max(axis=1) * influence.importance(middles)
    return Unresolved(float(errors.max()), key, trace.name, float(middles[errors.argmax()].clip(*trace.span)), True)


def _after_diffusion(run: ElementRun, trace: Trace, n: int, middles: Floats, remainder: Floats) -> Floats:
    """Return what a remainder of the initial data leaves at the first wanted time, or one of the source at the last."""
    sizes, memory = np.abs(remainder).max(axis=1), run.mesh.equation.memory
    D = np.interp(middles[sizes >= _LARGE * sizes.max()], run.mesh.space.axes[n].x, run.diffusivity_along(n)).min()
    waves = np.pi * np.arange(_CELLS) / (_CELLS * (middles[1] - middles[0]))
    rates = D * run.mesh.influences[n].symbol(waves)
    if trace.field.key == "initial":
        left = memory.relaxation(rates, run.times[0])
    elif trace.field.key == "initial_rate" and isinstance(memory, Wave):
        left = memory.rate_response(rates, run.times[0])
    else:  # between its limits for long waves and for short ones
        end = run.times[-1:]
        left = (end if trace.field.key == "supply" else built_up(memory, end)) / (1 + rates * built_up(memory, end))
    return np.asarray(idct(dct(remainder, axis=0) * left[:, None], axis=0))


def _in_time(run: ElementRun) -> Iterator[Unresolved]:
    for trace in (trace for trace in run.mesh.data.traces["t"] if trace.field.key in run.mesh.rough_in_time):
        yield _along_time(run, trace)
        if (end := trace.partition.cut_short_at) is not None:
            yield Unresolved(_worst_effect(run, trace), trace.field.key, "t", end, is_searched=False)


def _along_time(run: ElementRun, trace: Trace) -> Unresolved:
    """Return the effect on u of the field less what the integrator saw of it."""
    key, times = trace.field.key, run.times[spread(len(run.times), _TIMES_CHECKED)]
    cuts = np.r_[run.trajectory.step_edges, times, np.linspace(0, times[-1], _BLOCKS_IN_TIME), trace.quadrature_cuts()]
    edges = np.unique(cuts[cuts <= times[-1]])
    t, weights = quadrature(edges)
    values = trace.finite_values(t)
    remainder = values - run.trajectory.as_sampled(trace.finite_values, t)
    for window in run.mesh.breakpoints.windows:
        remainder[(window.span[0] < t) & (t < window.span[1])] = 0
    # The fractional integral, which is what a source adds to u where nothing diffuses.
    equation, ago = run.mesh.equation, np.maximum(times[:, None] - edges, 0)
    is_dose = any(field.key == key for field, _ in equation.doses)
    kernel = -np.diff(ago if is_dose else built_up(equation.memory, ago)) / np.diff(edges)
    missed, whole = (
        np.abs(kernel @ (own * weights[:, None]).reshape(len(edges) - 1, GAUSS_POINTS, -1).sum(axis=1)).max(axis=1)
        for own in (remainder, np.abs(values))
    )
    is_absolute = key in ("source", "supply") and not trace.is_at_one_state
    errors = np.nan_to_num(missed / (run.size if is_absolute else whole.max()))
    return Unresolved(float(errors.max()), key, "t", float(times[errors.argmax()]), is_searched=True)


def _worst_effect(run: ElementRun, trace: Trace) -> float:
    """Return the most that the field's variation could do to u, as a share of max|u|."""
    values = trace.finite_values(trace.checks)
    variation, key = float(np.ptp(values, axis=0).max()), trace.field.key
    if key == "source":
        return variation * run.mesh.scales.fractional_time / run.size
    if key in ("initial_rate", "supply"):
        return variation * run.mesh.scales.end / run.size
    return variation / (run.size if key in ("initial", *run.mesh.value_keys) else float(np.abs(values).max()) or 1.0)
