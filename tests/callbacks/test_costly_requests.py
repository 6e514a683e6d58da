"""One user, within every limit, on a server with few descriptors."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import costly
import psutil
import pytest
from samples import problem
from serving import Server, Tab, fetch, until

from fracheat.callbacks import answer as answer_module
from fracheat.callbacks.protocol import Request
from fracheat.callbacks.small_requests import is_small
from fracheat.callbacks.views import JOBS
from fracheat.layouts.form import form_of
from fracheat.solver.jobs.overload import Overload
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.problem.presets import EXAMPLES, SAMPLES
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.support.errors import Cancelled
from fracheat.solver.support.progress import cpu_limit


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    command = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh", sys.executable, "-P", "-m", "fracheat"]
    with Server(tmp_path_factory.mktemp("costly"), command, workers=1) as server:
        yield server
    assert "Traceback" not in server.log.read_text()


def small(form, view="solution", **more):
    return is_small(Request("tab", 1, form, view, **more), Settings())


@pytest.mark.parametrize("dim", [1, 2])
def test_a_slider_move_in_an_example_needs_no_planner(dim):
    examples = {name: example for name, example in (EXAMPLES | SAMPLES).items() if name != "green"}
    assert [name for name, example in examples.items() if not small(form_of(example.problem(dim)))] == []


@pytest.mark.parametrize(
    "form",
    [
        costly.long_table(),
        costly.slow_density(),
        costly.slow_data(1),
        costly.nested_maxima(),
        costly.PLANE | {"h": "1/64"},
    ],
)
def test_anything_costly_does_even_as_a_pin(form):
    assert not small(form) and not small(costly.LINE, pins=[form])


def test_a_formula_stops_when_its_cpu_time_is_spent():
    initial = equation_of(problem()).initial
    with cpu_limit(100):
        assert initial(0.0, 0.0) == 1
    with cpu_limit(-1), pytest.raises(Cancelled):
        initial(0.0, 0.0)
    assert initial(0.0, 0.0) == 1


def test_a_request_over_its_cpu_limit_goes_to_a_planner(monkeypatch):
    class Scheduler:
        overload = Overload()

        def release(self, requester):
            pass

        def want(self, requester, tasks, sequence):
            return list(map(answer_module.Job, tasks))

    monkeypatch.setattr(answer_module, "CPU_SECONDS", -1)
    assert (
        answer_module._planned_locally(Request("tab", 1, costly.LINE | {"alpha": "0.777"}), Scheduler(), Settings())
        is None
    )


def test_in_a_crowd_the_exact_solution_follows_the_picture():
    def tasks(is_in_a_crowd, shown=None):
        stamps = {"movie": f"{shown.key[:16]}f"} if shown else {}
        request = Request("tab", 1, costly.LINE, shown=stamps, is_in_a_crowd=is_in_a_crowd)
        return JOBS["solution"](problem(), request, Settings()).tasks

    (whole,), (bare,) = tasks(False), tasks(True)
    assert [json.loads(task.message)[2]["compare"] for task in (whole, bare)] == [True, False]
    assert [(task.key, task.optional) for task in tasks(False, bare)[:2]] == [(bare.key, False), (whole.key, True)]
    assert tasks(True, whole)[0].key == whole.key


def test_a_problem_that_is_slow_to_read_can_be_cancelled_and_holds_up_nobody(server):
    slow, other, form = Tab(server.url), Tab(server.url), costly.slow_density(terms=4)
    assert other.settle(costly.long_table(500))["state"] == "done"
    assert slow.ask(form)["status"] == "Reading the problem…"
    assert other.settle(costly.long_table(501))["state"] == "done"
    assert slow.ask(form)["status"] == "Reading the problem…"
    assert slow.ask(form, cancelled=True)["state"] == "cancelled"
    until(lambda: sum(child.cpu_percent(0.1) for child in server.children()) < 20, 30)


def test_a_study_of_a_long_table_has_small_replies(server):
    tab = Tab(server.url)
    assert tab.settle(costly.long_table(), view="convergence", options={"levels": "3"})["state"] == "done"
    assert "order" in tab.parts["study"]["figures"]["study"]["data"][0]["name"] and len(json.dumps(tab.parts)) < 1e5


def test_downloads_do_not_pass_through_memory(server):
    def peak():
        with open(f"/proc/{server.process.pid}/status") as status:
            return 1024 * int(status.read().split("VmHWM:")[1].split()[0])

    def take(index):
        return until(lambda: costly.download(server.url, costly.large_file(40), index))

    before = peak()
    with ThreadPoolExecutor(4) as threads:
        (file,) = set(threads.map(take, range(4)))
    assert take(4) == file and file[0] > 39e6 > peak() - before


def test_a_crowd_does_not_use_up_the_descriptors(server):
    def move(index):
        tab, form = (
            Tab(server.url),
            costly.LINE | {"alpha": str(0.2 + index / 200), "diffusivity": "1 + t", "tau": "1/4"},
        )
        until(lambda: "movie" in tab.ask(form).get("parts", {}))
        fetch(f"{server.url}_fracheat/leave", tab.name.encode())

    with ThreadPoolExecutor(150) as threads:
        list(threads.map(move, range(150)))
    until(lambda: psutil.Process(server.process.pid).num_fds() < 40, 20)
