"""What a fit has found, in one value and one sentence; and the words in a verdict that need explaining."""

import re
from typing import NamedTuple

from fracheat.layouts.elements.figures import superscript
from fracheat.layouts.reports.fit_text import shown_value, with_interval
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.numbers import is_order, split_name, table_numbers
from fracheat.solver.fitting.questions import DiffusivityCurve
from fracheat.solver.fitting.scales import scales_diffusion
from fracheat.solver.fitting.setups.temperature import REFERENCE
from fracheat.solver.fitting.summary import FitSummary
from fracheat.solver.problem.problem import Problem
from fracheat.solver.problem.units.dimension import LENGTH, TIME
from fracheat.solver.problem.units.system import UnitSystem

TERMS = {
    "anomalous": "Not by Fick's law: with memory (α below 1), or with long jumps (s below 1).",
    "classical": "By Fick's law: your own model with α = s = 1.",
    "α": "The order in time. At 1 there is no memory; below 1, the spreading slows with age.",
    "misfit": "The root mean square of measured less model, in the unit of your values.",
    "apparent D": "The D that Fick's law would need to give the same spread by that time.",
    "Ruled out": "Its score is over 6 above the best, which makes it under a twentieth as likely.",
    "score": "Akaike's corrected criterion: it weighs the misfit against the number of free values. Lower is better.",
    "95%": "Intervals made this way hold the true value 19 times in 20, if the model is right.",
    "residuals": "Measured less model, at each point.",
}
_USUAL_UNITS = ("cm²/s", "m²/s")
_DOUBTS = (
    "The model does not fit",
    "The model explains less",
    "The residuals have a pattern",
    "The experiments disagree",
    "The places disagree",
)


class Headline(NamedTuple):
    name: str
    value: str  # with its unit
    interval: str
    also: str  # the value in other units, or the orders on which its unit depends


def typeset(number: str) -> str:
    """Return a text's numbers such as 2.9e-15 as 2.9×10⁻¹⁵."""
    return re.sub(r"(?<=\d)e([-+]\d\d+)\b", lambda found: f"×10{superscript(int(found[1]))}", number)


def headline(problem: Problem, outcome: FitSummary, curve: DiffusivityCurve | None) -> Headline:
    """Return the number that is wanted most: D, or else the first that scales diffusion, or else the first."""
    names = sorted(
        outcome.best.values, key=lambda name: (name != "D", not scales_diffusion(problem, [name]), is_order(name))
    )
    name, unit = names[0], outcome.units.get(names[0], "")
    factors, reference = _factors(problem, unit), problem.parameters.get(REFERENCE)
    orders = [f"{own} = {{}} ({{}})".format(*shown_value(outcome, own)[:2]) for own in names[1:] if is_order(own)]
    if curve is not None and split_name(problem, name)[0] in table_numbers(problem):
        unit, factor = next(iter(factors.items()), (unit, 1.0))
        span = f"{curve.D.min() * factor:.3g} to {curve.D.max() * factor:.3g} {unit}"
        return Headline("D(u)", typeset(span.strip()), "The plot has its 95% band", "")
    value, interval, shown = shown_value(outcome, name)
    name += f"({reference:g} K)" if reference and name == "D" else ""
    if not factors:
        return Headline(
            name,
            typeset(f"{value} {shown}".strip()),
            typeset(f"{interval} at 95%"),
            ", ".join(orders).replace("alpha", "α"),
        )
    (usual, factor), *others = factors.items()
    number, ends = outcome.best.values[names[0]], [end * factor for end in outcome.intervals[names[0]]]
    value, interval = with_interval(number * factor, ends, 3)
    also = " = ".join(f"{number * size:.3g} {text}" for text, size in others)
    return Headline(name, typeset(f"{value} {usual}"), typeset(f"{interval} at 95%"), typeset(also))


def _factors(problem: Problem, unit: str) -> dict[str, float]:
    """Return the factor to each usual unit of a classical D, and last to the problem's own. Empty for another unit."""
    if problem.units is None or unit != (LENGTH**2 / TIME).text((system := UnitSystem.of(problem.units)).symbols):
        return {}
    return {usual: 1 / system.conversion(usual).factor for usual in _USUAL_UNITS} | {unit: 1.0}


def one_sentence(outcome: FitSummary, data: Measurements) -> str:
    """Return the verdict's first sentence or, for a model with no anomaly to judge, how well it fits."""
    if outcome.conclusion or outcome.classical or outcome.reason or outcome.uncertainty is None:
        return outcome.conclusion or f"{outcome.finding.rstrip('.')}."
    unit = (
        f" {data.units[data.quantities[0]]}" if len(data.quantities) == 1 and data.quantities[0] in data.units else ""
    )
    misfit = typeset(f"a misfit of {outcome.best.rms:.2g}{unit}")
    if any(warning.startswith(_DOUBTS) for warning in outcome.warnings):
        return f"The classical model leaves {misfit} that is not just noise, so read the warnings."
    return f"The classical model describes the data, with {misfit}."
