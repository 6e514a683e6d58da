"""What the page asks of a data file, checked against this server's limits, and what it is told about the file.

The body is a form, or {"form": FORM, "pins": [FORM, ...], "classical": bool, "include": [NAME, ...]}.
"""

import math
from collections.abc import Sequence
from textwrap import shorten
from typing import Any
from urllib.parse import quote

from fracheat.callbacks.protocol import check_finer_runs, checked_problem
from fracheat.layouts.views.shared.overlays import MAX_PINS
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.analysis.export import INCLUDES, Export
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.spool import data_download
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError

_BYTES_PER_SECOND = 3e7  # a forecast of how fast a file is written
_LONGEST_NOTE = 300  # characters; encoded, that stays within the 4 kB that nginx allows a reply's headers


def file_name(body: Any, kind: str) -> str:
    has_extras = isinstance(body, dict) and "form" in body and body.get("include")
    return "solution.zip" if kind == "csv" and has_extras else f"solution.{kind}"


def note_header(notes: Sequence[str]) -> dict[str, str]:
    text = shorten(" ".join(notes), _LONGEST_NOTE, placeholder="… The file has the rest.")
    return {"X-Fracheat-Note": quote(text, safe="", errors="replace")} if notes else {}


def data_task(body: Any, suffix: str, settings: Settings) -> Task:
    export = _export(body if isinstance(body, dict) and "form" in body else {"form": body}, suffix, settings)
    size = export.size()
    if size > 1e6 * settings.max_download_mb:
        limit = f"about {math.ceil(size / 1e6):,} MB, over this server's limit of {settings.max_download_mb:,} MB"
        smaller = "Raise h or τ" if export.problem.tolerance is None else "Choose another format"
        smaller = f"Include less, {smaller[0].lower()}{smaller[1:]}" if export.wanted else smaller
        raise ProblemError("file", f"it would be {limit}. {smaller}, or save the problem for fracheat solve")
    return Task.of(data_download, export.problem, export.options(), sum(export.seconds()) + size / _BYTES_PER_SECOND)


def _export(body: dict[str, Any], suffix: str, settings: Settings) -> Export:
    include, pins, classical = body.get("include", []), body.get("pins", []), body.get("classical", False)
    if not isinstance(include, list) or any(name not in INCLUDES for name in include):
        raise ProblemError("include", f"must be a list of any of {', '.join(INCLUDES)}")
    if not isinstance(pins, list) or len(pins) > MAX_PINS:
        raise ProblemError("pins", f"must be a list of at most {MAX_PINS} forms")
    if not isinstance(classical, bool):
        raise ProblemError("classical", "must be true or false")
    problem, others = checked_problem(body["form"], settings), dict[str, Problem | str]()
    if {"pins", "compare"} & set(include):
        named = [(f"pin{n}", form) for n, form in enumerate(pins, 1)] + [("classical", None)] * classical
        for name, form in named:
            try:
                others[name] = classical_twin(problem) if name == "classical" else checked_problem(form, settings)
            except ProblemError as error:  # the page does not show it either
                others[name] = str(error)
    obstacle = _obstacle_to_estimate(problem, settings) if "error" in include else ""
    return Export(problem, suffix, frozenset(include), others, obstacle)


def _obstacle_to_estimate(problem: Problem, settings: Settings) -> str:
    try:
        check_finer_runs(problem, settings)
    except ProblemError:
        return "it needs finer grids than this server allows"
    return ""
