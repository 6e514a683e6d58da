"""The program that unpacks a workbook: its bytes in on standard input, and its sheets out as JSON.

It is run by its path and imports nothing of fracheat, so it starts at once.
"""

import contextlib
import io
import json
import math
import sys
from typing import Any

_LONGEST_CELL = 100


def _limit_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, size)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (most, most))


def _cell(value: object) -> str | float:
    """Dates and truth values become text, so that they cannot pass for numbers."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    text = str(value).strip()
    return text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "…"


def _reply(max_cells: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    sheets = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        for index, about in enumerate(workbook.sheets_metadata):
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_index(index)
            max_cells -= sheet.height * sheet.width
            if max_cells < 0:
                return {"fault": "large"}
            rows = [list(map(_cell, row)) for row in sheet.to_python()]
            first = sheet.start[0] + 1 if sheet.start else 1
            sheets.append([about.name[:_LONGEST_CELL], about.visible == SheetVisibleEnum.Visible, first, rows])
    except PasswordError:
        return {"fault": "locked"}
    except MemoryError:
        return {"fault": "large"}
    except BaseException as error:  # a panic in Rust is no Exception
        return {"fault": "large" if "limit exceeded" in str(error) else "damaged"}
    return {"sheets": sheets}


if __name__ == "__main__":
    _limit_memory(int(sys.argv[1]))
    sys.stdout.write(json.dumps(_reply(int(sys.argv[2]))))
