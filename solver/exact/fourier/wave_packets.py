"""The oscillating part of the waves that are too short for a lattice on a line, as it leaves the singular points.

At the distance d from such a point it is  Re ∫ A·oscillation·exp(±iξd) d(log ξ)/2π,  summed over both signs, with A
conjugated for the second. Only those ξ count whose group velocity has brought them near: elsewhere the integrand
oscillates fast and cancels. A smooth window cuts that off, so the cost does not grow with ξ.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import erfc

from fracheat.solver.exact.evolution import Evolution, times_to_compare
from fracheat.solver.exact.fourier.bands import SHORTEST_KEPT, low_pass
from fracheat.solver.exact.fourier.cauchy_problem import CauchyProblem
from fracheat.solver.exact.fourier.initial_data import InitialData
from fracheat.solver.exact.fourier.singular_points import SingularPoint, log_wavenumbers, singular_points
from fracheat.solver.memory.wave import Wave
from fracheat.solver.support.arrays import EPS, Floats
from fracheat.solver.support.errors import ProblemError

# The window is ½ where a wave misses the place by so many radians, or by so many widths of a point of stationary phase.
# With this steepness, what it cuts off cancels to 1e-8. It has ended at `_WINDOW_END` times that distance.
_RADIANS, _WIDTHS, _STEEPNESS, _WINDOW_END = 80, 8, 5.3, 1.75
_CUTOFF = 134  # over the period of `SHORTEST_KEPT` points: the wavenumber of which the lattice holds half
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_WIDEST_PANEL, _MOST_PHASE = 0.5, 60  # in log ξ and in radians: what that rule integrates to 1e-8
_LAST_PHASE = 0.05 / EPS  # the integral ends here, where ξ·d is still known to a twentieth of a radian
_MARGIN = 100  # what is so far below the tolerance is dropped
_MOST_TURNS = 64  # around a ring
_PAIRS_AT_ONCE = 2048


class _Waves(NamedTuple):
    """The waves of some wavenumbers, as a place and a time see them."""

    xi: Floats
    amplitudes: np.ndarray  # of what the lattice lacks
    travelled: Floats
    widths: Floats  # the distance from there at which the window is ½


@dataclass(frozen=True)
class _Packet:
    """The waves that leave one singular point towards the left. Those towards the right are their mirror image."""

    problem: CauchyProblem
    wave: Wave
    period: float  # of `SHORTEST_KEPT` points of the lattice
    edges: Floats  # of panels in log ξ
    table: Callable[[Floats], Floats]  # of log ξ: the amplitude's two parts, log c and its slope, and the damping
    negligible: float

    def waves(self, logs: Floats, t: Floats) -> tuple[_Waves, Floats]:
        """Return the waves of these log ξ at the times t, and a bound on their size."""
        xi, (real, imag, log_speed, dispersion, log_damping) = np.exp(logs), np.moveaxis(self.table(logs), -1, 0)
        lacking, travelled = 1 - low_pass(xi * (self.period / 2 / np.pi)), np.exp(log_speed) * t
        squares = _RADIANS**2 / (xi**2 + (_CUTOFF / self.period) ** 2) + travelled * (_WIDTHS**2 * abs(dispersion) / xi)
        waves = _Waves(xi, lacking * (real + 1j * imag), travelled, np.sqrt(squares))
        return waves, np.abs(waves.amplitudes) * np.exp(-np.exp(log_damping) * t)

    def span(self, t: Floats) -> tuple[Floats, Floats]:
        """Return for each time the least and the largest offset from the point at which anything is left."""
        waves, sizes = self.waves(self.edges, t[:, None])
        is_left = scipy.ndimage.maximum_filter1d(sizes, 3) > self.negligible
        low, high = (sign * _WINDOW_END * waves.widths - waves.travelled for sign in (-1, 1))
        return low.min(axis=1, initial=np.inf, where=is_left), high.max(axis=1, initial=-np.inf, where=is_left)

    def at(self, offsets: Floats, t: Floats, is_mirrored: bool) -> Floats:
        """Return the integral for each pair of an offset from the point and a time."""
        self.problem.checkpoint()
        last = np.log(_LAST_PHASE / np.maximum(np.abs(offsets), 1e-2 * self.problem.grid.h))
        total = np.zeros(len(t))
        for pairs, low, width in self._panels(offsets, t, last):
            logs, d, own_t = low[:, None] + width / 2 * (1 + _NODES), offsets[pairs, None], t[pairs, None]
            waves = self.waves(logs, own_t)[0]
            window = erfc((np.abs(d + waves.travelled) / waves.widths - 1) * _STEEPNESS) / 2
            window *= erfc((logs - last[pairs, None]) * 2) / 2
            modes = self.wave.oscillation(self.problem.rate(waves.xi), own_t) * np.exp(1j * (waves.xi * d))
            values = (modes * (waves.amplitudes.conj() if is_mirrored else waves.amplitudes)).real * window
            total += np.bincount(pairs, values @ _WEIGHTS * (width / 4 / np.pi), len(t))
        return total

    def _panels(self, offsets: Floats, t: Floats, last: Floats) -> Iterator[tuple[np.ndarray, Floats, float]]:
        """Yield panels in log ξ that cover each pair's window: the pairs, the lower ends, and their common width."""
        pairs, logs, width = np.arange(len(t)), self.edges[None], _WIDEST_PANEL
        while len(pairs):
            waves, sizes = self.waves(logs, t[pairs, None])
            miss = offsets[pairs, None] + waves.travelled
            side = np.sign(miss) * (np.abs(miss) > _WINDOW_END * waves.widths)
            counts = (side[:, :-1] * side[:, 1:] < 1) & (logs[:, :-1] < last[pairs, None] + 2)
            rows, columns = np.nonzero(counts & (np.maximum(sizes[:, :-1], sizes[:, 1:]) > self.negligible))
            phases = np.abs(miss) * waves.xi * width
            is_fine = np.maximum(phases[rows, columns], phases[rows, columns + 1]) <= _MOST_PHASE
            pairs, low = pairs[rows], np.broadcast_to(logs, miss.shape)[rows, columns]
            if is_fine.any():
                yield pairs[is_fine], low[is_fine], width
            width /= 2
            pairs, logs = pairs[~is_fine], low[~is_fine, None] + width * np.arange(3)


def wave_packets(
    problem: CauchyProblem, wave: Wave, data: InitialData, spacing: float, distance: float, tolerance: float
) -> Evolution:
    """Return that part of u, for a lattice of this spacing and for waves that travel about this far.

    Raise ProblemError if it cannot be found to within `tolerance`.
    """
    grid, period, logs = problem.grid, SHORTEST_KEPT * spacing, log_wavenumbers(data, spacing)
    ring, distance = grid.points * grid.h, 2 * distance + 2 * period
    turns = math.ceil(distance / ring) if grid.periodic else 0
    rates = problem.rate(np.exp(logs))
    if problem.has_bounded_rate or problem.has_discrete_jumps or turns > _MOST_TURNS or np.any(np.diff(rates) <= 0):
        raise ProblemError("initial", "is too rough for an exact solution of these waves")
    poles = wave.pole(rates)
    growth = scipy.interpolate.make_interp_spline(logs, np.log(poles.imag), k=5)
    slope = np.maximum(growth(logs, 1), EPS)
    motion = [np.log(poles.imag * slope) - logs, slope - 1 + growth(logs, 2) / slope, np.log(1e-300 - poles.real)]
    edges, packets = np.arange(logs[0], logs[-1], _WIDEST_PANEL), []
    for point in singular_points(data, spacing, grid.x[-1] + distance):
        _check(problem, wave, point, np.exp(logs), period, tolerance + 16 * data.noise)
        columns = np.transpose([point.amplitudes.real, point.amplitudes.imag, *motion])
        table = scipy.interpolate.make_interp_spline(logs, columns, k=5)
        offsets = grid.x - point.x + ring * np.arange(-turns, turns + 1)[:, None]
        offsets[np.abs(offsets) < data.blur] = 0
        packets.append((_Packet(problem, wave, period, edges, table, tolerance / _MARGIN + data.noise), offsets))

    def at(t: Floats) -> Floats:
        u = np.zeros((len(t), grid.points))
        for packet, offsets in packets:
            low, high = (end[:, None, None] for end in packet.span(t))
            for own, is_mirrored in ((offsets, False), (-offsets, True)):
                reached = np.argwhere((low <= own) & (own <= high))
                for start in range(0, len(reached), _PAIRS_AT_ONCE):
                    frame, turn, place = reached[start : start + _PAIRS_AT_ONCE].T
                    np.add.at(u, (frame, place), packet.at(own[turn, place], t[frame], is_mirrored))
        return u

    return at


def _check(problem: CauchyProblem, wave: Wave, point: SingularPoint, xi: Floats, period: float, allowed: float) -> None:
    """Raise ProblemError if the amplitudes' errors, the symbol's, or the rounding of x would show in u."""
    equation, rates = problem.equation, problem.rate(xi)
    first, poles = times_to_compare(equation)[0], wave.pole(rates)
    shares = (1 - low_pass(xi * (period / 2 / np.pi))) * np.minimum(np.abs(wave.oscillation(rates, first)), 1)
    # An error in the symbol turns the phase, while dispersion thins a wave by the root of that phase.
    phases = poles.imag / np.maximum(-poles.real, 1 / equation.T)
    symbol_error = max(term.symbol_error(equation.dim) for term in equation.terms)
    errors = point.errors + symbol_error * np.sqrt(phases) * np.abs(point.amplitudes) / np.pi
    if np.abs(problem.grid.x - point.x).min() < period * 1e-9:  # on a cusp, waves that hardly move all add up
        errors += np.abs(point.amplitudes.real) * (xi * point.rounding > 1e-2) * (poles.imag * first < _RADIANS)
    if np.max(shares * errors) > allowed:
        raise ProblemError("initial", f"is too rough near x = {point.x:.4g} for an exact solution of a wave")
