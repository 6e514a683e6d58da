"""Build the Dash app and serve it. `python app.py` takes the same arguments as `fracheat`."""

import gc
import logging
import signal
import sys
import threading
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

import waitress

from fracheat.callbacks.terminal.arguments import run
from fracheat.solver.jobs.launch import start_scheduler
from fracheat.solver.jobs.planner import add_planners
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.temporary import delete_abandoned
from fracheat.solver.support.machine import usable_descriptors

if TYPE_CHECKING:
    from dash import Dash

_LARGEST_FORM = 8 * 2**20  # bytes: a problem and its pins, with full tables

log = logging.getLogger("fracheat")


def create_app(scheduler: Scheduler, settings: Settings) -> "Dash":
    # Imported only now, so that the workers start meanwhile.
    from dash import Dash

    from fracheat.callbacks.page import connect
    from fracheat.layouts.frame.page import INDEX, page

    app = Dash(
        "fracheat",
        title="fracheat · anomalous diffusion",
        update_title=None,
        assets_folder=str(Path(__file__).parent / "assets"),
        assets_path_ignore=["scripts"],  # they are modules, which the page imports itself
        index_string=INDEX,
        add_log_handler=False,
        enable_mcp=False,
        url_base_pathname=settings.url_prefix,
    )
    app.layout = page({"link": settings.max_link_length, "upload": settings.max_upload_kb})
    connect(app, scheduler, settings)
    return app


def _connections(settings: Settings) -> dict[str, int]:
    """Return waitress's limits on connections, such that the descriptors last. Further connections wait.

    Each may need a file beside its socket, and each process of ours has two pipes; the cache has up to 8.
    """
    most = min(max((usable_descriptors() - 8 * settings.workers - 40) // 2, 16), 1000)
    idle_seconds = max(most // 20, 5)  # a browser keeps up to six open
    return {"connection_limit": most, "channel_timeout": idle_seconds, "cleanup_interval": 1}


def _faults_in(settings: Settings) -> list[str]:
    """Return a line on each fault in the settings that does not stop the server."""
    from fracheat.layouts.sharing.lessons import all_lessons

    return Settings.misspelt() + (all_lessons(settings.lessons_dir)["faults"] if settings.lessons_dir else [])


def serve(host: str, port: int, open_browser: bool) -> None:
    settings = Settings.from_environment()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("fracheat").setLevel(settings.log_level.upper())
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    sys.setswitchinterval(0.001)  # or the threads that feed the workers queue for long behind those that answer
    delete_abandoned()
    scheduler = start_scheduler(settings)
    add_planners(scheduler, settings, "fracheat.callbacks.page")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        app = create_app(scheduler, settings)
        gc.freeze()  # or a full collection, which walks all the libraries, stops every request for a tenth of a second
        largest_body = max(1000 * settings.max_upload_kb, _LARGEST_FORM)
        try:
            # Each open tab may hold a thread while it waits for its job.
            server = waitress.create_server(
                app.server,
                host=host,
                port=port,
                threads=128,
                **_connections(settings),
                channel_request_lookahead=1,  # so that it notices who has hung up
                asyncore_use_poll=True,
                max_request_body_size=largest_body,
                # Waitress would keep large bodies in the temporary folder, and hang up when that is full.
                inbuf_overflow=largest_body + 1,
                outbuf_overflow=sys.maxsize,
                ident="fracheat",
            )
        except (OSError, ValueError) as error:
            raise OSError(
                f"cannot listen on {host}, port {port}: {error}. Choose another with --host or --port"
            ) from None
        port = getattr(server, "effective_port", None) or server.effective_listen[0][1]
        shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
        url = f"http://{shown}:{port}{app.config.requests_pathname_prefix}"
        print(f"fracheat is at {url}  (Ctrl-C stops it)", flush=True)
        log.info("%r, %s a password", settings, "with" if settings.password else "without")
        for fault in _faults_in(settings):
            log.warning("%s", fault)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        server.run()
    finally:
        scheduler.close()


if __name__ == "__main__":
    sys.exit(run(None, serve))
