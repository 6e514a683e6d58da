"""Share links. After the # stand the version, a dot, and the page's state as JSON, in zlib and URL-safe base64.

scripts/links.js writes them. Every released version has to stay readable here.
"""

import base64
import json
import math
import re
import zlib
from typing import Any

from fracheat.layouts.editing.draft import is_aside
from fracheat.layouts.editing.region import on_mesh_if_needed
from fracheat.layouts.form import Form, is_form
from fracheat.layouts.sharing.plot_settings import are_plot_settings
from fracheat.layouts.sharing.shown import SHOWN, read_shown
from fracheat.layouts.views import HOME, VIEWS
from fracheat.layouts.views.shared.overlays import MAX_PINS
from fracheat.solver.problem.problem import KEYS
from fracheat.solver.support.errors import ProblemError

VERSION = "1"
LOOKS = ("log", "slope", "classical", "log-peak", "log-mass", "walls", "steady", "modes")
_DISPLAY: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("time", "cut"), (int, float)),
    **dict.fromkeys(("surface", "refit", "equation"), bool),
    **dict.fromkeys(("mode", "plot", "fill", "tab"), str),
}
_LARGEST_STATE = 2**22


def read_link(fragment: str, longest: int) -> dict[str, Any]:
    """A state that the page can show. Its problem may still be invalid, as it was for whoever copied the link."""
    if len(fragment) > longest:
        raise ProblemError("link", f"is longer than this server's limit of {longest:,} characters")
    version, _, payload = fragment.partition(".")
    if version == SHOWN:
        return _state(read_shown(payload))
    if version != VERSION and re.fullmatch("[1-9][0-9]?", version):
        raise ProblemError("link", "was made by a newer fracheat")
    if payload == "too-large":
        raise ProblemError("link", "stands for a problem that was too large for a link; ask for its file")
    try:
        # Chat programs and mail leave punctuation at the end of a link.
        content, inflater = base64.urlsafe_b64decode(payload.rstrip(".,;:!)>") + "=="), zlib.decompressobj()
        text = inflater.decompress(content, _LARGEST_STATE)
        _require(version == VERSION and inflater.eof)
        return _state(json.loads(text))
    except (ValueError, OverflowError, RecursionError, zlib.error):
        raise ProblemError("link", "is damaged, perhaps cut short when it was copied") from None


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _table(value: Any, kind: type) -> dict[str, Any]:
    _require(isinstance(value, dict) and all(isinstance(item, kind) for item in value.values()))
    return value


def _state(data: Any) -> dict[str, Any]:
    state = {"view": HOME, "options": {}, "look": {}, "display": {}, "pins": [], "lesson": ""}
    state |= {key: value for key, value in _table(data, object).items() if key in state}
    _require(isinstance(state["view"], str) and state["view"] in VIEWS and isinstance(state["lesson"], str))
    _require(set(_table(state["look"], bool)) <= set(LOOKS))
    for view, options in _table(state["options"], dict).items():
        _require(view in VIEWS and _table(options, str) is options)
    for key, value in _table(state["display"], object).items():
        _require(isinstance(value, _DISPLAY.get(key, ())))
        _require(isinstance(value, str) or math.isfinite(value))
    pins = state["pins"]
    _require(isinstance(pins, list) and len(pins) <= MAX_PINS)
    later = {key: data[key] for key in _LATER_KEYS if key in data}
    _require(all(_LATER_KEYS[key](value) for key, value in later.items()))
    return state | later | {"form": _form(data.get("form")), "pins": list(map(_form, pins))}


def _are_fits(fits: Any) -> bool:
    """Each is what was asked when Fit it was pressed; the server works the result out from that."""

    def is_fit(fit: dict[str, Any]) -> bool:
        is_named = isinstance(fit.get("name"), str) and set(fit) <= {"name", "form", "options", "adopted", "summary"}
        _require(isinstance(fit.get("summary", ""), str))
        _table(fit.get("options"), str)
        return is_named and is_form(fit.get("form")) and is_form(fit.get("adopted", fit["form"]))

    _table(_table(fits, dict).get("draft", {}), str)  # what has been typed about an experiment
    runs = [run for name, run in fits.items() if name != "draft"]
    return set(fits) <= {"underWay", "result", "draft"} and all(map(is_fit, runs))


# A link has these only where they say something. Releases from before them pass them over.
_LATER_KEYS = {"aside": is_aside, "plots": are_plot_settings, "fit": _are_fits}


def _form(form: Any) -> Form:
    _require(is_form(form))
    # The page looks other defaults up, but starts from the dimension.
    return on_mesh_if_needed({"dim": KEYS["dim"].default} | form)
