"""Fits: their time on measured data, and how often their intervals and verdicts are right on synthetic data."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from known_answers.rival_data import forecast_set, intervals_hold, uptake_set
from known_answers.synthetic_data import data_set, slab_uptake
from measuring import Row, Turn, forget, paper_problem, race, solving, versus

import fracheat

_ROOT = Path(__file__).parents[1]
_FITS = (
    ("Paste a", "cement", "cement_a", ["alpha", "D", "M"], 1),
    ("The sand, classical", "sand", "sand", ["D", "v"], None),
    ("Tritium, two regions", "tritium", "tritium", ["D", "mobile", "k"], 2),
    ("The cells, constant D", "cells", "cells", ["alpha", "D", "k"], 60),
    ("The cells, D proportional to u", "cells_porous", "cells", ["alpha", "D", "k"], 60),
)
_SETS = 200


def _quietly(*arguments: object, **options: object) -> fracheat.FitResult:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return fracheat.fit(*arguments, **options)


def time_to_fit() -> Iterator[Row]:
    """Fits with intervals and verdict, on one core. Y is the time of L1 at 2049 × 2048"""
    yardstick = solving(paper_problem(2049, 2048))
    for title, example, data, free, most in _FITS:
        given = (
            fracheat.Problem.load(_ROOT / f"examples/{example}.toml"),
            _ROOT / f"assets/measurements/{data}.csv",
            free,
        )

        def fit(given: tuple[object, ...] = given, has_start: bool = data == "cells") -> fracheat.FitResult:
            return _quietly(*given, initial_from_data=has_start, rivals=False)

        ours, unit = race(Turn(fit, prepare=forget), Turn(yardstick, prepare=yardstick), rounds=3)
        values = ", ".join(f"{name} = {value:.4g}" for name, value in fit().values.items())
        yield Row(title, ours / unit, " Y", f"{versus(ours, unit)}; {values}", most=most)

    paste = fracheat.Problem.load(_ROOT / "examples/cement.toml"), _ROOT / "assets/measurements/cement_a.csv"
    with_rivals = Turn(lambda: _quietly(*paste, ["alpha", "D", "M"], rivals=True), prepare=forget)
    ours, unit = race(with_rivals, Turn(yardstick, prepare=yardstick), rounds=3)
    yield Row("Paste a, with all rivals", ours / unit, " Y", versus(ours, unit), most=15)
    sheet = replace(paste[0], domain=[[0, "L"]], parameters={**paste[0].parameters, "L": 1})
    ten, one = race(
        *(Turn(partial(_quietly, sheet, _sheets(count), ["D"], ["M"]), prepare=forget) for count in (10, 1)), rounds=3
    )
    yield Row(
        "Ten experiments against one, each with its own thickness and height", ten / one, "×", versus(ten, one), most=12
    )


def _sheets(count: int) -> list[dict[str, object]]:
    t, random = np.geomspace(2, 1440, 16), np.random.default_rng(0)
    uptakes = {L: L * slab_uptake(t, 1, 1, 0.004 / L**2, random.uniform(2, 3)) for L in np.linspace(1, 1.5, count)}
    return [{"t": t, "L": L, "mass": random.normal(mass, 0.01)} for L, mass in uptakes.items()]


def against_rivals() -> Iterator[Row]:
    """Verdicts on seeded uptake curves with 0.5% noise, from closed forms. Memory has α from 0.5 to 0.8"""
    cases = (
        ("Ordinary curves", _SETS, False, False),
        ("… whose noise accumulates", 100, False, True),
        ("Curves with memory", 100, True, False),
    )
    for title, count, is_anomalous, accumulates in cases:
        sets = (uptake_set(seed, is_anomalous, accumulates) for seed in range(1000, 1000 + count))
        results = [_quietly(fracheat.Problem(**one.keys), one.columns, ["alpha", "D", "M"]) for one in sets]
        alone = sum(bool(own.is_anomalous) and own.plausible == ["fitted"] for own in results)
        detail = f"{alone} of {count}; {sum(bool(own.is_anomalous) for own in results)} beat α = 1, and "
        detail += f"{sum(bool(rival.not_tried) for own in results for rival in own.rivals)} rivals were not tried"
        limits = {"least": 85} if is_anomalous else {"most": 5}
        yield Row(f"{title}: put down to memory alone", 100 * alone / count, "%", detail, **limits)


def forecasts() -> Iterator[Row]:
    """Predictions past the data and for another size, from 200 seeded studies of slabs, cylinders and spheres"""
    sets = map(forecast_set, range(1000, 1000 + _SETS))
    holds = [
        intervals_hold(_quietly(fracheat.Problem(**one.keys), one.columns, **one.options, rivals=False), one)
        for one in sets
    ]
    for name, count in zip(("predict", "time_when"), np.sum(holds, axis=0), strict=True):
        yield Row(
            f"Intervals of {name} that hold the truth",
            100 * count / _SETS,
            "%",
            f"{count} of {_SETS}",
            least=90,
            most=99,
        )


def coverage() -> Iterator[Row]:
    """Fits to 200 seeded sets from closed forms, half of them classical, from starts up to ten times off"""
    holds, called = [], {True: [], False: []}
    for one in map(data_set, range(1000, 1000 + _SETS)):  # not those of the tests
        result = _quietly(fracheat.Problem(**one.keys), one.columns, list(one.truth), rivals=False)
        holds += [result.intervals[name][0] <= value <= result.intervals[name][1] for name, value in one.truth.items()]
        called[one.is_classical].append(result.is_anomalous)
    share = 100 * sum(holds) / len(holds)
    yield Row("Intervals that hold the truth", share, "%", f"{sum(holds)} of {len(holds)}", least=90, most=99)
    for is_classical, kind in ((True, "Classical"), (False, "Anomalous")):
        own = called[is_classical]
        detail = f"{own.count(True)} of {len(own)}, and {own.count(None)} without a verdict"
        share = 100 * own.count(True) / len(own)
        yield Row(f"{kind} sets called anomalous", share, "%", detail, most=8 if is_classical else None)
