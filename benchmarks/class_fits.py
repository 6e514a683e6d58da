"""A class on one server, over loopback, in which everybody presses Fit at once while one more moves a slider."""

import json
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from known_answers.rival_data import uptake_set
from measuring import Row, span, versus
from serving import Server, Tab, fetch

import fracheat
from fracheat.layouts.form import form_of
from fracheat.solver.problem.presets import EXAMPLES, OPENING_EXAMPLE

_CLIENTS, _PAUSE = 30, 0.5


class _Times(NamedTuple):
    """From the moment at which all pressed."""

    result: float
    first_rival: float  # when the page learnt that one had ended
    verdict: float


def _student(url: str, seed: int, all_ready: threading.Barrier) -> _Times:
    one, tab = uptake_set(seed, True), Tab(url)
    table = "t,mass\n" + "".join(f"{t},{mass}\n" for t, mass in zip(*one.columns.values(), strict=True))
    name = json.loads(fetch(url + "_fracheat/measurements", table.encode())[1])["name"]
    form, options = form_of(fracheat.Problem(**one.keys)), {"data": name, "free": "alpha D M"}
    tab.settle(form, view="fit", options=options)
    all_ready.wait()
    began, stamps = time.monotonic(), {}
    while (reply := tab.ask(form, view="fit", options=options | {"run": "own", "from": form}))["state"] != "done":
        assert reply["state"] in ("working", "refining") and time.monotonic() < began + 600, reply
        if "fit-result" in tab.parts:
            stamps.setdefault(tab.parts["fit-result"]["stamp"], time.monotonic() - began)
        time.sleep(reply.get("rest", 0))
    assert "is left" in json.dumps(tab.parts["fit-result"]) or "cannot tell" in json.dumps(tab.parts["fit-result"])
    ended = time.monotonic() - began
    return _Times(*[*stamps.values(), ended][:2], ended)


def _slider(url: str, is_over: threading.Event, seed: int) -> list[float]:
    tab, random, waits = Tab(url), np.random.default_rng(seed), []
    while not is_over.wait(_PAUSE):
        form, began = (
            form_of(replace(EXAMPLES[OPENING_EXAMPLE].problem(), alpha=random.uniform(0.1, 1))),
            time.monotonic(),
        )
        while "movie" not in tab.ask(form).get("parts", {}):
            pass
        waits.append(time.monotonic() - began)
    return waits


def thirty_at_once() -> Iterator[Row]:
    """Thirty clients press Fit at once, each on a curve of its own that brings all rivals"""
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server, ThreadPoolExecutor(_CLIENTS + 1) as threads:
        _student(server.url, 999, threading.Barrier(1))  # so that the workers have started
        threading.Timer(15, (is_over := threading.Event()).set).start()
        alone = float(np.median(_slider(server.url, is_over, 0)))
        all_ready, is_over = threading.Barrier(_CLIENTS + 1), threading.Event()
        students = [threads.submit(_student, server.url, 1000 + n, all_ready) for n in range(_CLIENTS)]
        all_ready.wait(300)
        slider = threads.submit(_slider, server.url, is_over, 1)
        try:
            times = [student.result() for student in students]
        finally:
            is_over.set()
        waits = slider.result()
    last, first_rival = max(own.result for own in times), min(own.first_rival for own in times)
    detail = f"the last result came after {span(last)}, the first rival after {span(first_rival)}, "
    detail += f"and the last verdict after {span(max(own.verdict for own in times))}"
    yield Row(
        "Results that came after somebody's rival", sum(own.result > first_rival for own in times), "", detail, most=0
    )
    during = float(np.median(waits))
    detail = f"{versus(during, alone)}; the 95th percentile is {span(float(np.percentile(waits, 95)))}"
    yield Row("A slider's median wait meanwhile, against alone", during / alone, "×", detail, most=2)
