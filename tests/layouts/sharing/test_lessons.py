"""What each lesson's "try this" claims, and what a lecturer's own file may hold."""

from dataclasses import replace

import numpy as np
import pytest
from samples import fractional

import fracheat
from fracheat.layouts.elements.prose import prose
from fracheat.layouts.form import problem_from
from fracheat.layouts.sharing.lessons import BUILT_IN, all_lessons, read_lesson
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.wall_twins import wall_twin
from fracheat.solver.fitting.fit import run_fit
from fracheat.solver.fitting.reading.read import read_measurements

LESSONS = {lesson["name"]: lesson for lesson in all_lessons("")["lessons"]}


def before_and_after(name):
    return problem_from(LESSONS[name]["state"]["form"]), problem_from(LESSONS[name]["change"])


def run(task):
    return picture(task, True, lambda *_: None)


def final(task, x, slope=False):
    solution = fracheat.solve(task, frames=2)
    return np.interp(x, solution.x, np.gradient(solution.u[-1], solution.x) if slope else solution.u[-1])


def test_every_lesson_is_typeset_and_has_its_claim_tested():
    assert len(LESSONS) == len(list(BUILT_IN.iterdir())) == 16
    for name, lesson in LESSONS.items():
        assert f"test_{name.replace('-', '_')}" in globals()
        assert "<math" in lesson["text"] and not {"\\", "$", "*"} & set(lesson["text"] + lesson["try"])


def test_memory():
    _, tried = before_and_after("memory")
    own, classical = run(tried).spreading, run(classical_twin(tried)).spreading
    assert np.interp(0.05, own.t, own.peak) < np.interp(0.05, classical.t, classical.peak)
    assert own.t[-1] == 4 and own.peak[-1] > 2 * classical.peak[-1]


def test_brick():
    plain, trapping = (run(task).spreading for task in before_and_after("brick"))
    assert np.interp([0.25, 1], plain.t, plain.mass) == pytest.approx([0.24, 0.48], abs=0.005)
    assert trapping.mass[-1] / np.interp(0.25, trapping.t, trapping.mass) == pytest.approx(4**0.25, abs=0.01)


def test_two_layers():
    conservative, plain = before_and_after("two-layers")
    assert final(conservative, 0.5) == pytest.approx(1 / 1.1, abs=1e-3)
    assert final(plain, [0.25, 0.5]) == pytest.approx([0.75, 0.5], abs=1e-9)


def test_invasion():
    def fronts(task):
        solution = fracheat.solve(task, frames=3)
        return [round(np.interp(-0.5, -u, solution.x)) for u in solution.u[1:]]

    steps, jumps = before_and_after("invasion")
    for mesh in ({}, {"h": 1 / 8, "tau": 1 / 256}):
        assert fronts(replace(steps, **mesh)) in ([7, 13], [7, 14])
        early, late = fronts(replace(jumps, **mesh))
        assert early == 8 and 30 < late < 40


def test_cement():
    start, shown = before_and_after("cement")
    example = FIT_EXAMPLES[LESSONS["cement"]["state"]["options"]["fit"]["data"]]
    assert start == fracheat.Problem.from_dict(example.problem)
    data = read_measurements(example.content()).data
    outcome = run_fit(start, data, example.free)
    assert outcome.is_anomalous and 0.11 < outcome.classical.rms < 0.115 and round(outcome.best.rms, 3) == 0.025
    assert outcome.best.values == pytest.approx({"alpha": shown.alpha, **shown.parameters}, rel=2e-3)
    assert round(2 ** (2 / shown.alpha), 1) == 5.6


def test_changes_and_pins_keep_the_other_parameters_and_walls(tmp_path):
    more = 'parameters = { k = 1 }\n[[pin]]\nwalls = { right = "open" }\n[[pin]]\nX = 2\n'
    (tmp_path / "own.toml").write_text((BUILT_IN / "9-brick.toml").read_text() + more)
    lesson = read_lesson(tmp_path / "own.toml")
    opened, centred = lesson["state"]["pins"]
    assert lesson["change"]["parameters"] == {"D0": "0.01", "k": "1"}
    assert opened["walls"] == {"left": {"value": "1"}, "right": "open"}
    assert centred["X"] == "2" and "walls" not in centred


def test_long_jumps():
    _, tried = before_and_after("long-jumps")
    near, far = final(tried, [5, 10])
    assert far / near == pytest.approx(1 / 4, abs=0.01)
    assert far > 1e6 * abs(final(classical_twin(tried), 10))


def test_same_width():
    _, tried = before_and_after("same-width")
    own, classical = run(tried).spreading, run(classical_twin(tried)).spreading
    late = own.t > 1
    assert np.polyfit(np.log(own.t[late]), np.log(own.width[late]), 1)[0] == pytest.approx(0.5, abs=0.03)
    assert own.width[-1] == pytest.approx(classical.width[-1], rel=0.2)
    assert 1.8 < own.peak[-1] / classical.peak[-1] < 2


def test_mittag_leffler():
    _, tried = before_and_after("mittag-leffler")
    assert round(100 * final(tried, np.pi / 2)) == 19
    assert round(100 * fracheat.exact(classical_twin(tried)).u[-1].max(), 2) == 0.03
    other = replace(tried, operator=[fractional(0.2)])
    assert final(other, np.pi / 2) == pytest.approx(final(tried, np.pi / 2), abs=1e-4)


def test_barrier():
    given, tried = before_and_after("barrier")
    layer, behind = np.linspace(1, 2, 33), np.linspace(2, 4, 65)
    assert np.abs(final(given, behind)).max() < 1e-12
    assert not final(tried, layer).any() and round(final(tried, behind).max(), 2) == 0.02


def test_wetting_front():
    _, tried = before_and_after("wetting-front")
    (centre, far), (classical_centre, classical_far) = (
        final(p, [0, 3.5], True) for p in (tried, classical_twin(tried))
    )
    assert far > 2 * classical_far and centre > classical_centre


def test_first_step():
    given, tried = before_and_after("first-step")
    errors, halved, graded = (run(task).exact.max for task in (given, replace(given, tau=given.tau / 2), tried))
    assert errors.argmax() == 0 and 2**-given.alpha < halved.max() / errors.max() < 1
    assert halved.max() > 2 / 3 * errors.max() and graded.max() < errors.max() / 10 and tried.tau == given.tau


def test_traps():
    pinned, tempered = (run(task).spreading for task in before_and_after("traps"))
    assert LESSONS["traps"]["state"]["pins"] == [LESSONS["traps"]["state"]["form"]]
    for own, slope in ((pinned, 1 / 4), (tempered, 1 / 2)):
        assert np.polyfit(np.log(own.t[own.t > 8]), np.log(own.width[own.t > 8]), 1)[0] == pytest.approx(
            slope, abs=0.02
        )
    assert np.interp(0.005, tempered.t, tempered.width / pinned.width) < 1.1
    assert 4 < tempered.width[-1] / pinned.width[-1] < 5


def test_bell():
    given, tried = before_and_after("bell")
    x = np.linspace(0, 5, 161)
    assert final(given, x).argmax() == 0
    humps = final(replace(given, alpha=1.5), x)
    assert humps.max() > 1.5 * humps[0] and humps.max() < 0.5
    assert final(tried, x) == pytest.approx(np.exp(-4 * (x - 3) ** 2) / 2, abs=0.005)


def test_one_name():
    given, tried = before_and_after("one-name")
    assert final(wall_twin(given, "spectral"), 0) / final(given, 0) == pytest.approx(0.72, abs=0.005)
    assert run(wall_twin(given, "sealed")).spreading.mass == pytest.approx(4 / 3, abs=1e-4)
    assert final(wall_twin(tried, "spectral"), [0, 0.9]) == pytest.approx(final(tried, [0, 0.9]), abs=1e-12)


def test_disc():
    for task, power, height in zip(before_and_after("disc"), (0.5, 1), (2 / np.pi, 1 / 4), strict=True):
        state, x = fracheat.steady(task), np.array([0, 0.5, 0.75])
        assert state.at(x=x, y=0) == pytest.approx(height * (1 - x**2) ** power, abs=0.008)


def test_degenerate():
    given, tried = before_and_after("degenerate")
    streak, spot = (fracheat.solve(task, frames=2) for task in (given, tried))
    beside = np.abs(streak.x[:, None] - streak.x) > 1
    assert np.abs(streak.u[-1][beside]).max() < 1e-8 and streak.u[-1].diagonal()[16] > 1e-3
    assert spot.u[-1] == pytest.approx(np.rot90(spot.u[-1]), abs=1e-8) and spot.u[-1][beside].max() > 0.01


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (("alpha = 0.8", "alpha = 8"), "problem.alpha: must lie in"),
        (("alpha = 0.3", "alfa = 0.3"), "change.alfa: is not a known key"),
        (('"compare"', '"none"'), "view: must be one of"),
        (('"Memory"', '"$\\tau$"'), "title: has lost a backslash"),
        (("title =", "title"), "not valid TOML"),
    ],
)
def test_a_broken_file_is_named_and_spoils_nothing(tmp_path, damage, fault):
    (tmp_path / "mine.toml").write_text((BUILT_IN / "1-memory.toml").read_text().replace(*damage))
    found = all_lessons(str(tmp_path))
    assert (
        len(found["lessons"]) == len(LESSONS)
        and found["faults"][0].startswith("mine.toml: ")
        and fault in found["faults"][0]
    )


@pytest.mark.parametrize("text", ["<img src=x>", r"$\text{<img src=x>}$", r"$\href{javascript:x}{a}$", r"$\frac{<img$"])
def test_a_lessons_text_stays_text(text):
    assert "<img" not in prose(text) and "href=" not in prose(text)
