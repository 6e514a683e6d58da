"""The solution for constant D and no source: û(ξ,t) = E_α(−D·ψ(ξ)·tᵅ)·û₀(ξ), with the symbol ψ of L itself.

It is computed twice, on lattices of different width and, for rough data, different spacing. It is offered only if the
two agree, and on a line only if they also agree with a quadrature of the data in real space.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fracheat.solver.exact.flow import Evolution, FreeFlow
from fracheat.solver.exact.spectrum import Spectrum, on_torus, on_whole_space
from fracheat.solver.exact.survey import Survey, survey_of
from fracheat.solver.exact.zoom import short_waves
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.interpolation import along, chebyshev

# By how much two results may differ at the telling times, as a share of the solution's variation.
_AGREED = 5e-8
_USABLE_ON_A_LINE, _USABLE_IF_SMOOTH, _USABLE_IF_ROUGH = 4e-7, 5e-5, np.array([1e-2, 1e-2, 1e-3])
_WIDENINGS = (1, 1.13, 1.9, 2.3, 7, 9, 30, 37)
_MOST_POINTS = 2**23


@dataclass(frozen=True)
class _Trial:
    spectrum: Spectrum
    at: Evolution  # counted from the survey's level
    values: Floats  # at the telling times


def green_solution(flow: FreeFlow) -> Evolution | None:
    """u on the grid as a function of an array of times; None where it cannot be computed reliably."""
    if not flow.grid.periodic and (flow.grid.dim > 2 or flow.grid.points < 3):
        return None
    survey = survey_of(flow)
    if survey.is_rough and flow.bounded_rate and flow.discrete_jumps:
        return None  # u keeps the data's jumps, at places that no Fourier sum can tell
    evolution = _agreed(flow, survey)
    if evolution is None:
        return None

    def at(t: Floats) -> Floats:
        u = np.broadcast_to(survey.on_grid, (len(t), *flow.grid.shape)).copy()
        if np.any(t > 0):
            u[t > 0] = survey.level + interpolated_in_time(evolution, flow.alpha, t[t > 0])
        return u

    return at


def _agreed(flow: FreeFlow, survey: Survey) -> Evolution | None:
    """Widen the lattice until two widths agree. That exposes long kernels, and waves that alias far away."""
    scale = _scale(flow, survey)
    usable: float | Floats = _USABLE_ON_A_LINE
    if flow.grid.dim > 1:
        usable = _USABLE_IF_ROUGH if survey.is_rough else _USABLE_IF_SMOOTH
    tried: list[_Trial] = []
    best: tuple[float, Evolution | None] = (1.0, None)
    for spectrum in _spectra(flow, survey, scale):
        trial = _trial(flow, spectrum, scale)
        allowed = usable * _variation(survey, trial.values) + 16 * survey.noise + np.finfo(float).tiny
        rivals = [other for other in tried if _are_unrelated(other.spectrum, spectrum)]
        for other in [trial] if flow.grid.periodic and not survey.is_rough else rivals:
            finer = trial if spectrum.spacing < other.spectrum.spacing else other
            difference = np.abs(trial.values - other.values).reshape(len(trial.values), -1).max(axis=1)
            doubt = float(np.max(np.maximum(difference, _unseen(flow, finer.spectrum)) / allowed))
            best = min(best, (doubt, finer.at), key=lambda pair: pair[0])
        if best[1] is not None and (best[0] * np.min(usable) <= _AGREED or survey.is_rough):
            break
        tried.append(trial)
    return best[1]


def _are_unrelated(one: Spectrum, other: Spectrum) -> bool:
    """Two ladders share their far lattices, and so their errors, if one period is a power of 2 times the other."""
    octaves = math.log2(one.period / other.period)
    if not one.survey.grid.periodic and abs(octaves - round(octaves)) < 1e-9:
        return False
    return one.spacing != other.spacing or not one.survey.is_rough


def _scale(flow: FreeFlow, survey: Survey) -> float:
    """About the variation of u. Where the grid sees little of the data, first results have to tell."""
    if survey.variation >= survey.size / 16 > 0:
        return survey.variation
    scale = survey.peak
    for _ in range(4 if scale else 0):
        variation = _variation(survey, _trial(flow, next(_spectra(flow, survey, scale)), scale).values)
        if variation >= scale / 2:
            return scale
        scale *= 16.0 ** math.floor(math.log(max(variation / scale, 1e-12), 16))  # in steps, so that bands are kept
    if scale:
        raise ProblemError("initial", "leaves too faint a trace in the box for an exact solution")
    return 0.0


def _variation(survey: Survey, values: Floats) -> float:
    """What errors are measured against: the variation of u in the box, or more if all of it comes from outside."""
    shown = float(np.ptp(np.r_[values.ravel(), survey.on_grid.ravel() - survey.level]))
    return max(shown, min(100 * shown, survey.size / 100)) if survey.variation <= shown / 100 else shown


def _spectra(flow: FreeFlow, survey: Survey, scale: float) -> Iterator[Spectrum]:
    grid, factor = flow.grid, survey.factor
    other = factor
    if survey.is_rough:
        other = (3 * factor // 4 if grid.dim == 1 else factor // 2) or 2
    if grid.periodic:
        for fineness in dict.fromkeys((factor, other)):
            if fineness == factor or grid.size * fineness ** len(flow.axes) <= _MOST_POINTS:
                yield on_torus(survey, fineness)
        return
    for index, widening in enumerate(_WIDENINGS[: 8 if grid.dim == 1 else 4]):
        ladder = survey.ladder(widening, other if index % 2 else factor)
        if index > 1 and ladder.points ** len(flow.axes) > (_MOST_POINTS // 16 if grid.dim == 1 else _MOST_POINTS):
            return
        yield on_whole_space(flow, survey, ladder, scale)


def _trial(flow: FreeFlow, spectrum: Spectrum, scale: float) -> _Trial:
    survey, start = spectrum.survey, spectrum.survey.on_grid - spectrum.survey.level
    parts = []
    for part in spectrum.sums:
        flow.checkpoint()
        parts.append(part.relaxing(flow.alpha, flow.rate))
    if survey.is_rough:
        start = spectrum.smoothed
        parts.append(short_waves(flow, survey, spectrum.spacing, start, _USABLE_ON_A_LINE * scale))

    def at(t: Floats) -> Floats:
        total = np.broadcast_to(start, (len(t), *flow.grid.shape)).copy()
        for part in parts:
            flow.checkpoint()
            total += part(t)
        return total

    return _Trial(spectrum, at, at(flow.telling_times))


def _unseen(flow: FreeFlow, spectrum: Spectrum) -> float:
    """The error from what the sums have missed or misread, as far as real space tells of it."""
    distances, errors = spectrum.survey.overlooked
    wavenumbers = 4 / distances
    if flow.grid.dim == 1:
        wavenumbers, errors = (np.r_[pair] for pair in zip((wavenumbers, errors), spectrum.misreadings, strict=True))
    return float((flow.relaxed(wavenumbers) * errors).max()) if len(errors) else 0.0


def interpolated_in_time(evaluate: Evolution, alpha: float, t: Floats) -> Floats:
    """Every mode is analytic in α·log t within a strip of half-width (2 − α)π/2, so a few times determine all."""
    log_t = np.log(t)
    middle, half = (log_t.max() + log_t.min()) / 2, max(np.ptp(log_t) / 2, 1e-9)
    order = math.ceil(20 / math.asinh((2 - alpha) * math.pi / 2 / (alpha * half))) + 1
    if order >= len(t):
        return evaluate(t)
    nodes, interpolate = chebyshev(order, (log_t - middle) / half)
    return along(0, interpolate, evaluate(np.exp(middle + half * nodes)))
