"""A class on one server, over loopback: each client moves a slider every 2 s, while one more runs the paper."""

import base64
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import psutil
from measuring import Row, span
from serving import Server, Tab

import fracheat
from fracheat.layouts.form import form_of
from fracheat.solver.problem.presets import EXAMPLES, OPENING_EXAMPLE

_SECONDS, _PAUSE, _SETTLE = 60, 2.0, 0.15
_OPENING = EXAMPLES[OPENING_EXAMPLE].problem()


@dataclass(frozen=True)
class Move:
    problem: fracheat.Problem
    wait: float  # from the move until its picture
    last_frame: np.ndarray | None  # None if a request failed


def _move(tab: Tab, problem: fracheat.Problem, due: float) -> Move:
    """As the page does: poll until the picture is there, and then for the error estimate until the next move."""
    form = form_of(problem)
    try:
        while "movie" not in (reply := tab.ask(form)).get("parts", {}):
            assert reply["state"] == "working", reply
        wait, frames = time.monotonic() - due, reply["parts"]["movie"]["movie"]["u"]
        time.sleep(_SETTLE)
        while reply["state"] != "done" and time.monotonic() < due + _PAUSE - 0.4:
            reply = tab.ask(form)
            assert reply["state"] in ("refining", "done"), reply
    except (AssertionError, OSError):
        return Move(problem, time.monotonic() - due, None)
    return Move(
        problem, wait, np.frombuffer(base64.urlsafe_b64decode(frames["bdata"]), "f4").reshape(129, -1)[-1].copy()
    )


def _student(url: str, seed: int, start: float) -> list[Move]:
    tab, random, moves = Tab(url), np.random.default_rng(seed), []
    due = start + random.uniform(0, _PAUSE)
    while due < start + _SECONDS:
        time.sleep(max(due - time.monotonic(), 0))
        alpha, s = random.uniform(0.1, 1, 2).round(6).tolist()
        moves.append(_move(tab, replace(_OPENING, alpha=alpha, operator=[{"kind": "fractional", "s": s}]), due))
        due = max(due + _PAUSE, time.monotonic())
    return moves


def _run_paper(url: str, over: threading.Event) -> float:
    """The share that was done by the end."""
    tab, reply, share = Tab(url), {"state": "working"}, 0.0
    while reply["state"] == "working" and not over.is_set():
        reply = tab.ask(None, view="paper", confirmed=True)
        share = reply.get("progress", share)
    assert reply["state"] in ("working", "done"), reply
    return 1.0 if reply["state"] == "done" else share


def _watch_memory(server: Server, over: threading.Event) -> list[float]:
    megabytes = []
    while not over.wait(1):
        with suppress(psutil.NoSuchProcess):
            processes = [psutil.Process(server.process.pid), *server.children()]
            megabytes.append(sum(process.memory_info().rss for process in processes) / 1e6)
    return megabytes


def _is_wrong(move: Move) -> bool:
    expected = fracheat.solve(move.problem, frames=2).u[-1]
    return not np.allclose(move.last_frame, expected, rtol=1e-6, atol=1e-8)


def load() -> Iterator[Row]:
    """A class"""
    for clients, most in ((30, 2), (100, None)):
        with (
            tempfile.TemporaryDirectory() as folder,
            Server(folder) as server,
            ThreadPoolExecutor(clients + 2) as threads,
        ):
            time.sleep(10)  # for every worker to start
            over, start = threading.Event(), time.monotonic()
            paper, memory = threads.submit(_run_paper, server.url, over), threads.submit(_watch_memory, server, over)
            students = [threads.submit(_student, server.url, seed, start) for seed in range(clients)]
            try:
                moves = [move for student in students for move in student.result()]
            finally:
                over.set()
            share, megabytes = paper.result(), memory.result()
        answered = [move for move in moves if move.last_frame is not None]
        waits = [move.wait for move in answered]
        detail = f"median {span(statistics.median(waits))}; the paper got {share:.0%} done"
        yield Row(f"{clients} clients: 95th percentile of the wait", np.percentile(waits, 95), " s", detail, most=most)
        yield Row("… failed", len(moves) - len(answered), "", f"of {len(moves):,} moves", most=0)
        yield Row("… wrong", sum(map(_is_wrong, answered)), "", "each is solved again and compared", most=0)
        middle, last = (max(third) for third in np.array_split(megabytes, 3)[1:])
        detail = f"{last:,.0f} MB against {middle:,.0f} MB, all processes"
        yield Row("… peak memory, last third against middle third", last / middle, detail=detail, most=1.1)
