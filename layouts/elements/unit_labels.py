"""The units on the axes of any figure. Each figure is made without them, and its titles say what it shows."""

import re
from typing import Any

from fracheat.solver.problem.problem import Problem, units_of

# The key in `units_of`, by the title of an axis or a colour bar.
_SHOWN = {f"<i>{name}</i>": name for name in "xyztu"} | {name: name for name in "xyztu"}
_SHOWN |= {"time <i>t</i>": "t", "position <i>x</i>": "x", "width": "x", "mass": "integral(u)", "peak": "u"}
_SHOWN |= dict.fromkeys(("max |<i>u</i>|", "max |<i>u</i> − <i>v</i>|", "max |<i>u</i> − <i>u</i>₀|"), "u")
_SHOWN |= {"step <i>τ</i>": "t", "step <i>h</i>": "x"}
_REMARK = re.compile(r"(.*?)( \(.*)?", re.DOTALL)


def with_units(content: Any, problem: Problem | None) -> Any:
    """Return these plain data with the problem's units in their figures. A round sample's x is called the radius."""
    if problem is None or (problem.units is None and problem.shape == "flat"):
        return content
    units = units_of(problem)

    def titled(text: str) -> str:
        found = _REMARK.fullmatch(text)
        assert found is not None
        unit, title = units.get(_SHOWN.get(found[1], "")), found[1]
        if title in problem.observe:  # it has its own
            return text
        title = title.replace("position", "radius") if problem.shape != "flat" else title
        return title + f" ({unit})" * bool(unit) + (found[2] or "")

    def walked(value: Any, name: str = "") -> Any:
        if isinstance(value, list):
            return list(map(walked, value))
        if not isinstance(value, dict):
            return value
        if name == "title" and isinstance(value.get("text"), str):
            return value | {"text": titled(value["text"])}
        return {key: walked(item, key) for key, item in value.items()}

    return walked(content)
