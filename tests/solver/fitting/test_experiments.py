"""From a kind of experiment and a table to D, without an equation."""

from pathlib import Path

import numpy as np
import pint
import pytest
from known_answers.rival_data import inverse, slab
from samples import ROOT
from scipy.special import erfc

import fracheat
from fracheat import ProblemError
from fracheat.solver.fitting.setups.kinds import all_kinds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATA, SAVED = ROOT / "assets/measurements", Path(__file__).with_name("saved_by_libreoffice")
UNITS = pint.UnitRegistry()
HOURS = np.array([0.25, 0.5, 1, 2, 3, 5, 8, 12, 18, 24, 36, 48])
SHARE = inverse(lambda p: slab(np.sqrt(p * 0.1**2 / (2e-7 * 3600))) / p, HOURS)  # 1 mm deep, with D = 2e-7 cm²/s
FILM = {"time (h)": HOURS, "uptake (mg)": 12 * SHARE}


def D_of(kind, data=None, name="D", /, **answers):
    result = fracheat.fit(*fracheat.experiment(kind, data, **answers))
    return UNITS.Quantity(result.values[name], result.units[name]).to("cm^2/s").magnitude


# Those of the simulated samples are in their credits, and the others are the reference fits of the measured ones.
SAMPLES = {"sheet": (2e-7, 0.02), "fibre": (5e-11, 0.03), "bead": (2.942e-15, 0.01), "permeation": (5.70e-7, 0.01)}
SAMPLES |= {
    "column": (50.22 / 86400, 0.01),
    "depth": (5e-8, 0.02),
    "couple": (1272e-8 / 3600, 0.02),
    "bleaching": (2e-8, 0.04),
}


@pytest.mark.parametrize("kind", all_kinds())
def test_each_sample_gives_its_D(kind):
    assert D_of(kind, None, "D[3]" if kind == "couple" else "D") == pytest.approx(
        SAMPLES[kind][0], rel=SAMPLES[kind][1], abs=0
    )
    assert all_kinds()[kind].sample.data.startswith("simulated") == all_kinds()[kind].sample.credit.startswith(
        "Simulated"
    )


@pytest.mark.parametrize(
    ("data", "answers"),
    [
        (FILM, {"thickness": "2 mm", "faces": "both"}),
        (FILM, {"thickness": "1000um", "faces": "one"}),
        ({"Minutes": 60 * HOURS, "Weight (g)": 25 + 0.4 * SHARE}, {"thickness": "0.2 cm", "faces": "both"}),
        ({"t": HOURS / 24, "left": 1 - SHARE}, {"thickness": "1 mm", "faces": "one", "time_unit": "day"}),
        ({"no": range(1, 13), "t/h": HOURS, "m 1": SHARE, "m 2": 3 * SHARE}, {"thickness": "1 mm", "faces": "one"}),
        (FILM | {"thickness (µm)": 2000}, {"faces": "both"}),
        ({"bath": 20 + HOURS} | FILM, {"thickness": "1 mm", "faces": "one", "value_column": "uptake"}),
    ],
)
def test_a_film_gives_the_same_D_however_it_is_written(data, answers):
    assert D_of("sheet", data, **answers) == pytest.approx(2e-7, rel=1e-3)


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls"])
def test_a_workbook_that_libreoffice_saved_gives_it_too(suffix):
    assert D_of("sheet", SAVED / f"film.{suffix}", thickness="2 mm", faces="both") == pytest.approx(2e-7, rel=5e-3)


def test_the_problem_is_an_ordinary_one_that_reads_the_same_file(tmp_path):
    problem, _, free, _ = fracheat.experiment("bead", DATA / "microspheres.csv", diameter="10.2 um")
    problem.save(tmp_path / "bead.toml")
    result = fracheat.fit(fracheat.Problem.load(tmp_path / "bead.toml"), DATA / "microspheres.csv", free)
    assert result.values == pytest.approx({"D": 2.942e-7, "burst": 3.47}, rel=0.01) and len(result.warnings) == 1
    assert "speak against final = 100" in result.warnings[0]  # the curve has not levelled off


def test_a_permeated_amount_a_probe_and_a_thin_film_match_their_closed_forms():
    passed = inverse(lambda p: 1 / np.sqrt(p / 0.072) / np.sinh(np.sqrt(p / 0.072)) / p / p * p, HOURS)
    assert D_of("permeation", {"t (h)": HOURS, "Q": passed}, thickness="1 mm") == pytest.approx(2e-7, rel=1e-3)
    assert D_of("column", DATA / "sand.csv", length="11 cm", time_unit="min") == pytest.approx(0.1540 / 60, rel=0.01)
    x = np.linspace(0, 60, 20)
    film = {"depth (um)": x, "counts": 5 + 900 * np.exp(-(x**2) / (4 * 0.05 * 3600))}
    assert D_of("depth", film, source="film", duration="1 h") == pytest.approx(5e-10, rel=1e-3)
    wide = {"x (mm)": x} | {f"{t} days": erfc(x / 2 / np.sqrt(10 * t)) for t in (5, 20)}
    assert D_of("depth", wide) == pytest.approx(0.1 / 86400, rel=1e-3)


def test_temperatures_in_celsius_give_the_same_energy():
    table = np.genfromtxt(DATA / "permeation.csv", delimiter=",", names=True, dtype=None)
    for header in ("temperature", "temperature (°C)"):
        data = {name: table[name] for name in ("experiment", "t", "signal")} | {header: table["temperature"] - 273.15}
        result = fracheat.fit(*fracheat.experiment("permeation", data, thickness="1 mm", time_unit="s"))
        energy = UNITS.Quantity(result.values["energy"], result.units["energy"]).to("kJ/mol").magnitude
        assert energy == pytest.approx(28.27, rel=0.002)


@pytest.mark.parametrize(
    ("kind", "data", "answers", "cause"),
    [
        ("cube", FILM, {}, "kind: must be one of sheet, fibre"),
        ("sheet", FILM, {"thickness": "2 mm"}, "faces: is missing; choose both or one"),
        ("bead", FILM, {}, "diameter: is missing"),
        ("bead", FILM, {"radius": "1 mm"}, "radius: is not a known key"),
        ("bead", FILM, {"diameter": 2}, "diameter: needs a number and its unit"),
        ("bead", FILM, {"diameter": "-2 mm"}, "diameter: must be above 0"),
        ("bead", FILM, {"diameter": "2 h"}, "diameter: must be a length"),
        ("bead", FILM, {"diameter": "2 parsec"}, "diameter: .* no possible length"),
        ("bead", FILM, {"diameter": "2,5 mm"}, "diameter: .* has a comma"),
        ("bead", DATA / "tritium.csv", {"diameter": "2 mm"}, "time_unit: is missing"),
        ("bead", DATA / "couple.csv", {"diameter": "2 mm"}, "data: has values at several places"),
        ("bead", {"t (h)": HOURS, "m": 1}, {"diameter": "2 mm"}, "data: has the value 1 throughout"),
        ("bead", {"t (h)": HOURS}, {"diameter": "2 mm"}, "data: has 1 column of numbers"),
        ("depth", DATA / "microspheres.csv", {}, "data: .* no profile"),
        ("column", DATA / "tritium.csv", {"length": "30 cm", "time_unit": "pore volumes"}, "speed: is needed"),
    ],
)
def test_a_wrong_file_or_an_impossible_answer_gets_its_cause(kind, data, answers, cause):
    with pytest.raises(ProblemError, match=cause):
        fracheat.experiment(kind, data, **answers)


BOTH = {"thickness": "2 mm", "faces": "both"}
NOISE = np.random.default_rng(3).normal(0, 0.004, len(HOURS))


@pytest.mark.parametrize(
    ("header", "cells"),
    [("uptake", [f"{100 * own:.3f}%" for own in SHARE]), ("uptake", SHARE), ("uptake (%)", 100 * SHARE)],
)
def test_a_final_value_in_per_cent_is_read_as_the_values_are(tmp_path, header, cells):
    path = tmp_path / "film.csv"
    path.write_text(f"t (h),{header}\n" + "".join(f"{t},{cell}\n" for t, cell in zip(HOURS, cells, strict=True)))
    assert D_of("sheet", path, final="100%", **BOTH) == pytest.approx(2e-7, rel=0.005)


def test_a_final_value_that_is_wrong_or_cannot_be_checked_is_named():
    def warned(values, **answers):
        data = {"t (h)": HOURS[:8], "uptake": values[:8]}
        return " ".join(fracheat.fit(*fracheat.experiment("sheet", data, **BOTH, **answers)).warnings)

    values = SHARE + NOISE
    assert "speak against final = 1" in warned(values / values[7])
    assert "cannot check final = 100" in warned(values, final=100)
    assert not warned(values, final=1) and not warned(values / values[7], final=None)


def test_an_amount_that_is_called_a_rate_brings_a_note():
    data = {"t (h)": HOURS, "Q": np.maximum(HOURS - 3, 0)}
    with pytest.warns(UserWarning, match="seem to add up what has passed"):
        fracheat.experiment("permeation", data, thickness="1 mm", values="rate")


def breakthrough(t, length=30, speed=2, D=3):
    """The flux concentration behind a step, by Ogata and Banks."""
    before, behind = ((length + sign * speed * t) / (2 * np.sqrt(D * t)) for sign in (-1, 1))
    return (erfc(before) + np.exp(speed * length / D) * erfc(behind)) / 2


@pytest.mark.parametrize(("before", "after"), [(0, 250), (40, 250), (250, 0), (1, 0)])
def test_a_column_may_start_from_any_value(before, after):
    t = np.linspace(2, 30, 20)
    data = {"t (h)": t, "c": before + (after - before) * breakthrough(t)}
    result = fracheat.fit(*fracheat.experiment("column", data, length="30 cm"))
    assert (result.values["D"], result.values["speed"]) == pytest.approx((3, 2), rel=0.005)
    arrival, *_ = result.time_when("percent", 50, length="3 m")  # long after T
    assert breakthrough(arrival, 300) == pytest.approx(0.5, abs=0.01)


def test_a_sorbed_tracer_points_to_the_retardation():
    t = np.linspace(2, 30, 20)
    found = fracheat.fit(
        *fracheat.experiment("column", {"t (h)": t, "c": breakthrough(t)}, length="30 cm", speed="2.2 cm/h")
    )
    assert any("speak against retardation = 1 or speed = 2.2" in warning for warning in found.warnings)


@pytest.mark.parametrize("header", ["T (°C)", "Temp (C)", "Temperature [°C]"])
def test_temperatures_under_their_usual_headers_give_the_energy_and_predictions(header):
    def speedup(celsius):
        return np.exp(-45e3 / 8.314462618 * (1 / (celsius + 273.15) - 1 / 298.15))

    celsius = np.repeat([25.0, 40.0], len(HOURS))
    data = {
        "experiment": celsius,
        header: celsius,
        "t (h)": np.tile(HOURS, 2) / speedup(celsius),
        "m": np.tile(SHARE, 2),
    }
    result = fracheat.fit(*fracheat.experiment("sheet", data, **BOTH))
    assert UNITS.Quantity(result.values["energy"], result.units["energy"]).m_as("kJ/mol") == pytest.approx(
        45, rel=0.002
    )
    assert result.predict("m", t="3 h", temperature="77 °F")[0] == pytest.approx(SHARE[4], abs=1e-3)
    for wrong, cause in ((25, "needs its unit"), ("25 h", "temperature")):
        with pytest.raises(ProblemError, match=cause):
            result.time_when("percent", 50, temperature=wrong)


def test_a_logged_temperature_is_no_condition():
    assert D_of("sheet", FILM | {"T (°C)": 22 + 100 * NOISE}, **BOTH) == pytest.approx(2e-7, rel=0.005)


def test_a_depth_profile_is_predicted_beyond_the_deepest_point_and_counts_inwards():
    x = np.linspace(1, 20, 12)
    data = {"depth (mm)": x, "c": erfc(x / (2 * np.sqrt(30)))}
    result = fracheat.fit(*fracheat.experiment("depth", data, duration="1 year"))
    assert result.predict("u", x="8 cm", t=50)[0] == pytest.approx(erfc(80 / (2 * np.sqrt(1500))), abs=1e-3)
    with pytest.raises(ProblemError, match="from the surface inwards"):
        fracheat.experiment("depth", data | {"depth (mm)": -x}, duration="1 year")


def test_a_fixed_number_that_the_free_ones_make_up_for_is_not_blamed():
    assert not any("speak against" in own for own in fracheat.fit(*fracheat.experiment("permeation")).warnings)
