"""Plain HTTP beside the callbacks: the health check, a closing tab's farewell, and headers."""

import gzip
import mimetypes
import sys
from functools import lru_cache

from dash import Dash
from flask import Response, request

from fracheat.solver.jobs.scheduler import Scheduler

# Nothing may be fetched from elsewhere. Dash needs inline scripts, and Plotly's WebGL needs eval.
_POLICY = "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'"


def add_routes(app: Dash, scheduler: Scheduler) -> None:
    mimetypes.add_type("text/javascript", ".js")  # Windows may say text/plain, which modules refuse
    server, prefix = app.server, app.config.routes_pathname_prefix

    @server.get("/healthz")
    def health() -> Response:
        if scheduler.ready:
            return Response("ok\n", mimetype="text/plain")
        return Response(f"{scheduler.trouble or 'starting'}\n", 503, mimetype="text/plain")

    @server.post(f"{prefix}_fracheat/leave")
    def leave() -> tuple[str, int]:
        scheduler.want(request.get_data(as_text=True)[:64], [], sys.maxsize)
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
    """Once for each library: compressing Plotly takes a quarter of a second."""
    return gzip.compress(content, 5)
