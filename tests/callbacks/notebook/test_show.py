import json
import os
import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from samples import ROOT, heat, sine_rod
from serving import fetch, until

import fracheat
from fracheat.layouts.form import problem_from
from fracheat.layouts.sharing.link import read_link

SCRIPT = """
import sys, webbrowser, fracheat
webbrowser.open = lambda url: print("opened", url, flush=True)
for path in sys.argv[1:]:
    fracheat.show(fracheat.Problem.load(path))
"""


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_script_opens_tabs_on_one_server_that_ends_with_it(ending, tmp_path):
    x = np.linspace(0, 1, 20_000)
    tasks = [sine_rod(initial={"x": x, "value": np.sin(1e4 * x**2)}), sine_rod(h=None, tau=None, tolerance=1e-5)]
    for n, task in enumerate(tasks):
        task.save(tmp_path / f"{n}.toml")
    (tmp_path / "temporary").mkdir()
    environment = os.environ | {"FRACHEAT_WORKERS": "1", "TMPDIR": str(tmp_path / "temporary")}
    command = [
        sys.executable,
        "-P",
        "-c",
        "import signal; signal.signal(2, signal.default_int_handler)" + SCRIPT,
        "0.toml",
        "1.toml",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **pipes) as script:
        try:
            said = "".join(script.stdout.readline() for _ in range(5))
            links = re.findall(r"opened (\S+)#(\S+)", said)
            assert "until Ctrl-C" in said and links[0][0] == links[1][0]
            for (url, fragment), task in zip(links, tasks, strict=True):
                assert problem_from(json.loads(fetch(url + "_fracheat/link", fragment.encode())[1])["form"]) == task
            assert fetch(url + "_fracheat/link", b"shown.server.log")[0] == 400
            (server,) = psutil.Process(script.pid).children()
            assert [open_.laddr.ip for open_ in server.net_connections() if open_.status == "LISTEN"] == ["127.0.0.1"]
            family = [server, *until(server.children)]
            script.send_signal(ending)
            assert script.stdout.read() == "" and script.wait(60) == (0 if ending == signal.SIGINT else -ending)
        finally:
            script.kill()
    until(lambda: all(map(is_gone, family)), 60)
    assert not list(Path(environment["TMPDIR"]).glob("fracheat-*"))


@pytest.mark.slow
def test_a_server_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setenv("FRACHEAT_WORKERS", "plenty")
    with pytest.raises(RuntimeError, match="did not start: FRACHEAT_WORKERS must be"):
        fracheat.show(heat())


def test_refusals():
    for task, message in [
        (heat(dim=3), "dim: the dashboard shows 1D and 2D"),
        (replace(heat(), initial=np.cos), "initial: is a Python callable"),
        (sine_rod(walls={"all": {"value": lambda t: t}}), r"walls\.all.*: is a Python callable"),
        (ROOT / "examples" / "rod.toml", "problem: must be a Problem"),
    ]:
        with pytest.raises(fracheat.ProblemError, match=f"^{message}"):
            fracheat.show(task)
    with pytest.raises(fracheat.ProblemError, match=r"call fracheat\.show again"):
        read_link("shown." + "0" * 20, 8000)
