"""The page's switches and pickers, without the page."""

import random
import re

import pytest
from editor import Editor
from samples import ROOT
from serving import link_to

from fracheat import ProblemError
from fracheat.layouts.editing.actions import edited
from fracheat.layouts.editing.entries import control_at, control_of, entries_of
from fracheat.layouts.editing.examples import TITLES, example_form
from fracheat.layouts.editing.pickers import preset_of, presets_for
from fracheat.layouts.editing.reading import reading_of
from fracheat.layouts.editing.schema import schema
from fracheat.layouts.editing.walls import kind_of, wall_choices
from fracheat.layouts.form import problem_from
from fracheat.layouts.frame.sidebar import sidebar
from fracheat.layouts.sharing.link import read_link
from fracheat.solver.memory import MEMORY_KINDS
from fracheat.solver.model.walls import WALL_KINDS
from fracheat.solver.model.walls.kind import WallKind
from fracheat.solver.operators import KINDS
from fracheat.solver.problem.problem import KEYS

CONCRETE = {
    "alpha": "1",
    "operator": [{"kind": "laplacian", "weight": "1"}],
    "diffusivity": "2e-12",
    "initial": "0",
    "dim": 1,
    "domain": [["0", "0.1"]],
    "walls": {"left": {"value": "1"}, "right": "sealed"},
    "T": "80*365.25*86400",
    "h": "0.001",
    "tau": "2^24",
}


def switches_of(entries):
    """Each with its present position, and all of its positions."""
    found = {
        "dim": (str(entries["dim"]), ["1", "2"]),
        "place": ("centred" if "X" in entries else "domain", ["centred", "domain"]),
        "method": ("tolerance" if "tolerance" in entries else "mesh", ["mesh", "tolerance"]),
        "derivative": ("alpha" if "alpha" in entries else "memory", ["alpha", "memory"]),
    }

    def chosen(name):
        preset = preset_of(name, entries.get(name), entries["dim"])
        return next((key for key, each in presets_for(name).items() if each is preset), "")

    for name, entry in entries.items():
        if name.startswith("walls."):
            found[f"{name}.kind"] = kind_of(entry), list(wall_choices())
        elif name.startswith("memory") and name.endswith("-kind"):
            found[name] = entry, list(MEMORY_KINDS)
        elif name.endswith("-kind"):
            density = chosen(name.replace("kind", "density"))
            found[name] = f"{entry}:{density}".rstrip(":"), [*KINDS, "levy:tempered", "levy:kernel"]
        elif name in ("diffusivity", "initial"):
            found[f"preset-{name}"] = chosen(name) or "own", list(presets_for(name))
    return found


def first_terms(entries):
    return [(f"remove-{prefix}", "0") for prefix in ("term", "memory") if f"{prefix}-0-kind" in entries]


TEXTS = {
    "vector": ["0.5", "1,0.25"],
    "vectors": ["1, 0; 0, 0.3", "2;3"],
    "axis": ["", "y"],
    "choice": ["zero", "periodic"],
    "step": ["1/8", "1/32", "0.001", "oops"],
    "condition": ["", "x^2 + y^2 < 1", "|x| < s"],
    "share": ["1e-3", ""],
    **dict.fromkeys(
        ("data", "formula", "formulas", "walls", "density"), ("s*x", "t^alpha", "1 +", "sin(x)*sin(y)", "", "0")
    ),
    **dict.fromkeys(("number", "exponent", "spans", "parameters"), ("0.6", "1 + 1", "-3", "1e-9", "8", "")),
}


@pytest.mark.parametrize("seed", range(4))
def test_any_switch_that_is_put_back_restores_every_entry(seed):
    draw = random.Random(seed)
    for example in TITLES:
        editor, steps = Editor(example, draw.choice([1, 2])), []
        for _ in range(25):
            before = editor.entries
            switch, (position, positions) = draw.choice(list(switches_of(before).items()))
            name, chance = (
                draw.choice([name for name in (*before, "region") if control_of(name) in TEXTS]),
                draw.random(),
            )
            if chance < 0.3:
                steps.append(("change", {name: draw.choice(TEXTS[control_of(name)])}))
            elif chance < 0.35:
                steps.append(draw.choice([("add-term", ""), ("add-memory", ""), *first_terms(before)]))
            else:
                steps.append((switch, draw.choice(positions)))
            editor(*steps[-1])
            if chance > 0.7:
                steps.append((switch, position))
                assert editor(switch, position).entries == before, (example, steps)
        assert read_link(link_to(form=editor.form, aside=editor.aside)[1:], 8000)["aside"] == editor.aside


@pytest.mark.parametrize("name", TITLES)
def test_an_example_becomes_its_twin_and_comes_back(name):
    for dim in (1, 2):
        editor = Editor(name, dim)
        for other in (3 - dim, dim, 3 - dim):
            assert editor("dim", str(other)).reply["reading"]["example"] == name
            assert editor.entries == entries_of(example_form(name, other))


def test_what_belongs_to_y_outlasts_edits_and_other_switches_in_1d():
    editor = Editor("two-layers", 2, operator=[{"kind": "local", "sigma": "1, 0; 0, 0.3", "weight": "1"}])
    editor.type("domain.1.1", "0.7")("walls.top.kind", "value").type("walls.top", "sin(t)").type("velocity[1]", "0.2")
    editor("dim", "1").type("term-0-sigma", "2; 0").type("domain.0.1", "3")
    assert problem_from(editor.form).dim == 1
    editor("place", "centred")("place", "domain")("dim", "2")
    assert editor.form["domain"] == [["0", "3"], ["0", "0.7"]] and editor.form["velocity"] == ["", "0.2"]
    assert editor.entries["walls.top"] == {"value": "sin(t)"} and editor.entries["term-0-sigma"] == "2, 0; 0, 0.3"


def test_each_kind_of_wall_keeps_its_formula_and_joined_ends_part_from_either_side():
    editor = Editor(CONCRETE).type("walls.left", "sin(t)")("walls.left.kind", "flux").type("walls.left", "-u")
    editor("walls.left.kind", "sealed")("walls.left.kind", "value")
    assert editor.form["walls"]["left"] == {"value": "sin(t)"}
    assert editor("walls.left.kind", "periodic").form["walls"] == {"left": "periodic", "right": "periodic"}
    assert editor("walls.right.kind", "open").form["walls"] == {"left": {"value": "sin(t)"}, "right": "open"}
    assert editor("walls.left.kind", "flux").form["walls"]["left"] == {"flux": "-u"}


@pytest.mark.parametrize("formula", ["s*sin(x)", "lambda x, s: s*sin(x)", r"$s\sin x$", "sin(x)*s_+"])
def test_formulas_keep_the_value_of_an_s_that_goes_and_get_s_back(formula):
    editor = Editor(initial=formula).type("term-0-s", "0.6")("term-0-kind", "laplacian")
    assert "0.6" in editor.form["initial"] and problem_from(editor.form)
    editor("term-0-kind", "jump")("term-0-kind", "relativistic")
    assert (editor.form["initial"], editor.entries["term-0-s"]) == (formula, "0.6")


def test_a_removed_term_passes_on_nothing_that_was_set_aside():
    editor = Editor().type("term-0-s", "0.3")("term-0-kind", "jump")("add-term", "")("term-1-kind", "fractional")
    editor.type("term-1-s", "0.4")("term-1-kind", "laplacian")("remove-term", "0")("term-0-kind", "fractional")
    assert [term["s"] for term in editor.form["operator"]] == ["0.4"]


def test_a_picker_changes_only_a_box_that_came_with_a_preset_and_says_so():
    def box():
        return editor.form["X"], editor.form["exterior"]

    editor = Editor()("preset-diffusivity", "compact")
    assert box() == ("4", "frozen")
    assert "X = pi, and a periodic exterior" in editor("preset-initial", "sine").reply["notes"]["initial"]
    editor("preset-diffusivity", "layered")("preset-diffusivity", "constant")
    assert box() == ("pi", "periodic")
    assert editor("preset-initial", "gaussian").reply["reading"]["example"] == "spreading"
    editor.type("X", "8")  # as the Green's function has it
    for preset in ("green", "box", "sine"):
        assert not editor("preset-initial", preset).reply["notes"] and box() == ("8", "frozen")


def test_a_mesh_that_works_stays_and_one_that_does_not_is_set_aside():
    editor = Editor(CONCRETE)("dim", "2")
    assert (editor.form["h"], editor.form["tau"], editor.reply["notes"]) == ("0.001", "2^24", {})
    editor = Editor(CONCRETE, h="1e-5")("dim", "2")
    assert editor.form["h"] == "1/256" and "1e-5 is too fine" in editor.reply["notes"]["h"]
    assert editor.type("h", "0.01")("dim", "1").form["h"] == "1e-5"
    assert Editor(alpha="0.5")("dim", "2").form["h"] == "1/8"  # nobody chose the example's 1/32


@pytest.mark.parametrize(
    ("ends", "X"), [(["-1 - 2", "1"], "-(-1 - 2)"), (["-2*L", "L"], "2*L"), (["0", "2*pi"], "2*pi")]
)
def test_the_centred_box_holds_the_domain(ends, X):
    assert Editor(CONCRETE, domain=[ends], parameters={"L": "3"})("place", "centred").form["X"] == X
    assert Editor(X="1 + 2")("place", "domain").form["domain"] == [["-(1 + 2)", "1 + 2"]]


@pytest.mark.parametrize("T", ["80*365.25*86400", "2*10^-9", "years*3.15e7", "1"])
@pytest.mark.parametrize("end", ["0.1", "3*10^-7", "2*pi*1000"])
def test_the_sliders_for_the_steps_suit_any_unit_even_while_the_problem_is_refused(T, end):
    form = CONCRETE | {"T": T, "domain": [["0", end]], "parameters": {"years": "80"}, "h": "1e20", "tau": "1e-29"}
    sliders = reading_of(form)["sliders"]
    for edge in ("min", "max"):
        problem = problem_from(form | {name: f"2^{sliders[name][edge]}" for name in ("h", "tau")})
        counts = problem.domain[0][1] / problem.h, problem.T / problem.tau
        assert all(count > 8000 if edge == "min" else 1 <= count < 40 for count in counts)


@pytest.mark.parametrize(("text", "value"), [("2*10^-12", 2e-12), ("−3×10⁵", -3e5), ("pi/4", 0.7854), ("1e-320", 0)])
def test_a_parameters_slider_stands_at_its_value(text, value):
    slider = reading_of(CONCRETE | {"parameters": {"D": text}})["sliders"]["parameters.D"]
    assert slider["value"] * slider["unit"] == pytest.approx(value, rel=0.01, abs=1e-310)
    assert slider["min"] <= slider["value"] < slider["max"]


def test_a_parameter_is_added_by_name_and_a_removed_one_comes_back():
    editor = Editor()("new-parameter", " k ").type("parameters.k", "2.5")("remove-parameter", "k")
    assert "parameters" not in editor.form
    assert editor("new-parameter", "k").form["parameters"] == {"k": "2.5"}
    for name, cause in (("k", "already"), ("gamma", "a function"), ("2k", "is no name"), ("", "give it a name")):
        with pytest.raises(ProblemError, match=cause):
            editor("new-parameter", name)


def test_an_error_finds_its_control():
    form = CONCRETE | {"walls": {"left": "open", "all": "oops"}}
    keys = ("walls.all", "walls.top", "operator[1].s", "velocity", "T")
    assert [control_at(form, key) for key in keys] == ["walls.right", "walls", "term-1-s", "velocity[0]", "T"]


JUNK = [None, 3, "", "2", "own", "value", [], {}, {"x": 1}, {"operator": 1}, {"dim": 3}, {"walls.left": 5}]
JUNK += [{"parameters": {"k": []}, "changes": {}}, {"key": "initial", "table": {"x": [1, 1]}}, {"domain": [["0"]]}]


def test_any_edit_gives_a_form_or_a_refusal():
    actions = ["change", "table", "add-parameters", "example", "remove-term", "dim", "T", "operator", "term-9-kind"]
    actions += ["walls.top.kind", "walls.left.kind", "preset-initial", "preset-T", "parameters", "nothing", None]
    actions += ["add-memory", "remove-memory", "memory-0-kind", "memory", "derivative"]
    odd = [CONCRETE | {"dim": 2}, CONCRETE | {"walls": {}}, {k: v for k, v in CONCRETE.items() if k != "domain"}]
    for form in (CONCRETE, *odd, None):
        for action, value in [
            *((action, value) for action in actions for value in JUNK),
            ("place", "centred"),
            ("derivative", "memory"),
        ]:
            try:
                assert reading_of(edited(form, {}, action, value)["form"])
            except ProblemError as error:
                assert error.cause
    with pytest.raises(ProblemError):
        edited(CONCRETE, {"domain.1.0|": 5}, "dim", "2")


def test_a_new_kind_of_wall_needs_only_its_registration(monkeypatch):
    monkeypatch.setitem(WALL_KINDS, "robin", WallKind("Robin", "a mixed condition", "flux", "k =", "-{}*u"))
    assert "Robin" in str(sidebar()) and schema()["wallPrompts"]["robin"] == "k ="
    editor = Editor(CONCRETE)("walls.right.kind", "robin").type("walls.right", "2")("walls.right.kind", "sealed")
    state = read_link(link_to(form=editor("walls.left.kind", "robin").form, aside=editor.aside)[1:], 8000)
    walls = edited(state["form"], state["aside"], "walls.right.kind", "robin")["form"]["walls"]
    assert walls == {"left": {"robin": "1"}, "right": {"robin": "2"}}


def test_the_scripts_name_no_key_and_no_kind_of_wall():
    # These are also words of the schema, of a movie's curves, of Plotly or of the page itself.
    names = "|".join({*KEYS, *WALL_KINDS} - {"h", "initial", "exact", "walls", "parameters", "value", "open"})
    for script in (ROOT / "assets" / "scripts").glob("*.js"):
        assert not re.findall(rf"""["'`](?:{names})["'`.]|\bform\.(?:{"|".join(KEYS)})\b(?!\()""", script.read_text())
