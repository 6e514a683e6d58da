"""The sentences that say how a table was understood."""

from collections.abc import Mapping

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.numbers import values_in_words
from fracheat.solver.fitting.reading.roles import COORDINATES, ROLES
from fracheat.solver.fitting.reading.values import Extracted
from fracheat.solver.tables.cell_rows import listed


def about_columns(
    names: list[str], roles: list[str], layout: str, found: Extracted, observed: Mapping[int, str]
) -> str:
    """Return the sentence that says what each column was taken for."""
    parts = []
    taken = [observed.get(n) or role for n, role in enumerate(roles)]
    ordered = sorted((n for n, role in enumerate(roles) if role), key=lambda n: ROLES.index(roles[n]))
    for meaning in dict.fromkeys(taken[n] for n in ordered):
        own = [repr(name[:40]) for name, other in zip(names, taken, strict=True) if other == meaning]
        parts.append(f"{'a ' * (meaning == 'condition')}{meaning} is {'in ' * (len(own) > 1)}{listed(own, 3)}")
    if paired := [axis for axis in COORDINATES if roles.count(axis) > 1]:
        parts.append(f"each column of values has the {' and '.join(paired)} beside it")
    if found.in_headers:
        parts.append(f"their headers give the {layout} {listed([f'{v:g}' for v in dict.fromkeys(found.in_headers)])}")
    if found.data.replicate is not None and "replicate" not in roles:
        parts.append(f"they are {found.data.replicate.max() + 1} replicates")
    return f"Of the columns, {'; '.join(parts)}."


def about_experiments(data: Measurements) -> list[str]:
    """Return a sentence that names the experiments, and the parameters that their columns set."""
    described = [
        repr(own.label) + (f" with {values_in_words(own.conditions, 6)}" if own.conditions else "")
        for own in data.experiments
    ]
    if len(described) > 1:
        return [f"There are {len(described)} experiments: {'; '.join(described[:6])}{'; …' * (len(described) > 6)}."]
    return [f"The columns set {values_in_words(data.in_common.conditions, 6)}."] if data.in_common.conditions else []
