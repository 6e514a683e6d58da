"""One of the page's figures as a Plotly Figure, in the light theme."""

import base64
import re
from importlib.resources import files
from typing import Any

import numpy as np
import plotly.graph_objects as go

from fracheat.layouts.elements.figures import Figure


def plotly_figure(figure: Figure) -> go.Figure:
    theme = (files("fracheat") / "assets" / "1-theme.css").read_text(encoding="utf-8")
    colours = {f"var({name})": light for name, light in re.findall(r"(--[\w-]+): light-dark\((#\w+)", theme)}
    # The page fixes its margins; here, Plotly finds them.
    layout = {key: value for key, value in figure["layout"].items() if key != "margin"}
    drawn = go.Figure(_resolved(figure["data"], colours), _resolved(layout, colours))
    return drawn.update_layout(template="plotly_white").update_yaxes(exponentformat="power")


def _resolved(value: Any, colours: dict[str, str]) -> Any:
    if isinstance(value, str):
        return colours.get(value, value)
    if isinstance(value, list):
        return [_resolved(item, colours) for item in value]
    if not isinstance(value, dict):
        return value
    if "bdata" in value:
        return np.frombuffer(base64.urlsafe_b64decode(value["bdata"]), "<" + value["dtype"])
    return {key: _resolved(item, colours) for key, item in value.items()}
