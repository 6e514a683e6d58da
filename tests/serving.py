"""Start the dashboard as a user would, and talk to it as its page does. The benchmarks use this too."""

import base64
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid
import zlib
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# For Chromium: no tab of a test lives long enough to repay much optimising. The old space must stay small, since closed
# pages and old drawings are freed only when it is full, and they take several times their share of it.
THRIFTY_SCRIPTS = (
    "--js-flags=--max-opt=2 --invocation-count-for-maglev=5000 --no-flush-bytecode --single-threaded-gc"
    " --min-semi-space-size=64 --max-semi-space-size=64 --initial-old-space-size=128"
)


def fetch(url, data=None, headers=None):
    """The status and the body."""
    try:
        with DIRECT.open(urllib.request.Request(url, data, headers or {}), timeout=60) as response:
            return response.status, response.read()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read()


def link_to(**state):
    """From the # on."""
    return "#1." + base64.urlsafe_b64encode(zlib.compress(json.dumps(state).encode())).decode()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


class Server:
    def __init__(self, folder, command=(sys.executable, "-P", "-m", "fracheat"), port=0, wait=True, **settings):
        self.log, self.cache = Path(folder) / f"server-{uuid.uuid4().hex[:6]}.log", Path(folder) / "cache"
        self._command, self._environment = command, os.environ | {"FRACHEAT_CACHE_DIR": str(self.cache)}
        self._environment |= {f"FRACHEAT_{name.upper()}": str(value) for name, value in settings.items()}
        self._start(port, wait)

    def _start(self, port, wait):
        with self.log.open("a") as log:
            command, earlier = [*self._command, "--no-browser", "--port", str(port)], log.tell()
            self.process = subprocess.Popen(command, cwd=self.log.parent, env=self._environment, stdout=log, stderr=log)
        try:
            found = until(lambda: self._address(earlier))
            self.url, self.origin, self.port = found[0], found[1], int(found[2])
            if wait:
                until(lambda: fetch(self.origin + "/healthz")[0] == 200, 300)
        except BaseException:
            self.stop()
            raise

    def _address(self, start):
        assert self.process.poll() is None, self.log.read_text()
        return re.search(r"(http://127.0.0.1:(\d+))/\S*", self.log.read_bytes()[start:].decode(errors="replace"))

    @contextmanager
    def stopped(self):
        """Afterwards a new process serves the same port, with the same settings."""
        self.stop()
        try:
            yield
        finally:
            self._start(self.port, wait=True)

    def children(self, role=None):
        """Of one role, `solver` or `planner`, or of any. The process that compiles in the background is `all`."""
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                words = child.cmdline()
                if role in words if role == "all" else "all" not in words and role in (None, *words):
                    found.append(child)
        return found

    def stop(self):
        self.process.terminate()
        return self.process.wait(20)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Tab:
    """The page's side of the conversation."""

    def __init__(self, url, headers=None):
        self.url, self.headers = url, {"Content-Type": "application/json"} | (headers or {})
        self.name, self.sequence, self.parts = uuid.uuid4().hex, 0, {}

    def ask(self, form, **more):
        self.sequence += 1
        shown = {name: part["stamp"] for name, part in self.parts.items()}
        request = {"tab": self.name, "sequence": self.sequence, "form": form, "shown": shown} | more
        body = {
            "output": "reply.data",
            "outputs": {"id": "reply", "property": "data"},
            "inputs": [{"id": "request", "property": "data", "value": request}],
            "changedPropIds": ["request.data"],
        }
        status, content = fetch(self.url + "_dash-update-component", json.dumps(body).encode(), self.headers)
        assert status == 200, content
        reply = json.loads(content)["response"]["reply"]["data"]
        self.parts |= reply.get("parts", {})
        return reply

    def settle(self, form, passing=("working", "refining"), **more):
        return until(lambda: (reply := self.ask(form, **more))["state"] not in passing and reply, 300)


def load_afresh(page, address):
    """Loads the page anew. It arrives there by Back, on which Chromium takes its sixty files from the cache unasked."""
    page.goto(urllib.parse.urljoin(address, "assets/icon.svg"))
    page.evaluate("(address) => history.replaceState(null, '', address)", address)
    page.goto("about:blank")
    page.go_back()


def launch_chromium(playwright, profile=None, flags=()):
    """A browser; or, given a folder for its profile, a context that keeps its caches there."""
    found = (
        shutil.which(name) for name in ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    )
    launch = partial(playwright.chromium.launch_persistent_context, profile) if profile else playwright.chromium.launch
    return launch(
        executable_path=os.environ.get("FRACHEAT_CHROMIUM") or next(filter(None, found), None),
        args=[
            *flags,
            *("--disable-background-networking", "--disable-component-update", "--force-prefers-reduced-motion"),
            # The emulated GPU is slow, so only WebGL gets it.
            *("--enable-unsafe-swiftshader", "--disable-gpu-compositing", "--disable-gpu-rasterization"),
        ],
    )
