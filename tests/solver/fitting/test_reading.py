import io

import numpy as np
import openpyxl
import pytest
from samples import ROOT

from fracheat import ProblemError
from fracheat.solver.fitting.measurements import MAX_ROWS, Measurements
from fracheat.solver.fitting.reading.read import read_measurements
from fracheat.solver.fitting.reading.written import as_csv, named_columns

DATA = ROOT / "assets" / "measurements"


def read(source, *choices):
    return read_measurements(source.encode() if isinstance(source, str) else source, *choices)


def columns(source, *choices):
    reading = read(source, *choices)
    assert reading.ambiguity == ""
    return {name: column.tolist() for name, column in named_columns(reading.data).items()}


@pytest.mark.parametrize("name", ["cement_a", "cement_b", "sand", "cells"])
def test_the_shipped_data_are_read_as_numpy_reads_them(name):
    expected = np.genfromtxt(DATA / f"{name}.csv", delimiter=",", names=True)
    assert (
        columns(DATA / f"{name}.csv")
        == columns(expected)
        == {key: expected[key].tolist() for key in expected.dtype.names}
    )
    assert read(DATA / f"{name}.csv").warnings == []


PROFILES = {"t": [10, 10, 20, 20], "x": [0, 0.5, 0, 0.5], "u": [1.5, 2, 3, 4]}
SERIES = {"t": [0, 0.5, 0, 0.5], "x": [10, 10, 20, 20], "u": [1.5, 2, 3, 4]}


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("x,t=10,t=20", "times"),
        ("depth (mm),10 min,20 min", "times"),
        ("x,10,20", "times"),
        ("Run 7\nz,u(t = 10 s),u(t = 20 s)", "times"),
        ("x,day 10,day 20", "times"),
        ("x,t=1e1,t=2e+1\nmm,-,-", "times"),
        ("t,x=10,x=20", "positions"),
        ("Time [h],10 cm,20 cm", "positions"),
        ("t,c at 10cm,c at 20cm", "positions"),
    ],
)
@pytest.mark.parametrize("marks", [",.", ";,", "\t."])
def test_wide_layouts(header, layout, marks):
    text = f"{header}\n0,1.5,3\n0.5,2,4\n".translate(str.maketrans(",.", marks))
    assert columns(text) == (PROFILES if layout == "times" else SERIES)
    assert read(text).layout == layout


def test_a_workbook_with_numbers_for_headers_and_a_gap():
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [["Run 7"], [], [None, "depth", 10, 20], [None, 0, 1.5, 3], [None, 0.25], [None, 0.5, 2, 4]]:
        workbook.active.append(row)
    workbook.save(stream)
    assert columns(stream.getvalue()) == PROFILES
    assert read(stream.getvalue()).warnings[-1] == "2 blank cells were skipped, on row 5."


def test_replicates_side_by_side_or_labelled_with_text():
    expected = {"t": [1, 2, 1, 2], "mass": [0.5, 0.6, 0.7, 0.8], "replicate": [1, 1, 2, 2]}
    body = "\n1,0.5,0.7\n2,0.6,0.8\n"
    assert columns("t,mass 1,mass 2" + body) == columns("t,A,B" + body, None, "replicates") == expected
    assert columns("t,1,2" + body, ["t", "mass", "mass"]) == expected
    assert columns("specimen,t,mass\nleft,1,0.5\nleft,2,0.6\n7,1,0.7\n7,2,0.8") == expected
    series = {"t": [1, 2, 1, 2], "x": [11] * 4, "u": expected["mass"], "replicate": [1, 1, 2, 2]}
    assert columns("t,x=11 rep 1,x=11 rep 2" + body) == columns("t,x=11,x=11" + body) == series
    assert columns("t,x,u_a,u_b\n1,11,0.5,0.7\n2,11,0.6,0.8") == series


def test_each_column_of_a_wide_table_may_have_its_errors():
    text = "x,t=10,sd,t=20,sd\n0,1.5,0.1,3,0.3\n0.5,2,0.2,4,0.4"
    assert columns(text) == PROFILES | {"sigma": [0.1, 0.2, 0.3, 0.4]}


@pytest.mark.parametrize("blank", ["", "NaN", "nan", "NA", "#N/A"])
@pytest.mark.parametrize("separator", ",;\t")
def test_blank_cells_are_skipped_and_counted(blank, separator):
    text = f"t,mass\n1,{blank}\n2,0.5\n{blank},0.6\n4,0.7\n5,{blank}\n".replace(",", separator)
    assert columns(text) == {"t": [2, 4], "mass": [0.5, 0.7]}
    assert read(text).warnings == ["3 blank cells were skipped, on line 2, line 4, line 6."]


def test_a_blank_in_a_wide_table_costs_one_value_and_a_first_row_is_no_header_for_it():
    assert columns("x,10,20\n0,,3\n0.5,2,4") == {"t": [10, 20, 20], "x": [0.5, 0, 0.5], "u": [2, 3, 4]}
    reading = read("x,t,u\n,1,2\n0.5,1,3\n0.7,1,4")
    assert (reading.names, reading.skipped) == (["x", "t", "u"], 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,mass\n1,0.5\n2,n.d.\n3,0.7", "line 3 has 'n.d.'"),
        ("t,x,u\n1,1,0.5\n2,1,<0.1", "line 3 has '<0.1'"),
        ("t,x,u\n1,1,0.5\n2,1,inf", "line 3 has 'inf'"),
        ("t,x,u\n1,1,0.5\n2,1,1e999", "line 3 has '1e999'"),
        ("t,x,u\n1,1,0.5\n-2,1,1", "line 3 has t = -2"),
        ("t,mass,sigma\n1,1,0.5\n2,1,0", "line 3 has sigma = 0"),
        ("t x u\n1 1 0.5\n2 0.7", "write NaN"),
        ("t;mass\n1,000;5\n2,000;6", "decimal or thousands"),
        ("", "is empty"),
    ],
)
def test_junk_is_refused_with_its_line(text, message):
    with pytest.raises(ProblemError, match=f"^data: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("header", "doubt"),
    [
        ("", "no header"),
        ("a,b,e", "the values"),
        ("t,1,2", "the values"),
        ("x,t1,t2", "the values"),
        ("x,30 min,1 h", "differ in their units"),
        ("x,1 h,1 h 30 min", "must give its column's time"),
        ("x,t=1:30,t=2:30", "the values"),
        ("x,t=10,final", "'final' must give"),
        ("t,u,mass", "both u and mass"),
        ("t,x,mass", "no position"),
        ("t,u,sigma", "position x"),
        ("x,T,u", "time t"),
        ("Time (min^0.5),mass,sd", "time t"),
        ("sqrt(t),mass,sd", "time t"),
        ("t,dry mass,wet mass", "could be the values"),
        ("t,time,mass", "could be t"),
    ],
)
def test_what_cannot_be_told_is_left_to_the_user(header, doubt):
    text = f"{header}\n1,0.5,0.7\n2,0.6,0.8\n"
    reading = read(text)
    assert reading.data is None
    assert doubt in reading.ambiguity
    assert reading.rows == [["1", "0.5", "0.7"], ["2", "0.6", "0.8"]]
    assert columns(text, ["t", "", "mass"]) == {"t": [1, 2], "mass": [0.7, 0.8]}


def test_a_guess_and_a_column_left_out_are_told():
    reading = read("time,depth,concentration,pH,error (%)\n1,2,0.5,7,5\n2,2,0.6,7,5")
    assert reading.roles == ["t", "x", "u", "", ""]
    assert reading.warnings == [
        "Of the columns, t is 'time'; x is 'depth'; u is 'concentration'.",
        "Columns left out: 'pH', 'error (%)'.",
    ]


def test_a_mapping_broadcasts_and_skips():
    source = {
        "t": range(1, 5),
        "x": 11,
        "u": np.ma.array([1, 2, np.nan, 4], mask=[0, 1, 0, 0]),
        "replicate": ["a", "a", None, "b"],
    }
    assert columns(source) == {"t": [1, 4], "x": [11, 11], "u": [1, 4], "replicate": [1, 2]}
    assert columns({"x": [0, 0.5], 10: [1.5, 2], 20.0: [3, 4]}) == PROFILES


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"t": [1, 2], "mass": [1, 2, 3]}, "different lengths"),
        ({"t": [1, 2], "x": [1, 2], "u": np.ones((2, 2))}, "shape"),
        ({"t": [1, 2], "mass": [1, "1,234"]}, "row 2 has '1,234'"),
        ({"t": [1, 2], "mass": [1, True]}, "row 2 has 'True'"),
        ({"t": [1, 2], "mass": [1, 2j]}, "row 2"),
        ({"t": range(10**9), "mass": 1}, "limit of 200,000"),
        ({}, "no rows"),
        ([1, 2], "must be a path"),
        (DATA / "absent.csv", "cannot read"),
    ],
)
def test_a_bad_source_is_refused(source, message):
    with pytest.raises(ProblemError, match=f"^data: .*{message}"):
        read(source)


def test_durations_do_not_pass_for_numbers():
    assert "has no numbers" in read({"t": np.array([1, 2], "timedelta64[ns]"), "mass": [1, 2]}).ambiguity


@pytest.mark.parametrize("choices", [(["t"],), (["t", "weight"],), (None, "tall")])
def test_bad_choices_are_refused(choices):
    with pytest.raises(ProblemError, match=r"^(columns|layout): "):
        read("t,mass\n1,0.5\n2,0.6", *choices)


@pytest.mark.parametrize("count", [1, 50, pytest.param(MAX_ROWS, marks=pytest.mark.slow)])
def test_what_is_written_is_read_again_to_the_last_digit(count):
    t, x, y, u, sigma = np.random.default_rng(0).random((5, count))
    data = Measurements(t, (x - 1, y * 1e20), u * 1e-12, sigma, np.arange(count) % 3)
    assert columns(as_csv(data)) == {name: column.tolist() for name, column in named_columns(data).items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "row", "count"), [("t,mass", "1,0.5", MAX_ROWS + 1), ("x,1,2,3", "1,0.5,1,1", MAX_ROWS // 2)]
)
def test_the_limit_holds_for_rows_and_for_values(header, row, count):
    with pytest.raises(ProblemError, match="limit of 200,000"):
        read(header + f"\n{row}" * count)


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("t (days),x (m),u", "t in days and x in m."),
        ("time_h,x/mm,u", "t in h and x in mm."),
        ("t,x,u\nmin,µm,mM", "t in min and x in μm."),
        ("x,0,20 min", "t in min."),
        ("t,1 cm,2 cm", "x in cm."),
        ("t,x,u (m)", None),
    ],
)
def test_units_in_headers_are_told(header, units):
    told = [text for text in read(f"{header}\n1,0.5,0.7\n2,0.6,0.8").warnings if "converted" in text]
    assert [text.partition(" Nothing")[0] for text in told] == [f"The headers give {units}"] * bool(units)


@pytest.mark.parametrize(
    ("header", "is_read"),
    [
        ("t,x (mm),y (µm),u", False),
        ("t,x (um),y (µm),u", True),
        ("t,x,u (mM),sd (µM)", False),
        ("t,x,u (mg/L),sd (g/L)", False),
        ("t,x,u (mean),sd (n = 3)", True),
        ("x,10^1 s,10^2 s,10^3 s", False),
        ("x,10¹ s,10² s,10³ s", False),
        ("x,t=10**1,t=10**2,t=10**3", False),
        ("x,1 h,1½ h,2 h", False),
    ],
)
def test_units_that_disagree_and_powers_in_headers_are_not_misread(header, is_read):
    assert (read(f"{header}\n1,0.5,0.7,0.1\n2,0.6,0.8,0.1").data is not None) == is_read


def test_merged_cells_and_a_change_of_mass_are_told():
    assert read("t,x,u\n1,0,5\n,1,4\n2,0,3\n,1,2").warnings[-1].startswith("2 of the values are left out")
    assert "not as its change" in read("t,mass loss\n1,0.5\n2,0.6").warnings[-1]
    assert "not as a share" in read("t,Mt/Minf\n1,0.5\n2,0.6", ["t", "mass"]).warnings[-1]
