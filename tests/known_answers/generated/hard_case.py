"""A generated problem with its answer, and the error of a solution as the manual defines it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

FLOOR = 1e-3  # max|u| counts as at least this share of max|u₀|


@dataclass(frozen=True, eq=False)
class HardCase:
    name: str
    keys: dict  # of a Problem, with the tolerance
    times: list | None  # to ask for; None stands for the default frames
    answer: Callable  # (places, t, fineness) -> u[time, point]; fineness scales every resolution within it
    places: tuple  # a flat array for each axis
    t: np.ndarray  # those of the times returned that are looked at
    start: float  # max|u₀|
    known_peak: float = 0  # max|u|, where that lies on a wall that the answer does not reach

    @property
    def tolerance(self):
        return self.keys["tolerance"]

    def doubt(self):
        """The answer's own error as a share of max|u|: its distance from a finer one."""
        u = self.answer(self.places, self.t, 1)
        return float(np.abs(self.answer(self.places, self.t, 1.3) - u).max() / self.scale(u))

    def scale(self, u):
        """What the error is a share of. The default frames include u₀."""
        return max(np.abs(u).max(), self.known_peak, self.start * (1 if self.times is None else FLOOR))

    def compare(self, solution):
        """(places, t, true u, found u). The solution's own peak is looked at too, so that max|u| is not missed."""
        later = np.asarray(solution.t) > 0
        sizes = np.abs(solution.u[later])
        frame, *indices = np.unravel_index(sizes.argmax(), sizes.shape)
        t = np.union1d(self.t, np.asarray(solution.t)[later][frame])
        places = self.places
        if len(places) == 1:  # in 2D the peak may be a corner, where u has no value
            places = (np.r_[places[0], solution.axes[0][indices[0]]],)
        found = solution.at(**dict(zip("xy", places, strict=False)), t=t[:, None])
        return places, t, self.answer(places, t, 1), found

    def error_of(self, solution):
        _, _, u, found = self.compare(solution)
        return float(np.nan_to_num(np.abs(found - u).max() / self.scale(u), nan=np.inf))

    def __str__(self):
        """A program that solves it."""
        lines = [f"# {self.name}", "problem = fracheat.Problem("]
        lines += [f"    {key}={_source(value)}," for key, value in self.keys.items()]
        return "\n".join([*lines, ")", f"solution = fracheat.solve(problem, times={self.times})"])


def _source(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_source(item)}" for key, item in value.items()) + "}"
    return getattr(value, "text", None) or repr(value)
