"""Routes for what comes and goes as a whole: links, lessons, uploads and downloads. A refusal is JSON, with 400."""

import io
import json
from typing import Any

import segno
from flask import Blueprint, Response, after_this_request, request
from werkzeug.wsgi import wrap_file

from fracheat.callbacks.data_request import data_task, file_name, note_header
from fracheat.callbacks.posted import awaited, in_planner, parsed, refuse, uploaded
from fracheat.callbacks.reply import status_of
from fracheat.layouts.editing.region import on_mesh_if_needed
from fracheat.layouts.form import Form, form_of, problem_from
from fracheat.layouts.sharing.lessons import LessonList, all_lessons
from fracheat.layouts.sharing.link import read_link
from fracheat.layouts.sharing.script import script
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.spool import Spool
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem, to_toml
from fracheat.solver.problem.problem_file import parse_toml
from fracheat.solver.support.errors import ProblemError

_QR_CAPACITY = 2953  # bytes


def file_routes(scheduler: Scheduler, settings: Settings) -> Blueprint:
    routes = Blueprint("files", __name__)
    routes.register_error_handler(ProblemError, refuse)

    @routes.get("/lessons")
    def lessons() -> LessonList:
        return all_lessons(settings.lessons_dir)

    @routes.post("/link")
    def link() -> dict[str, Any]:
        return read_link(request.get_data(as_text=True), settings.max_link_length)

    @routes.post("/qr")
    def qr_code() -> Response:
        if not 0 < len(request.get_data()) <= _QR_CAPACITY:
            raise ProblemError("link", "is too long for a QR code")
        return Response(in_planner(scheduler, _qr_code, request.get_data()), mimetype="image/svg+xml")

    @routes.post("/problem")
    def problem_file() -> Form:
        return in_planner(scheduler, _form_in_file, uploaded(settings))

    @routes.post("/<any('problem.toml', 'reproduce.py'):name>")
    def problem_text(name: str) -> Response:
        return Response(in_planner(scheduler, _problem_text, name, request.get_data()), mimetype="text/plain")

    @routes.post("/solution.<any(npz, csv, nc, 'paraview.nc'):kind>")
    def data(kind: str) -> Response | tuple[dict[str, Any], int]:
        """Return the file, or 202 with a Status until it is ready; the page asks again."""
        body = parsed(request.get_data())

        @after_this_request
        def named(response: Response) -> Response:
            response.headers["Content-Disposition"] = f'attachment; filename="{file_name(body, kind)}"'
            return response

        task = in_planner(scheduler, _data_task, kind, request.get_data(), settings)
        job, is_done = awaited(scheduler, request.args["tab"][:64], task)
        return _streamed(job.result) if is_done else (status_of([job], scheduler).to_json(), 202)

    return routes


def _streamed(spool: Spool) -> Response:
    """Return a response that the server sends from the disk, without a thread. The first line has the notes."""
    file = spool.open()
    headers = note_header(json.loads(file.readline())) | {"Content-Length": str(len(spool) - file.tell())}
    body = wrap_file(request.environ, file)
    return Response(body, headers=headers, mimetype="application/octet-stream", direct_passthrough=True)


# These run in a planner.


def _qr_code(_: SchedulerProxy, link: bytes) -> bytes:
    image = io.BytesIO()
    segno.make_qr(link, error="L").save(image, kind="svg", light="white", omitsize=True)
    return image.getvalue()


def _form_in_file(_: SchedulerProxy, content: bytes) -> Form:
    form = on_mesh_if_needed(form_of(Problem.from_dict(parse_toml(content))))
    problem_from(form)
    return form


def _problem_text(_: SchedulerProxy, name: str, form: bytes) -> str:
    # No limit applies: a problem too large for this server is one that its owner will want to take away.
    return (to_toml if name == "problem.toml" else script)(problem_from(parsed(form)))


def _data_task(_: SchedulerProxy, kind: str, content: bytes, settings: Settings) -> Task:
    return data_task(parsed(content), f".{kind}", settings)
