"""What goes on beside a disturbed class: one user's costly requests, and faults of the machine."""

import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import costly
import psutil
from serving import Server, Tab, fetch, until

from fracheat import Problem
from fracheat.layouts.form import form_of
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES

_EACH, _KILL_EVERY = 7.0, 10.0  # seconds


def _insist(url: str, form: dict[str, Any], **more: Any) -> None:
    """Polls for a while, as the page does, and then closes the tab."""
    tab, end = Tab(url), time.monotonic() + _EACH
    while time.monotonic() < end and (reply := tab.ask(form, confirmed=True, **more))["state"] in (
        "working",
        "refining",
    ):
        time.sleep(reply.get("rest", 0))
    assert reply["state"] != "invalid" and "bug" not in reply.get("status", ""), reply
    fetch(f"{url}_fracheat/leave", tab.name.encode())


def _downloads(url: str) -> None:
    def take(index: int) -> tuple[int, str]:
        return until(lambda: costly.download(url, costly.large_file(), f"download-{index}"))

    with ThreadPoolExecutor(8) as threads:
        ((size, _),) = set(threads.map(take, range(8)))
    assert size > 94e6


def _drag(url: str) -> None:
    tab = Tab(url)
    for step in range(120):
        tab.ask(costly.LINE | {"alpha": str(0.2 + step / 200)})


def _fit(url: str) -> None:
    example = FIT_EXAMPLES["sand"]
    form = form_of(Problem.from_dict(example.problem))
    _insist(url, form, view="fit", options=example.options | {"from": form})


CASES: list[Callable[[str], None]] = [
    lambda url: _insist(url, costly.long_table(), view="convergence", options={"alphas": ".2 .3 .4 .5 .6 .7 .8"}),
    lambda url: _insist(url, costly.slow_density()),
    lambda url: _insist(url, costly.slow_data(), view="convergence"),
    _downloads,
    lambda url: _insist(url, costly.nested_maxima()),
    lambda url: _insist(url, costly.long_run(), pins=[costly.long_run("0.6")]),
    _drag,
    lambda url: _insist(url, costly.many_densities()),
    lambda url: _insist(url, costly.PLANE | {"tolerance": "1e-10", "initial": "x^2 + y^2 < 1"}),
    _fit,
]


def try_every_case(server: Server) -> None:
    for case in CASES:
        case(server.url)


def break_things(server: Server, over: threading.Event) -> int:
    """Kills each process in turn, and overwrites the whole cache once. Returns the number of kills."""
    for kills in itertools.count():
        if over.wait(_KILL_EVERY):
            return kills
        children = sorted(server.children(), key=lambda child: child.pid)
        with suppress(psutil.NoSuchProcess):
            children[0].kill()  # the oldest
        for path in (Path(server.log).parent / "cache").rglob("*") if kills == 2 else ():
            with suppress(OSError), path.open("r+b") as file:
                file.write(bytes(range(256)))
    raise AssertionError
