"""The sheet of a workbook (.xlsx, .xls, .ods) that holds the data.

Calamine lays a sheet out in full, and aborts if memory runs out. Two cells far apart in a tiny file can take 3 GB,
so it runs in a process of its own.
"""

import contextlib
import importlib.util
import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.tables.cell_rows import MAX_TITLE_ROWS, CellRows, Row
from fracheat.solver.tables.written_numbers import without_lookalikes

_MAX_BYTES = 400 * 2**20
_MAX_SECONDS = 20
_CELLS_PER_ROW = 10  # on average, in a table of the greatest length
_MIN_CELLS = 1_000_000
_FAULTS = {
    "large": "is too large when unpacked, or has cells far from its table. Copy the table to a new workbook",
    "locked": "is a workbook with a password; save it without one",
    "damaged": "is a damaged workbook, or an archive or document that is no workbook; save the sheet as CSV",
}

_one_at_a_time = threading.Lock()


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0"))


def sheet_of(content: bytes, max_rows: int) -> CellRows:
    reply = _unpack(content, max(_MIN_CELLS, _CELLS_PER_ROW * max_rows))
    if "fault" in reply:
        raise ProblemError("file", _FAULTS[reply["fault"]])
    sheets = {name: _sheet(name, first, rows) for name, _, first, rows in reply["sheets"]}
    filled = [name for name, sheet in sheets.items() if sum(sheet.is_data) > 1]
    filled = [name for name, is_visible, *_ in reply["sheets"] if is_visible and name in filled] or filled
    if not filled:
        raise ProblemError("file", "has no sheet with two rows of two numbers. Dates and errors are not numbers")
    if len(filled) > 1:
        names = ", ".join(map(repr, filled[:5])) + ", …" * (len(filled) > 5)
        raise ProblemError("file", f"has tables on {len(filled)} sheets: {names}. Keep one, or hide the others")
    if len(sheets[filled[0]].rows) > max_rows + MAX_TITLE_ROWS:
        raise ProblemError("file", f"has more than the limit of {max_rows:,} rows; thin it out")
    return sheets[filled[0]]


def _sheet(name: str, first: int, cells: list[list[Any]]) -> CellRows:
    rows = [
        Row(number, [without_lookalikes(cell).strip(" '") if isinstance(cell, str) else cell for cell in row])
        for number, row in enumerate(cells, first)
        if any(cell != "" for cell in row)
    ]
    sheet = CellRows(rows, notes=[f"The table is on the sheet {name!r}."])
    if any(sheet.is_data):  # calamine gives an error as an empty cell
        gaps = sorted(set(range(rows[sheet.start].number, first + len(cells))) - {row.number for row in rows})
        if gaps:
            listed = ", ".join(map(str, gaps[:5])) + ", …" * (len(gaps) > 5)
            sheet.notes.append(f"Rows that are empty or hold only errors were left out: {listed}.")
    return sheet


def _unpack(content: bytes, max_cells: int) -> dict[str, Any]:
    if importlib.util.find_spec("python_calamine") is None:
        raise ProblemError("file", "is a workbook, which needs the package python-calamine; or save the sheet as CSV")
    program = Path(__file__).with_name("workbook_process.py")
    command = [sys.executable, "-P", str(program), str(_MAX_BYTES), str(max_cells)]
    with _one_at_a_time, tempfile.TemporaryFile() as source:
        source.write(content)
        source.seek(0)
        with subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            deadline = time.monotonic() + _MAX_SECONDS
            while time.monotonic() < deadline and _memory_of(process.pid) < _MAX_BYTES:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    reply = process.communicate(timeout=0.02)[0]
                    return {"fault": "large"} if process.returncode else json.loads(reply)
            process.kill()
    return {"fault": "large"}


def _memory_of(pid: int) -> int:
    """Only Linux holds a process to the limit that it sets itself. On Windows, a venv's Python is a launcher."""
    try:
        process = psutil.Process(pid)
        family = [process, *(process.children() if sys.platform == "win32" else [])]
        return sum(member.memory_info().rss for member in family)
    except psutil.Error:
        return 0
