"""Two regions that exchange: the substance diffuses in one, and rests in the other."""

from fracheat.solver.fields.keys import plain
from fracheat.solver.fitting.rivals.rival import Baseline, Number, Proposal, Rival, formula
from fracheat.solver.memory.exchange import Exchange
from fracheat.solver.model.grid import VALUE

_SLOWEST, _FASTEST = 1e-2, 1e2  # of the rate: times the last measured time, and times the first


def _propose(base: Baseline) -> list[Proposal]:
    """In the first proposal, u is that of the mobile region. In the second it is the total, which a balance weighs."""
    if any(isinstance(term, Exchange) for term in base.equation.memory.terms):
        return []
    share, rate, (first, last) = base.unused("immobile"), base.unused("exchange_rate"), base.times
    weights = [plain(term.weight) for term in base.problem.memory or ()]
    whole = f"({' + '.join(map(str, weights))})*" if weights else ""
    start = (first * last**3) ** -0.25
    numbers = {share: Number(0.3, 1e-3, 0.99), rate: Number(start, _SLOWEST / last, _FASTEST / first)}
    memory = [
        {"kind": "caputo", "alpha": 1, "weight": f"{whole}(1 - {share})" if whole else f"1 - {share}"},
        {"kind": "exchange", "rate": rate, "weight": f"{whole}{share}"},
    ]
    proposals = [base.proposal(numbers, alpha=None, memory=memory)]
    if _is_in_a_steady_bath(base):  # the total then obeys the same equation, and fills up at the walls at that rate
        walls, before = {}, formula("initial", base.problem.initial)
        for wall in base.faces.values():
            after = formula(wall.key, wall.given)
            change = after if before == "0" else f"({after} - {before})"
            walls[wall.key] = {"value": f"{after} - {change}*{share}*exp(-{rate}*t)"}
        proposals.append(base.proposal(numbers, alpha=None, memory=memory, walls=base.with_walls(walls)))
    return proposals


def _is_in_a_steady_bath(base: Baseline) -> bool:
    equation = base.equation
    are_constant = not any(field.depends_on for field in (equation.initial, *equation.walls.values()))
    has_values = bool(base.faces) and all(wall.kind == VALUE for wall in base.faces.values())
    return are_constant and has_values and not (equation.velocity or equation.is_nonlinear) and equation.source.is_zero


RIVAL = Rival("exchange", "exchange", "A part rests in pockets or traps, which fill and empty at one rate.", _propose)
