"""Memories and waves in the page's form, its equation and its legends, without the page."""

import re
from dataclasses import replace

import numpy as np
import pytest
from editor import Editor
from scipy.special import gamma
from serving import link_to

from fracheat import ProblemError
from fracheat.layouts.editing.entries import control_at
from fracheat.layouts.editing.examples import example_form
from fracheat.layouts.elements.kernel_sketch import kernel_sketch
from fracheat.layouts.form import form_of, problem_from
from fracheat.layouts.frame.box_message import box_message
from fracheat.layouts.frame.equation import equation, equation_latex, statement_latex
from fracheat.layouts.sharing.link import read_link
from fracheat.layouts.views.shared.run_names import parameter_list, run_label, run_name

PLAIN = problem_from(example_form("spreading", 1))
TERMS = [
    {"kind": "caputo", "alpha": 0.5, "tempering": 2},
    {"kind": "exchange", "rate": 3, "weight": 0.5},
    {"kind": "distributed", "density": "2*a"},
    {"kind": "exchange", "rate": 7},
]


def with_memory(*terms, **more):
    return replace(PLAIN, alpha=None, memory=terms, **more)


def refusal_of(form):
    with pytest.raises(ProblemError) as caught:
        problem_from(form)
    message = box_message(form, caught.value)
    return message | {"control": control_at(form, message["key"])}


def test_a_memory_is_edited_as_the_operator_is_and_each_way_is_as_it_was_left():
    editor = Editor()("derivative", "memory")
    assert problem_from(editor.form) == with_memory({"kind": "caputo", "alpha": 0.8})
    assert editor.type("memory-0-alpha", "0.5")("derivative", "alpha").form == example_form("spreading", 1) | {
        "alpha": "0.5"
    }
    editor("derivative", "memory").type("memory-0-tempering", "2")("add-memory", "")("add-memory", "")
    editor.type("memory-1-rate", "3").type("memory-1-weight", "1/2")("memory-2-kind", "distributed")
    assert problem_from(editor.form) == with_memory(*TERMS[:3]) and len(editor.form["operator"]) == 1
    editor("derivative", "alpha").type("alpha", "1.5")
    state = read_link(link_to(form=editor.form, aside=editor.aside)[1:], 8000)
    editor.form, editor.aside = state["form"], state["aside"]
    assert problem_from(editor("derivative", "memory")("remove-memory", "1").form) == with_memory(TERMS[0], TERMS[2])
    assert editor("derivative", "alpha").form["alpha"] == "1.5"


def test_a_wave_becomes_a_memory_of_order_1_and_says_so():
    editor = Editor(alpha="1.5", initial_rate="x")("derivative", "memory")
    assert "α = 1.5" in editor.reply["notes"]["memory"]
    assert problem_from(editor.form) == with_memory({"kind": "caputo", "alpha": 1})
    assert problem_from(editor("derivative", "alpha").form) == replace(PLAIN, alpha=1.5, initial_rate="x")


def test_formulas_keep_the_value_of_an_alpha_that_goes_and_get_it_back():
    editor = Editor(source="t^alpha")("derivative", "memory")("memory-0-kind", "exchange")
    assert problem_from(editor.form).source == "t^(0.8)"
    assert editor("derivative", "alpha").form["source"] == "t^alpha"


@pytest.mark.parametrize(("alpha", "applies"), [("1.01", True), ("1", False), ("0.3", False), ("3*c", True)])
def test_the_initial_rate_is_kept_but_counts_and_shows_only_above_1(alpha, applies):
    editor = Editor(alpha="2", parameters={"c": "0.5"}).type("initial_rate", "sin(x)").type("alpha", alpha)
    assert editor.form["initial_rate"] == "sin(x)"
    assert ("initial_rate" not in editor.reply["reading"]["idle"]) == applies
    assert problem_from(editor.form).initial_rate == ("sin(x)" if applies else "0")
    assert Editor(initial_rate="1 +").type("alpha", "0.8").reply["reading"]["example"] == "spreading"


@pytest.mark.parametrize(("example", "cause"), [("column", "clear the velocity"), ("brick", "change D")])
def test_what_a_wave_cannot_have_is_told_under_the_slider_that_was_moved(example, cause):
    message = refusal_of(example_form(example, 1) | {"alpha": "1.2"})
    assert message["control"] == "alpha" and cause in message["cause"]


def test_an_error_stands_under_its_box_and_its_offer_mends_it():
    whole = form_of(with_memory(*TERMS))
    for box in ("0-alpha", "0-tempering", "1-rate", "1-weight", "2-density"):
        name = f"memory-{box}"
        assert refusal_of(Editor(whole).type(name, "-1").form)["control"] == name
        editor = Editor(whole, initial_rate="hidden").type(name, "c*a" if "density" in box else "c")
        message = refusal_of(editor.form)
        assert message["control"] == name
        assert dict(problem_from(editor("add-parameters", message["offer"]).form).parameters) == {"c": 1}
    assert refusal_of(Editor(whole).type("memory-0-alpha", "1.5").form)["control"] == "memory-0-alpha"
    assert refusal_of(Editor()("derivative", "memory").type("memory-0-weight", "0").form)["control"] == "memory"


def test_a_link_needs_an_alpha_or_a_memory():
    form = {key: entry for key, entry in form_of(PLAIN).items() if key != "alpha"}
    with pytest.raises(ProblemError, match="damaged"):
        read_link(link_to(form=form)[1:], 8000)


def test_the_equation_and_the_legends_follow():
    task, wave = with_memory(*TERMS), replace(PLAIN, alpha=1.5, initial_rate="sin(x)")
    assert problem_from(form_of(task)) == task and problem_from(form_of(wave)) == wave
    assert equation_latex(task).startswith(
        r"\partial_t^{0.5,\,2} u + 0.5\,\partial_t w_{2} + {\textstyle\int_0^1} \rho"
    )
    for definition in (r"\partial_t w_{2} = 3\,{(u - w_{2})}", r"\partial_t w_{4} = 7", r"\rho{(a)} = 2"):
        assert definition in statement_latex(task)
    assert r"\partial_t u_0 = \mathrm{sin}" in statement_latex(wave) and "\\" not in equation(task) + equation(wave)
    assert run_name(with_memory(TERMS[0])) == "α = 0.5, λ = 2, s = 0.75"
    both = "caputo (α = 0.5, λ = 2) + exchange (k = 3, weight = 0.5)"
    assert run_label(with_memory(*TERMS[:2]), PLAIN) == f"{both}, s = 0.75"
    assert parameter_list(with_memory(*TERMS[:2]), ("alpha",))[:3] == [both, "s = 0.75", "D = 1"]
    assert run_label(wave, PLAIN) == "α = 1.5, s = 0.75, ∂ₜu₀ = sin(x)"


@pytest.mark.parametrize("T", [1, 1e7])
def test_the_plot_of_the_kernel_has_the_values_that_its_ticks_state(T):
    terms = [{"kind": "caputo", "alpha": 0.5}, {"kind": "exchange", "rate": 30 / T, "weight": T**0.5}]
    sketch = kernel_sketch(with_memory(*terms, {"kind": "caputo", "alpha": 1}, T=T, tau=T))
    first, last, top, bottom = (int(power.replace("−", "-")) for power in re.findall(r">(−?\d+)</tspan>", sketch))
    x, y = np.array([point.split(",") for point in re.findall(r'points="(.*?)"', sketch)[-1].split()], float).T
    t, kernel = 10 ** np.interp(x, [50, 274], [first, last]), 10 ** np.interp(y, [6, 60], [top, bottom])
    assert t[-1] == T and kernel == pytest.approx(t**-0.5 / gamma(0.5) + 30 / T**0.5 * np.exp(-30 * t / T), rel=0.03)
    assert sketch.count("<polyline") == 3 and "Order 1 has no kernel" in sketch
    assert "died away" in kernel_sketch(with_memory({"kind": "exchange", "rate": 1e9})) and not kernel_sketch(PLAIN)
