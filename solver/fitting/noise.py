"""Weights for data that state no errors: relative ones, and a size of its own for the noise of each quantity."""

import math
from dataclasses import replace

import numpy as np

from fracheat.solver.fields.validation import choice
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.weighted_data import quantity_sizes
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

ERRORS = ("absolute", "relative")
NOMINAL = 0.01  # the size that errors are given as a share of their scale, from which a fit chooses its first tolerance
_MODEL_WITHIN = 3  # of a value: a model that is further off says less of its size than the value does
_LEAST_NOISE = 1e-3  # of the noisiest quantity's, lest one that is fitted exactly take all the weight


def with_nominal_sigma(data: Measurements, errors: str, fitted: Floats | None = None) -> Measurements:
    """Return the data with a nominal σ, unless they have their own or need none.

    With the model's `fitted` values, relative errors follow those, since weights from the data favour values that
    came out low. Each quantity's σ then follows its residuals too.
    """
    if choice("errors", errors, ERRORS) == "relative" and data.stated_sigma is not None:
        remedy = "leave it out, or head the column as in sigma (%) if those are shares"
        raise ProblemError("errors", "cannot be relative, since the data state their own", remedy=remedy)
    if data.stated_sigma is not None or (errors == "absolute" and len(data.quantities) == 1):
        return data
    scales = _magnitudes(data, fitted) if errors == "relative" else quantity_sizes(data)
    if fitted is not None and len(data.quantities) > 1:
        of_series = np.array([data.quantities.index(series.quantity) for series in data.series])
        quantity = of_series[data.in_series]
        noise = np.sqrt(np.bincount(quantity, ((data.values - fitted) / scales) ** 2) / np.bincount(quantity))
        scales = scales * np.maximum(noise / (noise.max() or 1), _LEAST_NOISE)[quantity]
    return replace(data, sigma=NOMINAL * scales, is_sigma_nominal=True)


def chi_squared(data: Measurements, residuals: Floats) -> float:
    """Return the sum of the squared residuals, each over its σ; or over its scale, if that σ is nominal."""
    sigma = 1 if data.sigma is None else data.sigma / (NOMINAL if data.is_sigma_nominal else 1)
    length = math.hypot(*(residuals / sigma))
    return length * length  # which may overflow, quietly


def _magnitudes(data: Measurements, fitted: Floats | None) -> Floats:
    sizes = np.abs(data.values)
    for row in np.flatnonzero((sizes == 0) & (data.t > 0))[:1]:
        cause = f"cannot be relative, since the value at t = {data.t[row]:g} is 0"
        raise ProblemError("errors", cause, remedy="leave such rows out, or give a column sigma")
    sizes = np.where(sizes > 0, sizes, quantity_sizes(data))  # a 0 at t = 0 only marks the start
    return sizes if fitted is None else np.clip(np.abs(fitted), sizes / _MODEL_WITHIN, sizes * _MODEL_WITHIN)
