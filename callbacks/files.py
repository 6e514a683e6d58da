"""Routes for what comes and goes as a whole: links, lessons, uploads and downloads. A refusal is JSON, with 400."""

import io
import json
import math
from typing import Any

import segno
from flask import Blueprint, Response, request

from fracheat.callbacks.answer import progress_of
from fracheat.callbacks.protocol import checked_problem
from fracheat.layouts.form import form_of, problem_from
from fracheat.layouts.frame.table_preview import table_preview
from fracheat.layouts.sharing.lessons import all_lessons
from fracheat.layouts.sharing.link import read_link
from fracheat.layouts.sharing.script import script
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.scheduler import Busy, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem, to_toml
from fracheat.solver.problem.problem_file import parse_toml
from fracheat.solver.solution.cost import seconds_needed
from fracheat.solver.solution.data_file import bytes_in_file
from fracheat.solver.tables.table_file import read_table

_QR_CAPACITY = 2953  # bytes


def file_routes(scheduler: Scheduler, settings: Settings) -> Blueprint:
    routes = Blueprint("files", __name__)

    @routes.errorhandler(ProblemError)
    def refuse(error: ProblemError) -> tuple[dict[str, str], int]:
        return {"key": error.key, "cause": error.cause}, 400

    def upload() -> bytes:
        if (request.content_length or 0) > 1000 * settings.max_upload_kb:
            raise ProblemError("file", f"is larger than this server's limit of {settings.max_upload_kb:,} kB")
        return request.get_data()

    def posted_form() -> Any:
        try:
            return json.loads(request.get_data())
        except (ValueError, RecursionError):
            return None

    @routes.get("/lessons")
    def lessons() -> dict[str, Any]:
        return all_lessons(settings.lessons_dir)

    @routes.post("/link")
    def link() -> dict[str, Any]:
        return read_link(request.get_data(as_text=True), settings.max_link_length)

    @routes.post("/qr")
    def qr_code() -> Response:
        if not 0 < len(request.get_data()) <= _QR_CAPACITY:
            raise ProblemError("link", "is too long for a QR code")
        image = io.BytesIO()
        segno.make_qr(request.get_data(), error="L").save(image, kind="svg", light="white", omitsize=True)
        return Response(image.getvalue(), mimetype="image/svg+xml")

    @routes.post("/table")
    def table() -> dict[str, Any]:
        read = read_table(upload())
        return {"table": read.samples.to_dict(), "preview": table_preview(read)}

    @routes.post("/problem")
    def problem_file() -> dict[str, Any]:
        form = form_of(Problem.from_dict(parse_toml(upload())))
        problem_from(form)
        return form

    @routes.post("/problem.toml")
    def problem_text() -> Response:
        # No limit applies: a problem too large for this server is one that its owner will want to take away.
        return Response(to_toml(problem_from(posted_form())), mimetype="text/plain")

    @routes.post("/reproduce.py")
    def script_text() -> Response:
        return Response(script(problem_from(posted_form())), mimetype="text/plain")

    @routes.post("/solution.<any(npz, csv, nc, 'paraview.nc'):kind>")
    def data(kind: str) -> Response | tuple[dict[str, Any], int]:
        """202 with progress until the file is ready; the page asks again."""
        task, owner = (
            _data_task(checked_problem(posted_form(), settings), f".{kind}", settings),
            request.args["tab"][:64],
        )
        try:
            jobs = scheduler.want(owner, [task])
        except Busy:
            raise ProblemError("", "The server's queue is full. Try again in a moment.") from None
        if jobs is None:
            raise ProblemError("", "Cancelled.")
        job = jobs[0]
        scheduler.wait(lambda: job.finished, 0.5)
        if not job.finished:
            return progress_of(jobs, scheduler), 202
        scheduler.want(owner, [])
        if job.failure:
            raise ProblemError(job.failure.key, job.failure.cause)
        return Response(job.result.tobytes(), mimetype="application/octet-stream")

    return routes


def _data_task(problem: Problem, suffix: str, settings: Settings) -> Task:
    size = bytes_in_file(problem, suffix)
    if size > 1e6 * settings.max_download_mb:
        limit = f"about {math.ceil(size / 1e6):,} MB, over this server's limit of {settings.max_download_mb:,} MB"
        smaller = "Raise h or τ" if problem.tolerance is None else "Choose another format"
        raise ProblemError("file", f"would be {limit}. {smaller}, or save the problem and run `fracheat solve`")
    return Task("data_file", problem, {"suffix": suffix}, seconds_needed(problem) + size / 3e7)
