"""`fracheat fit`, with its rivals and its predictions."""

import math
import time
import uuid
from argparse import Namespace
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from fracheat.callbacks.notebook.fit_inputs import complete_setup, fit_inputs
from fracheat.callbacks.terminal.commands import progress_bar, warn
from fracheat.callbacks.terminal.outputs import writing
from fracheat.layouts.frame.equation import equation
from fracheat.layouts.reports.fit import FitRecord, fitted_toml, report_html
from fracheat.layouts.reports.fit_answer import headline
from fracheat.layouts.reports.fit_text import answer_text, values_text, verdict_text
from fracheat.layouts.sharing.fit_script import fit_script
from fracheat.solver.fields.validation import number_in
from fracheat.solver.fitting.contest import Contender, checked_models, contenders, wants_built_in
from fracheat.solver.fitting.fit import run_fit
from fracheat.solver.fitting.forecast import FittedStudy
from fracheat.solver.fitting.free import unknowns_of
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.questions import Question, answer
from fracheat.solver.fitting.ranking import with_rivals
from fracheat.solver.fitting.reading.read import ParsedTable
from fracheat.solver.fitting.reading.several import read_study
from fracheat.solver.fitting.reading.units import reading_options
from fracheat.solver.fitting.reading.written import as_csv
from fracheat.solver.fitting.setups.kinds import Kind, all_kinds
from fracheat.solver.fitting.summary import FitSummary, RivalFit
from fracheat.solver.jobs.batch import polled
from fracheat.solver.jobs.fit_solves import solve_all, solver_through
from fracheat.solver.jobs.fit_work import with_curves
from fracheat.solver.jobs.launch import start_scheduler
from fracheat.solver.jobs.rival_tasks import about_a_fit, rival_from, rival_task
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.problem.problem import Problem, with_mesh
from fracheat.solver.support.errors import ProblemError

_FILES = ("report.html", "fitted.toml", "repeat_fit.py", "residuals.csv")
_HOW_TO_ASSIGN = "Say what each holds, as in --columns t x u, with - for one to leave out; see also --layout"

Bounds = tuple[float | None, float | None] | None


def fit_command(given: Namespace) -> None:
    kind = None if given.file.is_file() else all_kinds().get(str(given.file))
    start, reading, free, separate, notes, asked = _from_experiment(kind, given) if kind else _from_file(given)
    unknowns_of(start, free, separate)  # before any worker starts
    problem, data, cautions = fit_inputs(
        start, reading, given.initial_from_data, given.extend, _HOW_TO_ASSIGN, ". --extend does the first"
    )
    models = checked_models(
        start, {Path(file).stem: (Problem.load(file), _free(names)) for file, *names in given.rival}
    )
    questions = _questions(given) or asked
    seconds = math.inf if given.seconds is None else number_in("--seconds", given.seconds, 1e-9, 1e9)
    source = ", ".join(path.name for path in given.data) or f"the sample for {kind and kind.name}"
    with _outputs(given.output, [path for path in (given.file, *given.data) if path.exists()]) as streams:
        notes += [note for note in reading.notes if note not in reading.warnings]
        print(
            f"Fitting {len(data.t):,} values from {', '.join(map(str, given.data)) or source}.",
            *notes,
            end="\n\n",
            flush=True,
        )
        warn(cautions := reading.warnings + cautions)
        with closing(start_scheduler(Settings.from_environment(), interactive=False)) as scheduler:
            solver, deadline = solver_through(partial(solve_all, scheduler, "fit")), time.monotonic() + seconds
            with progress_bar("%") as progress:
                outcome = run_fit(
                    problem,
                    data,
                    free,
                    solver,
                    lambda step: progress(round(100 * step.share), 100),
                    seconds,
                    separate,
                    given.errors,
                )
                drawn = with_curves(problem, data, outcome, solver)
            if kind:
                first = headline(problem, outcome, drawn.diffusivity)
                print(f"{first.name} = {first.value} ({first.interval})", end="\n\n")
            print(values_text(outcome), end="\n\n", flush=True)
            names = (
                drawn.rivals
                if wants_built_in(False if models and given.rivals is None else given.rivals, outcome)
                else []
            )
            fits = _rival_fits(
                scheduler, contenders(problem, outcome, names, models, separate), data, outcome, deadline
            )
        outcome = with_rivals(outcome, data, fits)
        print(verdict_text(outcome, data), flush=True)
        warn(outcome.warnings)
        answers = []
        for question in questions * bool(outcome.uncertainty):
            answers.append(answer(FittedStudy.of(problem, data, outcome), question, data))
            print(f"\n{answer_text(answers[-1])}", flush=True)
            warn(answers[-1].warnings)
        if streams:
            record = FitRecord(
                problem,
                data,
                replace(drawn, outcome=outcome),
                source,
                notes,
                cautions,
                answers,
                kind.meanings if kind else {},
            )
            texts = (
                report_html(record, equation(with_mesh(record.fitted))),
                fitted_toml(record),
                fit_script(problem, data, free, models, separate=separate, errors=given.errors, rivals=given.rivals),
                as_csv(data, model=outcome.best.fitted, residual=data.values - outcome.best.fitted),
            )
            for stream, text in zip(streams, texts, strict=True):
                stream.write(text.encode())
    if given.output:
        print(f"\nWrote {', '.join(_FILES)} in {given.output}")


class _Start(NamedTuple):
    problem: Problem
    reading: ParsedTable
    free: dict[str, Bounds]
    separate: list[str]
    notes: list[str]
    questions: list[Question]  # unless the user has any


def _from_file(given: Namespace) -> _Start:
    if not given.file.exists() and not given.file.suffix:
        raise ProblemError(
            "file", f"{given.file} is no problem file, and none of the experiments: {', '.join(all_kinds())}"
        )
    start = Problem.load(given.file)
    if given.set:
        raise ProblemError("--set", "is for a kind of experiment, such as bead; a problem file has its own values")
    if not given.data or not (given.free or given.separate):
        raise ProblemError("--free" if given.data else "data", "is missing; it is needed with a problem file")
    roles = None if given.columns is None else [role.strip("- ") for role in ",".join(given.columns).split(",")]
    reading = read_study(
        _source(given.data), roles=roles, layout=given.layout, sheet=given.sheet, **reading_options(start)
    )
    return _Start(start, reading, _free(given.free), given.separate, [], [])


def _from_experiment(kind: Kind, given: Namespace) -> _Start:
    """`--free` and `--separate` add to the experiment's own."""
    if given.columns or given.layout:
        raise ProblemError("--columns", "is for a problem file; here, use --set axis_column=NAME value_column=NAME")
    for entry in (entry for entry in given.set if "=" not in entry):
        raise ProblemError(
            "--set", f"{entry[:40]!r} must be NAME=ANSWER, as in diameter=2mm, or in quotes if it has a space"
        )
    answers = dict(entry.split("=", 1) for entry in given.set)
    problem, reading, setup = complete_setup(
        kind.name, _source(given.data) if given.data else None, answers, given.sheet
    )
    asked = [Question(**setup.predict)] if setup.predict else []
    notes = setup.notes + [kind.sample.credit] * (not given.data)
    return _Start(
        problem, reading, dict.fromkeys(setup.free) | _free(given.free), setup.separate + given.separate, notes, asked
    )


def _source(paths: list[Path]) -> Path | list[Path]:
    return paths if paths[1:] else paths[0]


def _questions(given: Namespace) -> list[Question]:
    questions = [Question(what, "", ", ".join(rest)) for what, *rest in given.predict]
    for asked, *rest in given.when:
        what, _, level = asked.partition("=")
        if not level:
            raise ProblemError("--when", f"{asked[:40]!r} must be NAME=LEVEL, as in released=90")
        questions.append(Question(what, level, ", ".join(rest)))
    return questions


def _rival_fits(
    scheduler: Scheduler, rivals: list[Contender], data: Measurements, outcome: FitSummary, deadline: float
) -> list[RivalFit]:
    """Return the fits, made on all workers. Those that have not ended by the deadline were not tried."""
    if not rivals:
        return []
    fit = about_a_fit(uuid.uuid4().hex, data, outcome)
    with progress_bar("rival") as progress:
        for jobs in polled(scheduler, "rivals", [rival_task(rival, fit) for rival in rivals], 0.1):
            progress(sum(job.finished for job in jobs), len(jobs))
            if time.monotonic() > deadline:
                break
    return [rival_from(rival, job).fit for rival, job in zip(rivals, jobs, strict=True)]


def _free(names: list[str]) -> dict[str, Bounds]:
    """Return the bounds by name. Each argument is NAME or NAME=LOW:HIGH, where an end may be left open."""
    free: dict[str, Bounds] = {}
    for given in names:
        name, has_bounds, bounds = given.partition("=")
        if name in free:
            raise ProblemError("free", f"names {name[:40]!r} twice")
        try:
            low, high = (float(end) if end.strip() else None for end in (bounds if has_bounds else ":").split(":"))
        except ValueError:
            forms = "must be a name, or a name with bounds as in D=1e-12:1e-6. The start comes from the problem file"
            raise ProblemError("free", f"{given[:60]!r} {forms}") from None
        free[name] = (low, high) if has_bounds else None
    return free


def _outputs(folder: Path | None, inputs: list[Path]) -> AbstractContextManager[list[BinaryIO]]:
    """Return the outputs, to be opened before the fit, so that a folder that cannot be written costs no time."""
    paths = [folder / name for name in _FILES] if folder else []
    for path in paths:
        if path.exists() and any(map(path.samefile, inputs)):
            raise ProblemError("output", f"would replace {path}, which the fit reads; choose another folder")
    return writing(paths, folder)
