import re
from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, reference, sine_rod

import fracheat
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.levels import time_levels

MISSED = "so the solution misses it"
PLATE = {"domain": [[0, 2], [3, 4]]}
TEMPERED = {"kind": "levy", "density": "exp(-3*r)/r^2"}


def left(wall):
    return {"walls": {"left": wall, "all": "sealed"}}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (left({"value": "0.11 < t < 0.111"}), f"walls.left: .*{MISSED}. Lower tau"),
        (left({"flux": "(0.11 < t < 0.111)*(1 - u)"}), f"walls.left: .*{MISSED}"),
        (left({"value": lambda t: 1.0 * (0.11 < t < 0.111)}), MISSED),
        (left({"value": {"t": [0, 0.11, 0.111, 0.112, 1], "value": [0, 0, 1, 0, 0]}}), f"t = 0.111.*{MISSED}"),
        ({"walls": {"all": {"value": "0.11 < t < 0.111"}}}, f"walls.all: .*{MISSED}"),
        (PLATE | {"walls": {"right": {"flux": "x*(3.3 < y < 3.301)"}, "all": "sealed"}}, f"is 2 at y = 3.3.*{MISSED}"),
        ({"walls": {"all": {"value": "1.3 < x < 1.301"}}, "operator": fractional(0.5)}, f"x = 1.3.*{MISSED}"),
        (PLATE | {"initial": "(x - 0.3)^2 + (y - 3.3)^2 < 1e-8"}, f"y = 3.3.*{MISSED}"),
        ({"velocity": ["9*(0.3 < x < 0.301)"], "conservative": True}, rf"velocity\[0\]: .*{MISSED}"),
        ({"source": "u*(1 - u)*(0.11 < t < 0.111)"}, f"source: .*{MISSED}"),
        ({"diffusivity": "exp(u)*(1 - (0.3 < x < 0.301))", "conservative": False}, f"diffusivity: .*{MISSED}"),
        (left("open") | {"initial": "exp(-(x + 20)^2)"}, "varies only outside the domain .*x = -(19.9|20).*Widen it"),
        (PLATE | {"initial": "x*y", "walls": {"left": "sealed", "right": "sealed", "all": "periodic"}}, "y = 4 wraps"),
        ({"domain": [[0, 1], [0, 0.125]], "h": 0.1}, "h: becomes 0.0625 along y"),
        ({"parameters": {"k": 1, "D0": 2}, "diffusivity": "D0"}, "parameters.k: appears in no formula"),
        ({"velocity": ["1"], "diffusivity": 1 / 320}, "Péclet number reaches 10, .*adds up to 0.01[23] .*Lower h"),
        ({"velocity": ["1"], "diffusivity": 0}, "D is about 0.*adds up to 0.016"),
        ({"initial": {"x": [0, 0.5], "value": [1, 2]}}, "initial: is a table for x from 0 to 0.5, but"),
        (left({"value": {"t": [0, 0.1], "value": [0, 2]}}), "walls.left: is a table for t from 0 to 0.1, but"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_is_dropped_or_missed_is_said_once(data, message):
    (caution,) = cautions_for(sine_rod(**data))
    assert re.search(message, str(caution))


@pytest.mark.parametrize(
    "data",
    [
        {"initial": "exp(-(x + 20)^2)"},
        left("open") | {"initial": "exp(-(x - 20)^2)"},
        left("open") | {"initial": {"x": [0.5, 1], "value": [0, 2]}},
        {"walls": {"all": {"value": "1.3 < x < 1.301"}}},
        PLATE | {"initial": "y", "walls": {"left": "periodic", "right": "periodic", "all": "sealed"}},
        {"velocity": ["1"], "diffusivity": 1 / 64},
        {"velocity": ["1"], "diffusivity": "u", "conservative": True},
        {"operator": {"kind": "levy", "density": "exp(-k*r)"}, "parameters": {"k": 2}},
    ],
)
def test_what_is_followed_passes_without_a_word(data):
    assert cautions_for(sine_rod(**data)) == []


@pytest.mark.parametrize("h", [1 / 8, 1 / 64])
def test_the_samples_pass_without_a_word(h):
    tasks = [fracheat.Problem(**case["problem"], h=h, tau=1 / 64) for case in reference("sample_values")["cases"]]
    assert [caution for task in tasks for caution in cautions_for(task)] == []


def fisher(length=128, **changes):
    values = {"domain": [[0, length]], "walls": {"all": "sealed"}, "initial": "x < 2", "source": "u*(1 - u)"}
    return sine_rod(**values | {"T": 33, "h": 1, "tau": 0.1} | changes)


def far_end(task):
    *_, u = time_levels(equation_of(task))
    return np.abs(u[-16:]).max()


@pytest.mark.slow
def test_noise_that_a_source_multiplies_is_reported_and_the_advice_works():
    task = fisher(operator=TEMPERED)
    (caution,) = cautions_for(task)
    earlier = replace(task, **caution.changes)
    assert "rounding noise" in caution.cause and cautions_for(earlier) == []
    assert far_end(task) > 1e-4 and far_end(earlier) < 1e-5  # the front itself is less than half way
    assert cautions_for(fisher()) == [] and far_end(fisher()) < 1e-7


@pytest.mark.slow
def test_a_plane_front_follows_the_line_s_until_the_noise_is_reported():
    strip = fisher(domain=[[0, 128], [0, 4]])
    (caution,) = cautions_for(strip)
    pairs = zip(
        time_levels(equation_of(replace(strip, **caution.changes))),
        time_levels(equation_of(fisher(**caution.changes))),
        strict=True,
    )
    assert max(np.abs(u - v[:, None]).max() for u, v in pairs) < 1e-4


@pytest.mark.parametrize(
    "task",
    [
        fisher(20, operator=TEMPERED),
        fisher(operator=fractional(0.75)),
        fisher(operator=TEMPERED, T=20),
        fisher(operator=TEMPERED, source="u"),
        fisher(operator=TEMPERED, initial="0.01 + (x < 2)"),
    ],
    ids=["front passes first", "heavy tails", "short", "no saturation", "seeded everywhere"],
)
def test_noise_that_never_shows_is_not_reported(task):
    assert cautions_for(task) == []


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"source": lambda c: -c}, "source: takes its argument c for x"),
        ({"walls": {"all": {"flux": lambda T: 1 - T}}}, "walls.all: takes its argument T for t"),
        ({"diffusivity": "u", "initial": "0"}, "nothing diffuses to where it starts at 0"),
        ({"diffusivity": "1 + u", "walls": {"all": {"flux": "1"}}}, "the mass does not change by what flows"),
    ],
    ids=range(4),
)
def test_what_may_not_be_meant_is_pointed_out(data, message):
    with pytest.warns(UserWarning, match=message):
        fracheat.solve(sine_rod(**data))


def test_plain_names_and_the_conservative_form_pass():
    callables = {"source": lambda xs, t: xs * t, "diffusivity": lambda position: 1 + position, "conservative": True}
    assert cautions_for(sine_rod(**callables)) == cautions_for(sine_rod(diffusivity="u", conservative=True)) == []
