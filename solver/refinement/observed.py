"""Observables to a tolerance: they are compared between the last two runs, and more runs are made until they agree."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.observation.on_elements import ElementObserver
from fracheat.solver.refinement.estimate import TwoRunEstimate
from fracheat.solver.refinement.loop import RefinementLoop
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.shortfall import short_number
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.errors import ProblemError

_SIZED_FROM = 0.01  # of T. A flux is unbounded as t → 0, so earlier values do not count for an observable's size
_QUADRATURE, _TIGHTEST_QUADRATURE = 1e-3, 1e-12  # of the tolerance; each further run takes a third of it
_TIGHTEST, _MOST_TIGHTENING = 2e-13, 1e-3  # for u; and the least factor from one run's tolerance to the next
_MOST_STALLS, _GAIN = 3, 0.5  # runs in a row that lower no error to this share of its best
_NOISE = 0.05  # two runs may agree so well in their rounding alone, so such an observable cannot be told from 0
_GROWS = 1.5  # an integral that wider cuts raise by this factor, time after time, diverges


class Observed(NamedTuple):
    """Each observable's values and errors at the times that were reached, and its largest error against its size."""

    values: dict[str, Floats]
    errors: dict[str, Floats]
    shares: dict[str, float]


def observed_to_tolerance(
    loop: RefinementLoop, best: TwoRunEstimate | None, equation: Equation, tolerance: float, times: Floats
) -> tuple[TwoRunEstimate | None, Observed]:
    """Return the estimate of the last run that is made, and its observables. A draft has no `best`, and no errors."""
    run = best.run if best else loop.run
    times = times[times <= (best.times[-1] if best else run.trajectory.end)]
    if not equation.observables:
        return best, Observed({}, {}, {})
    accuracy = _QUADRATURE * tolerance
    if best is None:
        return None, Observed(_values(run, equation, times, accuracy), {}, {})
    coarse, values = (_values(own, equation, times, share * accuracy) for own, share in ((best.coarse, 3), (run, 1)))
    seen, sizes = _compared(values, coarse, times, equation.T), [_sizes(coarse), _sizes(values)]
    working, lowest, stalls, is_met = tolerance, seen.shares, 0, best.error <= tolerance
    while is_met and (worst := max(seen.shares.values())) > tolerance and stalls < _MOST_STALLS:
        # The error is that of the coarser run. So the finer one may do already, and any next run will show it.
        factor = max(tolerance / worst, _MOST_TIGHTENING)
        working, accuracy = max(working * factor, _TIGHTEST), accuracy * min(factor**0.5, 1 / 3)
        if (finer := loop.tightened(best, working)) is None or finer.error > tolerance:
            break
        values = _values(finer.run, equation, times, accuracy)
        sizes.append(_sizes(values))
        if max((newer := _compared(values, seen.values, times, equation.T)).shares.values()) > worst * 10:
            break  # rounding has taken over
        gains = (tolerance < lowest[name] and share < _GAIN * lowest[name] for name, share in newer.shares.items())
        best, seen, stalls = finer, newer, 0 if any(gains) else stalls + 1
        lowest = {name: min(share, lowest[name]) for name, share in seen.shares.items()}
    _check_converges(equation, sizes)
    return best, seen


def _values(run: ElementRun, equation: Equation, times: Floats, accuracy: float) -> dict[str, Floats]:
    wanted = times[times > 0] if times[-1] else run.times
    accuracy = max(accuracy, _TIGHTEST_QUADRATURE)
    return ElementObserver(equation, run.system, run.trajectory, wanted, accuracy).observed(times)


def _sizes(values: dict[str, Floats]) -> dict[str, float]:
    return {name: abs(float(own[-1])) for name, own in values.items()}


def _compared(fine: dict[str, Floats], coarse: dict[str, Floats], times: Floats, T: float) -> Observed:
    is_later, is_sized = times > 0, times >= min(_SIZED_FROM * T * (1 - 1e-12), times[-1])
    errors = {name: np.abs(np.subtract(own, coarse[name], out=0 * times, where=is_later)) for name, own in fine.items()}
    shares = {}
    for name, values in fine.items():
        sizes = np.maximum(np.abs(values[is_later]), np.abs(values[is_sized]).max())
        shares[name] = float((errors[name][is_later] / np.maximum(sizes, errors[name].max() + 1e-300)).max(initial=0))
    return Observed(fine, errors, shares)


def _check_converges(equation: Equation, sizes: list[dict[str, float]]) -> None:
    """Raise ProblemError if an observable has grown with each run, since each has cut space off farther out."""
    for name in sizes[0] if equation.integrates_open_space and len(sizes) > 3 else ():
        history = np.array([own[name] for own in sizes[-4:]])
        if np.all(history[1:] > _GROWS * history[:-1]):
            cause = "has an integral that diverges: it grows without bound as more of space is taken in"
            jumps = " Under long jumps of the order s, only the moments below 2s are finite." * (not equation.is_local)
            raise ProblemError(f"observe.{name}", f"{cause}.{jumps} Bound it, as in integral(x^2*u*(abs(x) < 1))")


def observed_shortfalls(shares: dict[str, float], errors: dict[str, Floats], tolerance: float) -> list[Caution]:
    """Return a caution for each observable that misses the tolerance."""
    cautions = []
    for name, share in shares.items():
        error = short_number(errors[name].max())
        if share > _NOISE:
            cautions.append(Caution(f"observe.{name}", f"is hardly larger than its error, {error}, and may be 0"))
        elif share > tolerance:
            cause = f"misses the tolerance {short_number(tolerance)}: its error is up to {error}"
            cautions.append(Caution(f"observe.{name}", f"{cause}, or about {short_number(share)} of its size"))
    return cautions
