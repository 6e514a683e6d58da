import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from samples import ROOT
from serving import Server, Tab, fetch

import fracheat
from fracheat.layouts.form import form_of

EXAMPLE = ROOT / "examples" / "compact_support.toml"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_serves_and_solves(origin, request, install, source_copy, tmp_path):
    command = (
        request.getfixturevalue("installed_from_wheel") if origin == "wheel" else install(f"git+{source_copy.as_uri()}")
    )
    subprocess.run([command, "solve", EXAMPLE, "-o", "out.npz"], cwd=tmp_path, check=True)
    with np.load(tmp_path / "out.npz") as saved:
        assert saved["u"] == pytest.approx(fracheat.solve(fracheat.Problem.load(EXAMPLE)).u, abs=1e-8)
    with Server(tmp_path, [command], workers=1) as server:
        for asset in (ROOT / "assets").rglob("*.*"):
            assert fetch(server.url + asset.relative_to(ROOT).as_posix()) == (200, asset.read_bytes())
        tab = Tab(server.url)
        tab.settle(form_of(fracheat.Problem.load(EXAMPLE)), passing=["working"])
        assert "movie" in tab.parts


def test_the_package_list_names_every_folder():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    modules = [path for top in ("callbacks", "layouts", "solver") for path in (ROOT / top).rglob("*.py")]
    folders = {".".join(("fracheat", *path.parent.relative_to(ROOT).parts)) for path in modules}
    assert sorted(listed) == sorted({"fracheat", *folders})


@pytest.mark.slow
def test_python_app_py(tmp_path):
    with Server(tmp_path, [sys.executable, ROOT / "app.py"], workers=1) as server:
        assert b"<title>fracheat" in fetch(server.url)[1]


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))])
def test_the_docs_examples_run_and_their_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = (ROOT / page).read_text(encoding="utf-8")
    for folder in ("examples", "assets"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert ((ROOT / page).parent / target).exists()
