"""How large a fitted anomaly is, in terms that do not depend on how sure it is."""

from typing import NamedTuple

from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats

_SLIGHT_ORDER = 0.02  # a smaller distance of α or s from 1 is what small errors of any instrument give
_SLIGHT_CHANGE = 1.1  # of the apparent D over the measured times


class Anomaly(NamedTuple):
    size: str  # whole sentences
    is_slight: bool


def anomaly_of(equation: Equation, times: Floats) -> Anomaly:
    """Return by how much the apparent D, the mean squared displacement over t, changes, and how long the jumps are."""
    first, last = float(times[times > 0].min()), float(times.max())
    early, late = equation.memory.effective_time([first, last]) / [first, last]
    factor, distance = max(early / late, late / early), abs(1 - float(equation.memory.order_at((first * last) ** 0.5)))
    parts, is_slight = [], distance < _SLIGHT_ORDER and factor < _SLIGHT_CHANGE
    if factor > 1.0005:
        amount = f"{factor - 1:.1%}" if factor < _SLIGHT_CHANGE else f"a factor of {factor:.3g}"
        parts.append(f"the apparent D {'falls' if late < early else 'rises'} by {amount} over the measured times")
    if not equation.is_local:
        s = equation.parameters.get("s")
        is_slight &= s is not None and 1 - s < _SLIGHT_ORDER
        parts.append(
            "there are long jumps" + (f", so that times grow as the size to the power {2 * s:.3g}, not 2" if s else "")
        )
    size = f"In the fitted model, {', and '.join(parts)}." if parts else ""
    return Anomaly(f"{size} That is too slight to be news, however sure it is." if is_slight else size, bool(is_slight))
