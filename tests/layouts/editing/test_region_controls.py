"""Spectral walls and regions in the page's form, without the page."""

from dataclasses import replace

from editor import Editor
from serving import link_to

from fracheat.layouts.editing.examples import example_form
from fracheat.layouts.form import problem_from
from fracheat.layouts.frame.equation import statement_latex
from fracheat.layouts.sharing.link import read_link
from fracheat.layouts.views.shared.run_names import run_label
from fracheat.solver.solution.choice import method_for

DISC = "(x - 0.5)^2 + (y - 0.25)^2 < 0.05"


def test_a_spectral_wall_is_a_choice_that_keeps_its_formula():
    editor = Editor("rod")
    plain = problem_from(editor.form)
    editor("walls.left.kind", "value:spectral").type("walls.left", "t")
    assert editor.form["walls"]["left"] == {"value": "t", "spectral": True}
    task = problem_from(editor("walls.left.kind", "sealed")("walls.left.kind", "value:spectral").form)
    assert run_label(task, plain).endswith("left spectral value t") and "spectral" in statement_latex(task)
    assert problem_from(editor("walls.left.kind", "value").form) == plain


def test_a_region_takes_the_mesh_and_one_value_and_gives_both_back():
    editor = Editor("two-layers", 2)("method", "tolerance").type("tolerance", "1e-3")
    before = editor.entries
    task = problem_from(editor.type("region", DISC).form)
    assert method_for(task) and task.tolerance is None and "region" not in editor.reply["reading"]["idle"]
    assert run_label(task, replace(task, region=None)).endswith(f"where {DISC}, outside value 1")
    assert "Clear the region" in editor("method", "tolerance").reply["notes"]["h"] and "tolerance" not in editor.form
    assert editor.type("region", " ").entries == before
    editor.type("region", DISC).type("walls.top", "x")
    assert all(wall == {"value": "x"} for wall in problem_from(editor.form).walls.values())
    for away, back in ((("place", "centred"), ("place", "domain")), (("dim", "1"), ("dim", "2"))):
        before = editor.entries
        task = problem_from(editor(*away).form)
        assert (task.region, task.tolerance) == (None, 1e-3) and editor(*back).entries == before


def test_a_region_on_the_line_goes_into_the_plane_and_a_link_opens_it_on_the_mesh():
    assert problem_from(Editor("rod").type("region", "x > 0.3")("dim", "2").form).region == "x > 0.3"
    form = {key: entry for key, entry in example_form("rod", 1).items() if key not in ("h", "tau")}
    opened = read_link(link_to(form=form | {"region": "x > 0.3", "tolerance": "1e-4"})[1:], 8000)["form"]
    assert problem_from(opened).h == 1 / 128
