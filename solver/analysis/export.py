"""A data file with what was asked for beside the solution: the exact one, errors, other runs and their spread."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np

from fracheat.solver.analysis.export_extras import add_estimate, add_exact, add_run, add_spreading
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem, equation_of, to_toml
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.data_file import PARAVIEW, WRITERS, bytes_in_file
from fracheat.solver.solution.extras import Extras
from fracheat.solver.solution.levels import measured_levels
from fracheat.solver.solution.solution import Solution, result_of, solution_at
from fracheat.solver.solution.wanted import wanted_times
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress, split_progress

INCLUDES = ("exact", "error", "pins", "compare")
_BYTES_OF_CURVES = 100  # for each time: its t, and three values


@dataclass(frozen=True)
class Export:
    problem: Problem
    suffix: str  # one of WRITERS
    include: frozenset[str] = frozenset()
    others: Mapping[str, Problem | str] = field(default_factory=dict)  # pins and the twin, or why one was refused
    obstacle: str = ""  # why there is to be no estimate

    @property
    def wanted(self) -> frozenset[str]:
        """What the file includes. VTK shows the first mesh that it finds, so a file for ParaView holds no other."""
        return self.include & {"exact"} if self.suffix == PARAVIEW else self.include

    @property
    def runs(self) -> dict[str, Problem]:
        others = self.others if self.wanted & {"pins", "compare"} else {}
        return {name: run for name, run in others.items() if isinstance(run, Problem)}

    def size(self) -> float:
        """Return roughly its size in bytes, with every time level."""
        runs = [*self.runs.values()]
        fields = [self.problem] * (1 + ("exact" in self.wanted)) + runs * ("pins" in self.wanted)
        curves = [self.problem] * ("error" in self.wanted) + [self.problem, *runs] * ("compare" in self.wanted)
        in_curves = _BYTES_OF_CURVES * sum(equation_of(run).step_count + 1 for run in curves)
        return sum(bytes_in_file(run, self.suffix) for run in fields) + in_curves

    def seconds(self) -> list[float]:
        """Return forecasts for the run, its exact solution, its estimate, and each other run."""
        estimate = method_for(self.problem).estimate_seconds if "error" in self.wanted and not self.obstacle else 0.0
        exact = 0.1 * bool(self.wanted & {"exact", "error"})
        own, *others = (method_for(run).seconds for run in (self.problem, *self.runs.values()))
        return [own, exact, estimate, *others]

    def options(self) -> dict[str, Any]:
        """Return the arguments of `data_file`, as plain values."""
        others = {name: run if isinstance(run, str) else run.to_dict() for name, run in self.others.items()}
        return {"suffix": self.suffix, "include": sorted(self.include), "others": others, "obstacle": self.obstacle}


def write_export(stream: BinaryIO, export: Export, t: Floats, progress: Progress) -> tuple[Solution, list[str]]:
    """Write the file for these times. Return the solution, and the notes on the extras."""
    if export.include:
        solution, extras = _with_extras(export, t, progress)
    else:
        solution, extras = solution_at(export.problem, t, progress), None
    WRITERS[export.suffix](stream, export.problem, solution, extras)
    return solution, extras.notes if extras else []


def data_file(
    problem: Problem, suffix: str, include: Sequence[str], others: Mapping[str, Any], obstacle: str, progress: Progress
) -> dict[str, Any]:
    """Return the `content` of the file with every time level, and its `notes`. This is a worker's task."""
    runs = {name: run if isinstance(run, str) else Problem.from_dict(run) for name, run in others.items()}
    stream, export = io.BytesIO(), Export(problem, suffix, frozenset(include), runs, obstacle)
    notes = write_export(stream, export, wanted_times(problem), progress)[1]
    return {"content": np.frombuffer(stream.getbuffer(), dtype=np.uint8), "notes": notes}


def _with_extras(export: Export, t: Floats, progress: Progress) -> tuple[Solution, Extras]:
    problem, wanted, extras = export.problem, export.wanted, Extras()
    method_for(problem).check_memory(len(t), beside=3 * len(t))  # the exact solution, the difference and its squares
    own, for_exact, for_estimate, *for_others = split_progress(progress, export.seconds())
    solution = solution_at(problem, t, own)
    extras.warnings += _warnings(problem, solution)
    if left_out := [name for name in INCLUDES if name in export.include - wanted]:
        extras.notes.append(f"Not included: {', '.join(left_out)}. A file for ParaView has one mesh; choose NetCDF.")
    if wanted & {"exact", "error"}:
        add_exact(extras, problem, solution, "exact" in wanted, "error" in wanted, for_exact)
    if "error" in wanted:
        add_estimate(extras, problem, solution, export.obstacle, for_estimate)
    if "compare" in wanted:
        add_spreading(extras, "", solution)
    if "pins" in wanted and not export.others:
        extras.notes.append("No pins: no run is pinned, and the classical twin is off.")
    if wanted & {"pins", "compare"}:
        extras.notes += [f"{name} is left out: {run}." for name, run in export.others.items() if isinstance(run, str)]
    for (name, run), report in zip(export.runs.items(), for_others, strict=True):
        _add_other(extras, name, run, wanted, report)
    return solution, extras


def _add_other(extras: Extras, name: str, run: Problem, wanted: frozenset[str], progress: Progress) -> None:
    extras.problems[name], equation = to_toml(run), equation_of(run)
    try:
        # For its curves alone, the levels of the Compare view will do.
        t = wanted_times(run) if "pins" in wanted else equation.times[measured_levels(equation)]
        solution = solution_at(run, t, progress)
    except (ProblemError, ConvergenceError) as error:
        extras.notes.append(f"{name} is left out: {error}.")
        return
    extras.warnings += [f"{name}: {warning}" for warning in _warnings(run, solution)]
    if "pins" in wanted:
        add_run(extras, name, solution)
    if "compare" in wanted:
        add_spreading(extras, name, solution)


def _warnings(problem: Problem, solution: Solution) -> list[str]:
    return [str(caution) for caution in (result_of(solution).shortfall, *cautions_for(problem)) if caution]
