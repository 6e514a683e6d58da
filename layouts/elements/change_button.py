"""The button of a remedy or a warning."""

import json
from collections.abc import Mapping
from typing import Any

from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import button
from fracheat.layouts.form import entries_for


def change_button(label: str, changes: Mapping[str, Any]) -> Component:
    """It sets these keys of the problem."""
    return button(label[0].upper() + label[1:], "change", value=json.dumps(entries_for(changes)))
