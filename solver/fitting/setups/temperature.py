"""Arrhenius' law in place of a constant D, for experiments at several temperatures."""

import re
from typing import Any

import numpy as np

from fracheat.solver.fitting.measurements import Measurements

TEMPERATURE, REFERENCE = "temperature", "temperature_ref"
MEANINGS = {"energy": "the activation energy of D", REFERENCE: "the temperature at which D is given"}
_COLDEST_KELVIN = 150  # temperatures without a unit are in °C if one lies below this


def with_arrhenius(keys: dict[str, Any], data: Measurements, has_unit: bool) -> tuple[dict[str, Any], str] | None:
    """Return the keys in which D is that at the median temperature, and a note on that. None if there is only one."""
    found = sorted({own.conditions[TEMPERATURE] for own in data.experiments if TEMPERATURE in own.conditions})
    if len(found) < 2 or "D" not in keys["parameters"]:
        return None
    is_celsius, middle = not has_unit and found[0] < _COLDEST_KELVIN, float(np.median(found))
    kelvin = f"(({TEMPERATURE} + 273.15)*1 [K])" if is_celsius else TEMPERATURE
    law = f"D*exp(-energy/(8.314462618 [J/mol/K])*(1/{kelvin} - 1/{REFERENCE}))"
    parameters = keys["parameters"] | {
        "energy": "30 [kJ/mol]",
        TEMPERATURE: middle if is_celsius else f"{middle:.10g} [K]",
    }
    parameters[REFERENCE] = f"{middle + 273.15 * is_celsius:.10g} [K]"
    observe = {name: re.sub(r"\bD\b", f"({law})", text) for name, text in keys.get("observe", {}).items()}
    changed = {"diffusivity": re.sub(r"\bD\b", law, keys["diffusivity"]), "parameters": parameters, "observe": observe}
    taken = "" if has_unit else f" The temperatures have no unit, and are taken in {'°C' if is_celsius else 'K'}."
    return keys | changed, f"D follows Arrhenius' law, and is given at {middle:g} {'°C' if is_celsius else 'K'}.{taken}"
