"""Fit the same problem with α = s = 1, and give a verdict if the two fits have earned one."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.adequacy import lack_of_fit
from fracheat.solver.fitting.calibration import Offset, recalibration
from fracheat.solver.fitting.doubts import listed, reason_of
from fracheat.solver.fitting.free import is_order, unknowns_of, with_values
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.scales import scales_diffusion
from fracheat.solver.fitting.search import Found, descend, search
from fracheat.solver.fitting.uncertainty import Uncertainty
from fracheat.solver.fitting.verdict import (
    classical_problem,
    classical_unknowns,
    favours_anomalous,
    is_classical,
    verdict,
)
from fracheat.solver.support.arrays import Floats

_ORDER_DIGITS = 3  # an order that rounds to 1.000 is 1: rounding in the data or in the solver moves it as far


class Verdict(NamedTuple):
    is_anomalous: bool | None
    sentence: str
    warnings: tuple[str, ...] = ()


def no_verdict(finding: str, reason: str) -> Verdict:
    return Verdict(None, f"{finding}, so there is no verdict: {reason}.")


class Comparison:
    """The classical fit, which is made at once. It raises ProblemError if the classical model cannot be solved."""

    def __init__(self, own: Objective, best: Trial) -> None:
        self._own, problem = own, classical_problem(own.problem)
        unknowns = classical_unknowns(problem, own.unknowns)
        self.objective = rival = Objective(problem, unknowns, own.target, own.accuracy, own.budget)
        kept = [own.unknowns.index(one) for one in unknowns]
        rival.trials([theta[kept] for theta in (self._slid(best, kept), best.theta, 0 * best.theta)])
        if rival.best is None:
            assert rival.last_error is not None
            raise rival.last_error
        self.found = (search if rival.best.cost > 2 * best.cost + own.noise else descend)(rival, rival.best)
        self._unsolved = rival.unsolved

    def _slid(self, best: Trial, kept: list[int]) -> Floats:
        """With α and s at 1, and the rest making up for that. D changes its unit with them, so perhaps by far."""
        pairs = zip(self._own.unknowns, best.theta, strict=True)
        theta = np.array([one.theta(1.0) if is_order(one.name) else own for one, own in pairs])
        if kept and np.any(theta != best.theta):
            jacobian = self._own.jacobian(best)
            theta[kept] -= np.linalg.lstsq(jacobian[:, kept], jacobian @ (theta - best.theta), 1e-4)[0]
            theta[kept] = np.clip(theta, *self._own.bounds)[kept]
        return theta

    def no_worse(self, found: Found) -> Found:
        """The user's model, fitted again from the classical values if those are a special case of it, and better."""
        own, classical = self._own, self.found.best
        values = own.values(found.best.theta) | self.objective.values(classical.theta)
        theta = own.theta(values | {name: 1.0 for name in values if is_order(name)})
        if classical.cost >= found.best.cost or not is_classical(with_values(own.problem, own.values(theta))):
            return found
        start = own.trials([theta])[0]
        return descend(own, start) if start and start.cost < found.best.cost else found

    def verdict(self, found: Found, sure: Uncertainty, solver_errors: Floats, offset: Offset | None) -> Verdict:
        """`found` is the fit of the user's model, and `offset` a constant that the data were found to stand on."""
        own, rival, best = self._own, self.objective, found.best
        model, classical = own.model(best), rival.model(self.found.best)

        def would_do(cost: float) -> bool:
            return not favours_anomalous(cost - best.cost - own.noise, own.unknowns, sure)

        if offset and would_do(offset.cost) and (offset.is_decisive(best.cost) or would_do(self.found.best.cost)):
            reason = (
                f"the classical model plus a constant of {offset.amount:.4g} has a misfit of {offset.model.rms:.2g}"
            )
            return no_verdict("The data seem to have another zero", f"{reason}, against {model.rms:.2g} for yours")
        if all(lack_of_fit(own.target, trial, solver_errors) for trial in (best, self.found.best)):
            misfits = f"the misfit is {model.rms:.2g}, and {classical.rms:.2g} for the classical one"
            return no_verdict("Neither model describes the data", misfits)
        is_anomalous = not (would_do(self.found.best.cost) or self._rounds_to_classical(model.values))
        if refusal := self._unearned(is_anomalous, found, sure):
            return refusal
        if is_anomalous and (loose := self._past_bounds()) and would_do(loose[0]):
            where = listed([f"{name} = {value:.4g}" for name, value in loose[1].items()])
            return no_verdict("The bounds decide", f"the classical model does as well with {where}")
        warnings = []
        if is_anomalous and not scales_diffusion(own.problem, model.values):
            warnings.append(
                "The diffusivity was not free, so the verdict holds only if its value is known. "
                "α and s can make up for a wrong one."
            )
        elif is_anomalous and (change := recalibration(rival, self.found.best, would_do, offset)):
            warnings.append(
                f"The classical model {change} would do about as well. "
                "So the verdict holds only if the values have the right scale and zero."
            )
        if not self.found.has_settled:
            warnings.append("The classical fit did not settle, so the verdict may flatter the other.")
        sentence = verdict(is_anomalous, model, classical, sure.intervals(), own.target.specimens > 1)
        return Verdict(is_anomalous, sentence, tuple(warnings))

    def _rounds_to_classical(self, values: dict[str, float]) -> bool:
        ones = {name: 1.0 for name, value in values.items() if is_order(name) and round(value, _ORDER_DIGITS) == 1}
        return is_classical(with_values(self._own.problem, values | ones))

    def _unearned(self, is_anomalous: bool, found: Found, sure: Uncertainty) -> Verdict | None:
        """No verdict, if the model that lost had no full chance to win."""
        if not np.ptp(self._own.target.data.values):
            return no_verdict("The data cannot show an anomaly", "all their values are the same")
        if found.is_cut_short or self.found.is_cut_short:
            which = "your model" if found.is_cut_short else "the classical model"
            return no_verdict("The search was cut short", f"{which} might fit better than it does here")
        for name, error in (self._unsolved if is_anomalous else sure.unsolved).items():
            which = "The classical model" if is_anomalous else "The model"
            return no_verdict(f"{which} could not be solved with another {name}", reason_of(error))
        orders = {one.name: n for n, one in enumerate(self._own.unknowns) if is_order(one.name)}
        if orders and not is_anomalous and not sure.spread.has_effect[list(orders.values())].any():
            return no_verdict(
                "The data cannot show an anomaly", f"the model does not change with {listed(list(orders), 'or')}"
            )
        return None

    def _past_bounds(self) -> tuple[float, dict[str, float]] | None:
        """The classical cost without the bounds that stopped it. Those may suit D in its anomalous unit alone."""
        rival, best = self.objective, self.found.best
        values = rival.values(best.theta)
        stopped = [one.name for one in rival.unknowns if one.is_bounded and one.bound_at(values[one.name]) is not None]
        if not stopped:
            return None
        problem = with_values(rival.problem, values)
        free = {one.name: None if one.name in stopped else (one.low, one.high) for one in rival.unknowns}
        loose = Objective(problem, unknowns_of(problem, free), rival.target, rival.accuracy, rival.budget)
        end = search(loose, Trial(0 * best.theta, best.predicted, best.cost)).best
        return end.cost, {name: loose.values(end.theta)[name] for name in stopped}
