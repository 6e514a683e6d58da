"""The program that unpacks a workbook: its bytes in on standard input, and its sheets out as JSON.

It is run by its path and imports nothing of fracheat, so it starts at once. Calamine reads the values of every kind
of workbook. For .xlsx, openpyxl adds what calamine does not give: formats, formulas, errors and what is hidden.
"""

import contextlib
import datetime
import io
import json
import math
import re
import sys
import zipfile
from typing import Any

_LONGEST_CELL = 100
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.|_.|\[[^]]*\]')
_TEXT_AFTER_NUMBER = re.compile(r'(?:[0#]|General)(?:\\? )?" ?([^"%]+)"$')


def _limit_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, size)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (most, most))


def _cell(value: object) -> str | float:
    """Return a number or a text. Dates, durations and truth values become text, so as not to pass for numbers."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    text = str(value).strip()
    return text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def _unit_in(number_format: str) -> str:
    """Return what a format shows after the number: % or a text in quotes."""
    if "%" in _LITERAL_IN_FORMAT.sub("", number_format):
        return "%"
    found = _TEXT_AFTER_NUMBER.search(number_format.partition(";")[0])
    return found[1] if found else ""


def _add_details(content: bytes, sheets: list[dict[str, Any]]) -> None:
    """Give each sheet of an .xlsx file its hidden rows and columns, its errors, unsaved formulas and shown units."""
    # openpyxl loads NumPy if it can, whose threads alone would pass the limit on memory.
    sys.modules["numpy"] = None  # type: ignore[assignment]
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    # Libraries that write formulas without working them out ask for this, and XlsxWriter saves 0 for each.
    is_uncalculated = b'fullCalcOnLoad="1"' in zipfile.ZipFile(io.BytesIO(content)).read("xl/workbook.xml")
    for sheet in sheets:
        sheet["details"] = _details(book[sheet["name"]], is_uncalculated)


def _details(sheet: Any, is_uncalculated: bool) -> dict[str, Any]:
    # The public reader that streams a sheet drops hidden rows' marks, and gives a formula or its value but not both.
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    texts, shown, units = [], [], {}
    formulas: dict[int, list[tuple[int, str, Any]]] = {}

    class DetailParser(WorkSheetParser):
        def parse_cell(self, element: Any) -> None:
            cell = super().parse_cell(element)
            row, column, value, style = cell["row"], cell["column"], cell["value"], cell["style_id"] or 0
            if style not in units:
                units[style] = _unit_in(ReadOnlyCell(sheet, row, column, None, style_id=style).number_format)
            if cell["data_type"] == "e" and value:
                texts.append([row, column, value])
            elif units[style] and cell["data_type"] == "n" and value is not None:
                shown.append([row, column, units[style]])
            formula = element.find(FORMULA_TAG)
            if formula is not None and element.get("t") != "str":
                formulas.setdefault(column, []).append((row, f"={formula.text or '…'}"[:_LONGEST_CELL], value))

    with sheet._get_source() as source:
        parser = DetailParser(source, sheet._shared_strings, data_only=True)
        for _ in parser.parse():
            pass
    for column, own in formulas.items():
        has_no_values = is_uncalculated and not any(value for _, _, value in own)
        texts += [[row, column, text] for row, text, value in own if value is None or has_no_values]
    rows, columns = (
        {key: marks for key, marks in dimensions.items() if marks.get("hidden") in ("1", "true")}
        for dimensions in (parser.row_dimensions, parser.column_dimensions)
    )
    spans = [[int(marks["min"]), int(marks.get("max", marks["min"]))] for marks in columns.values()]
    return {"texts": texts, "units": shown, "hidden_rows": list(map(int, rows)), "hidden_columns": spans}


def _reply(content: bytes, max_cells: int, chosen: str | None) -> dict[str, Any]:
    """Return every sheet's name, and the cells of the chosen one, or else of all that are visible."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    sheets: list[dict[str, Any]] = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in (about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet):
            sheets.append({"name": about.name, "is_hidden": about.visible != SheetVisibleEnum.Visible})
            if about.name == chosen or (chosen is None and not sheets[-1]["is_hidden"]):
                sheet = workbook.get_sheet_by_name(about.name)
                max_cells -= sheet.height * sheet.width
                if max_cells < 0:
                    return {"fault": "large"}
                top, left = sheet.start or (0, 0)
                sheets[-1] |= {"corner": [top + 1, left + 1], "rows": [list(map(_cell, r)) for r in sheet.to_python()]}
    except PasswordError:
        return {"fault": "locked"}
    except MemoryError:
        return {"fault": "large"}
    except BaseException as error:  # a panic in Rust is no Exception, and calamine gives its size limit no type
        return {"fault": "large" if "limit exceeded" in str(error) else "damaged"}
    # Another kind of workbook, or one that openpyxl cannot read, gets no details, and its reader is told so.
    if content.startswith(b"PK") and (filled := [sheet for sheet in sheets if sheet.get("rows")]):
        with contextlib.suppress(Exception):
            _add_details(content, filled)
    return {"sheets": sheets}


if __name__ == "__main__":
    max_bytes, max_cells, chosen = json.loads(sys.argv[1])
    _limit_memory(max_bytes)
    sys.stdout.write(json.dumps(_reply(sys.stdin.buffer.read(), max_cells, chosen)))
