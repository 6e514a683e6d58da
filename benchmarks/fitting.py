"""Fits: their time on measured data, and how often their intervals and verdicts are right on synthetic data."""

import warnings
from collections.abc import Iterator
from pathlib import Path

from known_answers.synthetic_data import data_set
from measuring import Row, Turn, forget, paper_problem, race, solving, versus

import fracheat

_ROOT = Path(__file__).parents[1]
_FITS = (
    ("Paste a", "cement", "cement_a", ["alpha", "D", "M"], 15),
    ("The sand, classical", "sand", "sand", ["D", "v"], None),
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
            return _quietly(*given, initial_from_data=has_start)

        ours, unit = race(Turn(fit, prepare=forget), Turn(yardstick, prepare=yardstick), rounds=3)
        values = ", ".join(f"{name} = {value:.4g}" for name, value in fit().values.items())
        yield Row(title, ours / unit, " Y", f"{versus(ours, unit)}; {values}", most=most)


def coverage() -> Iterator[Row]:
    """Fits to 200 seeded sets from closed forms, half of them classical, from starts up to ten times off"""
    holds, called = [], {True: [], False: []}
    for one in map(data_set, range(1000, 1000 + _SETS)):  # not those of the tests
        result = _quietly(fracheat.Problem(**one.keys), one.columns, list(one.truth))
        holds += [result.intervals[name][0] <= value <= result.intervals[name][1] for name, value in one.truth.items()]
        called[one.is_classical].append(result.is_anomalous)
    share = 100 * sum(holds) / len(holds)
    yield Row("Intervals that hold the truth", share, "%", f"{sum(holds)} of {len(holds)}", least=90, most=99)
    for is_classical, kind in ((True, "Classical"), (False, "Anomalous")):
        own = called[is_classical]
        detail = f"{own.count(True)} of {len(own)}, and {own.count(None)} without a verdict"
        share = 100 * own.count(True) / len(own)
        yield Row(f"{kind} sets called anomalous", share, "%", detail, most=8 if is_classical else None)
