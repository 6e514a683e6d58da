"""The Fourier solution û(ξ,t) = relaxation(D·ψ(ξ), t)·û₀(ξ), with the symbol ψ of L itself.

It is computed twice, on lattices of different width and, for rough data, different spacing. It is offered only if the
two agree, and on a line only if they also agree with a quadrature of the data in real space.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fracheat.solver.exact.evolution import Evolution, interpolated_in_time, times_to_compare
from fracheat.solver.exact.fourier.cauchy_problem import CauchyProblem
from fracheat.solver.exact.fourier.characteristics import along_characteristics
from fracheat.solver.exact.fourier.initial_data import InitialData, initial_data
from fracheat.solver.exact.fourier.short_waves import short_waves
from fracheat.solver.exact.fourier.spectrum import Spectrum, on_torus, on_whole_space
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

# By how much two results may differ at the compared times, as a share of the variation of u. These keep the promises
# of docs/exact-solutions.md. Within `_AGREED`, no wider lattice is tried.
_AGREED = 5e-8
_USABLE_ON_A_LINE, _USABLE_IF_SMOOTH, _USABLE_IF_ROUGH = 4e-7, 5e-5, (1e-2, 1e-3)  # if rough: before T, and at T
_WIDENINGS = (1, 1.13, 1.9, 2.3, 7, 9, 30, 37)
_MOST_POINTS = 2**23
_LONGEST_WAVE = 1e6  # box widths: the longest that is asked how far it travels


@dataclass(frozen=True)
class _Candidate:
    spectrum: Spectrum
    at: Evolution  # u less the data's level
    values: Floats  # at the compared times
    fastest: float  # the largest rate among its modes


def fourier_solution(problem: CauchyProblem) -> Evolution | None:
    """Return u on the problem's grid, or None where it cannot be computed reliably."""
    if not problem.grid.periodic and (problem.grid.dim > 2 or problem.grid.points < 3):
        return None
    if (evolution := along_characteristics(problem)) is not None:
        return evolution
    data = initial_data(problem, problem.distance_travelled(1 / (_LONGEST_WAVE * problem.grid.points * problem.grid.h)))
    if data.is_rough and problem.has_bounded_rate and problem.has_discrete_jumps:
        return None  # u keeps the data's jumps, at places that no Fourier sum can tell
    if (best := _converged(problem, data)) is None:
        return None
    return lambda t: data.level + interpolated_in_time(problem.equation, best.at, t, best.fastest)


def _converged(problem: CauchyProblem, data: InitialData) -> _Candidate | None:
    """Return the finer of the two results that agree best, or None if no two agree well enough.

    The lattice is widened from one result to the next. That exposes long kernels, and waves that alias far away.
    """
    scale, grid = _scale(problem, data), problem.grid
    count = len(times_to_compare(problem.equation))
    if_rough = np.where(np.arange(count) < count - 1, *_USABLE_IF_ROUGH)
    usable = _USABLE_ON_A_LINE if grid.dim == 1 else if_rough if data.is_rough else _USABLE_IF_SMOOTH
    earlier: list[_Candidate] = []
    best, least = None, 1.0  # errors count as shares of the allowed one
    for spectrum in _spectra(problem, data, scale):
        new = _candidate(problem, spectrum, scale)
        allowed = usable * _variation(data, new.values) + 16 * data.noise + np.finfo(float).tiny
        independent = [other for other in earlier if _are_independent(other.spectrum, spectrum)]
        for other in [new] if grid.periodic and not data.is_rough else independent:
            finer = new if spectrum.spacing < other.spectrum.spacing else other
            difference = np.abs(new.values - other.values).reshape(len(new.values), -1).max(axis=1)
            error = float(np.max(np.maximum(difference, _error_of_data(problem, finer.spectrum)) / allowed))
            if error < least:
                best, least = finer, error
        if best is not None and (least * np.min(usable) <= _AGREED or data.is_rough):
            break
        earlier.append(new)
    return best


def _are_independent(one: Spectrum, other: Spectrum) -> bool:
    """Return whether their errors differ. They share far lattices if one period is a power of 2 times the other."""
    octaves = math.log2(one.period / other.period)
    if not one.data.grid.periodic and abs(octaves - round(octaves)) < 1e-9:
        return False
    return one.spacing != other.spacing or not one.data.is_rough


def _scale(problem: CauchyProblem, data: InitialData) -> float:
    """Return about the variation of u. Where the grid sees little of the data, it is taken from first results."""
    if data.variation >= data.size / 16 > 0:
        return data.variation
    scale = data.peak
    for _ in range(4 if scale else 0):
        variation = _variation(data, _candidate(problem, next(_spectra(problem, data, scale)), scale).values)
        if variation >= scale / 2:
            return scale
        scale *= 16.0 ** math.floor(math.log(max(variation / scale, 1e-12), 16))  # in steps, so that bands are kept
    if scale:
        raise ProblemError("initial", "leaves too faint a trace in the box for an exact solution")
    return 0.0


def _variation(data: InitialData, values: Floats) -> float:
    """Return the variation of u in the box, or up to 100 times that if all of it comes from outside."""
    shown = float(np.ptp(np.r_[values.ravel(), data.on_grid.ravel() - data.level]))
    return max(shown, min(100 * shown, data.size / 100)) if data.variation <= shown / 100 else shown


def _spectra(problem: CauchyProblem, data: InitialData, scale: float) -> Iterator[Spectrum]:
    """Yield the data's spectra on ever wider lattices. For rough data, every second one has another spacing."""
    grid, factor, count = problem.grid, data.factor, len(problem.axes)
    other = factor
    if data.is_rough:
        other = (3 * factor // 4 if grid.dim == 1 else factor // 2) or 2
    if grid.periodic:
        for fineness in dict.fromkeys((factor, other)):
            if fineness == factor or grid.size * fineness**count <= _MOST_POINTS:
                yield on_torus(data, fineness)
        return
    for index, widening in enumerate(_WIDENINGS[: 8 if grid.dim == 1 else 4]):
        lattices = data.lattices(widening, other if index % 2 else factor)
        if index > 1 and lattices.points**count > (_MOST_POINTS // 16 if grid.dim == 1 else _MOST_POINTS):
            return
        yield on_whole_space(problem, data, lattices, scale)


def _candidate(problem: CauchyProblem, spectrum: Spectrum, scale: float) -> _Candidate:
    data, parts, fastest = spectrum.data, [], math.inf if spectrum.data.is_rough else 0.0
    start = spectrum.smoothed if data.is_rough else data.on_grid - data.level
    for part in spectrum.sums:
        problem.checkpoint()
        rates = problem.rate(*part.xi)
        fastest = max(fastest, float(rates.max()))
        parts.append(part.change_in_time(problem.equation.memory.relaxation, rates))
    if data.is_rough:
        parts.append(short_waves(problem, data, spectrum.spacing, start, _USABLE_ON_A_LINE * scale))

    def at(t: Floats) -> Floats:
        total = np.broadcast_to(start, (len(t), *problem.grid.shape)).copy()
        for part in parts:
            problem.checkpoint()
            total += part(t)
        return total

    return _Candidate(spectrum, at, at(times_to_compare(problem.equation)), fastest)


def _error_of_data(problem: CauchyProblem, spectrum: Spectrum) -> float:
    """Return the error in u from what the sums miss or misrepresent of the data, as far as real space shows it."""
    lengths, errors = spectrum.data.missed_features
    wavenumbers = 4 / lengths
    if problem.grid.dim == 1:
        wavenumbers, errors = (np.r_[pair] for pair in zip((wavenumbers, errors), spectrum.errors, strict=True))
    return float((problem.share_lost(wavenumbers) * errors).max()) if len(errors) else 0.0
