"""Links, lessons, routes and settings of release 0.1, on one running server."""

import base64
import json
import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from samples import ROOT
from serving import THRIFTY_SCRIPTS, Server, fetch, launch_chromium, until

from fracheat.__main__ import main

RELEASE = ROOT / "tests" / "promises" / "release_0_1"
RECORD, LINKS, REPLIES = (
    json.loads((RELEASE / f"{name}.json").read_text("utf-8")) for name in ("interface", "links", "replies")
)
LOGIN = {"Authorization": "Basic " + base64.b64encode(b"anyone:chalk").decode()}
SETTINGS = {
    "workers": 1,
    "cache_mb": 50,
    "max_points": 50_000,
    "max_steps": 20_000,
    "max_memory_mb": 1000,
    "max_seconds": 600,
    "confirm_seconds": 5,
    "max_queue": 1000,
    "max_formula_length": 300,
    "max_formula_nesting": 10,
    "max_upload_kb": 20,
    "max_link_length": 3000,
    "max_download_mb": 1,
    "lessons_dir": RELEASE / "lessons",
    "url_prefix": "/lab/",
    "password": "chalk",
    "log_level": "warning",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("promises"), **SETTINGS) as server:
        yield server
    assert "Traceback" not in server.log.read_text()


def call(server, route, body=None, status=200):
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    found, content = until(lambda: (reply := fetch(f"{server.url}_fracheat/{route}", data, LOGIN))[0] != 202 and reply)
    assert found == status, content
    return content


def kept(found, stored):
    """`found` without the keys that it has gained."""
    if isinstance(found, dict) and isinstance(stored, dict):
        return {key: kept(value, stored[key]) for key, value in found.items() if key in stored}
    if isinstance(found, list) and isinstance(stored, list) and len(found) == len(stored):
        return list(map(kept, found, stored))
    return found


def assert_holds(content, stored):
    assert kept(json.loads(content), stored) == stored


@pytest.mark.parametrize("name", LINKS)
def test_a_link_keeps_its_state_and_its_problem(server, name):
    content = call(server, "link", LINKS[name]["link"].encode())
    assert_holds(content, LINKS[name]["state"])
    for form in (json.loads(content)["form"], LINKS[name]["state"]["form"]):
        assert call(server, "problem.toml", form).decode() == REPLIES["saved"][name]


def test_the_page_opens_every_link(server):
    def visit():
        with sync_playwright() as playwright, launch_chromium(playwright, flags=[THRIFTY_SCRIPTS]) as browser:
            page, faults = browser.new_page(http_credentials={"username": "anyone", "password": "chalk"}), []
            page.set_default_timeout(90_000)
            page.on("pageerror", lambda error: faults.append(error.stack))
            for stored in LINKS.values():
                page.goto(f"{server.url}#{stored['link']}")
                page.wait_for_function("history.state")  # the page has written its own link
                assert_holds(call(server, "link", page.url.split("#")[1].encode()), stored["state"])
                expect(page.locator("#app")).to_have_attribute("data-view", stored["state"]["view"])
                expect(page.locator("#box-alpha")).to_have_value(stored["state"]["form"]["alpha"])
            page.goto("about:blank")
            return faults

    with ThreadPoolExecutor(1) as thread:  # the browser tests' Playwright may hold this one
        assert thread.submit(visit).result() == []


def test_lessons_keep_their_names_and_a_lesson_file_opens(server):
    found = json.loads(call(server, "lessons"))
    lessons = {lesson["name"]: lesson for lesson in found["lessons"]}
    assert found["faults"] == [] and set(REPLIES["lesson_names"]) <= set(lessons)
    assert kept(lessons["own/week-3"], REPLIES["own_lesson"]) == REPLIES["own_lesson"]


@pytest.mark.parametrize("name", REPLIES["forms"])
def test_a_problem_file_fills_the_form(server, name):
    (path,) = RELEASE.glob(f"*/{name}.toml")
    assert_holds(call(server, "problem", path.read_bytes()), REPLIES["forms"][name])


def test_a_table_is_read(server):
    assert_holds(call(server, "table", (RELEASE / "table.csv").read_bytes()), {"table": REPLIES["table"]})


@pytest.mark.parametrize("suffix", ["npz", "csv", "nc"])
def test_a_download_is_the_file_of_the_command_line(server, suffix, tmp_path):
    output = tmp_path / f"plane.{suffix}"
    assert main(["solve", str(RELEASE / "results" / "plane.toml"), "-o", str(output)]) == 0
    assert call(server, f"solution.{suffix}?tab={suffix}", REPLIES["forms"]["plane"]) == output.read_bytes()


def test_the_script_repeats_the_run(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "reproduce.py").write_bytes(call(server, "reproduce.py", LINKS["table"]["state"]["form"]))
    runpy.run_path("reproduce.py")
    with np.load("solution.npz") as found, np.load(RELEASE / "reproduced.npz") as stored:
        assert np.abs(found["u"] - stored["u"]).max() <= 1e-8 * np.abs(stored["u"]).max()


@pytest.mark.parametrize("route", RECORD["routes"])
def test_a_route_answers(server, route):
    method, path = route.split()
    form = json.dumps(REPLIES["forms"]["line"]).encode()
    bodies = {
        "link": LINKS["opening"]["link"].encode(),
        "problem": (RELEASE / "results" / "line.toml").read_bytes(),
        "table": (RELEASE / "table.csv").read_bytes(),
    }
    body = bodies.get(path.split("/")[-1], form) if method == "POST" else None
    assert fetch(f"{server.url}{path[1:]}?tab=routes", body, LOGIN)[0] in (200, 202, 204)


def test_the_prefix_the_password_and_the_cache_folder_hold(server):
    assert server.url == server.origin + "/lab/"
    assert fetch(server.url)[0] == 401 and fetch(server.origin + "/healthz") == (200, b"ok\n")
    assert any((server.log.parent / "cache").iterdir())


@pytest.mark.parametrize(
    ("changes", "key", "limit"),
    [
        ({"h": "1e-5"}, "h", "50,000"),
        ({"tau": "1e-5"}, "tau", "20,000"),
        ({"initial": "x + " * 100 + "1"}, "initial", "300"),
        ({"initial": "(" * 11 + "x" + ")" * 11}, "initial", "10"),
        ({"h": "0.01", "tau": "0.001"}, "file", "1 MB"),
    ],
)
def test_limits_on_a_problem_hold(server, changes, key, limit):
    refusal = json.loads(call(server, "solution.npz?tab=limits", REPLIES["forms"]["line"] | changes, 400))
    assert refusal["key"] == key and limit in refusal["cause"]


def test_limits_on_links_and_uploads_hold(server):
    assert b"3,000" in call(server, "link", b"1." + b"A" * 3000, 400)
    assert b"20 kB" in call(server, "table", b"0,1\n" * 6000, 400)
