"""Where each slider stands, and how far it reaches, given the numbers in the form."""

import math
import re
from typing import Any

from fracheat.layouts.editing.entries import Entries, control_of
from fracheat.layouts.editing.numbers import Numbers, extent_of

# Powers of two. They suit a length of about 8 and a time of about 1, and move along with any that is far from those.
STEP_RANGES = {"h": (-12, -1), "tau": (-16, -1)}
_USUAL_POWERS = {"h": 3, "tau": 0}
_NEAR = 2  # powers of two, within which a range stays still
_COUNTS = (100, 200, 500, 1000)  # of a parameter's steps, so that its slider ends at a round number
_QUANTITY = re.compile(r"\s*([-+.\deE]{1,30})( ?\[[^\[\]]{1,60}\])\s*")
_SIZES = 1e-300, 1e300  # of a parameter, beyond which its step or its reach would be no float


def sliders_of(entries: Entries) -> dict[str, dict[str, Any]]:
    """By name: the `text` that was read, and what follows of `min`, `max`, `value`, `unit` and `suffix`."""
    numbers, sliders = Numbers(entries), {}
    sizes = dict(zip(STEP_RANGES, extent_of(entries), strict=True))
    for name, text in entries.items():
        control = control_of(name)
        if control not in ("exponent", "step", "share", "parameters"):
            continue
        value, slider = numbers[name], {"text": text}
        if control == "parameters" and (quantity := _QUANTITY.fullmatch(text)):  # it slides in its own unit
            slider |= _around(numbers.of(quantity[1], False) or 0.0) | {"suffix": quantity[2]}
        elif control == "parameters":
            slider |= _around(value or 0.0)
        elif value is not None and value > 0:
            positions = {"exponent": value, "step": round(math.log2(value)), "share": round(-math.log10(value))}
            slider["value"] = positions[control]
        sliders[name] = slider | (_step_range(name, sizes[name]) if name in sizes else {})
    return sliders


def _step_range(name: str, size: float | None) -> dict[str, int]:
    shift = round(math.log2(size)) - _USUAL_POWERS[name] if size else 0
    low, high = (end + shift * (abs(shift) > _NEAR) for end in STEP_RANGES[name])
    return {"min": low, "max": high}


def _around(value: float) -> dict[str, float]:
    """A slider that counts units. It reaches at least twice the value, and passes zero unless that is positive."""
    reach = 2 * min(max(abs(value), _SIZES[0]), _SIZES[1]) if value else 1
    unit = 10.0 ** (math.floor(math.log10(reach)) - 2)
    count = next((count for count in _COUNTS if count * unit >= reach * (1 - 1e-9)), _COUNTS[-1])
    return {"min": 0 if value > 0 else -count, "max": count, "value": round(value / unit), "unit": unit}
