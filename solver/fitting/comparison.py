"""Fit the same problem with α = s = 1, and give a verdict if the two fits support one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from fracheat.solver.fields.keys import parameters_in, plain
from fracheat.solver.fitting.free import Unknown
from fracheat.solver.fitting.intervals import ConfidenceIntervals
from fracheat.solver.fitting.large_offset import Offset
from fracheat.solver.fitting.numbers import in_words, is_order, numbers_in, numbers_of, values_in_words, with_values
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.prediction import reason_of
from fracheat.solver.fitting.residuals import lack_of_fit
from fracheat.solver.fitting.scales import scales_diffusion
from fracheat.solver.fitting.search import Minimum, descend, search
from fracheat.solver.fitting.summary import FittedModel
from fracheat.solver.memory.caputo import Caputo
from fracheat.solver.memory.exchange import Exchange
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.term import Term
from fracheat.solver.problem.problem import Problem, equation_of, in_plain_numbers
from fracheat.solver.problem.read import named_values
from fracheat.solver.support.arrays import Floats

_ORDER_DIGITS = 3  # an order that rounds to 1.000 is 1: rounding in the data or in the solver moves it as far
_SIGNIFICANCE = 0.05  # that of the 95% intervals
_VISIBLE_GAIN = 0.98  # a ratio of misfits below which the reader may wonder why the smaller one does not win
_COMPARED = "the anomalous model over the same model with α = s = 1"


class Verdict(NamedTuple):
    """Whether the data favour the anomalous model, or None if that cannot be told; with the words that say so."""

    is_anomalous: bool | None
    finding: str
    reason: str = ""
    warnings: tuple[str, ...] = ()


def no_verdict(finding: str, reason: str) -> Verdict:
    return Verdict(None, f"{finding}, so there is no verdict", f"{reason}.")


def classical_problem(problem: Problem) -> Problem:
    """Return the problem with α = 1 and every term local. The numbers that remain keep their names.

    An exchange is an ordinary mechanism, and stays. Any other term of a memory becomes ∂ₜ, and keeps its weight.
    """

    def local(term: Term) -> dict[str, Any]:
        table = term.to_dict()
        weight = {"weight": table.get("weight", 1)}
        if isinstance(term, Jump):
            return {"kind": "local", "sigma": [table["z"]], **weight}
        return table | {"s": 1} if "s" in table else table if term.is_local else {"kind": "laplacian", **weight}

    operator = list(map(local, (problem := in_plain_numbers(problem)).operator))
    if problem.memory is None:
        return replace(problem, alpha=1, initial_rate="0", operator=operator)
    memory = [
        term if isinstance(term, Exchange) else {"kind": "caputo", "alpha": 1, "weight": plain(term.weight)}
        for term in problem.memory
    ]
    return replace(problem, memory=memory, operator=operator)


def is_classical(problem: Problem) -> bool:
    """Return whether α = s = 1."""
    equation = equation_of(problem)
    return equation.is_local and all(_is_ordinary(term) for term in equation.memory.terms)


def _is_ordinary(term: object) -> bool:
    return isinstance(term, Exchange) or (isinstance(term, Caputo) and term.alpha == 1)


def stays_classical(problem: Problem, unknowns: Sequence[Unknown]) -> bool:
    """Return whether α = s = 1 at any values of the unknowns."""
    followed = set().union(*map(parameters_in, problem.operator), getattr(problem.alpha, "names", ()))
    for term in problem.memory or ():
        if not _is_ordinary(term):  # it starts with the weight 0
            followed |= {*term.parameters_used(named_values(problem)), *numbers_in(problem, "memory")}
        followed |= getattr(getattr(term, "alpha", None), "names", set())
    return is_classical(problem) and not any(one.is_order or one.number in followed for one in unknowns)


def _is_classical_at(problem: Problem, values: dict[str, float]) -> bool:
    """Return whether these values make the problem classical. A wave with an initial rate has no α = 1 to go to."""
    return problem.initial_rate == "0" and is_classical(with_values(problem, values))


class ClassicalFit:
    """The fit with α = s = 1. The constructor runs it, and raises ProblemError if that model cannot be solved.

    `own` is the objective of the user's model, and `best` its best trial.
    """

    def __init__(self, own: Objective, best: Trial) -> None:
        self._own, problem = own, classical_problem(own.problem)
        kept = [n for n, one in enumerate(own.unknowns) if not one.is_order and one.number in numbers_of(problem)]
        self.objective = rival = replace(own, problem=problem, unknowns=[own.unknowns[n] for n in kept])
        rival.trials([theta[kept] for theta in (self._with_unit_orders(best, kept), best.theta, 0 * best.theta)])
        if rival.best is None:
            assert rival.last_error is not None
            raise rival.last_error
        self.found = (search if rival.best.cost > 2 * best.cost + own.noise else descend)(rival, rival.best)
        self._unsolved = rival.unsolved

    def _with_unit_orders(self, best: Trial, kept: list[int]) -> Floats:
        """Return θ with α and s at 1, and the `kept` unknowns making up for that to first order.

        D changes its unit with the orders, so it may have to move far.
        """
        pairs = zip(self._own.unknowns, best.theta, strict=True)
        theta = np.array([one.theta(1.0) if one.is_order else own for one, own in pairs])
        if kept and np.any(theta != best.theta):
            jacobian = self._own.jacobian(best)
            theta[kept] -= np.linalg.lstsq(jacobian[:, kept], jacobian @ (theta - best.theta), 1e-4)[0]
            theta[kept] = np.clip(theta, *self._own.bounds)[kept]
        return theta

    def no_worse(self, found: Minimum) -> Minimum:
        """Return `found`, the user's fit, or a new descent from the classical values if those fit better.

        That is tried only where the classical model is a special case of the user's.
        """
        own, classical = self._own, self.found.best
        values = own.values(found.best.theta) | self.objective.values(classical.theta)
        theta = own.theta(values | {name: 1.0 for name in values if is_order(name)})
        if classical.cost >= found.best.cost or not _is_classical_at(own.problem, own.values(theta)):
            return found
        start = own.trials([theta])[0]
        return descend(own, start) if start and start.cost < found.best.cost else found

    def verdict(self, found: Minimum, intervals: ConfidenceIntervals, errors: Floats, offset: Offset | None) -> Verdict:
        """Return the verdict between this fit and `found`, the user's.

        `errors` are the solver's at each point, and `offset` is a constant that the data were found to stand on.
        """
        own, rival, best = self._own, self.objective, found.best
        model, classical = own.model(best), rival.model(self.found.best)
        # A likelihood-ratio test on the footing of the intervals. Since α and s cannot pass 1, classical data gain
        # more than this about once in 40 times.
        orders = np.flatnonzero(own.is_order).tolist()
        rise = float(intervals.linear.cost_rises[orders or slice(None)].max())
        by_chance = rise * chdtri(max(len(orders), 1), _SIGNIFICANCE) / chdtri(1, _SIGNIFICANCE)

        def would_do(cost: float) -> bool:
            return not cost - best.cost - own.noise > by_chance

        if offset and would_do(offset.cost) and (offset.is_decisive(best.cost) or would_do(self.found.best.cost)):
            shifted = f"the classical model plus a constant of {offset.amount:.4g}"
            misfits = f"has a misfit of {offset.model.rms:.2g}, against {model.rms:.2g} for yours"
            return no_verdict("The data seem to have another zero", f"{shifted} {misfits}")
        if all(lack_of_fit(own.target, trial, errors) for trial in (best, self.found.best)):
            misfits = f"the misfit is {model.rms:.2g}, and {classical.rms:.2g} for the classical one"
            return no_verdict("Neither model describes the data", misfits)
        is_anomalous = not (would_do(self.found.best.cost) or self._rounds_to_classical(model.values))
        if refusal := self._unfair_comparison(is_anomalous, found, intervals):
            return refusal
        if is_anomalous and (loose := self._without_bounds()) and would_do(loose[0]):
            return no_verdict("The bounds decide", f"the classical model does as well with {values_in_words(loose[1])}")
        warnings = []
        if is_anomalous and not scales_diffusion(own.problem, model.values):
            warnings.append(
                "The diffusivity was not free, so the verdict holds only if its value is known. "
                "α and s can make up for a wrong one."
            )
        if not self.found.has_settled:
            warnings.append("The classical fit did not settle, so the verdict may flatter the other.")
        finding = f"The data {'favour' if is_anomalous else 'do not favour'} {_COMPARED}"
        is_by_chance = not is_anomalous and model.rms < _VISIBLE_GAIN * classical.rms
        chance = ", and chance could explain that gain" * is_by_chance
        misfits = f"{self._misfit_text(model, intervals.ends())}, against {classical.rms:.2g} for the classical one"
        return Verdict(is_anomalous, finding, f"{misfits}{chance}.", tuple(warnings))

    def _misfit_text(self, model: FittedModel, ends: dict[str, list[float]]) -> str:
        """Return a clause with the misfit of the user's model, and with its orders and their intervals."""
        orders = [
            f"{name.replace('alpha', 'α')} = {value:.3f} ({ends[name][0]:.3f} to {ends[name][1]:.3f})"
            for name, value in model.values.items()
            if is_order(name)
        ]
        pooled = " to the replicates' mean" * (self._own.target.specimens > 1)
        return f"its misfit{pooled} is {model.rms:.2g}" + (f" with {in_words(orders)}" if orders else "")

    def _rounds_to_classical(self, values: dict[str, float]) -> bool:
        ones = {name: 1.0 for name, value in values.items() if is_order(name) and round(value, _ORDER_DIGITS) == 1}
        return _is_classical_at(self._own.problem, values | ones)

    def _unfair_comparison(self, is_anomalous: bool, found: Minimum, intervals: ConfidenceIntervals) -> Verdict | None:
        """Return why there is no verdict, if the model that lost had no full chance to win. Otherwise return None."""
        own = self._own
        if not np.ptp(own.target.data.values):
            return no_verdict("The data cannot show an anomaly", "all their values are the same")
        if found.is_cut_short or self.found.is_cut_short:
            which = "your model" if found.is_cut_short else "the classical model"
            return no_verdict("The search was cut short", f"{which} might fit better than it does here")
        for name, error in (self._unsolved if is_anomalous else intervals.unsolved).items():
            which = "The classical model" if is_anomalous else "The model"
            return no_verdict(f"{which} could not be solved with another {name}", reason_of(error))
        if own.is_order.any() and not is_anomalous and not intervals.linear.has_effect[own.is_order].any():
            orders = in_words((one.name for one in own.unknowns if one.is_order), "or")
            return no_verdict("The data cannot show an anomaly", f"the model does not change with {orders}")
        return None

    def _without_bounds(self) -> tuple[float, dict[str, float]] | None:
        """Return the classical cost without the user's bounds that stopped it, and the values that then pass them.

        Such bounds may suit D in its anomalous unit alone. It returns None if no bound stopped the fit.
        """
        rival, best = self.objective, self.found.best
        values = rival.values(best.theta)
        stopped = [one.name for one in rival.unknowns if one.is_bounded and one.bound_at(values[one.name]) is not None]
        if not stopped:
            return None
        loose = rival.restarted(best.theta)
        unknowns = [one.unbounded(loose.problem) if one.name in stopped else one for one in loose.unknowns]
        loose = replace(loose, unknowns=unknowns)
        end = search(loose, Trial(0 * best.theta, best.predicted, best.cost)).best
        return end.cost, {name: loose.values(end.theta)[name] for name in stopped}
