from dataclasses import replace

import numpy as np
import pytest
from samples import ROOT, heat

from fracheat import Problem, ProblemError
from fracheat.solver.fitting.coverage import outside, start_notes, with_measured_start
from fracheat.solver.fitting.reading.read import read_measurements
from fracheat.solver.problem.cautions import cautions_for

SLAB = Problem.load(ROOT / "examples" / "cement.toml")


def measured(**columns):
    return read_measurements(columns).data


def extended(problem, data):
    return Problem.from_dict(problem.to_dict() | outside(problem, data).changes)


def test_points_on_the_walls_and_at_the_end_are_inside():
    assert outside(SLAB, measured(t=[0, 1440], x=[0, 1], u=1)) is None


def test_points_outside_are_named_and_the_changes_reach_them():
    data = measured(t=[1, 2000, 3000.5], x=[-0.25, 0.5, 1], u=1)
    caution = outside(SLAB, data)
    assert "2 of 3 points lie past T = 1440, at t = 2000 to 3000.5 (rows 2, 3 " in caution.cause
    assert "1 of 3 points lies outside x in [0, 1], at x = -0.25 (row 1 " in caution.cause
    assert caution.changes == {"T": 3000.5, "domain": [[-0.25, 1]]}
    assert outside(extended(SLAB, data), data) is None


def test_an_end_that_stays_keeps_its_name():
    named = replace(SLAB, domain=[[0, "M"]])
    assert outside(named, measured(t=1, x=[-1, 2], u=1)).changes == {"domain": [[-1, "M"]]}


def test_a_centred_box_ends_at_its_last_point():
    problem, data = heat(X=1, h=0.3, T=1), measured(t=1, x=[0, 0.95], u=1)
    assert pytest.approx(1.2) == extended(problem, data).X
    assert outside(extended(problem, data), data) is None


def test_another_dimension_has_no_remedy():
    caution = outside(SLAB, measured(t=[1, 2], x=0.5, y=0.5, u=1))
    assert ("in 1D" in caution.cause, caution.changes) == (True, {})


def test_the_first_profile_is_the_mean_of_its_replicates_and_leaves_the_data():
    problem = Problem.load(ROOT / "examples" / "cells.toml")
    data = read_measurements(ROOT / "assets" / "measurements" / "cells.csv").data
    started, rest = with_measured_start(replace(problem, initial="0"), data)
    assert started.initial.x == problem.initial.x
    np.testing.assert_allclose(started.initial.value, problem.initial.value, rtol=5e-4)
    np.testing.assert_array_equal(rest.values, data.values[data.t > 0])
    assert (cautions_for(started), start_notes(data)) == ([], [])


def test_a_late_start_shifts_the_clock_unless_a_formula_reads_it():
    data = measured(t=[40, 40, 100], x=[0, 1, 0.5], u=[1, 3, 2])
    started, rest = with_measured_start(SLAB, data)
    assert (started.T, rest.t.tolist(), started.initial.value) == (1400, [60], (1, 3))
    assert "t = 40" in start_notes(data)[0]
    with pytest.raises(ProblemError, match="source depends on t"):
        with_measured_start(replace(SLAB, source="exp(-t)"), data)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"t": [0, 1], "mass": 1}, "of the mass"),
        ({"t": [0, 1], "x": 0.5, "u": 1}, "t = 0, has 1"),
        ({"t": 0, "x": [0, 1], "u": 1}, "nothing to fit"),
        ({"t": [0, 1], "x": 0, "y": 0, "u": 1}, "1D only"),
    ],
)
def test_a_start_that_the_data_cannot_give_is_refused(columns, cause):
    with pytest.raises(ProblemError, match=f"^initial_from_data: .*{cause}"):
        with_measured_start(SLAB, measured(**columns))
