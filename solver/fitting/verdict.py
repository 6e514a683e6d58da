"""The classical model, and whether the data favour the anomalous one."""

from collections.abc import Sequence
from dataclasses import replace

from scipy.special import chdtri

from fracheat.solver.fitting.doubts import listed
from fracheat.solver.fitting.free import Unknown, is_order, numbers_of
from fracheat.solver.fitting.outcome import Model
from fracheat.solver.fitting.uncertainty import Uncertainty
from fracheat.solver.operators.jump import Jump
from fracheat.solver.problem.problem import Problem

_COMPARED = "the anomalous model over the same model with α = s = 1"
_CAVEAT = (
    "A better fit does not prove the mechanism. "
    "Other ordinary explanations, such as layers, another shape or a D that depends on u, were not tried."
)


def classical_problem(problem: Problem) -> Problem:
    """With α = 1, and every term local. It keeps the names of the numbers that remain."""
    terms = []
    for term in problem.operator:
        table = term.to_dict()
        weight = {"weight": table.get("weight", 1)}
        if isinstance(term, Jump):
            terms.append({"kind": "local", "sigma": [table["z"]], **weight})
        else:
            terms.append(
                table | {"s": 1} if "s" in table else table if term.is_local else {"kind": "laplacian", **weight}
            )
    return replace(problem, alpha=1, operator=terms)


def classical_unknowns(classical: Problem, unknowns: Sequence[Unknown]) -> list[Unknown]:
    return [one for one in unknowns if not is_order(one.name) and one.name in numbers_of(classical)]


def is_classical(problem: Problem) -> bool:
    return problem.alpha == 1 and all(term.is_local or not term.weight for term in problem.operator)


def favours_anomalous(gain: float, unknowns: Sequence[Unknown], sure: Uncertainty) -> bool:
    """Whether the cost fell by more than chance allows, on the same footing as the intervals.

    Since α and s cannot pass 1, classical data pass this about once in 40 times.
    """
    orders = [n for n, one in enumerate(unknowns) if is_order(one.name)]
    allowance = float(sure.spread.allowances[orders or slice(None)].max())
    return bool(gain > allowance * chdtri(max(len(orders), 1), 0.05) / chdtri(1, 0.05))


def verdict(
    is_anomalous: bool, best: Model, classical: Model, intervals: dict[str, list[float]], are_pooled: bool
) -> str:
    orders = [
        f"{name.replace('alpha', 'α')} = {value:.3f} ({intervals[name][0]:.3f} to {intervals[name][1]:.3f})"
        for name, value in best.values.items()
        if is_order(name)
    ]
    pooled = " to the replicates' mean" * are_pooled
    misfits = f"its misfit{pooled} is {best.rms:.2g}" + (f" with {listed(orders)}" if orders else "")
    against = f"against {classical.rms:.2g} for the classical one"
    if is_anomalous:
        return f"The data favour {_COMPARED}: {misfits}, {against}. {_CAVEAT}"
    chance = ", and chance could explain that gain" * (best.rms < 0.98 * classical.rms)
    return f"The data do not favour {_COMPARED}: {misfits}, {against}{chance}. {_CAVEAT}"
