"""Plain HTTP beside the callbacks: the password, the health check, a tab that closes, and headers."""

import gzip
import hmac
import mimetypes
import sys
from functools import lru_cache

from dash import Dash
from flask import Response, request

from fracheat.callbacks.answer import drop_jobs
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings

# Nothing may be fetched from elsewhere. Dash needs inline scripts, and Plotly's WebGL needs eval.
_POLICY = "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'"


def add_routes(app: Dash, scheduler: Scheduler, settings: Settings) -> None:
    mimetypes.add_type("text/javascript", ".js")  # Windows may say text/plain, which modules refuse
    server, prefix = app.server, app.config.routes_pathname_prefix

    def check_password() -> Response | None:
        given = request.authorization.password or "" if request.authorization else ""
        if request.endpoint == "health" or hmac.compare_digest(given.encode(), settings.password.encode()):
            return None
        challenge = {"WWW-Authenticate": 'Basic realm="fracheat", charset="UTF-8"'}
        return Response("This server needs its password. Any user name will do.\n", 401, challenge, "text/plain")

    if settings.password:
        server.before_request_funcs.setdefault(None, []).insert(0, check_password)

    @server.get("/healthz")
    @server.get(f"{prefix}healthz")
    def health() -> Response:
        concerns = "\n".join(scheduler.concerns)
        if scheduler.ready:
            return Response(f"{concerns or 'ok'}\n", mimetype="text/plain")
        return Response(f"{scheduler.pool.start_error or concerns or 'starting'}\n", 503, mimetype="text/plain")

    if prefix != "/":

        @server.get("/")
        def to_the_page() -> Response:
            return Response(status=302, headers={"Location": prefix})

    @server.post(f"{prefix}_fracheat/leave")
    def leave() -> tuple[str, int]:
        drop_jobs(request.get_data(as_text=True)[:64], sys.maxsize, scheduler)
        return "", 204

    @server.after_request
    def finish(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = _POLICY
        response.headers["X-Content-Type-Options"] = "nosniff"
        if request.path.startswith(f"{prefix}_dash-component-suites/") and response.status_code == 200:
            response.vary.add("Accept-Encoding")
            if "gzip" in request.accept_encodings:
                response.set_data(_compressed(response.get_data()))
                response.content_encoding = "gzip"
        return response


@lru_cache(maxsize=32)
def _compressed(content: bytes) -> bytes:
    """Return the content gzipped. That is done once for each library: Plotly takes 0.1 s, even at this level."""
    return gzip.compress(content, 2)
