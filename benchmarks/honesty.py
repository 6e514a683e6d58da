"""What the solver claims, against answers that it had no part in.

For a line on each case, or on those with one of some words in their names:

    PYTHONPATH=tests python benchmarks/honesty.py [WORD ...]

`--seeds 0:100` takes generated hard problems instead, and `--show SEED` prints one of those as Python. With
`--derivatives`, both take generated waves and mixed memories.
"""

import argparse
import math
import statistics
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from hard_problems import print_trials, shortfall
from known_answers import cases, derivatives, generated
from known_answers.case import Case
from measuring import Row, first_solve, span, timed

import fracheat

_MANY_DIGITS = 1e-8


@dataclass(frozen=True)
class Outcome:
    case: Case
    tolerance: float
    error: float = math.inf
    reported: float = math.inf
    seconds: float = 0
    complaint: str = ""  # the warning that the tolerance is not reached, or why there is no result

    @property
    def is_reached(self) -> bool:
        return not self.complaint and self.error <= self.tolerance

    @property
    def has_result(self) -> bool:
        return self.reported < math.inf

    @property
    def excess(self) -> float:
        """The true error, over the largest that the user was led to expect."""
        return self.error / max(self.reported, self.tolerance) if self.error < math.inf else math.inf

    @property
    def title(self) -> str:
        return f"{self.case.name}, at {self.tolerance:.0e}"

    def __str__(self) -> str:
        figures = f"α = {self.case.keys['alpha']}, reported {self.reported:.1e}, {span(self.seconds)}"
        return f"{figures}. {self.complaint}".replace("|", "\\|")


def attempt(case: Case, tolerance: float) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            solution, seconds = timed(first_solve(case.keys | {"tolerance": tolerance}))
        except (fracheat.ProblemError, fracheat.ConvergenceError) as failure:
            return Outcome(case, tolerance, complaint=repr(failure))
    return Outcome(case, tolerance, case.error_of(solution), solution.error, seconds, shortfall(caught))


def _summary(outcomes: list[Outcome]) -> Iterator[Row]:
    results = [outcome for outcome in outcomes if outcome.has_result]
    claims = [outcome for outcome in outcomes if not outcome.complaint]
    kept = sum(outcome.is_reached for outcome in claims)
    worst, slowest = max(results, key=lambda o: o.excess), max(results, key=lambda o: o.seconds)
    yield Row("Problems with a result", len(results), "", least=len(outcomes))
    yield Row("… that claim their tolerance", len(claims), "")
    yield Row("… and are truly within it", 100 * kept / max(len(claims), 1), "%", f"{kept} of them", least=95)
    yield Row("Worst true error, over the reported one or the tolerance", worst.excess, detail=worst.title, most=3)
    yield Row("Median time", statistics.median(outcome.seconds for outcome in results), " s")
    yield Row("Longest time", slowest.seconds, " s", slowest.title)


def against_known_answers() -> Iterator[Row]:
    """Claims against independent answers"""
    outcomes = [attempt(case, case.tolerance) for case in cases()]
    yield from _summary(outcomes)
    smooth = [outcome for outcome in outcomes if outcome.case.is_smooth]
    smooth = [first if first.tolerance == _MANY_DIGITS else attempt(first.case, _MANY_DIGITS) for first in smooth]
    for label, dims in (("1D", (1,)), ("2D and 3D", (2, 3))):
        group = [outcome.is_reached for outcome in smooth if len(outcome.case.domain) in dims]
        yield Row(f"Smooth problems in {label} that claim and reach 1e-8", sum(group), "", least=len(group))
    for outcome in dict.fromkeys(outcomes + smooth):
        if not outcome.is_reached:
            verdict = "Falls short" if outcome.complaint else "**Claimed wrongly**"
            yield Row(f"{verdict}: {outcome.title}", outcome.error, "", str(outcome))


def _list(words: list[str]) -> None:
    for case in cases():
        if not words or any(word in case.name for word in words):
            outcome = attempt(case, case.tolerance)
            verdict = "ok" if outcome.is_reached else "short" if outcome.complaint else "WRONG"
            verdict = "FAILS" if not outcome.has_result else "HIDES" if outcome.excess > 3 else verdict
            print(f"{verdict:5} {outcome.title}: true {outcome.error:.1e}, {outcome}", flush=True)


def _seeds(text: str) -> range:
    first, _, end = text.partition(":")
    return range(int(first), int(end or int(first) + 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--seeds", type=_seeds, metavar="FIRST[:END]")
    parser.add_argument("--show", type=int, metavar="SEED")
    parser.add_argument("--derivatives", action="store_true")
    arguments = parser.parse_args()
    maker = derivatives if arguments.derivatives else generated
    if arguments.show is not None:
        print(maker.case(arguments.show))
    elif arguments.seeds is not None:
        print_trials(arguments.seeds, arguments.words, maker)
    else:
        _list(arguments.words)


if __name__ == "__main__":
    main()
