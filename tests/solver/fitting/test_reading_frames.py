import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from samples import problem

from fracheat import ProblemError
from fracheat.solver.fitting.reading.read import read_measurements
from fracheat.solver.fitting.reading.written import named_columns

PROFILES = {"t": [10, 10, 20, 20], "x": [0, 0.5, 0, 0.5], "u": [1.5, 2, 3, 4]}
FRAME = pd.DataFrame(PROFILES)
ARRAY = FRAME.set_index(["t", "x"]).u.to_xarray()

SOURCES = {
    "a DataFrame": FRAME,
    "chosen rows": FRAME.set_axis([7, 3, 9, 4]),
    "t in the index": FRAME.set_index("t"),
    "t in the index and in a column": FRAME.set_index("t", drop=False),
    "a Series": FRAME.set_index(["t", "x"]).u,
    "a pivot table": FRAME.pivot(index="x", columns="t", values="u"),
    "a pivot table with two levels": FRAME.pivot(index="x", columns="t"),
    "Series with one index": {name: FRAME[name] for name in FRAME},
    "a DataArray": ARRAY,
    "a Dataset": ARRAY.to_dataset(),
    "polars": pl.DataFrame(PROFILES, strict=False),
    "a LazyFrame": pl.LazyFrame(PROFILES, strict=False),
}


@pytest.mark.parametrize("name", SOURCES)
def test_tables_of_other_libraries_are_read_without_a_warning(name):
    reading = read_measurements(SOURCES[name])
    assert {name: column.tolist() for name, column in named_columns(reading.data).items()} == PROFILES
    assert reading.warnings == []


def test_units_of_coordinates_are_told():
    timed = ARRAY.assign_coords(t=ARRAY.t.assign_attrs(units="min"))
    assert "t in min" in read_measurements(timed).warnings[0]


HOURS = pd.to_timedelta([36, 60], unit="h")
UNCLEAR = {
    "different indexes": {"t": FRAME.t, "x": FRAME.x, "u": FRAME.u.sort_values(ascending=False)},
    "'t' and 'mass' have different": {"t": ARRAY.t, "mass": ARRAY.sum("x")[::-1]},
    "is a Series without a name": pd.Series([1, 2]),
    "no column is known to hold the time": xr.DataArray([1, 2], dims="t", name="mass"),
    "'1 days 12:00:00' is a duration": FRAME.pivot(index="x", columns="t", values="u").set_axis(HOURS, axis=1),
    "'1 day, 12:00:00' is a duration": pd.DataFrame({"t": HOURS, "mass": [1, 2]}),
    "is called 'Average'": pd.DataFrame({"t": [1, 3, 2], "mass": [1, 2, 1.5]}, index=[0, 1, "Average"]),
    "the values": pd.DataFrame(np.eye(2), pd.Index([0, 1], name="x"), pd.Index([1, 2], name="specimen")),
}


@pytest.mark.parametrize("cause", UNCLEAR)
def test_what_could_be_misread_gets_its_cause(cause):
    try:
        assert cause in read_measurements(UNCLEAR[cause]).ambiguity
    except ProblemError as error:
        assert cause in error.cause


def test_a_table_in_a_problem_takes_series():
    rows = FRAME[FRAME.t == 20]
    assert problem(initial={"x": rows.x, "value": rows.u}) == problem(initial={"x": [0, 0.5], "value": [3, 4]})
    with pytest.raises(ProblemError, match=r"initial: .*different indexes"):
        problem(initial={"x": rows.x, "value": rows.u[::-1]})
