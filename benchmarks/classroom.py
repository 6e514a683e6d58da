"""A class on one server, over loopback: each client moves a slider every 2 s, while one more runs the paper."""

import base64
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import psutil
from disturbance import CASES, break_things, try_every_case
from measuring import Row, span, versus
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
        rest = reply.get("rest", _SETTLE)
        while reply["state"] != "done" and time.monotonic() + rest < due + _PAUSE - 0.4:
            time.sleep(rest)
            reply = tab.ask(form)
            rest = reply.get("rest", 0)
            assert reply["state"] in ("refining", "done"), reply
    except (AssertionError, OSError):
        return Move(problem, time.monotonic() - due, None)
    return Move(
        problem, wait, np.frombuffer(base64.urlsafe_b64decode(frames["bdata"]), "f4").reshape(129, -1)[-1].copy()
    )


def _student(url: str, seed: int, start: float, is_over: Callable[[float], bool]) -> list[Move]:
    tab, random, moves = Tab(url), np.random.default_rng(seed), []
    due = start + random.uniform(0, _PAUSE)
    while not is_over(due - start):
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


@dataclass(frozen=True)
class Lecture:
    moves: list[Move]
    seconds: float  # until the last picture
    megabytes: list[float]  # of all processes, each second
    web_peak: float  # in MB
    paper_share: float
    kills: int
    tracebacks: int

    @property
    def answered(self) -> list[Move]:
        return [move for move in self.moves if move.last_frame is not None]

    @property
    def per_minute(self) -> float:
        return 60 * len(self.answered) / self.seconds

    def wait(self, percentile: float) -> float:
        return float(np.percentile([move.wait for move in self.answered], percentile))

    def faults(self) -> Iterator[Row]:
        yield Row("… failed", len(self.moves) - len(self.answered), "", f"of {len(self.moves):,} moves", most=0)
        yield Row("… wrong", sum(map(_is_wrong, self.answered)), "", "each is solved again and compared", most=0)


@contextmanager
def _busy_processes(count: int) -> Iterator[None]:
    """Each has a session of its own, like a program in another terminal. That gives it the larger share of a core."""
    spin = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(10**6))"
    processes = [subprocess.Popen([sys.executable, "-c", spin], start_new_session=True) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


@cache
def _lecture(clients: int, is_disturbed: bool = False, busy: int = 0) -> Lecture:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, max_memory_mb=1000) as server,
        ThreadPoolExecutor(clients + 4) as threads,
        ExitStack() as beside,
    ):
        time.sleep(10)  # for every worker to start
        beside.enter_context(_busy_processes(busy))
        over, start = threading.Event(), time.monotonic()
        paper, memory = threads.submit(_run_paper, server.url, over), threads.submit(_watch_memory, server, over)
        costly = threads.submit(try_every_case, server) if is_disturbed else None
        faults = threads.submit(break_things, server, over) if is_disturbed else None

        def is_over(elapsed: float) -> bool:
            return elapsed >= _SECONDS and (costly is None or costly.done())

        students = [threads.submit(_student, server.url, seed, start, is_over) for seed in range(clients)]
        try:
            moves = [move for student in students for move in student.result()]
            seconds = max(time.monotonic() - start, _SECONDS)
        finally:
            over.set()
        if costly:
            costly.result()
        web_peak = int(Path(f"/proc/{server.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024e-6
        kills, tracebacks = faults.result() if faults else 0, server.log.read_text().count("Traceback")
        return Lecture(moves, seconds, memory.result(), web_peak, paper.result(), kills, tracebacks)


def load() -> Iterator[Row]:
    """A class"""
    for clients, most in ((30, 2), (100, 3)):
        lecture = _lecture(clients)
        detail = f"median {span(lecture.wait(50))}; the paper got {lecture.paper_share:.0%} done"
        yield Row(f"{clients} clients: 95th percentile of the wait", lecture.wait(95), " s", detail, most=most)
        if clients > 30:
            detail = f"{lecture.per_minute:,.0f} against {_lecture(30).per_minute:,.0f}"
            yield Row(
                "… pictures a minute, against 30", lecture.per_minute / _lecture(30).per_minute, detail=detail, least=2
            )
        yield from lecture.faults()
        middle, last = (max(third) for third in np.array_split(lecture.megabytes, 3)[1:])
        detail = f"{last:,.0f} MB against {middle:,.0f} MB, all processes"
        yield Row("… peak memory, last third against middle third", last / middle, detail=detail, most=1.1)
    quiet, shared = _lecture(100), _lecture(100, busy=2)
    ratio = shared.per_minute / quiet.per_minute
    detail = f"{shared.per_minute:,.0f} against {quiet.per_minute:,.0f}; median wait {span(shared.wait(50))}"
    detail += f", 95th percentile {span(shared.wait(95))}; peak memory {max(shared.megabytes):,.0f} MB"
    yield Row("100 clients beside two busy processes: pictures, against none", ratio, detail=detail, least=1 / 3)
    yield from shared.faults()


def disturbed() -> Iterator[Row]:
    """A class of 30, beside a costly user and a failing machine"""
    calm, rough = _lecture(30), _lecture(30, is_disturbed=True)
    detail = f"{versus(rough.wait(95), calm.wait(95))}"
    detail += f"; {len(CASES)} costly cases and {rough.kills} kills in {rough.seconds:.0f} s"
    yield Row(
        "95th percentile of the wait, against a calm class", rough.wait(95) / calm.wait(95), detail=detail, most=3
    )
    yield from rough.faults()
    yield Row("… tracebacks in the log", rough.tracebacks, "", most=0)
    yield Row("… peak memory of the web process", rough.web_peak, " MB", f"{calm.web_peak:.0f} MB when calm", most=500)
