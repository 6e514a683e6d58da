import base64
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from samples import problem
from serving import Server, Tab, fetch, until

from fracheat.layouts.form import form_of
from fracheat.solver.jobs.temporary import temporary_prefix

pytestmark = pytest.mark.slow

FORM = form_of(problem())
KEY = {"Authorization": "Basic " + base64.b64encode("anyone:sésame".encode()).decode()}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {"password": "sésame", "url_prefix": "lab/heat", "max_points": 5000, "max_steps": 9000, "max_seconds": 3}
    settings |= {"max_upload_kb": 1, "max_link_length": 50, "max_download_mb": 1, "max_queue": 50}
    settings |= {"max_second": 1, "lessons_dir": "nowhere"}
    with Server(tmp_path_factory.mktemp("guarded"), workers=1, **settings) as server:
        yield server
    assert "Traceback" not in server.log.read_text() and "sésame" not in server.log.read_text()


@pytest.mark.parametrize(
    "path",
    [
        "",
        "assets/icon.svg",
        "_dash-layout",
        "_dash-update-component",
        "_fracheat/leave",
        "_fracheat/lessons",
        "_fracheat/solution.npz",
        "x/healthz",
    ],
)
def test_the_password_guards_every_route(guarded, path):
    wrong = {"Authorization": "Basic " + base64.b64encode(b"anyone:guess").decode()}
    for headers in ({}, wrong, {"Authorization": "Bearer x"}):
        assert fetch(guarded.url + path, None, headers)[0] == fetch(guarded.url + path, b"{}", headers)[0] == 401


def test_the_log_names_settings_that_have_no_effect(guarded):
    log = guarded.log.read_text()
    assert "FRACHEAT_MAX_SECOND is no setting, and is ignored. Is FRACHEAT_MAX_SECONDS meant?" in log
    assert "FRACHEAT_LESSONS_DIR cannot be read" in log


def test_what_can_never_fit_the_queue_says_so(guarded):
    reply = Tab(guarded.url, KEY).settle(FORM, view="paper", confirmed=True)
    assert reply["state"] == "failed" and "limit of 50 (FRACHEAT_MAX_QUEUE)" in reply["status"]


def test_but_not_the_health_check(guarded):
    assert fetch(guarded.origin + "/healthz") == fetch(guarded.url + "healthz") == (200, b"ok\n")
    assert fetch(guarded.url, None, KEY)[0] == 200


@pytest.mark.parametrize(
    ("change", "key", "cause"),
    [
        ({"h": "1e-12"}, "h", "raise h"),
        ({"h": "0.001"}, "h", "limit of 5,000; raise h or lower X"),
        ({"tau": "0.0001"}, "tau", "limit of 9,000; raise τ"),
        ({"tau": "1/8192", "h": "1/512"}, "tau", "limit of 3 s"),
        ({"alpha": "NaN"}, "alpha", "must be a number"),
        ({"X": "9^9^9^9"}, "X", "finite"),
        ({"initial": "9^9^9^9"}, "initial", "infinite"),
        ({"initial": "x" * 5000}, "initial", "limit is 4000"),
        ({"source": "(" * 41 + "x" + ")" * 41}, "source", "limit of 40"),
        ({"operator": [{"kind": "levy", "density": "r" * 5000}]}, "operator[0].density", "limit is 4000"),
        ({"dim": 3}, "dim", "1D and 2D"),
        ({"operator": [None]}, "operator", "list of terms"),
    ],
)
def test_limits_and_nonsense_are_refused_with_a_remedy(guarded, change, key, cause):
    reply = Tab(guarded.url, KEY).settle(FORM | change)
    assert (reply["state"], reply["key"]) == ("invalid", key) and cause in reply["cause"]


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("table", b"1,2\n" * 300, "limit of 1 kB"),
        ("problem", b"#" * 1001, "limit of 1 kB"),
        ("link", b"1." + b"A" * 50, "limit of 50 characters"),
        ("qr", b"a" * 3000, "too long"),
        ("solution.csv?tab=a", json.dumps(FORM | {"tau": "1/1024"}).encode(), "limit of 1 MB"),
        ("solution.npz?tab=a", json.dumps(FORM | {"h": "0.001"}).encode(), "limit of 5,000"),
        ("solution.npz?tab=a", json.dumps(FORM | {"diffusivity": "x"}).encode(), "must not be negative"),
        ("reproduce.py", b"[" * 100_000, "no problem"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_past_a_limit_are_refused(guarded, route, body, cause):
    status, content = fetch(f"{guarded.url}_fracheat/{route}", body, KEY)
    assert status == 400 and cause in json.loads(content)["cause"]


def test_a_bad_pin_spoils_only_itself(guarded):
    tab = Tab(guarded.url, KEY)
    pins = [FORM | {"h": "0.001"}, FORM | {"diffusivity": "x"}, FORM | {"alpha": "0.25"}, None]
    assert tab.settle(FORM, pins=pins)["state"] == "done"
    labels = [entry["label"] for entry in tab.parts["legend"]["legend"] if "name" in entry]
    assert "limit of 5,000" in labels[0] and "negative" in labels[1] and labels[2] == "α = 0.25, s = 0.75"
    assert [name for name in tab.parts if name.startswith("overlay")] == ["overlay-2"]


def test_a_deeply_nested_form_is_refused(guarded):
    assert (
        Tab(guarded.url, KEY).ask(FORM | {"initial": json.loads("[" * 700 + "]" * 700), "operator": []})["state"]
        == "invalid"
    )


def test_an_oversized_request_is_refused(guarded):
    assert fetch(guarded.url + "_dash-update-component", b"{}", KEY | {"Content-Length": str(10**8)})[0] == 413


@pytest.mark.parametrize("more", [{"view": "none"}, {"sequence": "1"}, {"shown": 3}, {"novel": 1}])
def test_a_malformed_request_gets_an_answer(guarded, more):
    assert Tab(guarded.url, KEY).ask(FORM, **more)["state"] == "failed"


def test_health_follows_the_workers(guarded):
    for child in guarded.children():
        child.kill()
    until(lambda: fetch(guarded.origin + "/healthz")[0] == 503, 10)
    assert Tab(guarded.url, KEY).settle(FORM | {"alpha": "0.123"})["state"] == "done"
    assert fetch(guarded.origin + "/healthz")[0] == 200


def test_the_root_leads_to_the_prefix(guarded):
    assert fetch(guarded.origin + "/", None, KEY)[1].count(b"/lab/heat/") > 1 and fetch(guarded.origin + "/")[0] == 401


def test_health_tells_of_workers_that_do_not_respond(guarded):
    def health():
        return fetch(guarded.origin + "/healthz")

    assert Tab(guarded.url, KEY).settle(FORM)["state"] == "done"
    solvers = guarded.children("solver")
    for child in solvers:
        child.suspend()
    until(lambda: health() == (503, b"2 workers do not respond, and will be replaced if hung.\n"), 9)
    for child in solvers:
        child.resume()
    until(lambda: health() == (200, b"ok\n"), 30)


def test_only_the_workers_for_pictures_have_a_share_of_the_cores_to_themselves(guarded):
    own = [child.nice() for child in guarded.children() if os.getsid(child.pid) == child.pid]
    assert own == [os.nice(0)]


def test_a_start_deletes_a_killed_servers_files_and_an_upload_needs_no_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with subprocess.Popen(["true"]) as ended:
        pass
    live = tmp_path / f"{temporary_prefix()}file"
    dead = tmp_path / live.name.replace(f"-{os.getpid()}-", f"-{ended.pid}-")
    dead.mkdir()
    for path in (live, dead / "server.log", tmp_path / f"{dead.name}2", tmp_path / "fracheat-notes"):
        path.touch()
    command = ["sh", "-c", 'ulimit -f 100 && exec "$@"', "sh", sys.executable, "-P", "-m", "fracheat"]
    with Server(tmp_path, command, wait=False, workers=1) as server:  # no file can grow past 50 kB
        assert {path.name for path in tmp_path.glob("fracheat-*")} == {live.name, "fracheat-notes"}
        assert fetch(f"{server.url}_fracheat/measurements", b"1,2\n" * 500_000)[0] == 200
        assert len(fetch(f"{server.url}_dash-component-suites/plotly/package_data/plotly.min.js")[1]) > 2e6


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_the_server_even_without_a_cache(tmp_path, how):
    (tmp_path / "cache").write_text("not a folder")
    with Server(tmp_path, workers=1) as server:
        tab = Tab(server.url)
        assert tab.settle(FORM)["state"] == "done"
        long = FORM | {"tau": "1/262144"}
        until(lambda: tab.ask(long, confirmed=True).get("progress"))
        children, solvers = psutil.Process(server.process.pid).children(), server.children("solver")
        os.kill(server.process.pid, how)
        assert server.process.wait(10) == (0 if how == signal.SIGTERM else -how)
    assert len(solvers) == 2
    until(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children), 10)


def test_results_outlive_the_server(tmp_path):
    with Server(tmp_path, workers=1) as server:
        first = Tab(server.url)
        first.settle(FORM)
        time.sleep(0.2)
    with Server(tmp_path, workers=1, wait=False) as server:
        for child in until(server.children):
            child.suspend()  # so the answer can only come from the disk
        second = Tab(server.url)
        assert second.settle(FORM)["state"] == "done"
    assert second.parts == first.parts
