"""A sensor that is not where it is said to be."""

import re

from fracheat.solver.fields.formula import Formula
from fracheat.solver.fitting.rivals.rival import Baseline, Number, Proposal, Rival
from fracheat.solver.problem.parameters import SHIFT

_READING = re.compile(r"\b(u|flux)\(([^(),]+)\)")


def _propose(base: Baseline) -> list[Proposal]:
    (low, high), reach = base.equation.domain.spans[0], base.reach(base.times[1])
    if any(series.axes for series in base.data.series):
        return [] if SHIFT in base.free else [base.proposal({SHIFT: Number(0.0, -reach, reach, is_separate=True)})]
    name, places = base.unused("shift"), []

    def moved(reading: re.Match[str]) -> str:
        """One on a wall stays there, and so does one whose place is fitted already."""
        place = Formula.parse("observe", reading[2], list(base.equation.parameters))
        if not place.names.isdisjoint(base.free) or not low < (x := float(place(base.equation.parameters))) < high:
            return reading[0]
        places.append(x)
        return f"{reading[1]}({reading[2]} + {name})"

    observe = {
        own: _READING.sub(moved, text) if own in base.data.quantities else text
        for own, text in base.problem.observe.items()
    }
    if not places:
        return []
    return [
        base.proposal({name: Number(0.0, low - min(places), high - max(places), is_separate=True)}, observe=observe)
    ]


RIVAL = Rival("place", "a misplaced sensor", "The values were taken a little beside the stated place.", _propose)
