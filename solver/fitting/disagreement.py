"""Whether experiments disagree on a number that they share. Sensors at a few places count as experiments too."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import fdtri

from fracheat.solver.fitting.measurements import Experiment, Measurements, Points, joined
from fracheat.solver.fitting.numbers import in_words
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.residuals import autocorrelation
from fracheat.solver.fitting.search import descend
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.support.arrays import Floats

_LEVEL = 0.999  # of the F test
_LEAST_GAIN = 0.3  # of the cost; a smaller one changes the intervals little
_AS_GOOD = 0.9  # of the largest gain: another number that gains so much may be the cause instead
_MOST_SENSORS, _FEWEST_TIMES = 8, 6
_MOST_LISTED = 6


def disagreements(objective: Objective, best: Trial, jacobian: Floats) -> Iterator[str]:
    """Yield a warning that names the shared number whose being separate would mend most of the misfit, if one would."""
    data = _by_sensors(objective.target.data)
    shared = [j for j, one in enumerate(objective.unknowns) if one.label is None]
    if len(labels := [experiment.label for experiment in data.experiments]) < 2 or not shared:
        return
    of_rows = np.array([labels.index(series.experiment.label) for series in data.series])[data.in_series]
    is_in = objective.target.at_points(of_rows)[:, None] == np.arange(len(labels))
    residuals = objective.target.residuals(best.predicted)
    left = {j: _unexplained(np.c_[jacobian, jacobian[:, [j]] * is_in], residuals) for j in shared}
    gains = {j: best.cost - float(own @ own) for j, own in left.items()}
    j = max(gains, key=gains.__getitem__)
    freedom = (len(residuals) - jacobian.shape[1] - len(labels) + 1) / _inflation(objective.target, left[j])
    least = max(_LEAST_GAIN * best.cost, 100 * objective.noise)
    if freedom < 1 or gains[j] < least:
        return
    by_chance = (len(labels) - 1) * fdtri(len(labels) - 1, freedom, _LEVEL) * float(left[j] @ left[j]) / freedom
    if gains[j] > by_chance:
        others = [objective.unknowns[k].name for k in shared if k != j and gains[k] > _AS_GOOD * gains[j]]
        yield from _told(objective, best, data, j, others)


def _unexplained(columns: Floats, residuals: Floats) -> Floats:
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    return np.asarray(residuals - columns @ np.linalg.lstsq(columns, residuals, 1e-4)[0])


def _inflation(target: WeightedData, residuals: Floats) -> float:
    """Return how many residuals count as one. A model that is linearised far off leaves a pattern, so it is capped."""
    return min(autocorrelation(target.points, residuals).inflation, 4)


def _by_sensors(data: Measurements) -> Measurements:
    """Return the data with each of a few places as an experiment, if one series follows those places in time."""
    if data.several or not data.places or data.start:
        return data
    places = Points.distinct(0 * data.t, *data.places)
    if len(places.t) > _MOST_SENSORS:
        return data
    rows_of = [np.flatnonzero(places.rows == number) for number in range(len(places.t))]
    if min(len(np.unique(data.t[rows])) for rows in rows_of) < _FEWEST_TIMES:
        return data
    labels = [
        ", ".join(f"{name} = {x[rows[0]]:.12g}" for name, x in zip("xyz", data.places, strict=False))
        for rows in rows_of
    ]
    experiments = [Experiment(label, data.experiment.conditions) for label in labels]
    return joined(
        [replace(data.taken(rows), experiment=own) for rows, own in zip(rows_of, experiments, strict=True)], rows_of
    )


def _told(objective: Objective, best: Trial, data: Measurements, j: int, others: list[str]) -> Iterator[str]:
    """Fit with the unknown separate, and yield the warning if that bears the linearised gain out."""
    moved, labels = objective.restarted(best.theta), [experiment.label for experiment in data.experiments]
    one = moved.unknowns[j]
    own = [replace(one, label=label) for label in labels]
    apart = replace(
        moved, unknowns=[*own, *(other for other in moved.unknowns if other is not one)], target=WeightedData(data)
    )
    if (start := apart.trials([np.zeros(len(apart.unknowns))])[0]) is None:
        return
    if (end := descend(apart, start).best).cost > (1 - _LEAST_GAIN) * start.cost:
        return
    model, are_sensors = apart.model(end), data is not objective.target.data
    values = [f"{model.values[each.name]:.4g} {'at' if are_sensors else 'in'} {each.label}" for each in own]
    listed = in_words(values) if len(values) <= _MOST_LISTED else f"{', '.join(values[:_MOST_LISTED])} and so on"
    instead = f" A separate {in_words(others, 'or')} would do about as well." if others else ""
    remedy = "Name them in an experiment column, and make it separate" if are_sensors else "Make it separate"
    yield (
        f"The {'places' if are_sensors else 'experiments'} disagree on {one.name}: it is {listed}, which lowers the "
        f"misfit from {objective.target.rms(best.predicted):.2g} to {model.rms:.2g}.{instead} "
        f"{remedy}, or mend the model."
    )
