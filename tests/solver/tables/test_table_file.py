import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ROOT, problem

import fracheat
from fracheat import Problem, ProblemError
from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.tables.column_file import read_columns
from fracheat.solver.tables.table_file import read_table

CLEAN = "x,value\n-1.5,0\n0,1.25\n0.5,2e-3\n"
EXPECTED = LineTable((-1.5, 0, 0.5), (0, 1.25, 0.002))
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
    "code page": ("Größe in µm\n" + GERMAN).encode("cp1252"),
    "title": "Run 7, 20 May 2026\nsep=,\n\n" + CLEAN,
    "no header": CLEAN.split("\n", 1)[1],
    "empty rows and columns": ",x,value,\n,,,\n,-1.5,0,\n\n,0,1.25,\n,0.5,0.002,\n,,,\n",
    "unsorted, with a repeat": "0.5, 0.002\r−1.5, 0\r0, 1.25\r0.5, 0.002",
    "a column of remarks": "x,u,note\n-1.5,0,dry\n0,1.25,\n0.5,0.002,probe 2\n",
    "x second": "u,x\n0,-1.5\n1.25,0\n0.002,0.5\n",
    "spaces, decimal commas and no header": "-1,5 0,00\n0,0 1,25\n0,5 0,002\n",
    "pandas index and numbered columns": ",0,1\n0,-1.5,0\n1,0,1.25\n2,0.5,0.002\n",
    "pandas index of chosen rows": ",x,u\n3,-1.5,0\n7,0,1.25\n8,0.5,0.002\n",
    "row numbers": "No.;x;u\n1;-1,5;0\n2;0;1,25\n3;0,5;0,002\n",
    "R's write.table": '"u" "x"\n"1" 0 -1.5\n"2" 1.25 0\n"3" 0.002 0.5\n',
    "the number of rows first": "3\n-1.5 0\n0 1.25\n0.5 0.002\n",
    "names and units that hint": "moisture,depth\n0,-1.5\n1.25,0\n0.002,0.5\n",
    "prose that hints wrongly": "# initial position\n-1.5 0\n0 1.25\n0.5 0.002\n",
    "names of several words": "Gray Value   Distance (mm)\n0 -1.5\n1.25 0\n0.002 0.5\n",
    "parameters in a comment": "# D = 1, alpha = 0.5\n0.5 0.002\n-1.5 0\n0 1.25\n",
    "numbers above the header": "Thickness,2,3\nx,u\n-1.5,0\n0,1.25\n0.5,0.002\n",
    "units in the cells": "x,u\n-1.5 mm,0\n0 mm,1.25 mg/L\n0.5 mm,0.002 mg/L\n",
    "percentages": "x;u\n-1,5;0%\n0;125%\n0,5;0,2 %\n",
    "labels that start with #": "probe,x,u\n#1,-1.5,0\n#2,0,1.25\n#3,0.5,0.002\n",
    "x before a depth": "x,depth\n-1.5,0\n0,1.25\n0.5,0.002\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_tables_as_people_save_them(name):
    content = SAVED[name]
    assert read_table(content.encode() if isinstance(content, str) else content).samples == EXPECTED


def test_what_is_left_out_is_told():
    assert read_table(CLEAN.encode()).warnings == []
    assert read_table(b"Run 7\nx,u,note\nmm,g,\n0,1.5,dry\n#1,2\n2,1,\n2,1,").warnings == [
        "Line 3 was read as units, and joined to the names.",
        "Left out, as titles or comments: line 1 ('Run 7'), line 5 ('1,2').",
        "Columns left out: 'note'.",
        "Rows that only repeat another were left out: 1 in all.",
    ]


@pytest.mark.parametrize(
    "header",
    [
        "# value x", "% u x", "#u,x", "# Columns: D, x", "# u x\n# saved on Monday", "u x", "u (mol/L)  x (m)", "u0 x/mm",
        "u₀ x [µm]", "D position", "u(x) depth", "value distance", "u x\nmol/L m", "Run 7\nu x\n[-] [m]", "y X",
        '"Y Values" "X Values"', "concentration z_mm", "value,x", '"u\n(mol/L)" "x\n(m)"', "c x in mm",
        "2026-05-20\n# y,x", "# D = 1, alpha = 0.5\n# u (t = 0), x",
    ],
)  # fmt: skip
def test_columns_go_by_their_names(header):
    read = read_table(f"{header}\n1 4\n2 5.5\n3 6\n".encode())
    assert read.samples == LineTable((4, 5.5, 6), (1, 2, 3)) and "x is the second column" in " ".join(read.notes)


@pytest.mark.parametrize(
    ("content", "x", "value"),
    [
        ("0,5 10,25\n1,5 12,75\n2,5 11,50", (0.5, 1.5, 2.5), (10.25, 12.75, 11.5)),
        ("0,1\n1,2\n2,3", (0, 1, 2), (1, 2, 3)),
        ("0,1\n1,0\n2,0\n3,0", (0, 1, 2, 3), (1, 0, 0, 0)),
        ("0,1\n0.5,0.78\n1.0,0.37\n1.5,0.11", (0, 0.5, 1, 1.5), (1, 0.78, 0.37, 0.11)),
        ("0 1\n10 0.09\n20 0.05\n30 0.03", (0, 10, 20, 30), (1, 0.09, 0.05, 0.03)),
        ("Run 7\n0, 5\n1, 3", (0, 1), (5, 3)),
        ("0,1\n0.1,0\n2,0\n5,0.5", (0, 0.1, 2, 5), (1, 0, 0, 0.5)),
        ("x,u\n0,1\n-1.5,0.2\n0.5,0.3", (-1.5, 0, 0.5), (0.2, 1, 0.3)),
        ("0,1\n-1.0,0.5\n0.0,1.0\n1.0,0.5", (-1, 0, 1), (0.5, 1, 0.5)),  # the same as a header or as data
        ("0,5;1 200\n1;12\u202f500,5", (0.5, 1), (1200, 12500.5)),
        ("0.5\t1'200\n1\t12’500.5", (0.5, 1), (1200, 12500.5)),
        ("x u\n1,5 200\n2,5 300", (1.5, 2.5), (200, 300)),
        ("x,u\n1,5 200\n2,5 300", (1, 2), (5200, 5300)),
        ("1.000\t2.500\n2.000\t3.125", (1, 2), (2.5, 3.125)),
    ],
)
def test_the_one_reading_that_fits(content, x, value):
    assert read_table(content.encode()).samples == LineTable(x, value)


NUMBERS = st.integers(-(10**7), 10**7).map(lambda n: n / 100) | st.integers(-3, 3).map(float)
NUMBERS = NUMBERS.filter(lambda number: "99" not in f"{number}".replace(".", "") and number != -32768)  # no code


@settings(max_examples=400)
@given(
    table=st.dictionaries(NUMBERS, NUMBERS, min_size=2, max_size=7),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    point=st.sampled_from(".,"),
    group=st.sampled_from(["", "", "'", "\xa0", "other mark"]),
    style=st.sampled_from([",.2f", ",.10g", ".9e"]),
    names=st.none()
    | st.tuples(st.sampled_from(["x", "x (µm)", "depth", "x/mm"]), st.sampled_from(["u", "D", "value"])),
    comment=st.sampled_from(["", "", "# ", "%"]),
    x_second=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_saved_table_reads_back(table, separator, point, group, style, names, comment, x_second, encoding, newline):
    marks = str.maketrans({".": point, ",": ".,".replace(point, "") if group == "other mark" else group})

    def cell(number):
        text = format(number, style).translate(marks)
        return f'"{text}"' if separator[0] in text.replace("\xa0", " ") else text

    encoding = "mac-roman" if (encoding, newline) == ("cp1252", "\r") else encoding  # only a Mac ends lines so
    order = -1 if names and x_second else 1
    lines = [comment + separator.join(names[::order])] if names else []
    lines += [separator.join(map(cell, row[::order])) for row in sorted(table.items())]
    try:
        samples = read_table(newline.join(lines).encode(encoding)).samples
    except ProblemError as error:
        assert "may be a header" in error.cause and not names and lines[0][0] in "01"
    else:
        assert list(zip(samples.x, samples.value, strict=True)) == sorted(table.items())


def test_a_long_table_with_more_columns_and_gaps():
    rows = "".join(f"{n};{n},5;{'' if n == 7 else 2};ok\n" for n in range(30_000))
    columns = read_columns(f"t;x;u;remark\n{rows}".encode(), max_rows=200_000)
    assert columns.headings[-1].names == ["t", "x", "u", "remark"] and columns.numeric == [0, 1, 2]
    assert np.array_equal(columns.numbers([1])[0], np.arange(30_000) + 0.5)
    with pytest.raises(ProblemError, match="line 9 lacks a number"):
        columns.numbers([1, 2])


def test_thousands_are_read_where_the_file_settles_them():
    assert read_table(b"0,5;1.200\n1;2.500,5\n").samples.value == (1200, 2500.5)
    assert read_table(b'0.5,"1,200"\n1,"2,500.5"\n').samples.value == (1200, 2500.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither plain text nor a workbook"),
        (CLEAN.encode("utf-16-be"), "UTF-16 without a byte order mark"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"# x,u", "only comments"),
        (b"x,u", "its last, line 1, has 'x', 'u'"),
        (b"x,u\n0,1.5\n1,-999\n2,1", "line 3 has -999, far from all other values"),
        (b"x,u\n0,1.5\n-999,2\n2,1", "line 3 has -999"),
        (b"name,x,u\na,0,1.5\nb,2,1\nMean,1,1.25", "line 4 is called 'Mean'"),
        (b"x,u\n0,1.5 mg\n1,2 g\n2,1 mg", "line 3 has '2 g', whose unit"),
        (b"u\n1\n2\n", "one column of numbers"),
        (b"t (s),D\n0.5,1\n1.5,2\n", "runs over time"),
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
        (b"value\n0,25\n1,5\n2,75", "one column"),
        (b"# value\n0,25\n1,5\n2,75", "one column"),
        (b"depth, mm\n0,25\n1,5\n2,75", "one column"),
        (b"0,25\n1,05\n2,75", "one column"),
        (b",u\n0,0.25\n1,0.5\n2,0.75", "row numbers and one column"),
        (b",0\n0,0.25\n1,0.5\n2,0.75", "row numbers and one column"),
        (b"u,x\n,0\n12,1\n3,2", "line 2 lacks a number"),
        (b"0,1\n-1.5,0.2\n-0.5,0.3\n0.5,0.25", "line 1, with 0 and 1, .* may be a header"),
        (b"0,1\n0.5,0.2\n1.5,0.3\n2.5,0.25", "may be a header"),
        (b"0,1\n1.0,0.2\n2.0,0.3\n3.0,0.25", "may be a header"),
        (b"0,1\n-1.0,0.2\n0.0,0.3\n1.0,0.25", "if x is not first or line 1 is a header"),
        (b"2025;2026\n0,5;1\n1,5;2\n2,5;1", "may be a header"),
        (b"1,5 200\n2,5 300", "may have spaces or commas between its columns"),
        (b"0\t1.200\n1\t950", "may be a decimal or thousands"),
        (b"0 1\n1 2\n2,3\n3,4", "line 3 lacks a number"),
        (b"0 1\n1,2\n2,3\n3,4", "line 1 has '0 1' in one column"),
        (b"1,234 567\n2,345 678", "may be a decimal or thousands"),
        (b"0\n1,2.5\n2,3\n", "line 1 lacks a number"),
        (b"time,distance\n0,1.5\n1,2\n2,4", "x in either column"),
        (b"0.1,1\n0.5,2\n0.9,3\n0.4,4\n0.2,5", "x in either column"),
        (b",a,b\n0.5,1,2\n1.5,2,3", "3 columns"),
        (b"x,u\n0,1,5\n1,2,5", "3 columns"),
        (b"t,x,u\n1,5 mm,2\n2,6 mm,3", "no numbers in the column 'x'"),
        (b"x,0,1\nu,5,6", "along a row"),
        pytest.param(b"0,1\n" * 1000 + b"1," * 500, "limit of 400,000 cells", id="cells"),
        pytest.param(b"0,1\n" * 30_000, "limit of 20,000 rows", id="rows"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(content, cause):
    with pytest.raises(ProblemError, match=cause):
        read_table(content)


@settings(max_examples=300)
@given(st.binary(max_size=30) | st.text('0123456789,.;\t\n\r "-e#x', max_size=40).map(str.encode))
def test_any_bytes_give_a_valid_table_or_a_problem_error(content):
    try:
        samples = read_table(content).samples
    except ProblemError as error:
        assert error.cause
    else:
        assert LineTable.read("initial", samples.to_dict()) == samples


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
