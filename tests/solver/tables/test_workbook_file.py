import datetime
import io
import zipfile

import openpyxl
import pytest
import xlwt

from fracheat import ProblemError
from fracheat.solver.fields.samples import Samples
from fracheat.solver.tables import workbook_file
from fracheat.solver.tables.table_file import read_table

ROWS = [["x", "u"], [-1.5, 0], [0, 1.234], [0.5, 1 / 3]]
EXPECTED = Samples((-1.5, 0, 0.5), (0, 1.234, 1 / 3))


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
    "row 2 lacks a number": lambda: xlsx(ROWS, B2="#DIV/0!"),
    "no numbers in the column 'u'": lambda: xlsx([["x", "u", "error"], [0, "#REF!", 1], [1, "#REF!", 2]]),
    "'1,234' on row 3 may be a decimal or thousands": lambda: xlsx(ROWS, B3="1,234"),
    "may be a header": lambda: xlsx([[0, 1], [-1.5, 0.2], [-0.5, 0.3], [0.5, 0.25]]),
    "no sheet with two rows": lambda: xlsx([]),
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
    monkeypatch.setattr(workbook_file, "_memory_of", lambda pid: 2**40)
    with pytest.raises(ProblemError, match="too large"):
        read_table(xlsx(ROWS))
