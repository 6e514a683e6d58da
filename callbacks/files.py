"""Routes for what comes and goes as a whole: links, lessons, uploads and downloads. A refusal is JSON, with 400."""

import io
from typing import Any

import segno
from flask import Blueprint, Response, after_this_request, request

from fracheat.callbacks.answer import progress_of
from fracheat.callbacks.data_request import data_task, file_name, note_header
from fracheat.callbacks.posted import awaited, posted_json, refuse, uploaded
from fracheat.layouts.form import form_of, problem_from
from fracheat.layouts.frame.table_preview import table_preview
from fracheat.layouts.sharing.lessons import all_lessons
from fracheat.layouts.sharing.link import read_link
from fracheat.layouts.sharing.script import script
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.problem.problem import Problem, to_toml
from fracheat.solver.problem.problem_file import parse_toml
from fracheat.solver.tables.table_file import read_table

_QR_CAPACITY = 2953  # bytes


def file_routes(scheduler: Scheduler, settings: Settings) -> Blueprint:
    routes = Blueprint("files", __name__)
    routes.register_error_handler(ProblemError, refuse)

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
        read = read_table(uploaded(settings))
        return {"table": read.samples.to_dict(), "preview": table_preview(read)}

    @routes.post("/problem")
    def problem_file() -> dict[str, Any]:
        form = form_of(Problem.from_dict(parse_toml(uploaded(settings))))
        problem_from(form)
        return form

    @routes.post("/problem.toml")
    def problem_text() -> Response:
        # No limit applies: a problem too large for this server is one that its owner will want to take away.
        return Response(to_toml(problem_from(posted_json())), mimetype="text/plain")

    @routes.post("/reproduce.py")
    def script_text() -> Response:
        return Response(script(problem_from(posted_json())), mimetype="text/plain")

    @routes.post("/solution.<any(npz, csv, nc, 'paraview.nc'):kind>")
    def data(kind: str) -> Response | tuple[dict[str, Any], int]:
        """202 with progress until the file is ready; the page asks again."""
        body = posted_json()

        @after_this_request
        def named(response: Response) -> Response:
            response.headers["Content-Disposition"] = f'attachment; filename="{file_name(body, kind)}"'
            return response

        job, is_done = awaited(scheduler, request.args["tab"][:64], data_task(body, f".{kind}", settings))
        if not is_done:
            return progress_of([job], scheduler), 202
        content, notes = job.result["content"].tobytes(), job.result["notes"]
        return Response(content, headers=note_header(notes), mimetype="application/octet-stream")

    return routes
