"""Quantities are converted, wrong dimensions are refused by key, and no answer depends on the choice of units."""

import pickle
import subprocess
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import xarray
from samples import fractional

import fracheat
from fracheat import Problem, ProblemError
from fracheat.callbacks.terminal.arguments import run
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.problem.problem import equation_of, in_plain_numbers, to_toml, units_of
from fracheat.solver.problem.units.headers import table_in_units
from fracheat.solver.problem.units.system import UnitSystem
from fracheat.solver.tables.table_file import read_table

CM_S = {"length": "cm", "time": "s"}
METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "inch": 0.0254, "m": 1}
SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "day": 86400}
GRAMS_PER_LITRE = {"mg/L": 1e-3, "kg/m^3": 1, "ug/cm3": 1e-3}


def sheet(**keys):
    usual = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": 1, "initial": 0, "T": 1, "tolerance": 1e-6}
    return Problem(**usual | {"units": CM_S, "domain": [[0, 1]], "walls": {"all": {"value": 1}}} | keys)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5.1 [um]", 5.1e-4),
        ("5.1[µm]", 5.1e-4),
        ("2*10^-3 [m]", 0.2),
        ("2×10⁻³ [m]", 0.2),
        ("1 [inch] - 0.54", 2),
        ("sqrt(4 [mm2 s-1]*1 [min]/15)", 0.4),
        ("(2 [mm])^2/(1 [m])", 4e-4),
        ("1 [mL]/(2 [cm²])", 0.5),
    ],
)
def test_a_quantity_in_a_number_is_converted_and_keeps_its_text(text, value):
    problem = sheet(domain=[[0, text]])
    assert problem.domain[0][1] == pytest.approx(value, rel=1e-14)
    again = pickle.loads(pickle.dumps(Problem.from_dict(tomllib.loads(to_toml(problem)))))
    assert again == problem and again.to_dict()["domain"] == [[0, text]] and again.to_dict()["format"] == 3


@pytest.mark.parametrize("seed", range(8))
def test_the_same_problem_in_other_units_gives_the_same_answer(seed):
    rng = np.random.default_rng(seed)
    keys = {
        "alpha": None,
        "memory": [
            {"kind": "caputo", "alpha": 0.8, "tempering": "0.1 [1/h]"},
            {"kind": "exchange", "rate": "1/(30 [min])", "weight": "0.5 [h^0.2]"},
        ],
        "parameters": {"D": "2e-6 [cm^2/s^0.8]", "L": "2 [mm]", "E": "28 [kJ/mol]", "warm": "40 [°C]"},
        "diffusivity": "D*(1 + (x > 0.5 [mm]))*exp(-E/(8.314 [J/mol/K])*(1/warm - 1/(298.15 [K])))",
        "conservative": True,
        "domain": [[0, "L"]],
        "T": "3 [h]",
        "initial": "20 [mg/L]*exp(-x/L)",
        "velocity": ["0.1 [mm/h^0.8]"],
        "source": "-0.02 [1/min^0.8]*u",
        "supply": "1 [g/m^3/h]*(t < 20 [min])",
        "walls": {"left": {"value": "0.1 [g/L]"}, "right": {"flux": "-1 [um/s^0.8]*u"}},
        "observe": {"sensor": "u(300 [um])/(1 [mg/L])", "taken": "-passed(left)"},
    }
    keys |= {"tolerance": None, "h": "L/40", "tau": "5 [min]"} if seed % 2 else {}
    found = []
    for _ in range(2):
        length, time, u = (rng.choice(list(table)) for table in (METRES, SECONDS, GRAMS_PER_LITRE))
        solution = fracheat.solve(
            sheet(**keys, units={"length": str(length), "time": str(time), "u": str(u)}), frames=4
        )
        taken = solution.observed["taken"] * GRAMS_PER_LITRE[u] * METRES[length]
        scaled = solution.u * GRAMS_PER_LITRE[u], solution.x * METRES[length], solution.t * SECONDS[time]
        found.append([*scaled, solution.observed["sensor"], taken, solution.time_when("sensor", 50) * SECONDS[time]])
    for one, other in zip(*found, strict=True):
        assert np.abs(one - other).max() <= 2e-6 * np.abs(one).max()


@pytest.mark.parametrize(
    ("keys", "key", "cause"),
    [
        ({"T": "2 [cm]"}, "T", "has the unit cm, but needs the unit s"),
        ({"domain": [[0, "2 [h]"]]}, "domain", "needs the unit cm"),
        ({"alpha": 0.8, "diffusivity": "1 [cm^2/s]"}, "diffusivity", r"needs the unit cm²/s\^0.8"),
        (
            {"operator": fractional(0.75), "diffusivity": "D", "parameters": {"D": "1 [m^2/s]"}},
            "diffusivity",
            r"cm\^1.5/s",
        ),
        ({"initial": "exp(-x/(2 [s]))"}, "initial", "argument of exp"),
        ({"initial": "x < 2 [s]"}, "initial", "adds or compares"),
        ({"initial": "2 [mg/L]"}, "initial", "name u's unit"),
        ({"source": "-k*u", "parameters": {"k": "2 [h]"}}, "source", "needs the unit 1/s"),
        ({"velocity": ["1 [cm]"]}, "velocity[0]", "cm/s"),
        ({"walls": {"all": {"flux": "1 [1/s]*u"}}}, "walls.all", "cm/s"),
        ({"alpha": None, "memory": {"kind": "exchange", "rate": "2 [h]"}}, "memory[0].rate", "1/s"),
        ({"operator": [{"kind": "laplacian"}, fractional(0.5, weight="2 [mm]")]}, "operator[1].weight", "1/cm"),
        ({"observe": {"seen": "u(0.5 [s])"}}, "observe.seen", "the place"),
        ({"diffusivity": "exp(-E/(8.314*300))", "parameters": {"E": "28 [kJ/mol]"}}, "diffusivity", "argument of exp"),
        ({"diffusivity": "1/(k + 273.15)", "parameters": {"k": "25 [°C]"}}, "diffusivity", "converted to kelvin"),
        ({"units": CM_S | {"u": "K"}, "initial": "20 [°C] + 5 [°C]*x"}, "initial", "or a difference"),
        ({"units": CM_S | {"u": "°C"}, "initial": "300 [K]"}, "initial", "needs the unit °C"),
        ({"T": "2 [fortnite]"}, "T", "no known unit"),
        ({"T": "2 [s^9^9^9]"}, "T", "is no unit"),
        ({"diffusivity": "2 [cm]^2/(1 [s])"}, "diffusivity", "ambiguous"),
        ({"T": "2 h"}, "T", "square brackets"),
        ({"T": "2 [h]", "units": None}, "T", "set `units`"),
        ({"units": {"length": "s", "time": "s"}}, "units.length", "no unit of length"),
        ({"units": {"length": "cm"}}, "units.time", "is missing"),
        ({"units": CM_S | {"u": "mm"}}, "units.u", "must be the unit of length"),
        ({"units": "SI"}, "units", "must be a table"),
    ],
)
def test_refusals_name_the_key(keys, key, cause):
    with pytest.raises(ProblemError, match=cause) as caught:
        sheet(**keys)
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("u", "text", "value"),
    [
        (None, "67 [%]", 0.67),
        ("%", "67 [%]", 67),
        ("K", "-5 [°C]", 268.15),
        ("°C", "212 [°F]", 100),
        ("°C", "20 [°C] + 5 [°C]", 25),
        ("mM", "2 [mol/m^3]", 2),
        ("cells/mm^2", "3 [1/cm^2]", 0.03),
        ("ppm", "1 [%]", 1e4),
    ],
)
def test_values_of_u(u, text, value):
    problem = sheet(units=CM_S | ({"u": u} if u else {}), initial=text)
    assert equation_of(problem).initial(0.5, 0.0) == pytest.approx(value, rel=1e-12)


def test_plain_numbers_are_in_the_problems_units_whichever_they_need():
    problem = sheet(diffusivity="1 [mm^2/s]*(1 + x)*exp(-t)*k", parameters={"k": 2}, initial="x - 0.5*t < 1 [mm]")
    assert equation_of(problem).diffusivity(1.0, 0.0) == pytest.approx(0.04)


def test_other_units_convert_the_quantities_anew():
    problem = sheet(T="L^2/D", parameters={"L": "1 [mm]", "D": "1 [mm^2/min]"}, diffusivity="D")
    assert pytest.approx((60, 1)) == (problem.T, replace(problem, units={"length": "m", "time": "min"}).T)


def test_a_quantity_for_D_is_converted_once_where_the_orders_change():
    problem = sheet(alpha=0.5, diffusivity="1 [mm^2/min^0.5]", domain=[[0, "3 [mm]"]])
    assert float(in_plain_numbers(problem).diffusivity) == pytest.approx(0.01 / 60**0.5)
    assert classical_twin(problem).to_dict()["domain"] == [[0, "3 [mm]"]]


def test_labels():
    observe = {
        "released": "100*(1 - mean(u)/(1 [mM]))",
        "rate": "outflow(right)",
        "lag": "t - passed(right)/outflow(right)",
    }
    keys = {"alpha": 0.8, "shape": "sphere", "diffusivity": "D", "parameters": {"D": 1}, "observe": observe}
    labels = units_of(sheet(units={"length": "um", "time": "hours", "u": "mM"}, **keys))
    shown = [labels.get(name) for name in ("x", "t", "u", "D", "observe.released", "observe.rate", "observe.lag")]
    assert shown == ["µm", "h", "mM", "µm²/h^0.8", None, "mM·µm³/h", "h"]


def test_pint_is_not_loaded_without_units():
    keys = sheet(units=None).to_dict()
    code = f"import sys, fracheat; fracheat.solve(fracheat.Problem.from_dict({keys})); sys.exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_fit_converts_the_headers_and_keeps_the_number_of_D_as_alpha_moves():
    keys = {"units": CM_S | {"u": "mM"}, "T": "3 [h]", "domain": [[0, "2 [mm]"]], "alpha": 0.8}
    t, x = np.repeat([0.5, 1, 3], 3), np.tile([200, 500, 900], 3)
    u = fracheat.solve(sheet(diffusivity="2e-5 [cm^2/s^0.8]", **keys)).at(x=x * 1e-4, t=3600 * t)
    data = {"time (h)": t, "x (µm)": x, "u (µM)": 1000 * u}
    result = fracheat.fit(sheet(diffusivity="1e-6 [cm^2/s^0.9]", **keys | {"alpha": 0.9}), data, ["alpha", "D"])
    assert result.values == pytest.approx({"alpha": 0.8, "D": 2e-5}, rel=1e-3)
    assert "'time (h)' is converted from h to s." in repr(result)
    with pytest.raises(ProblemError, match=r"data: the column 'u \(mg\)' cannot be converted to mM"):
        fracheat.fit(sheet(**keys), {"t": t, "x": x * 1e-4, "u (mg)": u}, ["D"])


def test_an_uploaded_table_is_converted():
    read = read_table("x (mm),u (µM)\n0,0\n5,200\n".encode())
    table = table_in_units(read, UnitSystem.of(CM_S | {"u": "mM"}), is_u=True).samples
    assert np.array(table.columns) == pytest.approx(np.array([[0, 0.5], [0, 0.2]]))


def test_files_xarray_and_plots_carry_the_units_and_the_observables(tmp_path, capsys):
    problem = sheet(units={"length": "um", "time": "h", "u": "mM"}, observe={"mass": "integral(u)"}, T=0.05)
    solution = fracheat.solve(problem, frames=9)
    problem.save(tmp_path / "p.toml")
    for name, more in (("a.csv", []), ("a.npz", ["--include", "compare"]), ("a.nc", ["--when", "0.25"])):
        assert run(["solve", str(tmp_path / "p.toml"), "-o", str(tmp_path / name), "--frames", "9", *more], None) == 0
    assert f"mass = 0.25 is reached at t = {np.pi / 256:.7g}" in capsys.readouterr().out
    assert (tmp_path / "a.csv").read_text().startswith("t (h),x (µm),u (mM),mass (mM·µm),mass_error (mM·µm)\n")
    arrays = np.load(tmp_path / "a.npz")
    assert np.array_equal(arrays["mass"], solution.observed["mass"]) and arrays["t_unit"] == "h" and "mass_" in arrays
    for dataset in (solution.to_xarray(), xarray.open_dataset(tmp_path / "a.nc")):
        assert [dataset[name].units for name in ("t", "x", "u", "mass")] == ["h", "µm", "mM", "mM·µm"]
    layout = solution.plot().layout
    assert (layout.xaxis.title.text, layout.yaxis2.title.text) == ("<i>x</i> (µm)", "mass (mM·µm)")


def test_a_rate_in_per_cent_and_a_bare_fractional_power_are_read():
    filled = sheet(units=CM_S | {"u": "%"}, supply="120 [%/min]", walls={"all": "sealed"})
    assert fracheat.solve(filled).u[-1] == pytest.approx(2)
    assert fracheat.solve(sheet(alpha=0.8, diffusivity="100 [mm2 s-0.8]")).u == pytest.approx(
        fracheat.solve(sheet(alpha=0.8)).u
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"source": "sin(3 [rpm]*t)"}, "turns or radians"),
        ({"units": CM_S | {"u": "degC"}, "supply": "2 [K/min]"}, "delta_degC"),
        (
            {"units": CM_S | {"u": "K"}, "parameters": {"a": "20 [degC]", "b": "5 [degC]"}, "initial": "a + b"},
            "adds the",
        ),
    ],
)
def test_ambiguous_units_are_refused(keys, cause):
    with pytest.raises(ProblemError, match=cause):
        sheet(**keys)


def test_the_difference_that_a_refusal_suggests_is_read():
    heated = sheet(units=CM_S | {"u": "degC"}, supply="120 [delta_degC/min]", walls={"all": "sealed"})
    assert fracheat.solve(heated).u[-1] == pytest.approx(2)


def test_unit_objects_are_refused_and_never_stripped():
    import pint

    t = np.array([0.1, 0.2, 0.3]) * pint.UnitRegistry().ms
    calls = (
        lambda: fracheat.solve(sheet(), times=t),
        lambda: fracheat.solve(sheet()).at(x=0.5, t=t[0]),
        lambda: sheet(walls={"all": {"value": {"t": t, "value": [0, 1, 2]}}}),
        lambda: fracheat.fit(sheet(), {"t": t, "x": [0.5] * 3, "u": [0, 1, 2]}, free=["alpha"]),
    )
    for call in calls:
        with pytest.raises(ProblemError, match="unit object"):
            call()
