"""A memory's kernel against time, as inline SVG. On its log–log axes a plain Caputo term is a straight line."""

import math

import numpy as np

from fracheat.layouts.elements.sketches import power_of_ten
from fracheat.solver.memory import Memory
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.problem.read import named_values
from fracheat.solver.support.arrays import Floats

_DECADES_OF_TIME = 4
_MOST_DECADES = 6  # of the kernel, or a tail that falls exponentially would flatten the rest
_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 274, 6, 60


def kernel_sketch(problem: Problem) -> str:
    """Return the plot up to the decade of T, with a dashed line for each of several terms. A plain α has none."""
    if problem.memory is None:
        return ""
    memory, last = equation_of(problem).memory, math.ceil(math.log10(problem.T) - 1e-9)
    t = np.logspace(last - _DECADES_OF_TIME, last, 57)
    own = (Memory(tuple(term.parts(named_values(problem)))).kernel(t) for term in problem.memory)
    parts, total = [values for values in own if values.any()], memory.kernel(t)
    marks = power_of_ten(last - _DECADES_OF_TIME, _LEFT + 18, _BOTTOM + 15) + power_of_ten(
        last, _RIGHT + 4, _BOTTOM + 15
    )
    marks += f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_BOTTOM + 15}" text-anchor="middle">time since a change</text>'
    marks += f'<text transform="translate(10 {(_TOP + _BOTTOM) / 2}) rotate(-90)" text-anchor="middle">kernel</text>'
    if parts:
        top = math.ceil(math.log10(total.max()))
        bottom = math.floor(math.log10(total.min()) - 1e-9) if total.min() else top - _MOST_DECADES
        bottom = max(bottom, top - _MOST_DECADES)
        marks += "".join(_line(values, bottom, top, "part") for values in parts if len(parts) > 1)
        marks += _line(total, bottom, top, "total")
        marks += power_of_ten(top, _LEFT - 5, _TOP + 8) + power_of_ten(bottom, _LEFT - 5, _BOTTOM + 2)
    marks += f'<text x="0" y="{_BOTTOM + 29}">{_note(memory, bool(parts))}</text>'
    label, axes = "The memory's kernel against time, on log-log axes", f"M{_LEFT} {_TOP - 2}V{_BOTTOM}H{_RIGHT}"
    return f'<svg viewBox="0 0 280 92" role="img" aria-label="{label}"><path d="{axes}"/>{marks}</svg>'


def _line(values: Floats, bottom: int, top: int, name: str) -> str:
    """A kernel only falls, so its line ends where it meets the lower edge."""
    heights = (np.log10(np.maximum(values, np.finfo(float).tiny)) - bottom) / (top - bottom)
    x, shown = np.linspace(_LEFT, _RIGHT, len(values)), int(np.count_nonzero(heights >= 0))
    if 0 < shown < len(values):
        x[shown] = np.interp(0, heights[[shown, shown - 1]], x[[shown, shown - 1]])
    y = _BOTTOM - (_BOTTOM - _TOP) * np.maximum(heights, 0)
    points = " ".join(f"{x[n]:.1f},{y[n]:.1f}" for n in range(min(shown + 1, len(values))))
    return f'<polyline class="{name}" points="{points}"/>'


def _note(memory: Memory, has_curve: bool) -> str:
    if not has_curve and not memory.is_classical:
        return "The kernel has died away before these times."
    return "Order 1 has no kernel: it weighs only the present." * (memory.order == 1)
