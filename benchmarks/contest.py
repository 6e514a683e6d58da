"""A problem with known values, on which methods are compared by their true error and their time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from measuring import Row, first_solve, race, seconds


@dataclass(frozen=True)
class Run:
    name: str
    call: Callable[[], object]
    error: float  # as a share of max|u|


@dataclass(frozen=True, eq=False)
class Contest:
    keys: dict[str, Any]
    x: np.ndarray
    t: np.ndarray
    u: np.ndarray  # [time, place]
    size: float  # max|u|, over all times
    frames: int | None = None  # to return; a rival that gives only its last level is met with 2

    def to_tolerance(self, tolerance: float) -> Run:
        return self._run(f"tolerance {tolerance:.0e}", {"tolerance": tolerance}, frames=self.frames)

    def by_l1(self, **mesh: Any) -> Run:
        return self._run("L1", mesh, times=self.t)

    def _run(self, name: str, changes: dict[str, Any], **options: Any) -> Run:
        call = first_solve(self.keys | changes, **options)
        return Run(name, call, np.abs(call().at(x=self.x, t=self.t[:, None]) - self.u).max() / self.size)


def fastest(runs: Iterable[Run]) -> Run:
    """One timing each, and a race between the best."""
    best = sorted(runs, key=lambda run: seconds(run.call))[:3]
    return best[int(np.argmin(race(*(run.call for run in best), rounds=5)))]


def error_row(run: Run, tolerance: float) -> Row:
    return Row("… true error", run.error, "", "of the largest u", most=tolerance)
