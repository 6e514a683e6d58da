"""Numbers as people write them on paper: each is refused with its cause, and the spelling given is the number meant."""

import math
import re

import pytest

from fracheat import Problem, ProblemError
from fracheat.solver.fields.formula import Formula

VALUES = {"x": 3.0, "t": 5.0, "s": 0.5, "m": 7.0}
MEANT = {
    2e-12: [
        "2x10^-12", "2 x 10^-12", "2X10^(-12)", "2 x 10^{-12}", "2x10⁻¹²", "2×10−12", "2.10^-12",
        "2 e-12", "2e -12", "2e- 12", "2 E-12", "2*e-12", "2,0e-12", "2,0x10^-12",
    ],
    1e-6: ["e-6", "1e^-6"],
    2524608000: ["2,524,608,000", "2.524.608.000", "2 524 608 000", "2'524'608'000", "2\u202f524\u202f608\u202f000"],
    1234.5: ["1.234,5", "1,234.5", "1 234,5", "1234,5"],
    0.125: ["0,125", "12.5%", "12,5 %"],
}  # fmt: skip
UNITS = {
    "2e-12 m^2/s": "m^2/s", "2e-12m2/s": "m2/s", "2×10⁻¹² m² s⁻¹": "m² s⁻¹", "2e-12 [m^2/s]": "m^2/s", "1e-11 m/s": "m/s",
    "2e-12 m^2/s^alpha": "m^2/s^alpha", "2e-8*cm^2/s": "cm^2/s", "0.5 mm/day": "mm/day", "10 min": "min", "3 h": "h",
    "20 °C": "°C", "0.4 wt%": "wt%", "3 mol/L": "mol/L", "5 µm": "µm", "(x < 5 mm)": "mm", "0.1/day": "/day",
}  # fmt: skip


def value(text):
    return float(Formula.parse("source", text, VALUES)(VALUES))


def cause(text):
    with pytest.raises(ProblemError) as caught:
        value(text)
    return caught.value.cause


def test_the_spelling_given_is_the_number_meant():
    for meant, texts in MEANT.items():
        for text in texts:
            assert value(re.search(r"(?:write|as in) (\S+)$", cause(text))[1]) == meant, text
    assert cause("2,524").endswith("write 2524 or 2.524")


def test_a_unit_is_named_even_if_its_letters_have_values():
    for text, unit in UNITS.items():
        assert cause(text).startswith(f"{unit} is taken for a unit"), text


def test_what_only_looks_like_them_keeps_its_meaning():
    e = math.e
    kept = {
        "2e - 12": 2 * e - 12, "1/(2 e-1)": 1 / (2 * e - 1), r"\frac{1}{2 e-3}": 1 / (2 * e - 3), "2 e^-x": 2 * e**-3,
        "2e^-2": 2 * e**-2, "e-1": e - 1, "10-6": 4, "2*10-12": 8, "10-2 x": 4, "x*10-2": 28, "2*x*10^-1": 0.6, "1.10^2": 1.21,
        "2*m/s": 28, "x^2 m/s": 126, "2 m": 14, "2 m s": 7, "2s": 1, "1/s": 2, "2 min(x, 1)": 2,
    }  # fmt: skip
    assert {text: value(text) for text in kept} == pytest.approx(kept)
    assert "unknown name 'q'" in cause("where(x<0,1,200) + q")


def test_python_gets_the_causes_by_key_with_advice_for_a_file():
    keys = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": 1, "initial": 0, "T": 1, "tolerance": 1e-3}
    keys |= {"domain": [[0, 1]], "walls": {"all": "sealed"}}
    for change, message in [
        ({"velocity": ["1e-11 m/s"]}, r"velocity\[0\]: m/s is taken for a unit"),
        ({"domain": [[0, "L"]]}, r"domain: .*'L'.* add it under \[parameters\]"),
        ({"walls": {"all": {"value": "t/T"}}}, r'walls.all: .*the final time.* set T = "T"'),
    ]:
        with pytest.raises(ProblemError, match=f"^{message}"):
            Problem(**keys | change)
