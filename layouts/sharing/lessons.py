"""Lessons: TOML files, each with a problem, a text and something to try. docs/teaching.md gives the format."""

import re
from pathlib import Path
from typing import Any, TypedDict

from fracheat.layouts.elements.prose import prose
from fracheat.layouts.form import form_of
from fracheat.layouts.sharing.link import LOOKS
from fracheat.layouts.views import HOME, VIEWS
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.layouts.views.shared.overlays import MAX_PINS
from fracheat.solver.fields.validation import check_keys, choice
from fracheat.solver.problem.problem import Problem
from fracheat.solver.problem.problem_file import overridden, read_toml
from fracheat.solver.support.errors import ProblemError

BUILT_IN = Path(__file__).parents[2] / "assets" / "lessons"
_KEYS = ("title", "text", "try", "view", "plot", "show", "problem", "change", "pin", "data")
_LONGEST_TEXT = 5000


class LessonList(TypedDict):
    lessons: list[dict[str, Any]]
    faults: list[str]


def all_lessons(folder: str) -> LessonList:
    """The built-in ones, then the folder's. A broken file is named with its fault, and spoils nothing else."""
    lessons, faults = {}, []
    paths = sorted(BUILT_IN.glob("*.toml"), key=lambda path: int(path.name.partition("-")[0]))
    try:
        added = sorted(Path(folder).expanduser().iterdir()) if folder else []
        paths += [path for path in added if path.suffix.lower() == ".toml" and not path.name.startswith(".")]
    except OSError as error:
        faults.append(f"FRACHEAT_LESSONS_DIR cannot be read: {error.strerror}")
    for path in paths:
        name = re.sub(r"^\d+-", "", path.stem) if path.parent == BUILT_IN else f"own/{path.stem}"
        try:
            lessons[name] = {"name": name, **read_lesson(path)}
        except ProblemError as error:
            faults.append(f"{path.name}: {str(error).replace(str(path), 'it')}")
    return {"lessons": list(lessons.values()), "faults": faults}


def read_lesson(path: Path) -> dict[str, Any]:
    data = read_toml(path)
    check_keys(data, _KEYS, ("title", "text", "problem"))
    for key in ("title", "text", "try"):
        if not isinstance(data.setdefault(key, ""), str) or len(data[key]) > _LONGEST_TEXT:
            raise ProblemError(key, f"must be text in quotes, of at most {_LONGEST_TEXT:,} characters")
        if re.search(r"[\b\f\r\t][a-z]", data[key]) and "$" in data[key]:
            raise ProblemError(key, "has lost a backslash; put text with LaTeX between ''' and '''")
    pins, shown = data.get("pin", []), data.get("show", [])
    if not isinstance(pins, list) or len(pins) > MAX_PINS:
        raise ProblemError("pin", f"must be at most {MAX_PINS} tables, each under [[pin]]")
    if not isinstance(shown, list):
        raise ProblemError("show", f"must be a list of some of {', '.join(LOOKS)}")

    def form(key: str, changes: Any) -> dict[str, Any]:
        if not isinstance(changes, dict):
            raise ProblemError(key, "must be a table of a problem's keys")
        try:
            return form_of(Problem.from_dict(overridden(data["problem"], changes)))
        except ProblemError as error:
            raise ProblemError(f"{key}.{error.key}", error.cause) from None

    view = choice("view", data.get("view", HOME), VIEWS)
    state: dict[str, Any] = {
        "form": form("problem", data["problem"]),
        "pins": [form("pin", changes) for changes in pins],
        "view": view,
        "look": {choice("show", name, LOOKS): True for name in shown},
    }
    if "plot" in data:
        if not VIEWS[view].plots:
            raise ProblemError("plot", f"cannot be chosen in the view {view}")
        state["display"] = {"plot": choice("plot", data["plot"], VIEWS[view].plots)}
    if "data" in data:
        state["options"] = {"fit": FIT_EXAMPLES[choice("data", data["data"], FIT_EXAMPLES)].options}
    return {
        "title": data["title"],
        "text": prose(data["text"]),
        "try": prose(data["try"]) if data["try"] else "",
        "state": state,
        "change": form("change", data["change"]) if "change" in data else None,
    }
