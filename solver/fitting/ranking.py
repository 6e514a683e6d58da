"""Rank a fit among its rivals, and say which explanations are left.

A score is Akaike's corrected criterion. A model's gap from the best shrinks to the share of its excess misfit that is
left once the residuals' correlation is filtered out, or that stands clear of the scatter between specimens. The user's
model keeps its plain score, and the others stand beside that.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.numbers import in_words
from fracheat.solver.fitting.residuals import whitening
from fracheat.solver.fitting.rival_fit import weighted_as_fitted
from fracheat.solver.fitting.summary import OWN_NAME, FitSummary, FittedModel, RivalFit
from fracheat.solver.fitting.weighted_data import WeightedData

PLAUSIBLE_WITHIN = 6  # of the best score, at which a model is a twentieth as likely
_LEAST_SHARE = 0.05  # of a gap, so that the order still shows
_MOST_NAMED = 3  # in the first sentence
_UNPROVEN = "A better fit does not prove the mechanism."
_TO_TELL = "A sample of another size could tell them apart."


def score_of(target: WeightedData, model: FittedModel) -> float:
    return target.deviance(model.fitted) + target.penalty(len(model.values))


def with_rivals(summary: FitSummary, data: Measurements, fits: Sequence[RivalFit]) -> FitSummary:
    """Return the summary with these rivals, their scores, and the verdict among them."""
    if not fits:
        return summary
    target, own = weighted_as_fitted(data, summary), summary.best
    if math.isinf(target.penalty(len(own.values))):
        fits = [RivalFit(fit.name, fit.title, not_tried="there are too few points to rank any model") for fit in fits]
    best = min([own, *(fit.model for fit in fits if fit.model)], key=lambda model: score_of(target, model))
    whitened = whitening(target.points, target.residuals(target.at_points(best.fitted)), len(best.values))

    def whitened_deviance(model: FittedModel) -> float:
        left = whitened(target.residuals(target.at_points(model.fitted)))
        return len(left) * math.log(float(left @ left) + target.least_cost)

    def behind(model: FittedModel) -> float:
        gap, worse = (
            score_of(target, model) - score_of(target, best),
            target.deviance(model.fitted) - target.deviance(best.fitted),
        )
        sure = min(whitened_deviance(model) - whitened_deviance(best), _gap_among_specimens(target, model, best))
        return gap * min(max(sure / worse, _LEAST_SHARE), 1) if worse > 0 else gap

    def scored(fit: RivalFit) -> RivalFit:
        if fit.model is None:
            return fit
        if math.isinf(target.penalty(len(fit.model.values))):
            return RivalFit(fit.name, fit.title, not_tried="there are too few points for its free numbers")
        return replace(fit, score=score_of(target, own) + behind(fit.model) - behind(own))

    rivals = sorted(map(scored, fits), key=lambda fit: math.inf if fit.score is None else fit.score)
    scores = {OWN_NAME: score_of(target, own)} | {fit.name: fit.score for fit in rivals if fit.score is not None}
    plausible = [
        name
        for name in sorted(scores, key=scores.__getitem__)
        if scores[name] <= min(scores.values()) + PLAUSIBLE_WITHIN
    ]
    return _with_words(replace(summary, rivals=rivals, plausible=plausible))


def _gap_among_specimens(target: WeightedData, one: FittedModel, other: FittedModel) -> float:
    """Return the gap in χ² if the noise is the specimens' scatter along the difference between the two models.

    Their mean may be smooth though each has a shape of its own. The gap is infinite without repeated points.
    """
    if target.specimens < 2:
        return math.inf
    change = (one.fitted - other.fitted) / target.row_sizes
    own = np.bincount(
        np.asarray(target.data.replicate),
        target.row_weights * change * (target.shares - target.means[target.points.rows]),
    )
    variance = float(own @ own) * len(own) / (len(own) - 1) * (stdtrit(len(own) - 1, 0.975) / 1.96) ** 2
    gap = abs(target.cost(target.at_points(one.fitted)) - target.cost(target.at_points(other.fitted)))
    return gap * float(target.row_weights @ change**2) / variance if variance else math.inf


def _with_words(summary: FitSummary) -> FitSummary:
    left = [fit.title for fit in summary.rivals if fit.name in summary.plausible]
    beaten = [fit.title for fit in summary.rivals if fit.model and fit.name not in summary.plausible]
    untried = [fit for fit in summary.rivals if not fit.model]
    about = [f"Left: {in_words(left)}."] if len(left) > _MOST_NAMED else []
    about += [f"Ruled out: {in_words(beaten)}."] if beaten else []
    about += [f"Not tried: {fit.title}, since {fit.not_tried}." for fit in untried]
    warnings = list(summary.warnings)
    if summary.is_anomalous and left:
        as_well = "as well" if OWN_NAME in summary.plausible else "better"
        warnings.append(
            f"The anomaly may have an ordinary cause: the data are explained {as_well} by {in_words(left, 'or')}."
        )
    about += [_TO_TELL] * (len(summary.plausible) > 1 and "classical" not in summary.plausible)
    about += [_UNPROVEN] * (len(summary.plausible) == 1)
    return replace(
        summary,
        conclusion=_conclusion(summary, left, bool(untried), bool(beaten)),
        about_rivals=" ".join(about),
        warnings=warnings,
    )


def _conclusion(summary: FitSummary, left: list[str], has_untried: bool, has_beaten: bool) -> str:
    own = "the anomalous model" if summary.is_anomalous else "your model"
    named = (
        in_words(
            left if len(left) <= _MOST_NAMED else [*left[: _MOST_NAMED - 1], f"{len(left) - _MOST_NAMED + 1} others"],
            "or",
        )
        if left
        else ""
    )
    if "classical" in summary.plausible and not summary.is_anomalous:
        return "The classical model is enough for these data."
    if OWN_NAME not in summary.plausible:
        return f"The data are explained better by {named} than by {own}."
    if left:
        return f"The data cannot tell {own} from {named}."
    if not has_beaten:
        return "No other explanation could be tried."
    slight = ", and its anomaly is slight" * summary.is_slight
    return f"Only {own} is left{' of those that could be tried' * has_untried}{slight}."
