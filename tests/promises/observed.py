"""What a user can see of a public object, as plain values. It uses only the public interface, so any release runs it."""

import warnings

import numpy as np

import fracheat

SHARES = np.array([0.113, 0.371, 0.5, 0.829])  # of an axis: all but one lie between its points
EARLY = 0.003  # of the last time: before the first that was kept


def observed(item):
    if isinstance(item, BaseException):
        kinds = [kind.__name__ for kind in (fracheat.ProblemError, fracheat.ConvergenceError) if isinstance(item, kind)]
        found = {name: getattr(item, name, None) for name in ("key", "cause", "__notes__")}
        return found | {"kinds": kinds, "args": list(item.args), "text": str(item)}
    return {"Problem": _problem, "Solution": _solution, "ErrorEstimate": _estimate, "FitResult": _fit}[
        type(item).__name__
    ](item)


def _problem(problem):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        u = fracheat.solve(problem, 2).u[-1]
    keys = _named(problem.to_dict())
    return {"keys": keys, "alpha": float(problem.alpha), "T": float(problem.T), "solved": _some(u)}


def _solution(solution):
    places = {name: x[0] + SHARES * (x[-1] - x[0]) for name, x in zip("xyz", solution.axes, strict=False)}
    last = float(np.max(solution.t))
    times = {"kept": last, "between": 0.77 * last, "early": EARLY * last, "start": 0.0}
    dataset = solution.to_xarray()
    return {
        "shape": list(solution.u.shape),
        "axes": [_some(x) for x in solution.axes],
        "t": _some(solution.t),
        "u": _some(solution.u),
        "error": solution.error,
        "at": {name: _or_refusal(lambda t=t: solution.at(**places, t=t).tolist()) for name, t in times.items()},
        "wrapped": _or_refusal(lambda: solution.at(**places | {"x": places["x"] + 100}, t=last).tolist()),
        "xarray": {"dims": list(dataset.u.dims), "attributes": dict(dataset.attrs), "u": _some(dataset.u.values)},
        "plot": [trace.type for trace in solution.plot().data],
        "heading": solution._repr_markdown_().split(" on ")[0],
        "repr": repr(solution).split("(")[0],
    }


def _estimate(estimate):
    arrays = {name: _some(getattr(estimate, name)) for name in ("t", "max", "l2")}
    parts = {name: _some(part) for name, part in estimate.parts.items()}
    texts = {"verdict": estimate.verdict, "warnings": estimate.warnings, "repr": repr(estimate)}
    return arrays | texts | {"parts": parts, "window": np.array(estimate.window).tolist()}


def _fit(fit):
    found = {name: getattr(fit, name) for name in ("values", "rms", "warnings", "verdict", "is_anomalous")}
    return found | {
        "intervals": {name: list(ends) for name, ends in fit.intervals.items()},
        "problem": _or_refusal(lambda: _named(fit.problem.to_dict())),
        "plot": [[trace.name, _some(trace.y)] for trace in fit.plot().data],
        "repr": repr(fit),
    }


def _some(values):
    """Return about nine of the values, evenly spread, and the sum of all."""
    flat = np.ravel(values).astype(float)
    return [*flat[:: len(flat) // 9 + 1].tolist(), float(flat.sum())]


def _or_refusal(ask):
    try:
        return ask()
    except fracheat.ProblemError as refusal:
        return f"refused by {refusal.key}"


def _named(value):
    """Return the value with each function replaced by its name."""
    if isinstance(value, dict):
        return {key: _named(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_named, value))
    return f"function {value.__name__}" if callable(value) else value
