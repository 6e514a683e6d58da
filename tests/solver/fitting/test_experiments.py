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
    assert result.values == pytest.approx({"D": 2.942e-7, "burst": 3.47}, rel=0.01) and result.warnings == []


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
