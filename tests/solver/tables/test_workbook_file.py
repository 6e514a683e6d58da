import datetime
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

from fracheat import ProblemError
from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.fitting.reading.read import read_measurements
from fracheat.solver.tables import workbook_unpacking
from fracheat.solver.tables.table_file import read_table

ROWS = [["x", "u"], [-1.5, 0], [0, 1.234], [0.5, 1 / 3]]
EXPECTED = LineTable((-1.5, 0, 0.5), (0, 1.234, 1 / 3))


def saved(workbook):
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def xlsx(*sheets, hidden=(), **cells):
    workbook = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = workbook.create_sheet(f"Run {index}", index)
        sheet.sheet_state = "hidden" if index in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for address, value in cells.items():
        workbook["Run 0"][address] = value
    return saved(workbook)


def xls(rows):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Run")
    for n, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(n, column, cell)
    return saved(workbook)


def archive(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, text in files.items():
            zipped.writestr(name, text)
    return stream.getvalue()


def ods(rows, repeats=1):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}" table:number-columns-repeated="{repeats}"/>'

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(map(cell, row))}</table:table-row>'
        for row in rows
    )
    sheet = f'<office:spreadsheet><table:table table:name="Run">{body}</table:table></office:spreadsheet>'
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content><office:body>{sheet}</office:body></office:document-content>",
        }
    )


SAVED = {
    "xlsx": lambda: xlsx(ROWS),
    "xls": lambda: xls(ROWS),
    "ods": lambda: ods(ROWS),
    "away from A1, with x second": lambda: xlsx([["Probe"], [], *([None, None, *row[::-1]] for row in ROWS)]),
    "a sheet of notes first": lambda: xlsx([["Operator", "A"], ["Year", 2026]], ROWS),
    "another table, hidden": lambda: xlsx(ROWS, [[1, 2], [3, 4]], hidden=[1]),
    "numbers as text": lambda: xlsx(ROWS, A2="−1,5"),
    "a column of dates": lambda: xlsx([[datetime.date(2026, 5, 20), *row] for row in ROWS], A1="day"),
    "pandas": lambda: xlsx([[None, 0, 1], *([n, *row] for n, row in enumerate(ROWS[1:]))]),
}


@pytest.mark.parametrize("name", SAVED)
def test_workbooks_as_people_save_them(name):
    assert read_table(SAVED[name]()).samples == EXPECTED


def test_a_row_of_errors_is_named():
    read = read_table(xlsx([*ROWS[:2], ["#N/A", "#N/A"], *ROWS[2:]]))
    assert read.samples == EXPECTED and "Rows that are empty or hold only errors were left out: 3." in read.notes


REFUSED = {
    "tables on 2 sheets: 'Run 0', 'Run 1'": lambda: xlsx(ROWS, ROWS),
    "row 3 has '2026-01-02'": lambda: xlsx(ROWS, B3=datetime.date(2026, 1, 2)),
    "row 3 has 'True'": lambda: xlsx(ROWS, B3=True),
    "row 2 has '#DIV/0!', which is a spreadsheet's error": lambda: xlsx(ROWS, B2="#DIV/0!"),
    "no numbers in the column 'u'": lambda: xlsx([["x", "u", "error"], [0, "#REF!", 1], [1, "#REF!", 2]]),
    "'1,234' on row 3 may be a decimal or thousands": lambda: xlsx(ROWS, B3="1,234"),
    "may be a header": lambda: xlsx([[0, 1], [-1.5, 0.2], [-0.5, 0.3], [0.5, 0.25]]),
    "is an empty workbook": lambda: xlsx([]),
    "damaged workbook": lambda: xlsx(ROWS)[:-300],
    "is a damaged": lambda: xls(ROWS)[:1000],
    "no workbook": lambda: archive({"table.csv": "0,1\n1,2"}),
    "cells far from its table": lambda: xlsx(ROWS, XFD1048576=1),
    "or has cells far": lambda: xlsx(ROWS, CA1000000=1),  # within calamine's own limit, at 2.5 GB
    "Copy the table": lambda: xlsx(ROWS, Z100000=1),
    "too large when unpacked": lambda: ods([[1.5]], repeats=9000),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_unclear_or_huge_is_refused_with_its_cause(cause):
    with pytest.raises(ProblemError, match=cause):
        read_table(REFUSED[cause]())


def test_memory_is_watched_where_the_system_sets_no_limit(monkeypatch):
    monkeypatch.setattr(workbook_unpacking, "_memory_of", lambda pid: 2**40)
    with pytest.raises(ProblemError, match="too large"):
        read_table(xlsx(ROWS))


@pytest.mark.parametrize(
    ("program", "seconds", "cause"),
    [
        ("import absent_module", 45, "program that reads those failed .ModuleNotFoundError"),
        ("import os; os._exit(9)", 45, "ended with the status 9"),
        ("import time; time.sleep(5)", 0.05, "to unpack; try again"),
    ],
)
def test_a_failure_of_the_reader_is_not_blamed_on_the_size(program, seconds, cause, tmp_path, monkeypatch):
    (tmp_path / "reader.py").write_text(program)
    monkeypatch.setattr(workbook_unpacking, "_PROGRAM", tmp_path / "reader.py")
    monkeypatch.setattr(workbook_unpacking, "_MAX_SECONDS", seconds)
    with pytest.raises(ProblemError, match=cause):
        read_table(xlsx(ROWS))


def formatted(rows, formats=(), hidden_rows=(), hidden_columns=""):
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    for row in rows:
        sheet.append(row)
    for column, number_format in dict(formats).items():
        for cell in sheet[column][1:]:
            cell.number_format = number_format
    for row in hidden_rows:
        sheet.row_dimensions[row].hidden = True
    for column in hidden_columns:
        sheet.column_dimensions[column].hidden = True
    return saved(workbook)


def with_formulas(values):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["t", "mass"])
        for n, value in enumerate(values, 1):
            sheet.write_number(n, 0, n - 1)
            sheet.write_formula(n, 1, f"=2*A{n + 1}", None, value)
    return stream.getvalue()


UPTAKE = [["t", "mass", "sd"], [1, 0.01234, 0.05], [2, 0.5, 0.05], [3, 0.816, 0.1]]


def test_a_clean_workbook_gives_no_warning_and_an_old_kind_says_what_cannot_be_seen():
    assert read_table(xlsx(ROWS)).warnings == []
    for content in (xls(ROWS), ods(ROWS)):
        assert "hidden rows cannot be seen in this workbook" in read_table(content).warnings[0]


def test_percentages_are_fractions_and_such_an_error_is_a_share_of_its_value():
    reading = read_measurements(formatted(UPTAKE, {"C": "0%"}))
    assert reading.data.sigma == pytest.approx([0.05 * 0.01234, 0.025, 0.0816], rel=1e-14)
    assert "taken as a share of each value" in reading.warnings[-1]
    reading = read_measurements(formatted(UPTAKE, {"B": "0.0%", "C": "0%"}))
    assert [*reading.data.values, *reading.data.sigma] == pytest.approx([0.01234, 0.5, 0.816, 0.05, 0.05, 0.1])
    assert "percentage points" in reading.warnings[-1]


def test_units_in_formats_are_compared():
    reading = read_measurements(formatted(UPTAKE, {"B": '0.0 "g"', "C": '0.0" mg"'}))
    assert "'mass (g)' and 'sd (mg)' differ in their units" in reading.ambiguity


def test_durations_do_not_pass_for_days():
    hours = [datetime.timedelta(hours=n) for n in (36, 60, 84)]
    reading = read_measurements(xlsx([["x", *hours], [0, 1, 2, 3], [1, 2, 3, 4]]))
    assert reading.data is None and "'36:00:00' is a duration" in reading.ambiguity
    with pytest.raises(ProblemError, match="row 4 has '84:00:00', which is a duration"):
        read_measurements(xlsx([["t", "mass"], *([time, 1] for time in hours)]))


def test_a_formula_counts_only_with_its_value():
    assert read_measurements(with_formulas([0, 2, 4])).data.values.tolist() == [0, 2, 4]
    for content in (with_formulas([0, 0, 0]), xlsx(UPTAKE, B3="=2*A3")):
        with pytest.raises(ProblemError, match=r"has '=2\*A.', which is a formula whose value was not saved"):
            read_measurements(content)


def test_hidden_rows_and_columns_are_read_and_told():
    reading = read_measurements(formatted(UPTAKE, hidden_rows=[3], hidden_columns="C"))
    assert len(reading.data.sigma) == 3
    assert "filtered out were read too: row 3." in reading.warnings[0] and "column 3." in reading.warnings[1]


def test_a_sheet_is_chosen_by_its_name():
    content = xlsx([["x", "u"], [1, 2], [3, 4]], ROWS, hidden=[1])
    assert read_table(content).warnings == ["The table is on the sheet 'Run 0'. Sheets left out: 'Run 1' (hidden)."]
    assert read_table(content, "Run 1").samples == EXPECTED
    with pytest.raises(ProblemError, match=r"^sheet: .*no sheet 'run', but 'Run 0', 'Run 1'"):
        read_table(content, "run")
    with pytest.raises(ProblemError, match=r"^sheet: .*no workbook"):
        read_table(b"0,1.5\n1,2", "Run 0")


def test_no_other_sheet_stands_in_for_one_that_cannot_be_read():
    unreadable = [["x", "u"], [0, "=1+1"], [1, "=2+2"]]
    with pytest.raises(ProblemError, match=r"'Run 0', row 3 has '=2\+2'.*hidden sheets were not read: 'Run 1'"):
        read_table(xlsx(unreadable, ROWS, hidden=[1]))
    with pytest.raises(ProblemError, match="tables on 2 sheets"):
        read_table(xlsx(unreadable, ROWS))


def test_a_large_hidden_sheet_is_not_unpacked():
    assert read_table(xlsx([[1]], ROWS, hidden=[0], XFD1048576=1)).samples == EXPECTED
