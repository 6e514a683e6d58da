"""Read and write TOML, with messages for people who wrote it by hand."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from fracheat.solver.fields.formula.parser import MAX_LENGTH
from fracheat.solver.fields.formula.tokens import tokenise
from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.ground.text_file import decode_text
from fracheat.solver.problem.mesh_keys import MESH_KEYS

MAX_BYTES = 2**24

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_PAGES = [f"cp{number}" for number in (874, 932, 936, 949, 950, *range(1250, 1259))]  # those of Windows
_FORMULA_KEYS = ("diffusivity", "initial", "source", "exact", "density")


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
        data = tomllib.loads(text)
        return _without_stray_bytes(data, "", text) if _STRAY_BYTE.search(text) else data
    except ProblemError:
        raise
    except RecursionError:
        raise ProblemError("file", "is nested too deeply") from None
    except ValueError as error:
        line = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        written = text.split("\n")[int(line[1]) - 1].strip() if line else ""
        if line and _STRAY_BYTE.search(written.partition("#")[0]):
            raise ProblemError("file", f"line {line[1]} is not valid UTF-8; save the file as UTF-8") from None
        quoted = f": {_STRAY_BYTE.sub('?', written[:80])!r}" if line else ""
        rules = "Formulas go in straight quotes, and decimals take a point."
        raise ProblemError("file", f"is not valid TOML. {str(error)[:200]}{quoted}. {rules}") from None


def _without_stray_bytes(value: Any, key: str, text: str) -> Any:
    """The comments are gone by now, so their code page does not matter. That of a value does."""
    if isinstance(value, dict):
        return {
            _without_stray_bytes(name, "", text): _without_stray_bytes(item, name, text) for name, item in value.items()
        }
    if isinstance(value, list):
        return [_without_stray_bytes(item, key, text) for item in value]
    if not isinstance(value, str) or not (stray := _STRAY_BYTE.search(value)):
        return value
    if key in _FORMULA_KEYS and len(value) <= MAX_LENGTH:
        content = value.encode("utf-8", "surrogateescape")
        readings = set(filter(_has_only_formula_signs, (content.decode(page, "replace") for page in _CODE_PAGES)))
        if len(readings) == 1:
            return readings.pop()
    lines = [(line.lstrip().startswith("#"), n) for n, line in enumerate(text.split("\n"), 1) if stray[0] in line]
    doubt = f"and {key[:40] or 'a key'} would depend on the code page"
    raise ProblemError("file", f"line {min(lines)[1]} is not valid UTF-8, {doubt}; save the file as UTF-8")


def _has_only_formula_signs(text: str) -> bool:
    try:
        for letter in set(text):
            if not letter.isascii():
                tokenise(letter)
    except FormulaError:
        return False
    return True


def overridden(data: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Parameters and walls change one by one. A domain displaces X and a tolerance the mesh, or the reverse."""
    replaced = ("X", "exterior", "dim") if "domain" in changes else ("domain", "walls") if "X" in changes else ()
    of_mesh = MESH_KEYS if "tolerance" in changes else ("tolerance",) if {"h", "tau"} & set(changes) else ()
    kept = {key: value for key, value in data.items() if key not in (*replaced, *of_mesh)}
    tables = [
        key for key in ("parameters", "walls") if all(isinstance(each.get(key), dict) for each in (kept, changes))
    ]
    return kept | changes | {key: kept[key] | changes[key] for key in tables}


def write_toml(data: Mapping[str, Any]) -> str:
    """With the operator's terms last, each under its own heading."""
    top = {key: value for key, value in data.items() if key != "operator"}
    _refuse_callables("", [top, data["operator"]])
    return tomli_w.dumps(top) + "".join(f"\n[[operator]]\n{tomli_w.dumps(term)}" for term in data["operator"])


def _refuse_callables(key: str, value: Any) -> None:
    if callable(value):
        raise ProblemError(key, "is a Python callable, which a file cannot hold; write it as a formula")
    if isinstance(value, Mapping):
        for name, item in value.items():
            _refuse_callables(f"{key}.{name}" if key.startswith("walls") else name, item)
    elif isinstance(value, list):
        for item in value:
            _refuse_callables(key, item)
