import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ROOT, problem

import fracheat
from fracheat import Problem, ProblemError
from fracheat.solver.samples import Samples
from fracheat.solver.table_file import read_table

CLEAN = "x,value\n-1.5,0\n0,1.25\n0.5,2e-3\n"
EXPECTED = Samples((-1.5, 0, 0.5), (0, 1.25, 0.002))
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "spaces and decimal commas": GERMAN.replace(";", "   "),
    "quoted decimal commas": '"x","u"\n"-1,5","0"\n"0","1,25"\n"0,5","0,002"\n',
    "numpy.savetxt": "# x u\n-1.500e+00 0.000e+00\n 0.000e+00 1.250e+00\n 5.000e-01 2.000D-03\n",
    "pandas index": ",x,u\n0,-1.5,0\n1,0,1.25\n2,0.5,0.002\n",
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Größe in µm\n" + GERMAN).encode("cp1252"),
    "title": "Run 7, 20 May 2026\nsep=,\n\n" + CLEAN,
    "no header": CLEAN.split("\n", 1)[1],
    "empty rows and columns": ",x,value,\n,,,\n,-1.5,0,\n\n,0,1.25,\n,0.5,0.002,\n,,,\n",
    "unsorted, with a repeat": "0.5, 0.002\r−1.5, 0\r0, 1.25\r0.5, 0.002",
    "a column of remarks": "x,u,note\n-1.5,0,dry\n0,1.25,\n0.5,0.002,probe 2\n",
    "x second": "u,x\n0,-1.5\n1.25,0\n0.002,0.5\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_tables_as_people_save_them(name):
    content = SAVED[name]
    assert read_table(content.encode() if isinstance(content, str) else content).samples == EXPECTED


def test_thousands_are_read_where_the_file_settles_them():
    assert read_table(b"0,5;1.200\n1;2.500,5\n").samples.value == (1200, 2500.5)
    assert read_table(b'0.5,"1,200"\n1,"2,500.5"\n').samples.value == (1200, 2500.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no row of two numbers"),
        (b"u\n1\n2\n", "no row of two numbers"),
        (b"0,1\n", "2 to 20,000 rows"),
        (b"x,u\n0,n/a\n1,2\n2,3\n", "line 2 has 'n/a'"),
        (b"x,u\n#DIV/0!,1\n1,2\n2,3\n", "line 2 has '#DIV/0!'"),
        (b"0,1\n#N/A,2\n2,3\n", "line 2 has '#N/A'"),
        (b"0,1\n1,\n2,3\n", "line 2 lacks a number"),
        (b"0,1\n1,2\n2,NaN\n", "line 3 has 'NaN'"),
        (b"0,1\n1,1e999\n", "not a finite number"),
        (b"0,1\n1,2\nTotal,3\n", "line 3 has 'Total'"),
        (b"0,5,1,5\n1,5,2,5\n", "4 columns"),
        (b"0,1\n1,2\n0,3\n", "x = 0 two values, on lines 1 and 3"),
        (b"0;1,234\n1;2,500\n", "'1,234' on line 1 may be a decimal or thousands"),
        (b"0.5;1,5\n1;2\n", "one decimal mark"),
        (b"PK\x03\x04\0\0", "save the sheet as CSV"),
        pytest.param(b"0,1\n" * 30_000, "limit of 20,000 rows", id="rows"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(content, cause):
    with pytest.raises(ProblemError, match=cause):
        read_table(content)


@settings(max_examples=500)
@given(st.binary(max_size=30) | st.text('0123456789,.;\t\n\r "-e#x', max_size=40).map(str.encode))
def test_any_bytes_give_a_valid_table_or_a_problem_error(content):
    try:
        samples = read_table(content).samples
    except ProblemError as error:
        assert error.cause
    else:
        assert Samples.read("initial", samples.to_dict()) == samples


def test_a_table_is_part_of_the_problem(tmp_path):
    tables = problem(
        initial={"x": np.array([-1, 0, 1]), "value": [0, 1, 0]}, diffusivity={"x": [0, 2], "value": [1, 3]}
    )
    formulas = problem(initial="max(1 - |x|, 0)", diffusivity="min(max(1 + x, 1), 3)")
    assert fracheat.solve(tables).u == pytest.approx(fracheat.solve(formulas).u, abs=1e-8)
    tables.save(tmp_path / "p.toml")
    assert Problem.load(tmp_path / "p.toml") == tables


def test_a_saved_table_of_format_1_still_opens():
    path = ROOT / "tests" / "reference" / "format_1_tables.toml"
    loaded, written = Problem.load(path).to_dict(), tomllib.loads(path.read_text())
    assert {key: loaded[key] for key in written} == written


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"x": [0, 1]}, "two keys"),
        ({"x": [0, 1], "value": [1, 2, 3]}, "2 numbers in x but 3"),
        ({"x": [1, 0], "value": [1, 2]}, "x must rise"),
        ({"x": [0, 1], "value": [1, float("nan")]}, "finite"),
        ({"x": [0, 1], "value": [1, -1]}, "must not be negative"),
    ],
)
def test_a_bad_table_in_a_problem(table, cause):
    with pytest.raises(ProblemError, match=f"diffusivity: .*{cause}"):
        fracheat.solve(problem(diffusivity=table))
