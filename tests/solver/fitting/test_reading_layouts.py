"""Files as laboratories keep them give the clean file's numbers with a warning, or else the cause."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fracheat import ProblemError
from fracheat.solver.fitting.reading.read import read_measurements
from fracheat.solver.fitting.reading.written import named_columns


def read(text, *choices):
    return read_measurements(text.replace("⏎", "\n").encode(), *choices)


def columns(reading):
    assert reading.ambiguity == ""
    return {name: column.tolist() for name, column in named_columns(reading.data).items()}


ONE = {"t": [1, 2], "mass": [0.5, 0.8]}
TWO = {"t": [1, 2, 1, 2], "mass": [0.5, 0.8, 0.7, 0.9], "replicate": [1, 1, 2, 2]}
RUNS = TWO | {"t": [1, 2, 3, 4]}

READ = [
    ("specimen,t,mass⏎#1,1,0.5⏎#1,2,0.8⏎3,1,0.7⏎3,2,0.9", TWO, "start with # were read as data"),
    ("specimen;t;mass⏎#A;1;0,5⏎#A;2;0,8⏎#B;1;0,7⏎#B;2;0,9", TWO, "start with # were read as data"),
    ("specimen,t,mass⏎#1,0.5,7⏎1,1,0.5⏎1,2,0.8⏎3,1,0.7⏎3,2,0.9", TWO, "comments: line 2"),
    ("t,mass⏎1,0.5⏎#1.5,7⏎2,0.8", ONE, "comments: line 3"),
    ("t,mass,t.1,mass.1⏎1,0.5,3,0.7⏎2,0.8,4,0.9", RUNS, "has the t beside it"),
    ("t,mass,t,mass⏎1,0.5,3,0.7⏎2,0.8,4,0.9", RUNS, "has the t beside it"),
    ("t (h),mass (g),t (h).1,mass (g).1⏎1,0.5,3,0.7⏎2,0.8,4,0.9", RUNS, "has the t beside it"),
    ("Time 1 (min),Mass S1,Time 2 (min),Mass S2⏎1,0.5,3,0.7⏎2,0.8,4,0.9", RUNS, "has the t beside it"),
    ("mass_a,time_a,,mass_b,time_b⏎0.5,1,,0.7,3⏎0.8,2,,0.9,4", RUNS, "has the t beside it"),
    ("x,t=1,x.1,t=2⏎0,0.5,3,0.7⏎1,0.8,4,0.9", {"t": [1, 1, 2, 2], "x": [0, 1, 3, 4], "u": TWO["mass"]}, "the x beside"),
    ("t,mass 1,mass 2,mass mean,sd⏎1,0.5,0.7,0.6,0.1⏎2,0.8,0.9,0.85,0.1", TWO, "left out: 'mass mean', 'sd'"),
    ("Thickness,2,3,4⏎Time,12:30⏎t,mass,note⏎1,0.5,⏎2,0.8,", ONE, "line 1 ('Thickness,2,3,4')"),
    ("Thickness,2,3⏎x,1,2⏎0,0.5,0.7⏎1,0.8,0.9", {"t": [1, 1, 2, 2], "x": [0, 1, 0, 1], "u": TWO["mass"]}, "line 1"),
    ("t,mass⏎min,g⏎1,0.5⏎2,0.8", ONE, "t in min"),
    ("t,mass⏎1 min,0.5 mg⏎2 min,0.8 mg", ONE, "t in min"),
    ("t,Mt/Minf⏎1,50%⏎2,80%", ONE, "50% is 0.5"),
    ("t,Weight gain (%)⏎1,0.5%⏎2,0.8%", ONE, "not as a share"),
    ("t,M(t)/M∞⏎1,0.5⏎2,0.8", ONE, "not as a share"),
    ("t,sd,mass,note⏎1,,0.5,⏎2,,0.8,", ONE, "Empty columns left out: 'sd', 'note'"),
    ("#,t,mass⏎#1,1,0.5⏎#1,2,0.8", ONE, "start with # were read as data"),
    ("No.,t,mass⏎1,1,0.5⏎#2,1.5,7⏎3,2,0.8", ONE, "comments: line 3"),
    ("Thickness,2,3⏎hours,mass⏎1,0.5⏎2,0.8", ONE, "line 1"),
    ("t,mass⏎1,0.5⏎2,-1", ONE | {"mass": [0.5, -1]}, "-1 is the only value below 0"),
    ("x,1 h,2 h⏎0,0.5 mg,0.7 mg⏎1,0.8 mg,0.9 mg", {"t": [1, 1, 2, 2], "x": [0, 1, 0, 1], "u": TWO["mass"]}, "unit mg"),
    ("run\tt\tmass⏎1\t1\t0.5⏎1\t2\t0.8⏎# run 2⏎2\t1\t0.7⏎2\t2\t0.9", TWO, "comments: line 4"),
    ("t,mass,weight⏎1,0.5,1⏎2,0.8,1", ONE, "left out: 'weight'"),
    ("t,mass,sd⏎1,0.5,50%⏎2,0.8,25%", ONE | {"sigma": [0.25, 0.2]}, "a share of each value"),
    ("t,mass,sd⏎0,0,0⏎1,0.5,0.1⏎2,0.8,0.2", ONE | {"sigma": [0.1, 0.2]}, "marks the start and no measurement: line 2"),
    ("t\tmass⏎1.000\t1.500⏎2.000\t1.800", {"t": [1, 2], "mass": [1.5, 1.8]}, "decimal point"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "expected", "warning"), READ)
def test_a_file_gives_its_numbers_and_a_warning(text, expected, warning):
    reading = read(text)
    assert columns(reading) == expected
    assert warning in " ".join(reading.warnings) and set(reading.warnings) <= set(reading.notes)


@pytest.mark.parametrize(
    "text",
    [
        "t,mass⏎1.125,1.500⏎2.250,1.750",
        "# Run 7⏎t;mass⏎1;0,5⏎⏎2;0,8",
        ",t,mass⏎0,1,0.5⏎1,2,0.8",
        "t,mass⏎1,800⏎2,950⏎999,999",
        "t,x,u⏎1,0,-9.99⏎1,1,-7⏎1,2,0.5",
    ],
)
def test_a_clean_file_gives_no_warning(text):
    assert read(text).data is not None and read(text).warnings == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("specimen,t,mass⏎# A,1,0.5⏎B,1,0.7⏎B,2,0.9", "line 2 may be a comment, or a row whose 'specimen' is '# A'"),
        ("specimen t mass⏎#1 1 0.5⏎#1 2 0.8⏎3 1 0.7⏎3 2 0.9", "line 2 has '#1'"),
        ("t,mass,elapsed,mass⏎1,0.5,3,0.7⏎2,0.8,4,0.9", "'elapsed' may be the time or the position of 'mass'"),
        ("t,mass⏎√min⏎1,0.5⏎2,0.8", "no column is known to hold the time"),
        ("t,t.1,mass,mass.1⏎1,3,0.5,0.7⏎2,4,0.8,0.9", "put each run's t beside its values"),
        ("t (h),mass,t (min),mass⏎1,0.5,3,0.7⏎2,0.8,4,0.9", "differ in their units"),
        ("t,mass⏎1,0.5⏎2,-999⏎3,0.8", "line 3 has -999, far from all other values"),
        ("t,mass⏎1,5⏎2,-9.99⏎3,80", "line 3 has -9.99"),
        ("t,mass 1,mass 2⏎1,250,9999⏎2,262,9999", "line 2 has 9999"),
        ("t,mass⏎1,0.5⏎2,9.99e37⏎3,0.8", "line 3 has 9.99e+37"),
        ("specimen,t,mass⏎A,1,0.5⏎B,1,0.7⏎Average,1,0.6", "line 4 is called 'Average'"),
        (",t,mass⏎,1,0.5⏎,2,0.7⏎Total:,3,1.2", "line 4 is called 'Total:'"),
        ("t,mass,unit⏎1,900,mg⏎2,1.2,g", "line 2 is in mg, but line 3 in g"),
        ("t,mass,sd⏎min,g,mg⏎1,0.5,7⏎2,0.8,9", "'mass (g)' and 'sd (mg)' differ in their units"),
        ("[min],[g],[mg]⏎t,mass,sd⏎1,0.5,7⏎2,0.8,9", "differ in their units"),
        ("t,mass,sd⏎# min, g, mg⏎1,0.5,7⏎2,0.8,9", "differ in their units"),
        ("t,mass_g,sd_mg⏎1,0.5,7⏎2,0.8,9", "differ in their units"),
        ("time,mass⏎√min,g⏎1,0.5⏎2,0.8", "no column is known to hold the time"),
        ("t,mass⏎1,900 mg⏎2,950 mg⏎3,1.1 g", "line 4 has '1.1 g', whose unit"),
        ("t,mass⏎30 s,900 µg⏎1 min,1 mg⏎2 min,2 mg", "line 2 has '30 s'"),
        ("t,mass⏎1,0.5⏎2,70%⏎3,80%", "line 2 has '0.5', without the %"),
        ("t,mass (g)⏎1,0.5 mg⏎2,0.8 mg", "cells in mg under the header 'mass (g)'"),
        ("t,mass⏎0:30,0.5⏎1:00,0.8", "'1:00', which is a duration"),
        ("x,1 h 30,2 h 30⏎0,0.5,0.7⏎1,0.8,0.9", "the values"),
        ("x,1:30 h,1:45 h⏎0,0.5,0.7⏎1,0.8,0.9", "the values"),
        ("t,0-10 cm,0-20 cm⏎0,0.5,0.7⏎1,0.8,0.9", "the values"),
        ("x,t=10,t=10.1,t=20,t=20.1⏎0,1,2,3,4.5⏎1,1,2,3,4", "may be a second 't=20'"),
        ("specimen,t,mass⏎A,1,0.5⏎A,2,0.8⏎specimen,t,mass⏎B,1,0.7", "line 4 has 't', which seems to head a second table"),
        ("t,x,u,sd⏎0,0,1,0⏎0,1,0.5,0⏎1,0,0.8,0.1", "line 2 has sigma = 0"),
        ("t,mass⏎1,11,5⏎2,12,5", "Line 1 has 2 names, but line 2 has 3 cells. If commas also mark decimals"),
        ("Run 7⏎t,mass⏎h,g⏎1,5,11,5⏎2,5,12,5", "Line 2 has 2 names, but line 4 has 4 cells"),
        ("t;mass⏎1,5;11,5;3⏎2,5;12,5;3", "has 3 cells. Name every column"),
        ("Paste a, dried⏎1,11,5⏎2,12,5", "no header names the columns"),
        ('"t,mass"⏎"1,11"⏎"2,12"', "Line 3 is in quotes as a whole"),
        ('"t;mass"⏎"1;0,5"⏎"2;0,8"', "Line 3 is in quotes as a whole"),
        ('"t,mass"⏎1,0.5⏎2,0.8', "Line 1 is in quotes as a whole"),
        ("t,mass⏎1,0.5⏎2,0.8⏎\0\0\0", "has NUL bytes, the first on line 4"),
    ],
)  # fmt: skip
def test_what_is_ambiguous_gets_its_cause(text, cause):
    try:
        assert cause in read(text).ambiguity
    except ProblemError as error:
        assert cause in error.cause


@pytest.mark.parametrize("choices", [(), (None, "replicates"), (["t", "mass", "mass", "mass"],)])
def test_units_that_differ_are_refused_whatever_is_chosen(choices):
    reading = read("t,Uptake 1 (mg),Uptake 2 (mg),Uptake 3 (g)⏎1,5,6,0.005⏎2,7,8,0.007", *choices)
    assert "'Uptake 1 (mg)' and 'Uptake 3 (g)' differ in their units" in reading.ambiguity


def test_a_mean_beside_the_specimens_is_no_specimen():
    body = "⏎1,1,2,4,2.33⏎2,2,4,5,3.67⏎3,3,5,8,5.33"
    reading = read("t,Sample 1 (mg),Sample 2 (mg),Sample 3 (mg),Mean (mg)" + body, None, "replicates")
    assert reading.roles == ["t", "mass", "mass", "mass", ""] and "left out: 'Mean (mg)'" in reading.warnings[-1]
    assert "'all' seems to be the mean" in read("t,A,B,C,all" + body, None, "replicates").warnings[-1]


def test_a_root_of_the_time_that_is_assigned_as_the_time_is_told():
    assert "taken as t itself" in read("time,mass⏎√min,g⏎1,0.5⏎2,0.8", ["t", "mass"]).warnings[-1]


HUNDREDTHS = st.integers(1, 9000).map(lambda n: n / 100)


@settings(max_examples=200)
@given(
    runs=st.lists(st.dictionaries(HUNDREDTHS, HUNDREDTHS, min_size=2, max_size=4), min_size=2, max_size=3),
    layout=st.sampled_from(["long", "own times", "shared times", "with a mean"]),
    label=st.sampled_from(["{}", "#{}", "S{}"]),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,"]),
    unit=st.sampled_from(["", "header", "row", "cells", "percent"]),
    preamble=st.sampled_from([[], [["Run 7"]], [["Thickness", 2, 3]], [["Length", 2.5], [], ["Faces", 1, 2, 3, 4]]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_saved_measurements_read_back(runs, layout, label, marks, unit, preamble, encoding):
    def value(number):
        return {"cells": f"{number:g} µg", "percent": f"{100 * number:.0f}%"}.get(unit, number)

    if layout == "long":
        header = ["replicate", "t", "mass"]
        body = [[label.format(n + 1), t, value(mass)] for n, run in enumerate(runs) for t, mass in run.items()]
    elif layout == "own times":
        header = [f"{name}{f'.{n}' * bool(n)}" for n in range(len(runs)) for name in ("t", "mass")]
        pairs = [[[t, value(mass)] for t, mass in run.items()] + [["", ""]] * 2 for run in runs]
        body = [[cell for pair in row for cell in pair] for row in zip(*pairs, strict=False)]
    else:
        times = list(runs[0])[: min(map(len, runs))]
        runs = [dict(zip(times, run.values(), strict=False)) for run in runs]
        means = layout == "with a mean"
        header = ["t", *(f"mass {n + 1}" for n in range(len(runs))), *["mass mean"] * means]
        masses = {t: [run[t] for run in runs] for t in times}
        body = [[t, *map(value, own + [round(sum(own) / len(own), 2)] * means)] for t, own in masses.items()]
    units = [{"t": "min", "m": "µg"}.get(name[0], "") for name in header]
    header = [f"{name} ({own})" if own and unit == "header" else name for name, own in zip(header, units, strict=True)]

    def line(cells):
        texts = (str(cell) if cell in header else str(cell).replace(".", marks[1]) for cell in cells)
        return marks[0].join(texts)

    text = "\r\n".join(map(line, [*preamble, header, *[units] * (unit == "row"), *body]))
    reading = read_measurements(text.encode(encoding))
    found = columns(reading)
    assert found["t"] == [t for run in runs for t in run]
    assert found["mass"] == pytest.approx([mass for run in runs for mass in run.values()], rel=1e-14)
    assert found["replicate"] == [n + 1 for n, run in enumerate(runs) for _ in run]
    is_clean = not (unit or preamble) and layout == "long" and label != "#{}"
    assert bool(reading.warnings) != is_clean
