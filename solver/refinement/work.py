"""The budget. Work is counted in seconds of a modest core, from sizes alone, so no result depends on the load."""

import math

from fracheat.solver.memory.memory import Memory
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.time.collocation_history import is_folded

BUDGET = {1: 15.0, 2: 30.0, 3: 30.0}  # by dimension
_MOST_NODES = {False: 8000, True: 1200}  # along an axis, by whether its matrices are dense
_MOST_VALUES = 3.5e7  # that one solution may hold; two are kept
_MOST_POINTS = 400_000  # of the whole mesh, with those beyond its walls


class WorkModel:
    """The seconds that a run on one space takes: to set it up, to evaluate F once, and to factorise one shifted matrix.

    The powers of the sizes are those of the algorithms: an SVD for each dense axis, products with its modes in 2D and
    3D, and on a line a dense or a banded elimination.
    """

    def __init__(self, space: ElementSpace, has_long_jumps: bool, memory: Memory | None = None) -> None:
        """Without a `memory`, it is taken to be one order below 1."""
        self._is_wave = memory is not None and memory.is_wave
        self._is_folded = memory is not None and is_folded(memory)
        self._has_history = memory is None or not (memory.is_classical or memory.order == 2)
        wide = [axis.size for axis in space.wide_axes]
        self._size, is_dense = space.size, has_long_jumps or len(wide) > 1
        self._is_small_enough = max(wide) <= _MOST_NODES[is_dense] and math.prod(wide) <= _MOST_POINTS
        self._set_up = sum(1.5e-9 * count**3 for count in wide) * (2 if has_long_jumps else is_dense)
        # A wave's modes may be many. They take an SVD on a line, and each is slow to evaluate at all the times.
        self._wave_modes = self._is_wave * (
            1e-4 * space.size + (1.5e-9 if len(space.axes[0].gaps) else 1e-9) * wide[0] ** 3 * (not is_dense)
        )
        if len(wide) > 1:
            self._set_up += 3e-6 * space.size
            self._evaluation = 3e-5 + math.prod(wide) * (7e-8 + 4e-10 * sum(wide))
            self._factorisation = 3e-8 * space.size
        elif has_long_jumps:
            self._evaluation, self._factorisation = 3e-5 + 1.5e-9 * wide[0] ** 2, 1e-4 + 1.2e-10 * space.size**3
        else:
            self._evaluation, self._factorisation = 3e-5 + 1.5e-7 * space.size, 1e-4 + 1.2e-6 * space.size

    def seconds(self, evaluations: float, factorisations: float, levels: float) -> float:
        """Return the work of a run with these counts. A history that is not folded costs the square of the `levels`."""
        each = 1e-4 + 4e-8 * self._size if self._is_folded else levels * (1.5e-8 + 5e-11 * self._size)
        history, modes = self._has_history * levels * each, self._wave_modes * (not levels)
        return self.seconds_so_far(evaluations, factorisations) + history + modes

    def seconds_so_far(self, evaluations: float, factorisations: float) -> float:
        """Return the part of the work that can be counted while a run is under way."""
        return self._set_up + evaluations * self._evaluation + factorisations * self._factorisation

    def fits(self, levels: float) -> bool:
        """Return whether a solution with so many levels in time fits in memory."""
        return self._is_small_enough and 1.2 * levels * self._size <= _MOST_VALUES

    def most_intervals(self, seconds: float, breakpoints: int) -> int:
        """Return how many intervals of about ten levels the seconds and the memory allow."""
        affordable = seconds / (50 * self._evaluation + 5 * self._factorisation)
        usual = math.inf if self._is_wave else 2000 + 6 * breakpoints
        return int(min(max(affordable, 100), usual, max(_MOST_VALUES / 15 / self._size, 20)))
