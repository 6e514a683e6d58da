"""The Dash callbacks.

The page sends its whole state as `request`, and one callback answers with `reply`. Asking again is how it
polls, and also how it recovers after a restart.
"""

from typing import Any

from dash import Dash, Input, Output

from fracheat.callbacks.answer import answer
from fracheat.callbacks.edits import edit_routes
from fracheat.callbacks.files import file_routes
from fracheat.callbacks.fit_files import fit_routes
from fracheat.callbacks.routes import add_routes
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings


def connect(app: Dash, scheduler: Scheduler, settings: Settings) -> None:
    add_routes(app, scheduler, settings)
    for routes in (edit_routes, file_routes, fit_routes):
        app.server.register_blueprint(routes(scheduler, settings), url_prefix=f"{settings.url_prefix}_fracheat")

    @app.callback(Output("reply", "data"), Input("request", "data"), prevent_initial_call=True)
    def reply_to(request: Any) -> dict[str, Any]:
        with scheduler.overload.answering():
            return answer(request, scheduler, settings)

    start = 'import(new URL("assets/scripts/main.js", document.baseURI).href).then(main => main.start(catalogue))'
    app.clientside_callback(f"catalogue => {{ {start}; }}", Input("catalogue", "data"))
