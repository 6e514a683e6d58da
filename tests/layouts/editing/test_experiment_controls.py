"""Shapes, observables and units in the page's form."""

from base64 import urlsafe_b64decode

import numpy as np
import pytest
from editor import Editor

from fracheat import Problem, ProblemError
from fracheat.layouts.form import problem_from
from fracheat.layouts.views.shared.accuracy_panel import accuracy_figure
from fracheat.solver.analysis.picture import picture


def test_a_round_shape_takes_a_tolerance_and_radii_and_gives_them_back():
    editor = Editor("porous")
    before = editor.form
    problem = problem_from(editor("shape", "sphere").form)
    assert (problem.shape, problem.tolerance, problem.domain) == ("sphere", 1e-6, ((0, 2),))
    assert "left-wall" in editor.reply["reading"]["idle"]
    assert "tolerance" in editor("method", "mesh").reply["notes"]
    assert problem_from(editor("dim", "2").form).shape == "flat"
    assert editor("dim", "1")("shape", "flat").form == before


def test_the_wall_at_the_centre_waits_until_the_sample_is_hollow():
    editor = Editor("rod")("shape", "cylinder")
    assert problem_from(editor.form).shape == "cylinder"
    editor = Editor("two-layers")("shape", "cylinder")
    assert "left" not in problem_from(editor.form).walls
    assert problem_from(editor.type("domain.0.0", "0.2").form).walls["left"] == {"value": "1"}


def test_observables_are_added_ready_and_come_back_with_their_formulas():
    editor = Editor("rod")("new-observable", "released")("new-observable", "probe")
    assert dict(problem_from(editor.form).observe) == {"probe": "u((1)/2)", "released": "100*(1 - mean(u))"}
    editor.type("observe.probe", "u(0.1)")("remove-observable", "probe")("new-observable", "probe")
    assert editor.form["observe"]["probe"] == "u(0.1)"
    for name in ("probe", "t", "a b", ""):
        with pytest.raises(ProblemError):
            editor("new-observable", name)


def test_quantities_slide_in_their_own_unit_and_are_converted_once_when_alpha_moves():
    editor = Editor("column").type("units.length", "cm").type("units.time", "s").type("T", "1 [min]")
    editor.type("parameters.D0", "2 [mm^2/s]")
    assert editor.reply["reading"]["sliders"]["parameters.D0"]["suffix"] == " [mm^2/s]"
    problem = problem_from(editor.type("alpha", "0.7").form)
    assert (problem.parameters["D0"], editor.form["T"]) == (0.02, "1 [min]") and "diffusivity" in editor.reply["notes"]
    assert "units" not in editor.type("units.length", "").type("units.time", " ").form


def test_the_rms_error_in_a_sphere_lies_below_the_largest():
    keys = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": 360, "initial": 1, "T": 48, "shape": "sphere"}
    bead = Problem(**keys, domain=[[0, 200]], walls={"right": {"value": 0}}, tolerance=1e-3)
    curves = {own["name"]: own["y"] for own in accuracy_figure(picture(bead, True, lambda *_: None), 1e-3)["data"]}
    rms, largest = (
        np.nanmax(np.frombuffer(urlsafe_b64decode(y["bdata"]), y["dtype"])) for y in list(curves.values())[1::-1]
    )
    assert 0 < rms < largest
