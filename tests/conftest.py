import gc
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from samples import ROOT
from xdist.scheduler import LoadFileScheduling

import fracheat
from fracheat.solver.jobs.warm_up import is_all_compiled

_BROWSER = "tests/browser/"

gc.set_threshold(50_000)  # with the usual 700, collecting takes a twenty-fifth of the time

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--from-checkout", action="store_true", help="skip building and compiling a wheel for the page")
    parser.addoption("--walk-steps", type=int, default=12, help="the length of the random walk through the page")
    parser.addoption("--walk-seed", type=int, default=101, help="its seed")


def pytest_itemcollected(item):
    if {"playwright", "install", "server"} & set(item.fixturenames):
        item.add_marker(pytest.mark.slow)


def pytest_collection_modifyitems(items):
    """The browser's tests come first, and files without a slow test last, so that the workers end together."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.get_closest_marker("last") is not None)
    items.sort(key=lambda item: (not item.nodeid.startswith(_BROWSER), item.path not in slow_files))


class _ByFileOrBrowser(LoadFileScheduling):
    """A worker takes a file at a time. One takes all of the browser's, which share a server and a loaded page."""

    def _split_scope(self, nodeid):
        return _BROWSER if nodeid.startswith(_BROWSER) else super()._split_scope(nodeid)


def pytest_xdist_make_scheduler(config, log):
    config.option.loadscopereorder = False
    return _ByFileOrBrowser(config, log)


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks through all the tests and libraries


@pytest.fixture(scope="session", autouse=True)
def private_settings(tmp_path_factory):
    """No test sees the user's settings or cache."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("FRACHEAT_") and name != "FRACHEAT_CHROMIUM"]:
            patch.delenv(name)
        patch.setenv("FRACHEAT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def source_copy(tmp_path_factory):
    """The working tree, committed to a repository of its own."""
    copy = tmp_path_factory.mktemp("source") / "fracheat"
    shutil.copytree(
        ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "screenshots")
    )
    for command in ("init -q", "add -A", "-c user.name=test -c user.email=test@example.org commit -qm copy"):
        subprocess.run(["git", *command.split()], cwd=copy, check=True)
    return copy


def _lend_kernels(copy):
    """Saves the copy a minute. Numba takes a cached kernel only if its source is the same, byte for byte."""
    if not is_all_compiled():
        subprocess.run([sys.executable, "-P", "-m", "fracheat.solver.jobs.warm_up"], check=True)
    package = Path(fracheat.__file__).parent
    for kernel in (*package.glob("solver/**/__pycache__/*.nb[ci]"), *package.glob("solver/**/__pycache__/compiled-*")):
        target = copy / kernel.relative_to(package)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel, target)


@pytest.fixture(scope="session")
def install(tmp_path_factory):
    """Installs fracheat in a new environment that borrows this one's libraries, and returns its command."""

    def install(requirement):
        folder = tmp_path_factory.mktemp("installed")
        venv.create(folder)
        python = folder / "bin" / "python"
        subprocess.run(
            [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", requirement], check=True
        )
        libraries = next(folder.glob("lib/*/site-packages"))
        (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        origin = subprocess.check_output(
            [python, "-c", "import fracheat; print(fracheat.__file__)"], cwd=folder, text=True
        )
        assert origin.startswith(str(libraries))
        _lend_kernels(libraries / "fracheat")
        return str(folder / "bin" / "fracheat")

    return install


@pytest.fixture(scope="session")
def installed_from_wheel(request, source_copy, install, tmp_path_factory):
    if request.config.getoption("--from-checkout"):
        return os.path.join(sysconfig.get_path("scripts"), "fracheat")
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "wheel"
    if not shared.exists():  # else another worker has built it
        folder = tmp_path_factory.mktemp("building")
        # The installation from git is the one that fetches the build's own requirements.
        command = [sys.executable, "-m", "build", "--no-isolation", "-o", folder, source_copy]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        with suppress(OSError):  # the other worker was first after all
            folder.rename(shared)
    return install(next(shared.glob("*.whl")))
