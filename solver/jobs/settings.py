"""The settings of a server, from environment variables, and the limits that they put on a problem."""

import difflib
import itertools
import math
import os
import re
from dataclasses import dataclass, field, fields
from typing import Any, Self

from fracheat.solver.fields.formula.parser import MAX_LENGTH, MAX_NESTING
from fracheat.solver.model.equation import Equation
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.levels import affordable_frames
from fracheat.solver.solution.mesh_cost import bytes_needed, seconds_needed
from fracheat.solver.support.errors import ProblemError, without_remedy
from fracheat.solver.support.machine import usable_cores, usable_memory

_WEB_MB, _IDLE_MB, _JOB_MB = 500, 120, 200  # the web process with its planners; a worker; an ordinary job


class SettingError(ValueError):
    """A setting is invalid. The message names it."""


def _default_workers() -> int:
    """Return how many workers fit in each of the two lanes that solve, with room for an ordinary job in each."""
    return max(1, min(usable_cores(), 8, int((usable_memory() / 1e6 - _WEB_MB) / (2 * (_IDLE_MB + _JOB_MB)))))


def _default_memory_mb() -> int:
    workers = _default_workers()
    spare = usable_memory() / 1e6 - _WEB_MB - (2 * workers + 1) * _IDLE_MB
    return int(min(max(spare / (workers + 1), _JOB_MB), 4000))


@dataclass(frozen=True)
class Settings:
    """Each field is read from FRACHEAT_ and its name in capitals."""

    workers: int = field(default_factory=_default_workers)
    cache_mb: int = 1000
    max_points: int = 1_100_000
    max_steps: int = 300_000
    max_memory_mb: int = field(default_factory=_default_memory_mb)
    max_seconds: int = 900
    confirm_seconds: int = 20
    max_queue: int = 5000
    max_formula_length: int = 4000
    max_formula_nesting: int = 40
    max_upload_kb: int = 4000
    max_link_length: int = 8000
    max_download_mb: int = 100
    lessons_dir: str = ""
    scheduler: str = ""
    url_prefix: str = "/"
    password: str = field(default="", repr=False)
    log_level: str = "INFO"

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w/~-]*", self.url_prefix, re.ASCII):
            raise SettingError(f"FRACHEAT_URL_PREFIX must be a plain path such as /fracheat/, not {self.url_prefix!r}")
        if self.log_level.upper() not in ("DEBUG", "INFO", "WARNING", "ERROR"):
            raise SettingError(f"FRACHEAT_LOG_LEVEL must be DEBUG, INFO, WARNING or ERROR, not {self.log_level!r}")
        for name, most in (("max_formula_length", MAX_LENGTH), ("max_formula_nesting", MAX_NESTING - 1)):
            if getattr(self, name) > most:
                raise SettingError(f"FRACHEAT_{name.upper()} can be at most {most}")
        object.__setattr__(self, "url_prefix", re.sub("/+", "/", f"/{self.url_prefix}/"))

    @classmethod
    def from_environment(cls) -> Self:
        values: dict[str, Any] = {}
        for setting in fields(cls):
            name = f"FRACHEAT_{setting.name.upper()}"
            text = os.environ.get(name, "").strip()
            if text and setting.type is int and not (text.isdecimal() and int(text) > 0):
                raise SettingError(f"{name} must be a positive whole number, not {text!r}")
            if text:
                values[setting.name] = int(text) if setting.type is int else text
        return cls(**values)

    @classmethod
    def misspelt(cls) -> list[str]:
        """Return a line on each variable that is almost a setting."""
        known = ["CACHE_DIR", *(setting.name.upper() for setting in fields(cls))]
        given = [name.removeprefix("FRACHEAT_") for name in os.environ if name.startswith("FRACHEAT_")]
        return [
            f"FRACHEAT_{name} is no setting, and is ignored. Is FRACHEAT_{meant} meant?"
            for name in given
            if name not in known
            for meant in difflib.get_close_matches(name.upper(), known, 1)
        ]

    def check_text(self, key: str, text: str) -> None:
        """Refuse a formula that is over a limit, before it is parsed."""
        if len(text) > self.max_formula_length:
            limit = f"this server's limit is {self.max_formula_length}"
            raise ProblemError(key, f"is {len(text)} characters long, and {limit}; shorten it")
        depths = itertools.accumulate((letter in "([{") - (letter in ")]}") for letter in text)
        if max(depths, default=0) > self.max_formula_nesting:
            limit = f"this server's limit of {self.max_formula_nesting}"
            raise ProblemError(key, f"nests brackets deeper than {limit}; use fewer")

    def check(self, problem: Problem) -> None:
        """Refuse a problem that is over a limit, before anything is allocated for it."""
        equation = method_for(problem).equation
        try:
            self.check_mesh(equation)
        except ProblemError as error:
            if problem.tolerance is None:
                raise
            raise ProblemError("tolerance", without_remedy(error), remedy="give h and τ in its place") from None

    def check_mesh(self, equation: Equation) -> None:
        """Refuse a solve on the equation's mesh that is over a limit."""
        limit = "over this server's limit of"
        points, steps = equation.grid.size, equation.step_count
        coarser, fewer = "raise h or lower X" if equation.domain.is_centred else "raise h", "raise τ or lower T"
        if points > self.max_points:
            raise ProblemError("h", f"gives {points:,} points, {limit} {self.max_points:,}", remedy=coarser)
        if steps > self.max_steps:
            raise ProblemError("tau", f"gives {steps:,} steps, {limit} {self.max_steps:,}", remedy=fewer)
        # The solution, the exact solution and their difference are held together.
        megabytes = math.ceil(bytes_needed(equation, 5 * affordable_frames(equation)) / 1e6)
        if megabytes > self.max_memory_mb:
            raise ProblemError("h", f"needs about {megabytes:,} MB, {limit} {self.max_memory_mb:,} MB", remedy=coarser)
        seconds = seconds_needed(equation)
        if seconds > self.max_seconds:
            cause = f"would take about {seconds:,.0f} s, {limit} {self.max_seconds:,} s"
            raise ProblemError("tau", cause, remedy="raise τ or h")
