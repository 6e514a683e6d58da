"""Read and write TOML, with messages for people who wrote it by hand."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from fracheat.solver.fields.keys import Key
from fracheat.solver.problem.mesh_keys import MESH_KEYS
from fracheat.solver.support.errors import ProblemError

MAX_BYTES = 2**24
_TERM_LISTS = ("memory", "operator")


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            return parse_toml(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise ProblemError("file", f"cannot read {os.fspath(path)}: {error.strerror}") from None


def parse_toml(content: bytes) -> dict[str, Any]:
    import ftfy  # here, so that `import fracheat` stays quick

    if len(content) > MAX_BYTES:
        raise ProblemError("file", f"is larger than the limit of {MAX_BYTES // 2**20} MB")
    try:
        text = ftfy.guess_bytes(content)[0].removeprefix("\ufeff").removesuffix("\x1a")
    except UnicodeDecodeError:
        raise ProblemError("file", "starts as UTF-16 text, but is damaged or cut short") from None
    if "\0" in text:
        raise ProblemError("file", "is not text: it is binary, as an image is, or UTF-16 without a byte order mark")
    text = re.sub(r"\r+\n?", "\n", text)
    # The parser's time and memory grow as the square of a dotted key's length.
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){0,99}"|'[^'\n]{0,99}+')[ \t]*+){20}""", text):
        raise ProblemError("file", "is nested too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ProblemError("file", "is nested too deeply") from None
    except ValueError as error:
        line = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        written = text.split("\n")[int(line[1]) - 1].strip() if line else ""
        quoted = f": {written[:80]!r}" if line else ""
        rules = "Formulas go in straight quotes, and decimals take a point."
        raise ProblemError("file", f"is not valid TOML. {str(error)[:200]}{quoted}. {rules}") from None


def check_top_level(values: Mapping[str, Any], keys: Mapping[str, Key]) -> None:
    """Raise ProblemError if a key of the problem stands below a table's heading, which makes it that table's."""
    for table in _TERM_LISTS:
        terms = values.get(table)
        last = terms[-1] if isinstance(terms, list) and terms and isinstance(terms[-1], Mapping) else {}
        own = ("alpha",) * (table == "memory")
        for key in (name for name in keys if name in last and name not in (*values, *own)):
            raise ProblemError(key, f"is missing at the top level; in a file, put it above the first [[{table}]]")
    needed = ["alpha"] * ("memory" not in values) + [name for name, key in keys.items() if key.is_required]
    needed += [] if "tolerance" in values or {"h", "tau"} <= set(values) else ["h", "tau", "tolerance"]
    for table in ("walls", "parameters"):
        for key in (name for name in needed if name not in values):
            if isinstance(values.get(table), Mapping) and key in values[table]:
                raise ProblemError(key, f"is missing at the top level; in a file, put it above [{table}]")


def overridden(data: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return a file's keys with these changes. Parameters and walls change one by one.

    A domain displaces X, a tolerance the mesh, and a memory α; and the reverse.
    """
    replaced = ("X", "exterior", "dim") if "domain" in changes else ()
    replaced = replaced or (("domain", "walls", "region") if "X" in changes else ())
    of_mesh = MESH_KEYS if "tolerance" in changes else ("tolerance",) if {"h", "tau"} & set(changes) else ()
    in_time = ("alpha", "initial_rate") if "memory" in changes else ("memory",) if "alpha" in changes else ()
    kept = {key: value for key, value in data.items() if key not in (*replaced, *of_mesh, *in_time)}
    in_both = (key for key in ("parameters", "walls") if key in kept and key in changes)
    tables = [key for key in in_both if isinstance(kept[key], dict) and isinstance(changes[key], dict)]
    return kept | changes | {key: kept[key] | changes[key] for key in tables}


def write_toml(data: Mapping[str, Any]) -> str:
    """Return the text of a problem file. The terms of the memory and of the operator come last, each with a heading."""
    top = {key: value for key, value in data.items() if key not in _TERM_LISTS}
    terms = [(key, term) for key in _TERM_LISTS for term in data.get(key, ())]
    _refuse_callables("", [top, *(term for _, term in terms)])
    return tomli_w.dumps(top) + "".join(f"\n[[{key}]]\n{tomli_w.dumps(term)}" for key, term in terms)


def _refuse_callables(key: str, value: Any) -> None:
    if callable(value):
        raise ProblemError(key, "is a Python callable, which a file cannot hold; write it as a formula")
    if isinstance(value, Mapping):
        for name, item in value.items():
            _refuse_callables(f"{key}.{name}" if key.startswith("walls") else name, item)
    elif isinstance(value, list):
        for item in value:
            _refuse_callables(key, item)
