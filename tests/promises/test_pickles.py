"""Pickles of 5c4a182 open whole, and those of today hold only plain data."""

import copy
import json
import pickle
import pickletools
import re
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from promises.observed import observed
from samples import ROOT, problem, rod

import fracheat
from fracheat.layouts.form import problem_from
from fracheat.layouts.sharing.link import read_link
from fracheat.solver.support import pickling
from fracheat.solver.support.errors import Clue, clue_of, without_remedy

RELEASE = ROOT / "tests" / "promises" / "release_5c4a182"
VALUES, LINKS = (json.loads((RELEASE / f"{name}.json").read_text("utf-8")) for name in ("values", "links"))
FILES = sorted(path.name for path in RELEASE.glob("pickles/*"))
PROTOCOLS = range(pickle.HIGHEST_PROTOCOL + 1)
# What is solved anew to a tolerance may differ by that tolerance, as the solver improves. All else is read or repeated.
ROUNDING = 1e-9


def opened(file):
    return pickle.loads((RELEASE / "pickles" / file).read_bytes())


def assert_same(found, stored, share=ROUNDING, where=""):
    if isinstance(stored, dict):
        assert list(found) == list(stored), where
        for key in stored:
            assert_same(found[key], stored[key], share, f"{where}.{key}")
    elif isinstance(stored, list) and stored and all(isinstance(item, float) for item in stored):
        assert found == pytest.approx(stored, rel=0, abs=share * max(map(abs, stored))), where
    elif isinstance(stored, list):
        assert len(found) == len(stored), where
        for item, old in zip(found, stored, strict=True):
            assert_same(item, old, share, where)
    else:
        assert found == stored, where


def assert_as_stored(item, name):
    found, stored = observed(item), copy.deepcopy(VALUES[name])
    if isinstance(item, fracheat.Problem) and item.tolerance:
        assert_same(found.pop("solved"), stored.pop("solved"), item.tolerance)
    if isinstance(item, fracheat.Solution) and item.error and not isinstance(stored["at"]["early"], str):
        tolerance = float(re.search("tolerance = (.*)", stored["xarray"]["attributes"]["problem"])[1])
        for when in ("early", "between") if "warning" in stored["xarray"]["attributes"] else ("early",):
            assert found["at"].pop(when) == pytest.approx(stored["at"].pop(when), abs=tolerance * np.abs(item.u).max())
    assert_same(found, stored)


def modules_named(content):
    """Return every text in a pickle that could be a module of the package, or of the tests."""
    texts = [argument for _, argument, _ in pickletools.genops(content) if isinstance(argument, str)]
    return {text.split()[0] for text in texts if re.match(r"(fracheat|tests)(\.| |$)", text)}


def test_no_pickle_is_missing():
    assert len(FILES) == 34 and {file.split(".")[0] for file in FILES} == set(VALUES)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("file", FILES)
def test_a_pickle_opens_whole_and_so_does_its_new_pickle(file):
    name, protocol, _ = file.split(".")
    assert_as_stored(item := opened(file), name)
    assert_as_stored(pickle.loads(pickle.dumps(item, int(protocol))), name)


@pytest.mark.parametrize("file", FILES)
def test_a_new_pickle_names_no_inner_module(file):
    item = opened(file)
    for protocol in PROTOCOLS if not isinstance(item, BaseException) else ():
        assert modules_named(pickle.dumps(item, protocol)) == {"fracheat"}
    # Dask's tblib, once it is imported, adds a traceback with its modules to the pickle of any exception.
    assert modules_named(pickle.dumps(item.__reduce__())) == {"fracheat"}


def test_that_check_finds_the_inner_modules_of_an_old_pickle():
    for protocol in (0, 4):
        content = (RELEASE / "pickles" / f"solution_periodic.{protocol}.pickle").read_bytes()
        assert "fracheat.solver.system.elements.relaxation" in modules_named(content)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "keys", [{"h": "L/8", "tau": "a/4", "grading": "L"}, {"tolerance": 1e-3}, {"tolerance": 1e-3, "source": "t"}]
)
def test_what_is_computed_today_names_no_inner_module(keys):
    """A number that is a formula is an inner kind of float, and reaches the results."""
    keys = {
        "alpha": "a",
        "T": "a",
        "domain": [[0, "L"]],
        "parameters": {"a": 0.5, "L": 2},
        "h": None,
        "tau": None,
    } | keys
    task = rod(initial="sin(pi*x)", **keys)
    for item in (task, fracheat.solve(task, 2), fracheat.exact(task, 2), fracheat.error(task)):
        assert item is None or modules_named(pickle.dumps(item)) == {"fracheat"}


def test_a_pickle_opens_where_nothing_is_imported_yet():
    files = [
        str(RELEASE / "pickles" / "solution_relaxation.4.pickle"),
        str(RELEASE.parent / "release_0_1/pickles/tables.pickle"),
    ]
    program = "import pickle, sys; print(*(type(pickle.load(open(path, 'rb'))).__name__ for path in sys.argv[:0:-1]))"
    assert subprocess.check_output([sys.executable, "-P", "-c", program, *files], text=True) == "Problem Solution\n"


@pytest.mark.parametrize("name", LINKS)
def test_a_file_a_link_and_a_pickle_hold_the_same_problem(name, tmp_path):
    file, link = RELEASE / "problems" / f"{name}.toml", LINKS[name]
    loaded = fracheat.Problem.load(file)
    loaded.save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text("utf-8") == file.read_text("utf-8")
    state = read_link(link["link"], 10_000)
    assert {key: state[key] for key in link["state"]} == link["state"]
    assert problem_from(state["form"]) == loaded == opened(next(f for f in FILES if f.startswith(f"problem_{name}.")))


def test_numbers_that_are_formulas_still_follow_their_parameters():
    moved = replace(opened("problem_parameters.5.pickle"), parameters={"a": 0.25, "L": 4, "k": 0.25})
    assert (moved.alpha, moved.T, moved.domain, moved.operator[0].s) == (0.5, 1, ((-4, 4),), 0.5)


def test_a_problem_with_callables_is_copied_and_if_they_allow_it_pickled():
    task, unnamed = problem(initial=np.cos), problem(initial=lambda x: np.cos(x))
    assert pickle.loads(pickle.dumps(task)) == task
    assert copy.deepcopy(unnamed) == copy.copy(unnamed) == replace(unnamed) == unnamed
    with pytest.raises((pickle.PicklingError, AttributeError), match="lambda"):
        pickle.dumps(unnamed)


class Owner:
    """It holds a problem whose callable is its own method."""

    def __init__(self):
        self.width = 2
        self.problem = problem(operator={"kind": "levy", "density": self.bell})

    def bell(self, r):
        return np.exp(-self.width * r**2)


def test_an_object_is_copied_with_the_problem_that_calls_it():
    owner = copy.deepcopy(Owner())
    assert owner.problem.operator[0].density == owner.bell


def test_a_copy_of_a_solution_keeps_its_callables():
    solution = fracheat.solve(problem(initial=lambda x: np.cos(x)), 2)
    deep = copy.deepcopy(solution)
    assert not np.shares_memory(deep.u, solution.u)
    for same in (deep, copy.copy(solution), replace(solution)):
        assert same.at(x=0.3, t=0.4) == solution.at(x=0.3, t=0.4)


def test_a_subclass_keeps_its_class_and_its_attributes():
    @dataclass(frozen=True, kw_only=True)
    class Labelled(fracheat.Problem):
        label: str = ""

    task = Labelled(
        alpha=1, operator={"kind": "laplacian"}, diffusivity=1, initial="x", X=1, T=1, tolerance=1e-3, label="a"
    )
    assert copy.copy(task) == task and copy.copy(task).label == "a"  # a copy takes the same way as a pickle


def test_a_refusal_keeps_what_a_form_needs():
    refusal = pickle.loads(pickle.dumps(fracheat.ProblemError("h", "is long", Clue(entry=(0, 1)), remedy="cut it")))
    assert (refusal.args, clue_of(refusal).entry, without_remedy(refusal)) == (
        ("h", "is long; cut it"),
        (0, 1),
        "is long",
    )


def test_a_pickle_of_a_later_release_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pickling, "VERSION", pickling.VERSION + 1)
        newer = pickle.dumps(problem())
    for content in (newer, pickle.dumps(problem(), 0).replace(b"VProblem\n", b"VNovelty\n")):
        with pytest.raises(pickle.UnpicklingError, match="newer fracheat"):
            pickle.loads(content)
