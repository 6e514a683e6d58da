import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import fractional, problem, rod

import fracheat
from fracheat import Problem, ProblemError
from fracheat.__main__ import main
from fracheat.layouts.form import form_of, problem_from
from fracheat.solver.problem.cautions import cautions_for

FILE = """
format = 2
alpha = 0.8
T = 2
domain = [[0, 1], [-1, "pi"]]
diffusivity = "D0*exp(3*u)"
conservative = true
velocity = ["v", 0]
source = "k*u*(1 - u)"
initial = "0"
h = 0.25
tau = 0.125

[parameters]
D0 = 0.1
v = 0.5
k = 1

[walls]
left = { value = { t = [0, 1], value = [0, 1] } }
top = { flux = "k*(1 - u)" }
all = "sealed"

[[operator]]
kind = "laplacian"
"""


def test_every_new_key_survives_a_file(tmp_path):
    (tmp_path / "p.toml").write_text(FILE)
    loaded = Problem.load(tmp_path / "p.toml")
    loaded.save(tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_text().startswith("format = 2\n")
    assert Problem.load(tmp_path / "copy.toml") == loaded == pickle.loads(pickle.dumps(loaded))
    assert hash(Problem.from_dict(loaded.to_dict())) == hash(loaded)
    assert (loaded.dim, loaded.parameters["D0"], loaded.walls["all"]) == (2, 0.1, "sealed")
    assert replace(loaded, parameters=loaded.parameters | {"k": 2}) != loaded

    solution = fracheat.solve(loaded)
    assert [len(x) for x in solution.axes] == [5, 18] and solution.axes[1][[0, -1]].tolist() == [-1, np.pi]
    for name in ("out.npz", "out.nc", "out.csv"):
        assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / name)]) == 0
    with np.load(tmp_path / "out.npz") as arrays, xarray.open_dataset(tmp_path / "out.nc") as data:
        for saved in (arrays, data):
            assert np.array_equal(saved["y"], solution.axes[1]) and np.array_equal(saved["u"], solution.u)
    rows = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert np.array_equal(rows["y"][:18], solution.axes[1]) and np.array_equal(rows["u"], solution.u.ravel())


def test_what_needs_no_new_key_is_format_1():
    assert problem(conservative=False, parameters={}).to_dict()["format"] == 1
    assert problem(velocity=["1"]).to_dict()["format"] == 2


def test_parameters_reach_a_density():
    named = problem(operator={"kind": "levy", "density": "c*exp(-r)/r^2"}, parameters={"c": 1})
    written = problem(operator={"kind": "levy", "density": "3*exp(-r)/r^2"})
    assert np.array_equal(fracheat.solve(replace(named, parameters={"c": 3})).u, fracheat.solve(written).u)


def test_numbers_follow_their_parameters():
    terms = [{"kind": "jump", "z": ["L/4"], "weight": "w"}, fractional("w/4")]
    named = rod(operator=terms, domain=[[0, "L"]], T="w/10", parameters={"L": 1, "w": 1})
    assert Problem.from_dict(named.to_dict()).to_dict()["operator"] == terms
    assert problem_from(form_of(named)).to_dict() == named.to_dict()
    assert cautions_for(named) == []
    moved = replace(pickle.loads(pickle.dumps(named)), parameters={"L": 2, "w": 2})
    written = rod(operator=[{"kind": "jump", "z": [0.5], "weight": 2}, fractional(0.5)], domain=[[0, 2]], T=0.2)
    assert np.array_equal(fracheat.solve(moved).u, fracheat.solve(written).u)
    with pytest.raises(ProblemError, match=r"T: .*'w'"):
        replace(named, parameters={"L": 1})


def test_points_of_an_interval_can_be_named():
    solution = fracheat.solve(rod(domain=[[-70.3, 29.7]], h=0.1, initial="(x == 0) + (x == 0.1) + (x == -70.2)"), 2)
    assert np.flatnonzero(solution.u[0]).tolist() == [1, 703, 704]


SLANTED = {"domain": [[0, 1], [0, 1]], "walls": {"all": "sealed"}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"domain": [[1, 0]]}, "domain: x runs from 1 to 0"),
        ({"domain": [[0, 1, 2]]}, "domain: must have a pair"),
        ({"domain": [[1e12, 1e12 + 1]]}, "domain: lies so far from 0"),
        ({"X": 1}, "X: cannot stand beside a domain"),
        ({"exterior": "zero"}, "exterior: cannot stand beside a domain"),
        ({"dim": 2}, "dim: is 2, but the domain has 1"),
        ({"domain": None, "X": 1}, "walls: need a domain"),
        ({"walls": None}, "walls: says nothing of left, right"),
        ({"walls": {"left": "sealed"}}, "walls: says nothing of right"),
        ({"walls": {"all": "sealed", "top": "open"}}, "walls.top: is no side in 1D"),
        ({"walls": {"lef": "sealed"}}, "walls.lef: .*did you mean left"),
        ({"walls": {"all": "Neumann"}}, 'walls.all: must be .*write "sealed"'),
        ({"walls": {"all": {"value": 0, "flux": 1}}}, "walls.all: must be"),
        ({"walls": {"left": "periodic", "right": "sealed"}}, "walls.left: is periodic, which joins it to right"),
        ({"walls": {"all": {"value": "u"}}}, "walls.all: .*u"),
        ({"walls": {"all": {"value": {"x": [0, 1], "value": [0, 1]}}}}, "walls.all: .*two keys t and value"),
        ({"walls": {"all": {"flux": "1"}}, "operator": fractional(0.5)}, "walls.all: a flux needs a local operator"),
        ({**SLANTED, "operator": {"kind": "local", "sigma": [[1, 0.5]]}}, "walls.all: .*slanted"),
        ({**SLANTED, "operator": {"kind": "levy", "density": "exp(-(x + y)^2 - r^2)"}}, "walls.all: .*slanted"),
        ({"conservative": True, "diffusivity": "x + u", "operator": fractional(0.5)}, "diffusivity: mixes place and u"),
        ({"conservative": "yes"}, "conservative: must be true or false"),
        ({"velocity": [1, 2]}, "velocity: needs one formula for each axis"),
        ({"velocity": ["u"]}, r"velocity\[0\]: .*u"),
        ({"parameters": {"gamma": 1}}, "parameters.gamma: already has a meaning"),
        ({"parameters": {"t": 1}}, "parameters.t: already has a meaning"),
        ({"parameters": {"a b": 1}}, "is no name"),
        ({"parameters": {"k": "x"}}, "parameters.k: must be a number"),
        ({"h": 0.6}, "h: must not exceed half"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_what_has_no_meaning_is_refused_with_the_reason(keys, message):
    with pytest.raises(ProblemError, match=message):
        rod(**keys)


def test_a_value_is_read_beyond_its_wall_only_by_long_jumps():
    walls = {"all": {"value": "sqrt(x*(1 - x))"}}
    assert fracheat.solve(rod(walls=walls)).u[-1, 0] == 0
    with pytest.raises(ProblemError, match=r"walls\.all: is undefined.*Long jumps read it beyond the wall"):
        fracheat.solve(rod(walls=walls, operator=fractional(0.5)))


JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-2, 3) | st.sampled_from(["x", "u", "sealed", "periodic", "k"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["all", "left", "value", "flux", "t", "k", 1]), inner),
    max_leaves=6,
)  # fmt: skip


@settings(max_examples=500)
@given(st.sampled_from(["domain", "walls", "conservative", "velocity", "parameters"]), JUNK)
def test_any_value_gives_a_problem_or_a_problem_error(key, value):
    try:
        accepted = Problem.from_dict(rod().to_dict() | {key: value})
    except ProblemError as error:
        assert error.key and error.cause
    else:
        assert Problem.from_dict(accepted.to_dict()) == accepted
