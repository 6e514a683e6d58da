"""Read TOML, with messages for people who wrote it by hand."""

import os
import re
import tomllib
from typing import Any

from fracheat.solver.errors import ProblemError
from fracheat.solver.text_file import decode_text

MAX_BYTES = 2**24


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            return parse_toml(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise ProblemError("file", f"cannot read {os.fspath(path)}: {error.strerror}") from None


def parse_toml(content: bytes) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        raise ProblemError("file", f"is larger than the limit of {MAX_BYTES // 2**20} MB")
    text = decode_text(content)
    # The parser's time and memory grow as the square of a dotted key's length.
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){0,99}+"|'[^'\n]{0,99}+')[ \t]*+){20}""", text):
        raise ProblemError("file", "is nested too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ProblemError("file", "is nested too deeply") from None
    except ValueError as error:
        line = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        quoted = f": {text.split(chr(10))[int(line[1]) - 1].strip()[:80]!r}" if line else ""
        rules = "Formulas go in straight quotes, and decimals take a point."
        raise ProblemError("file", f"is not valid TOML. {str(error)[:200]}{quoted}. {rules}") from None
