"""u at a typed place and time."""

import math
import re

import numpy as np
import pytest
from in_place import WALL, planned, shown
from samples import heat, rod
from scipy.special import erfc

from fracheat.layouts.views.shared.read_out import right_digits
from fracheat.solver.analysis.point_value import point_value
from fracheat.solver.problem.problem import with_tolerance


def read_off(task, **typed):
    def wanted(task):
        return task.function is point_value or not task.optional

    return shown(task, wanted=wanted, options={"read": "yes"} | typed)["read-out"]


def in_the_wall(x, t):
    """By images."""
    scale = 2 * math.sqrt(2e-12 * t)
    return sum((-1) ** n * (erfc((0.2 * n + x) / scale) + erfc((0.2 * (n + 1) - x) / scale)) for n in range(9))


PLATE = rod(domain=[[0, 1], [0, 2]], initial="sin(pi*x)*sin(pi*y/2)", h=1 / 16, parameters={"a": 0.3})
RING = heat(exterior="periodic", initial="sin(pi*x)", T=0.1, tau=1e-3)


@pytest.mark.parametrize(
    ("task", "typed", "true", "decimals"),
    [
        (with_tolerance(WALL, 1e-8), {"x": "0.04"}, in_the_wall(0.04, WALL.T), 7),
        (with_tolerance(WALL, 1e-5), {"x": "0.1/7", "t": "T/300"}, in_the_wall(0.1 / 7, WALL.T / 300), 4),
        (WALL, {"x": "0.04"}, in_the_wall(0.04, WALL.T), 2),
        (WALL, {"x": "0.0123", "t": "0.31*T"}, in_the_wall(0.0123, 0.31 * WALL.T), 2),
        (PLATE, {"x": "a", "y": "1"}, math.sin(0.3 * np.pi) * math.exp(-0.125 * np.pi**2), 1),
        (RING, {"x": "2.3"}, math.sin(0.3 * np.pi) * math.exp(-0.1 * np.pi**2), 2),
        (RING, {"x": "0.3", "t": "0"}, math.sin(0.3 * np.pi), 14),
    ],
)
def test_the_digits_that_are_read_off_are_right(task, typed, true, decimals):
    value, digits = re.search(r"\) = (-?\d\.(\d+))", read_off(task, **typed)).groups()
    assert len(digits) >= decimals and abs(float(value) - true) <= 10.0 ** -len(digits)


@pytest.mark.parametrize(
    ("task", "typed", "words"),
    [
        (WALL, {"x": "0.5"}, "x: must lie between 0 and 0.1, not 0.5"),
        (WALL, {"x": "0.04", "t": "2*T"}, "t: must lie between 0 and"),
        (WALL, {"x": "1/0"}, "x: must be finite"),
        (PLATE, {"x": "0.5"}, "Type y"),
        (rod(initial="exp(-((x - 0.304)/1e-4)^2)"), {"x": "0.3"}, "has no sure digit"),
        (rod(walls={"all": "sealed"}, initial="2", source="u^2", T=1, tau=1 / 100), {"x": "0.3"}, "blows up"),
    ],
)
def test_a_reading_that_cannot_be_had_gives_its_cause(task, typed, words):
    assert words in read_off(task, **typed)


def test_a_closed_read_out_adds_no_job():
    stamp = {"movie": f"{planned(WALL).own.key[:16]}f"}
    closed, opened = (planned(WALL, shown=stamp, options={"x": "0.04", "read": read}).tasks for read in ("", "yes"))
    assert closed == planned(WALL, shown=stamp).tasks and len(opened) == len(closed) + 1


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.78468, 4e-3, "0.78"),
        (0.78468, 6e-3, "0.8"),
        (0.99996, 4e-4, "1.000"),
        (-1.2345e-9, 2e-12, "-1.23e-09"),
        (293.157, 0.3, "293"),
        (12345.0, 30, "1.23e+04"),
        (0.003, 0.02, ""),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert right_digits(value, error) == text
