"""A data file with extras: the exact solution, errors, other runs and their spreading, or a note on why not."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np

from fracheat.solver.analysis.remedy import distrust
from fracheat.solver.analysis.spreading import spreading_of
from fracheat.solver.exact.recognition import find_exact
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem, equation_of, to_toml, units_of
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.data_file import PARAVIEW, WRITERS, DataTable, FileContents, Variable, bytes_in_file
from fracheat.solver.solution.error.norms import norms_within
from fracheat.solver.solution.error.window import Window
from fracheat.solver.solution.levels import measured_levels
from fracheat.solver.solution.result import Result
from fracheat.solver.solution.solution import Solution, cautions_of, result_of, solution_at
from fracheat.solver.solution.wanted import wanted_times
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress, split_progress

INCLUDES = ("exact", "error", "pins", "compare")
_BYTES_OF_CURVES = 100  # for each time: its t, and three values
_SOURCES = {"time": "the time step", "space": "the space step", "domain": "cutting off the domain"}
_NO_LATER_TIME = "it is measured after t = 0, and no such time was asked for"


@dataclass(frozen=True)
class Export:
    """A request for a data file."""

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


def write_export(stream: BinaryIO, export: Export, t: Floats, progress: Progress) -> FileContents:
    """Write the file for these times, and return what it holds."""
    problem, own = export.problem, progress
    if export.include:
        method_for(problem).check_memory(len(t), beside=3 * len(t))  # the exact u, the error and its squares
        own, *for_extras = split_progress(progress, export.seconds())
    contents = FileContents(problem, solution_at(problem, t, own), bool(export.include))
    if export.include:
        _add_extras(contents, export, *for_extras)
    WRITERS[export.suffix](stream, contents)
    return contents


def data_file(
    problem: Problem, suffix: str, include: Sequence[str], others: Mapping[str, Any], obstacle: str, progress: Progress
) -> tuple[memoryview, list[str]]:
    """Return the bytes of the file with every time level, and the notes on its extras."""
    runs = {name: run if isinstance(run, str) else Problem.from_dict(run) for name, run in others.items()}
    stream, export = io.BytesIO(), Export(problem, suffix, frozenset(include), runs, obstacle)
    notes = write_export(stream, export, wanted_times(problem), progress).notes
    return stream.getbuffer(), notes


def _add_extras(
    contents: FileContents, export: Export, for_exact: Progress, for_estimate: Progress, *for_others: Progress
) -> None:
    """Add all that the export wants. Each part reports its progress as in `Export.seconds`."""
    wanted = export.wanted
    contents.warnings += _warnings(export.problem, contents.solution)
    if left_out := [name for name in INCLUDES if name in export.include - wanted]:
        contents.notes.append(f"Not included: {', '.join(left_out)}. A file for ParaView has one mesh; choose NetCDF.")
    if wanted & {"exact", "error"}:
        _add_exact(contents, "exact" in wanted, "error" in wanted, for_exact)
    if "error" in wanted:
        _add_estimate(contents, export.obstacle, for_estimate)
    if "compare" in wanted:
        _add_spreading(contents, "", contents.solution)
    if "pins" in wanted and not export.others:
        contents.notes.append("No pins: no run is pinned, and the classical twin is off.")
    if wanted & {"pins", "compare"}:
        contents.notes += [f"{name} is left out: {run}." for name, run in export.others.items() if isinstance(run, str)]
    for (name, run), report in zip(export.runs.items(), for_others, strict=True):
        _add_other(contents, name, run, wanted, report)


def _add_other(contents: FileContents, name: str, run: Problem, wanted: frozenset[str], progress: Progress) -> None:
    """Add the values of another run, or its spreading, or both."""
    contents.problems[name], equation = to_toml(run), equation_of(run)
    try:
        # For its curves alone, the levels of the Compare view will do.
        t = wanted_times(run) if "pins" in wanted else equation.times[measured_levels(equation)]
        solution = solution_at(run, t, progress)
    except (ProblemError, ConvergenceError) as error:
        contents.notes.append(f"{name} is left out: {error}.")
        return
    contents.warnings += [f"{name}: {warning}" for warning in _warnings(run, solution)]
    if "pins" in wanted:
        accuracy = "" if solution.error is None else f", with an estimated error of {solution.error:.1e} of max|u|"
        values = Variable("u", f"solution of {name}{accuracy}", solution.u, "u")
        contents.tables.append(DataTable(name, f"{name}_", solution.t, solution.axes, [values], units_of(run)))
    if "compare" in wanted:
        _add_spreading(contents, name, solution)


def _warnings(problem: Problem, solution: Solution) -> list[str]:
    return [str(caution) for caution in (*cautions_of(solution), *cautions_for(problem))]


def _add_exact(contents: FileContents, as_values: bool, as_error: bool, progress: Progress) -> None:
    """Add the exact solution, or the norms of the error against it, or both."""
    problem, solution = contents.problem, contents.solution
    t, later = solution.t, solution.t > 0
    found, complaint = find_exact(equation_of(problem), lambda: progress(0, 1), t[later].min(initial=problem.T))
    if complaint:
        contents.notes.append(f"Your exact formula is not used: it {complaint.cause}.")
    missing = " and no ".join(["exact solution"] * as_values + ["true error"] * as_error)
    if found is None:
        reason = "none is known" if as_values else "no exact solution is known"
        return contents.notes.append(f"No {missing}: {reason} for this problem.")
    try:
        exact = found.at(np.minimum(t, problem.T))
    except ProblemError as error:
        return contents.notes.append(f"No {missing}: {error}.")
    if as_values:
        values = Variable("exact", f"exact: {found.name}", exact, "u")
        contents.tables.append(DataTable("exact", "", t, solution.axes, [values], units_of(problem)))
    if as_error and not later.any():
        contents.notes.append(f"No true error: {_NO_LATER_TIME}.")
    elif as_error:
        window = (method := method_for(problem)).window
        norms = norms_within(window, (solution.u - exact)[later], method.equation.grid)
        variables = _norms(f"true error against {found.name}", window, *norms)
        contents.tables.append(DataTable("true_error", "true_error_", t[later], (), variables, units_of(problem)))


def _add_estimate(contents: FileContents, obstacle: str, progress: Progress) -> None:
    """Add the norms of the estimated error, and of its parts."""
    if obstacle:
        return contents.notes.append(f"No estimated error: {obstacle}.")
    result = result_of(contents.solution)
    assert isinstance(result, Result)
    try:
        estimate = result.estimate_error(progress)
    except ProblemError as error:
        return contents.notes.append(f"No estimated error: {error if error.key else error.cause}.")
    if not len(estimate.t):
        return contents.notes.append(f"No estimated error: {_NO_LATER_TIME}.")
    variables = _norms("estimated error", estimate.window, estimate.max, estimate.l2)
    for name, part in estimate.parts.items() if estimate.share is None else ():  # a tolerance's are no curves in time
        variables.append(Variable(f"from_{name}", f"estimated error from {_SOURCES[name]}, maximum norm", part, "u"))
    for name, errors in estimate.observed.items():
        variables.append(Variable(f"of_{name}", f"estimated error of {name}", errors, f"observe.{name}"))
    contents.tables.append(
        DataTable("estimated_error", "estimated_error_", estimate.t, (), variables, units_of(contents.problem))
    )
    contents.notes += distrust(cautions_for(contents.problem))


def _norms(what: str, window: Window, largest: Floats, l2: Floats) -> list[Variable]:
    where = "in the units of u, on " + " x ".join(f"[{low:.12g}, {high:.12g}]" for low, high in window)
    return [
        Variable("max", f"{what}, maximum norm, {where}", largest, "u"),
        Variable("l2", f"{what}, L2 norm, {where}", l2),
    ]


def _add_spreading(contents: FileContents, name: str, solution: Solution) -> None:
    """Add the mass, the peak and the width of a run. That of the file's own solution has no name."""
    equation, t, u, first = result_of(solution).equation, solution.t, solution.u, 0
    if t[0] != 0:  # a width counts what has left the box since the start
        t, u, first = np.r_[0, t], np.concatenate([equation.initial(*equation.grid.coordinates, 0.0)[None], u]), 1
    found, prefix = spreading_of(equation, t, u, solution.axes), f"{name}_" if name else ""
    variables = [
        Variable("mass", "mass in the box", found.mass[first:], "integral(u)"),
        Variable("peak", "peak of |u|", found.peak[first:], "u"),
        Variable(
            "width", "half-mass width along x; NaN or empty where u is no heap in the box", found.width[first:], "x"
        ),
    ]
    contents.tables.append(
        DataTable(f"{prefix}compare", prefix, solution.t, (), variables, units_of(result_of(solution).problem))
    )
    if np.isnan(found.width[first:]).all():
        contents.notes.append(f"No width{f' for {name}' * bool(name)}: only a heap inside the box has one.")
