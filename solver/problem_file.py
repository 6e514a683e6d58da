"""Read TOML as editors save it."""

import codecs
import os
import re
import tomllib
from typing import Any

from fracheat.solver.errors import ProblemError

MAX_BYTES = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ProblemError("file", f"cannot read {os.fspath(path)}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise ProblemError("file", f"is larger than the limit of {MAX_BYTES // 2**20} MB")
    text = _decode(content)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ProblemError("file", "is nested too deeply") from None
    except ValueError as error:
        line = re.search(r"line (\d+)", str(error))
        quoted = f": {text.split(chr(10))[int(line[1]) - 1].strip()[:80]!r}" if line else ""
        rules = "Formulas go in straight quotes, and decimals take a point."
        raise ProblemError("file", f"is not valid TOML. {error}{quoted}. {rules}") from None


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise ProblemError("file", f"line {line} is not valid UTF-8; save the file as UTF-8") from None
    if "\0" in text:
        raise ProblemError("file", "is not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r+\n?", "\n", text)
