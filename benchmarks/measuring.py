"""The benchmark problem, a fair race between functions, and a row of the report."""

import math
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import fracheat

ORDERS = ((0.5, 0.75), (0.1, 0.9), (0.9, 0.25))  # α and s


@dataclass(frozen=True)
class Row:
    case: str
    value: float
    unit: str = "×"
    detail: str = ""
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        return (self.least or -math.inf) <= self.value <= (math.inf if self.most is None else self.most)

    @property
    def margin(self) -> str:
        """How far the value is on the good side of its target: as a share of the target, unless that is zero."""
        if self.least is not None:
            target, room = self.least, self.value - self.least
        elif self.most is not None:
            target, room = self.most, self.most - self.value
        else:
            return ""
        return f"{room / target:+.1%}" if target else f"{room:+g}"

    def __str__(self) -> str:
        bounds = [
            f"{sign} {self._show(bound)}" for sign, bound in (("≥", self.least), ("≤", self.most)) if bound is not None
        ]
        measured = self._show(self.value) + ("" if self.met else " **missed**")
        return f"| {self.case} | {measured} | {''.join(bounds)} | {self.margin} | {self.detail} |"

    def _show(self, value: float) -> str:
        number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1e-3 or not value else f"{value:.1e}"
        return number + self.unit


def paper_problem(points: int, steps: int, alpha: float = 0.5, s: float = 0.75, **changes: Any) -> fracheat.Problem:
    dim = changes.get("dim", 1)
    square = "x^2" if dim == 1 else "(x^2 + y^2)"
    data = {
        "alpha": alpha,
        "operator": [{"kind": "fractional", "s": s}],
        "diffusivity": f"1/(1 + {square} + t^2)",
        "initial": f"exp(-{square}/0.4)/sqrt(0.4*pi)",
        "exterior": "zero",
        "X": 4,
        "T": 1,
        "h": 8 / (points - 1),
        "tau": 1 / steps,
    }
    return fracheat.Problem.from_dict(data | changes)


def solving(problem: fracheat.Problem) -> Callable[[], object]:
    return lambda: fracheat.solve(problem, frames=64)


@dataclass(frozen=True)
class Turn:
    """A runner with a preparation that is not timed."""

    run: Callable[[], object]
    prepare: Callable[[], object]

    def __call__(self) -> object:
        return self.run()


def forget() -> None:
    """Empty every cache of the solver that an earlier solve of the same problem may have filled.

    Those are the bounded ones. The others hold constants, such as quadrature rules.
    """
    for name, module in list(sys.modules.items()):
        if name.startswith("fracheat.solver."):
            classes = [item for item in vars(module).values() if isinstance(item, type)]
            for item in (item for owner in (module, *classes) for item in vars(owner).values()):
                is_own_cache = hasattr(item, "cache_clear") and item.__module__ == name
                if is_own_cache and item.cache_info().maxsize is not None:
                    item.cache_clear()


def first_solve(keys: dict[str, Any], **options: Any) -> Turn:
    """As a user meets a new problem: the kernels are compiled, and nothing else is ready."""
    problems = [fracheat.Problem(**keys)]

    def prepare() -> None:
        forget()
        problems[0] = fracheat.Problem(**keys)

    return Turn(lambda: fracheat.solve(problems[0], **options), prepare)


def race(*runners: Callable[[], object], rounds: int = 5) -> list[float]:
    """Median seconds, after a warm-up. They take turns, so that a busy moment slows them alike."""
    for runner in runners:
        runner()
    times = [[seconds(runner) for runner in runners] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def seconds(runner: Callable[[], object]) -> float:
    return timed(runner)[1]


def timed(runner: Callable[[], Any]) -> tuple[Any, float]:
    if isinstance(runner, Turn):
        runner.prepare()
    start = time.perf_counter()
    result = runner()
    return result, time.perf_counter() - start


def process_megabytes(problem: fracheat.Problem, frames: int | None = 64) -> float:
    """The peak of a new process that solves it."""
    program = f"import fracheat; fracheat.solve(fracheat.Problem.from_dict({problem.to_dict()}), frames={frames})"
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return int(subprocess.check_output([sys.executable, "-P", "-c", f"{program}; {report}"])) * 1024 / 1e6


def span(duration: float) -> str:
    return f"{duration:.3g} s" if duration >= 1 else f"{1000 * duration:.3g} ms"


def versus(ours: float, theirs: float) -> str:
    return f"{span(ours)} against {span(theirs)}"
