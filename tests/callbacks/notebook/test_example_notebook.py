"""The example notebook, on a real kernel."""

import json
import math
import re

import nbformat
import psutil
import pytest
from nbclient import NotebookClient
from samples import ROOT
from serving import fetch, until

from fracheat.layouts.form import problem_from

PATH = ROOT / "examples" / "tour.ipynb"


def test_it_is_stored_without_outputs():
    notebook = nbformat.read(PATH, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.slow
def test_it_runs_and_its_dashboard_ends_with_the_kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("FRACHEAT_WORKERS", "1")
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # so the kernel is this Python's
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(PATH, 4)
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}})
    with client.setup_kernel():
        for index, cell in enumerate(notebook.cells):
            client.execute_cell(cell, index)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []
        problem, line, estimate, errors, accurate, middle, fit, plate, frame = (
            output.get("data") or output.text for output in outputs
        )
        url, fragment = re.search(r'<iframe src="(http://127.0.0.1:\d+/)#([^"]+)"', frame["text/html"]).groups()
        shown = problem_from(json.loads(fetch(url + "_fracheat/link", fragment.encode())[1])["form"])
        (server,) = psutil.Process(client.km.provisioner.pid).children()
    until(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE, 60)

    assert shown._repr_latex_() == problem["text/latex"] and r"\partial_t^{0.5} u" in problem["text/latex"]
    assert "application/vnd.plotly.v1+json" in line and len(plate["application/vnd.plotly.v1+json"]["frames"]) == 33
    assert "grading=3" in estimate["text/plain"] and "estimated error" in accurate["text/markdown"]
    estimated, true = map(float, re.findall(r"\d\S+\d", errors))
    assert estimated == pytest.approx(true, rel=0.1)
    rate = 0.2 * math.pi**2
    assert f"{math.exp(rate**2) * math.erfc(rate):.6f}"[:-1] in middle["text/plain"]
    assert float(re.search(r"alpha +(\S+)", fit["text/plain"])[1]) == pytest.approx(0.5, abs=0.01)
