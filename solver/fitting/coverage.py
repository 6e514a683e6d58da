"""Whether a problem covers the places and times of its measurements, and a start taken from them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fracheat.solver.fields.keys import plain
from fracheat.solver.fields.tabulated import MAX_ROWS
from fracheat.solver.fitting.measurements import Experiment, Measurements, rounding_slack
from fracheat.solver.fitting.numbers import values_in_words, with_values
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_KEY = "initial_from_data"
_NAMED_ROWS = 4  # in a message


def outside(problem: Problem, data: Measurements) -> Caution | None:
    """Return a caution that names the points which the problem does not reach, or None if it reaches all.

    Its `changes` extend the problem to them, if any can.
    """
    for part in sorted(data.parts, key=lambda part: -part.t.max()):
        label, conditions = part.experiment.label, part.experiment.conditions
        within = f"in the experiment {label[:40]!r}, " * (len(data.experiments) > 1)
        if part.observable and part.observable not in problem.observe:
            return Caution("data", f"has values of {part.observable}, which is no observable of the problem")
        try:
            own = with_values(problem, {}, part.experiment) if conditions else problem
        except ProblemError as error:
            return Caution("data", f"{within}{values_in_words(conditions)} does not suit the problem: {error}")
        if caution := _outside(own, part):
            has_own_domain = own.domain != problem.domain and "domain" in caution.changes
            return replace(caution, cause=within + caution.cause, changes={} if has_own_domain else caution.changes)
    return None


def _outside(problem: Problem, data: Measurements) -> Caution | None:
    if data.places and len(data.places) != problem.dim:
        has, needs = (", ".join("xyz"[:count]) for count in (len(data.places), problem.dim))
        return Caution("data", f"gives places in {has}, but the problem is in {problem.dim}D and needs {needs}")
    findings, remedies = [], []
    changes: dict[str, Any] = {}
    if (late := data.t > problem.T + rounding_slack(0, problem.T)).any():
        changes["T"] = float(data.t.max())
        findings.append(_finding(late, f"past T = {_exactly(problem.T)}", "t", data.t))
        remedies.append(f"T to {_exactly(changes['T'])}")
    spans = _spans(problem)
    beyond = [
        np.maximum(low - x, x - high) > rounding_slack(low, high)
        for x, (low, high) in zip(data.places, spans, strict=False)
    ]
    for name, x, is_beyond, span in zip("xyz", data.places, beyond, spans, strict=False):
        if is_beyond.any():
            findings.append(_finding(is_beyond, f"outside {name} in {_interval(span)}", name, x))
    if np.any(beyond) and problem.domain is None:
        reach = max(float(np.abs(x).max()) for x in data.places)
        changes["X"] = reach if problem.h is None else max(reach, problem.h * math.ceil(reach / problem.h))
        remedies.append(f"X to {_exactly(changes['X'])}")
    elif np.any(beyond):
        # An end that stays keeps its name, if a parameter gives it.
        wider = [(min(a, float(x.min())), max(b, float(x.max()))) for x, (a, b) in zip(data.places, spans, strict=True)]
        changes["domain"] = plain(tuple(wider))
        remedies.append(f"the domain to {' × '.join(map(_interval, wider))}")
    if not findings:
        return None
    action = f"Extend {' and '.join(remedies)}"
    walls = ", which moves its walls" * bool(set(changes) - {"T"})
    cause = f"{'; '.join(findings)}. {action}{walls}, or check that the data and the problem have the same units"
    return Caution("data", cause, action=action, changes=changes)


def _spans(problem: Problem) -> list[tuple[float, float]]:
    """Return the ends of each axis between which the problem gives u."""
    equation = equation_of(problem)
    domain = equation.domain
    if domain.is_centred and problem.h is not None and not domain.is_periodic:  # its last point may fall short of X
        end = float(equation.grid.coordinates[0].max())
        if not math.isclose(end, domain.half_width, rel_tol=1e-12):
            return [(-end, end)] * domain.dim
    return list(domain.spans)


def _finding(is_out: np.ndarray, where: str, name: str, values: Floats) -> str:
    """Return a clause that counts the rows which lie outside, and names the first few."""
    rows = np.flatnonzero(is_out) + 1
    listed = ", ".join(map(str, rows[:_NAMED_ROWS])) + ", …" * (len(rows) > _NAMED_ROWS)
    low, high = values[is_out].min(), values[is_out].max()
    reach = f"at {name} = {_exactly(low)}" + f" to {_exactly(high)}" * bool(high > low)
    lie, row = ("lies", "row") if len(rows) == 1 else ("lie", "rows")
    return f"{len(rows):,} of {len(values):,} points {lie} {where}, {reach} ({row} {listed} of the values)"


def _exactly(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _interval(span: tuple[float, float]) -> str:
    return f"[{_exactly(span[0])}, {_exactly(span[1])}]"


def with_measured_start(problem: Problem, data: Measurements) -> tuple[Problem, Measurements]:
    """Return the problem with the earliest profile as u₀, and the data without it. Both count time from there."""
    if len(data.quantities) > 1 or any(own.conditions != data.in_common.conditions for own in data.experiments):
        raise ProblemError(_KEY, "works for one quantity under one set of conditions; give `initial` as a formula")
    if data.several:  # one profile starts them all, so they are pooled
        data = replace(data.taken(np.arange(len(data.t))), experiment=Experiment("", data.in_common.conditions))
    if not data.places:
        raise ProblemError(_KEY, f"needs a profile of u, but the data are of {data.observable or 'the mass'}")
    if problem.dim > 1 or len(data.places) > 1:
        raise ProblemError(_KEY, "works in 1D only, since a table depends on x alone; give `initial` as a formula")
    start = float(data.t.min())
    first = data.t == start
    earliest = _rows(data, first, start)
    x, profile, _ = mean_profile(earliest)
    if not 2 <= len(x) <= MAX_ROWS - 2:
        found = f"the earliest time, t = {start:g}, has {len(x):,}"
        raise ProblemError(_KEY, f"needs a profile of 2 to {MAX_ROWS - 2:,} places, but {found}")
    if first.all():
        raise ProblemError(_KEY, f"would leave nothing to fit, since all the data are at t = {start:g}")
    if start >= problem.T:
        raise ProblemError(_KEY, f"starts at t = {start:g}, which is not before T = {problem.T:g}; extend T")
    table = _to_the_walls(x, profile, *equation_of(problem).domain.spans[0])
    started = replace(problem, initial=table, exact=None, T=problem.T - start if start else problem.T)
    for field in equation_of(started).fields if start else ():
        if "t" in field.depends_on:
            reason = f"the earliest profile is at t = {start:g}, and {field.key} depends on t"
            raise ProblemError(_KEY, f"cannot restart the clock: {reason}. Count both from that profile")
    return started, replace(_rows(data, ~first, start), start=earliest)


def _rows(data: Measurements, kept: np.ndarray, start: float) -> Measurements:
    """Return some rows of data in 1D, with their times counted from `start`."""
    return replace(data.taken(kept), t=data.t[kept] - start)


def mean_profile(start: Measurements) -> tuple[Floats, Floats, Floats]:
    """Return the distinct places, the mean at each, and its weight: a count, or Σ1/σ²."""
    x, index = np.unique(start.places[0], return_inverse=True)
    weights = np.ones(len(index)) if start.sigma is None else start.sigma**-2.0
    total = np.bincount(index, weights).astype(float)
    return x, np.bincount(index, weights * start.values) / total, total


def _to_the_walls(x: Floats, profile: Floats, low: float, high: float) -> Any:
    """Return the profile as a table, continued as a constant to each wall within one step, to spare a caution."""
    step = np.diff(x).max()
    places = np.r_[[low] * bool(0 < x[0] - low <= step), x, [high] * bool(0 < high - x[-1] <= step)]
    return {"x": places.tolist(), "value": np.interp(places, x, profile).tolist()}


def start_notes(data: Measurements) -> list[str]:
    """Return the warning that `with_measured_start` restarts the clock for these data, if it does."""
    start = float(data.t.min())
    memory = "With α < 1, the memory of what came before is lost, which biases α and D unless diffusion began then."
    return [f"The clock restarts at the first profile: times count from t = {start:g}. {memory}"] * (start > 0)
