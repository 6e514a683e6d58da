"""The verdict on a solve of a generated problem. `honesty.py` is the command."""

import math
import signal
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from types import ModuleType

from known_answers import derivatives, generated
from measuring import Row

import fracheat

HELD_OUT = range(100_000, 100_500)
HELD_OUT_DERIVATIVES = range(100_000, 100_090)
_MOST_EXCESS = 3  # of the true error over the one in a warning
_PATIENCE = 120  # seconds of CPU, after which a solve counts as a crash: the manual allows 45 in 1D and 90 in 2D


class Verdict(StrEnum):
    MET = "met"
    WARNED = "warned"
    REFUSED = "refused"
    UNDER_REPORTED = "under-reported"
    SILENT_MISS = "silent miss"
    CRASH = "crash"


@dataclass(frozen=True)
class Trial:
    verdict: Verdict
    seed: int
    family: str
    name: str
    tolerance: float
    seconds: float  # of CPU, for the solve alone
    complaint: str
    error: float = math.nan
    reported: float = math.nan

    def __str__(self) -> str:
        errors = f"tolerance {self.tolerance:.0e}  true {self.error:7.1e}  reported {self.reported:7.1e}"
        figures = f"{self.verdict:14} {self.seed:6} {self.family:8} {errors} {self.seconds:5.1f} s"
        return f"{figures}  {self.name}. {self.complaint}"


@contextmanager
def _limited_time() -> Iterator[None]:
    def give_up(*_: object) -> None:
        raise TimeoutError(f"no end after {_PATIENCE} s")

    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, _PATIENCE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def trial(seed: int, maker: ModuleType = generated) -> Trial:
    case = maker.case(seed)
    name = f"{case.name}, α = {case.keys['alpha']}" if maker is generated else case.name
    title = seed, maker.family_of(seed), name, case.tolerance
    start = time.process_time()
    with warnings.catch_warnings(record=True) as caught, _limited_time():
        warnings.simplefilter("always")
        try:
            solution = fracheat.solve(fracheat.Problem(**case.keys), times=case.times)
        except (fracheat.ProblemError, fracheat.ConvergenceError) as failure:
            return Trial(Verdict.REFUSED, *title, time.process_time() - start, repr(failure))
        except Exception as failure:
            return Trial(Verdict.CRASH, *title, time.process_time() - start, repr(failure))
    seconds, error = time.process_time() - start, case.error_of(solution)
    complaint = shortfall(caught)
    if complaint:
        verdict = (
            Verdict.WARNED if error <= max(_MOST_EXCESS * solution.error, case.tolerance) else Verdict.UNDER_REPORTED
        )
    else:
        verdict = Verdict.MET if error <= case.tolerance else Verdict.SILENT_MISS
    return Trial(verdict, *title, seconds, complaint, error, solution.error)


def shortfall(caught: list[warnings.WarningMessage]) -> str:
    """The warnings that name the key `tolerance`."""
    said = [str(warning.message) for warning in caught if issubclass(warning.category, UserWarning)]
    return " ".join(text for text in said if text.startswith("tolerance"))


def _counts(trials: list[Trial]) -> str:
    counts = Counter(one.verdict for one in trials)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])


def _by_family(trials: list[Trial]) -> dict[str, list[Trial]]:
    return {name: [one for one in trials if one.family == name] for name in sorted({one.family for one in trials})}


def print_trials(seeds: range, words: list[str], maker: ModuleType) -> None:
    """A line for each seed whose family or name has one of the words, if any are given, and then the counts."""
    trials = []
    for seed in seeds:
        family, others = maker.family_of(seed), set(words) - set(maker.FAMILIES)
        if not words or family in words or any(word in maker.case(seed).name for word in others):
            trials.append(trial(seed, maker))
            print(trials[-1], flush=True)
    for name, group in (_by_family(trials) | {"all": trials}).items():
        print(f"{name:8} {len(group):4} in {sum(one.seconds for one in group):4.0f} s: {_counts(group)}")


def on_held_out_seeds() -> Iterator[Row]:
    """Hard problems that did not serve for debugging"""
    yield from _rows([trial(seed) for seed in HELD_OUT])


def waves_and_memories() -> Iterator[Row]:
    """Waves and mixed memories that did not serve for debugging"""
    yield from _rows([trial(seed, derivatives) for seed in HELD_OUT_DERIVATIVES])


def _rows(trials: list[Trial]) -> Iterator[Row]:
    faults = (Verdict.SILENT_MISS, Verdict.UNDER_REPORTED, Verdict.CRASH)
    for verdict in Verdict:
        most, mark = (0, "The mark is no silent miss") if verdict is Verdict.SILENT_MISS else (None, "")
        yield Row(verdict.capitalize(), sum(one.verdict is verdict for one in trials), "", mark, most=most)
    for name, group in _by_family(trials).items():
        yield Row(f"Family: {name}", len(group), "", _counts(group))
    yield Row("CPU time of the solves", sum(one.seconds for one in trials), " s")
    for one in trials:
        if one.verdict in faults:
            yield Row(f"Seed {one.seed}", one.error, "", str(one).replace("|", "\\|"))
