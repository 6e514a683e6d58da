"""Problems that `fracheat.show` hands to its own server. They go as files, since a link cannot hold a large table."""

import hashlib
import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from fracheat.layouts.form import Form
from fracheat.solver.support.errors import ProblemError

SHOWN = "shown"  # stands in a link in place of its version
FOLDER_VARIABLE = "_FRACHEAT_SHOWN"  # only such a server has it


def write_shown(folder: Path, form: Form) -> str:
    """What to put after the # of the server's address."""
    content = json.dumps({"form": form}).encode()
    name = hashlib.sha256(content).hexdigest()[:20]
    if not (folder / name).exists():
        (folder / name).write_bytes(content)
    return f"{SHOWN}.{name}"


def read_shown(name: str) -> Any:
    if (folder := os.environ.get(FOLDER_VARIABLE)) and re.fullmatch("[0-9a-f]{20}", name):
        with suppress(OSError):
            return json.loads(Path(folder, name).read_bytes())
    raise ProblemError("link", "works only while the Python that showed it runs; call fracheat.show again")
