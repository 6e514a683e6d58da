"""The parts of the Fit view that tell of one fit: as it runs, as it fails, and as it ends."""

from typing import Any

from fracheat.callbacks.protocol import Part, PartContent, stamp_of
from fracheat.callbacks.views.shared.fit_adoption import adopted, adopted_rival
from fracheat.callbacks.views.shared.fit_plan import FitPlan
from fracheat.layouts.reports.fit_answer import headline, one_sentence
from fracheat.layouts.reports.fit_figures import diffusivity_figure
from fracheat.layouts.views.shared import fit_panel
from fracheat.solver.fitting.numbers import split_name
from fracheat.solver.problem.problem import units_of


def run_parts(name: str, plan: FitPlan, sequence: int) -> dict[str, Part]:
    """A result is a part of its own, so that it outlasts a later fit that fails or is cancelled."""
    job = plan.job(plan.fit)
    if fault := job.failure if job else plan.refusal:
        shown: PartContent = {"components": {"fit-fault": [fit_panel.fault_line(fault.key, fault.cause)]}}
        return {"fit-run": Part(stamp_of(name, sequence), lambda: shown | _news(name, "failed"))}
    if plan.fit is None:
        return {}
    if plan.drawn:
        stamp = stamp_of(name) + stamp_of(
            plan.fit.key,
            plan.pending,
            [own.name for own in plan.outcome.rivals],
            plan.options["kind"],
            len(plan.models),
        )
        return {"fit-result": Part(stamp, lambda: _result(name, plan)), "fit-forecast": _forecast(plan)}
    step, place = (job.interim, job.place) if job else (None, 0)
    text = f"Waiting: number {place} in the queue." if place else "Starting…"
    text = f"{step.stage}: {step.solves:,} solves. So far {fit_panel.values_so_far(step)}." if step else text

    def running() -> PartContent:
        so_far = {"summary": fit_panel.values_so_far(step), "adopted": adopted(plan, step.best.values)} if step else {}
        return {"text": {"fit-stage": text}} | _news(name, "running", share=job.progress if job else 0, **so_far)

    return {"fit-run": Part(stamp_of(name, text), running)}


def summary_of(plan: FitPlan) -> str:
    """Return the result in one line, for where there is room for no more."""
    record = plan.record
    first = headline(record.problem, plan.outcome, record.drawn.diffusivity)
    return f"{first.name} = {first.value} ({first.interval}). {one_sentence(plan.outcome, record.data)}"


def _news(name: str, stage: str, **more: Any) -> PartContent:
    return {"scripts": {"fit": {"run": {"name": name, "stage": stage, **more}}}}


def _result(name: str, plan: FitPlan) -> PartContent:
    record, outcome = plan.record, plan.outcome
    fitted, curve = record.fitted, record.drawn.diffusivity
    free = {split_name(fitted, own)[0] for own in outcome.best.values}
    components = {
        "fit-answer": fit_panel.answer_lines(record, not plan.pending),
        "fit-numbers": fit_panel.value_lines(record),
        "fit-rivals": fit_panel.rival_lines(record, plan.pending, not plan.has_built_in, len(plan.models)),
    }
    news = _news(
        name,
        "done",
        adopted=adopted(plan, outcome.best.values, outcome.intervals),
        summary=summary_of(plan),
        rivals={fit.name: adopted_rival(fit) for fit in outcome.rivals if fit.model},
        hasCurve=curve is not None,
    )
    settable = {own: value for own, value in fitted.parameters.items() if own not in free}
    return news | {
        "components": components,
        "text": {"fit-askable": fit_panel.askable(fitted.observe, settable)},
        "figures": {"diffusivity": diffusivity_figure(curve, units_of(fitted).get("diffusivity", ""))} if curve else {},
        "parameters": [summary_of(plan)],
    }


def _forecast(plan: FitPlan) -> Part:
    job = plan.job(plan.forecast)

    def build() -> PartContent:
        if job and job.failure:
            key = {"name": "Quantity", "formula": "Quantity"}.get(job.failure.key, job.failure.key)
            return {"components": {"fit-forecast": [fit_panel.fault_line(key, job.failure.cause, "No prediction.")]}}
        if job and job.result:
            return {"components": {"fit-forecast": fit_panel.forecast_lines(job.result)}}
        return {"text": {"fit-forecast": "Predicting…" * bool(plan.forecast)}}

    return Part(stamp_of(plan.forecast and plan.forecast.key, job and job.finished), build)
