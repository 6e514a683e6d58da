"""Problems whose equation may not be the one that was meant: each gets one warning, and its remedy works."""

import math
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from samples import ROOT, fractional, problem, slab

import fracheat
from fracheat.__main__ import main
from fracheat.layouts.form import form_of, problem_from
from fracheat.layouts.sharing.lessons import all_lessons
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.presets import DENSITIES, DIFFUSIVITIES, EXAMPLES, INITIAL_DATA, SAMPLES, Example
from fracheat.solver.problem.problem_file import read_toml

LAYERS = {
    "diffusivity": "where(x < 0.5, 1, 0.1)",
    "walls": {"left": {"value": 1}, "right": {"value": 0}},
    "T": 50,
    "tau": 1,
}
SEALED = {"walls": {"all": "sealed"}}
PLATE = {"domain": [[0, 1], [0, 2]], "h": 0.1}
MEMORY = SEALED | {"alpha": 0.5}
TOLERANCE = {"h": None, "tau": None, "tolerance": 1e-4}
FORM, DOSE, JUMP = "set conservative to true", "no rate of amount under memory", "the jump, not the place"


def flux(given, **others):
    return MEMORY | {"walls": {"left": {"flux": given}, "all": "sealed", **others}}


def levy(density, **others):
    return SEALED | {"operator": {"kind": "levy", "density": density}} | others


def mass(task):
    solution = fracheat.solve(task, times=[task.T])
    return np.trapezoid(solution.u[-1], solution.x)


@pytest.mark.parametrize("method", [{}, TOLERANCE], ids=["mesh", "tolerance"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (LAYERS, f"diffusivity: varies in space.*{FORM}"),
        ({"diffusivity": "2e-12*(1 + 9*(x > 0.97))"}, FORM),
        ({"diffusivity": "1/(2 - u)"}, f"diffusivity: depends on u.*{FORM}"),
        ({"diffusivity": {"x": [0, 1], "value": [1, 2]}}, FORM),
        ({"diffusivity": {"u": [0, 1], "value": [1, 2]}}, FORM),
        ({"diffusivity": lambda x, t: 1 + x * t}, FORM),
        (PLATE | {"diffusivity": "1 + y"}, FORM),
        ({"diffusivity": "1 + 9*(x > 0.5)*(0.2 < t < 0.4)"}, FORM),
        ({"diffusivity": "(1 + 99*t)*(1 + u*(0.2 < t < 0.4))"}, FORM),
        ({"diffusivity": lambda x, t: 1 + x * (t > 0.2) * (t < 0.4)}, FORM),
        ({"velocity": ["x*(0.2 < t < 0.4)"]}, f"velocity: .*{FORM}"),
        (PLATE | {"velocity": ["1", "y*exp(-((t - 0.35)/0.05)^2) + t"]}, FORM),
        ({"velocity": ["-x"]}, f"velocity: .*{FORM}"),
        ({"velocity": ["where(x < 0.3, 1, 2)"], "diffusivity": "1 + x"}, f"as does the velocity.*{FORM}"),
        (PLATE | {"velocity": ["x", lambda y: y]}, FORM),
        (MEMORY | {"source": "t < 0.5"}, f"source: is {DOSE}"),
        (MEMORY | {"source": "2"}, DOSE),
        (MEMORY | {"source": "-(0.2 < t < 0.5)*exp(-9*x^2)"}, DOSE),
        (MEMORY | {"source": "(t < 0.5) - u"}, DOSE),
        (MEMORY | {"source": "(t < 0.5) - 0.1^alpha*u"}, DOSE),
        (MEMORY | {"source": "(t < 0.5) + 0.1^alpha*(1 - u)"}, DOSE),
        (MEMORY | {"source": lambda t: math.exp(-t)}, DOSE),
        (MEMORY | PLATE | {"source": "(mod(t, 0.5) < 0.25)*x*y"}, DOSE),
        ({"alpha": 0.9, "source": "t < 0.5"}, DOSE),
        (flux("t < 0.5"), f"walls.left: is {DOSE}"),
        (flux("1"), DOSE),
        (flux({"t": [0, 0.5, 1], "value": [0, 1, 0]}, right={"value": 0}), DOSE),
        (flux("t < 0.5") | {"source": "t < 0.5"}, DOSE),
        (levy("(2 - exp(-x^2))/(pi*r^2)"), rf"operator\[0\].density: .*{JUMP}"),
        (levy(lambda r, x: (2 + np.cos(x)) * np.exp(-r)), JUMP),
        (levy("(2 - exp(-x^2 - y^2))*exp(-r)", **PLATE), JUMP),
        (levy("(2 - exp(-y^2))*exp(-r)", **PLATE), JUMP),
    ],
    ids=lambda value: "" if isinstance(value, dict) else value[-12:],
)
def test_another_meaning_is_pointed_out_once(data, message, method):
    (caution,) = cautions_for(slab(**data | method))
    assert re.search(message, str(caution))


@pytest.mark.parametrize(
    "data",
    [
        LAYERS | {"conservative": True},
        LAYERS | {"conservative": False},
        {"diffusivity": "1 + t"},
        {"diffusivity": lambda x, t: 1 + t},
        {"diffusivity": "exp(k*u)*where(x < 2, 1, 3)", "parameters": {"k": 0}},
        {"diffusivity": "1 + x", "initial": "1", "exact": "1"},
        {"velocity": ["sin(t)"]},
        PLATE | {"velocity": ["y", "-x"]},
        PLATE | {"velocity": ["2*sin(3*x)*cos(2*y)", "-3*cos(3*x)*sin(2*y)"]},
        {"source": "t < 0.5"},
        {"alpha": 0.5, "source": "1"},
        MEMORY | {"source": "u*(1 - u)"},
        MEMORY | {"source": "cos(pi*x)"},
        MEMORY | {"source": "gamma(1 + alpha)"},
        MEMORY | {"source": "(t > 0.2)*abs(t - 0.2)^(1 - alpha) - 0.1^alpha*u"},
        MEMORY | {"source": "0.1^alpha*(1 - u)"},
        {"diffusivity": "1 + 9*(x < 2)*(0.2 < t < 0.4)"},
        PLATE | {"velocity": ["x*(0.2 < t < 0.4)", "-y*(0.2 < t < 0.4)"]},
        MEMORY | {"source": "t^-0.5"},
        MEMORY | {"source": lambda t: t**0.5 - max(t - 0.5, 0) ** 0.5},
        MEMORY | {"source": "2*sqrt(t/pi) + 0*(t < 2)", "exact": "t"},
        flux("2*((t < 0.5) - u)"),
        flux("t < 0.5", right={"flux": "-u"}) | {"velocity": ["1"]},
        levy("(2 - exp(-x^2))/(pi*abs(x)^2)"),
        levy("(1 + x^2/r^2)*exp(-r)", **PLATE),
        levy("exp(-x^2 - 2*y^2)", **PLATE),
    ],
)
def test_what_is_plainly_meant_gets_no_word(data):
    assert cautions_for(slab(**data)) == []


def test_nothing_that_is_shipped_gets_a_word():
    tasks = [each.problem(dim) for each in (*EXAMPLES.values(), *SAMPLES.values()) for dim in (1, 2)]
    tasks += map(fracheat.Problem.load, (ROOT / "examples").glob("*.toml"))
    tasks += [fracheat.Problem.from_dict(read_toml(path)["problem"]) for path in (ROOT / "assets/fits").glob("*.toml")]
    for lesson in all_lessons("")["lessons"]:
        tasks += map(problem_from, filter(None, [lesson["state"]["form"], lesson["change"], *lesson["state"]["pins"]]))
    opening = EXAMPLES["spreading"].problem()
    tasks += [replace(opening, operator={"kind": "levy", "density": each.line}) for each in DENSITIES.values()]
    tasks += [replace(opening, alpha=alpha, operator=fractional(s)) for alpha in (0.05, 1) for s in (0.05, 0.5, 0.99)]
    tasks += [Example("", name, "gaussian").problem() for name in DIFFUSIVITIES]
    tasks += [Example("", "constant", name).problem() for name in INITIAL_DATA if name != "bump"]
    assert [str(caution) for task in tasks for caution in cautions_for(task)] == []


@pytest.mark.parametrize(
    ("data", "as_stated", "as_remedied"),
    [(LAYERS, 0.5, 1 / 1.1), (LAYERS | {"diffusivity": "1/(1 - u)", "walls": {"left": {"value": 0.5}, "right": {"value": 0}}}, 0.25, 1 - 0.5**0.5)],
)  # fmt: skip
def test_the_conservative_form_is_the_remedy(data, as_stated, as_remedied):
    task = slab(**data)
    (caution,) = cautions_for(task)
    for each, middle in ((task, as_stated), (replace(task, **caution.changes), as_remedied)):
        assert fracheat.solve(each).at(x=0.5, t=50) == pytest.approx(middle, abs=1e-6)


def test_it_keeps_the_mass_under_a_drift():
    task = slab(
        **SEALED, domain=[[-5, 5]], velocity=["-x"], diffusivity=0.5, initial="exp(-x^2)/sqrt(pi)", h=0.05, tau=0.005
    )
    (caution,) = cautions_for(task)
    assert mass(task) == pytest.approx(1 / math.e, abs=2e-3) and mass(
        replace(task, **caution.changes)
    ) == pytest.approx(1)


def test_the_choice_of_the_papers_form_is_kept(tmp_path):
    chosen, unstated = slab(**LAYERS, conservative=False), slab(**LAYERS)
    assert chosen == unstated and chosen.conservative is unstated.conservative is False
    for task in (chosen, unstated):
        task.save(tmp_path / "p.toml")
        copies = (
            fracheat.Problem.load(tmp_path / "p.toml"),
            problem_from(form_of(task)),
            replace(task, T=40),
            pickle.loads(pickle.dumps(task)),
        )
        assert [len(cautions_for(copy)) for copy in copies] == [task is unstated] * 4
    assert problem(conservative=False).to_dict()["format"] == 1


@pytest.mark.parametrize("alpha", [0.3, 0.8, 1])
@pytest.mark.parametrize("key", ["source", "flux"])
def test_the_key_that_the_warning_names_supplies_the_dose(key, alpha):
    stated = flux("t < 1") if key == "flux" else MEMORY | {"source": "t < 1"}
    (caution,) = cautions_for(slab(**stated | TOLERANCE | {"T": 100}))
    remedy, rate = caution.cause.split()[-1], "2*(1 < t < 4)"
    dosed = (
        {"supply": rate, "walls": {"all": "sealed"}}
        if remedy == "supply"
        else {"walls": {"left": {remedy: rate}, "all": "sealed"}}
    )
    remedied = slab(**TOLERANCE | dosed | {"T": 100, "alpha": alpha})
    assert cautions_for(remedied) == [] and mass(remedied) == pytest.approx(6, abs=1e-3)


def test_python_and_the_terminal_say_the_same_and_solve_as_stated(tmp_path, capsys):
    task = slab(**MEMORY | TOLERANCE, source="t < 1", T=100)
    with pytest.warns(UserWarning, match=DOSE) as caught:
        assert mass(task) == pytest.approx((10 - 99**0.5) / math.gamma(1.5), abs=2e-4)
    task.save(tmp_path / "p.toml")
    assert main(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / "out.npz")]) == 0
    assert [f"fracheat: warning: {one.message}" for one in caught] == capsys.readouterr().err.splitlines()


@pytest.mark.parametrize("place", [{"X": 2}, {"X": None, "domain": [[-2, 4]], "walls": {"all": "open"}}])
def test_a_frozen_exterior_that_changes_the_answer_says_by_how_much(place):
    task = problem(**place, h=1 / 32)
    (caution,) = cautions_for(task)
    whole = fracheat.solve(replace(task, **TOLERANCE), times=[1]).at(x=-2, t=1)
    assert float(re.search(r"about (\S+) at", caution.cause)[1]) == pytest.approx(whole - math.exp(-4), rel=0.05)
    wider = replace(task, **caution.changes)
    assert cautions_for(wider) == cautions_for(replace(task, **TOLERANCE)) == []
    assert fracheat.solve(wider).at(x=-2, t=1) == pytest.approx(whole, abs=0.01)


def test_the_estimate_tells_of_a_cut_that_costs_more_than_the_error_shown():
    task = problem(alpha=1, operator={"kind": "laplacian"}, X=3, h=1 / 32, tau=1 / 128)
    edge = math.exp(-9 / 5) / 5**0.5 - fracheat.solve(task).u[-1, -1]
    assert float(re.search(r"changes u by (\S+)\.$", fracheat.error(task).verdict)[1]) == pytest.approx(edge, rel=0.05)
    assert "changes u by" not in fracheat.error(replace(task, X=8)).verdict
