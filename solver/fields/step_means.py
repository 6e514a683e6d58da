"""A field's means over the steps of a time mesh. With them, a jump, a pulse or a pole in t has its true integral."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.poles import pole_at, quadrature
from fracheat.solver.support.arrays import Floats

Signal = Callable[[Floats], Floats]  # one value for each time, which stands for the field at all places

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / 3**0.5
_QUARTERS = np.linspace(0, 1, 5)
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
_MOST_HALVINGS = 36
_SPARE_PANELS = 256  # beside two for each step. A moving edge has a jump at every time, and would take any number
_ROUNDING = 1e-12  # of a signal's size
_EXACT = 1e-9  # of a signal's variation, for a fourth difference
_LEAST_JUMP = 0.01  # of a signal's range
_ABRUPT = 4  # a jump is so many times the change over as short a time just before and after it
_VALUES_AT_ONCE = 2**17


class StepRule(NamedTuple):
    """A rule for the mean over each step. Most have two nodes of equal weight, and the `special` ones their own."""

    edges: Floats
    pairs: Floats  # [2, step]
    special: Mapping[int, tuple[Floats, Floats]]  # nodes and weights, by step


def step_means(field: Field, rule: StepRule) -> Field:
    """Return a field whose value is this one's mean over the step. Times may vary only along a leading axis."""
    kind: type = type(field)
    means = object.__new__(_averaging(kind))
    vars(means).update(vars(field), _rule=rule, _rule_key=hash((rule.pairs.tobytes(), *rule.special)))
    return means


@cache
def _averaging(kind: type) -> type[Field]:
    """Return the class that averages the values of this kind of field."""
    return type(_StepMeans.__name__, (_StepMeans, kind), {})


class _StepMeans(Field):
    _rule: StepRule
    _rule_key: int

    @property
    def identity(self) -> Hashable:
        return super().identity and (super().identity, self._rule_key)

    def _values(self, coordinates: Sequence[Any], strict: bool) -> Floats:
        (edges, pairs, special), axis, values_at = self._rule, self.variables.index("t"), super()._values

        def at(t: Floats) -> Floats:
            return values_at((*coordinates[:axis], t, *coordinates[axis + 1 :]), strict)

        steps = np.minimum(edges[1:].searchsorted(coordinates[axis]), len(edges) - 2)
        means = np.asarray((at(pairs[0, steps]) + at(pairs[1, steps])) / 2)
        for step in special.keys() & np.ravel(steps).tolist():
            (nodes, weights), count = special[step], max(_VALUES_AT_ONCE // max(means.size // steps.size, 1), 1)
            column, mean = (-1, *[1] * max(np.ndim(own) for n, own in enumerate(coordinates) if n != axis)), 0.0
            for part in (slice(first, first + count) for first in range(0, len(nodes), count)):
                mean += np.sum(weights[part].reshape(column) * at(nodes[part].reshape(column)), axis=0)
            means = np.where(steps == step, mean, means)
        return means


def mean_rule(signal: Signal, t: Floats, is_exact: bool = False) -> StepRule:
    """Return Gauss's rule for each step, on panels that are halved until its error is far under that of order 2.

    If it `is_exact`, they are halved until the whole integral is good to about 1e-10.
    """
    count, lengths = len(t) - 1, np.diff(t)
    middle = signal(t[:-1] + lengths / 2)
    allowed = np.abs(middle - np.median(middle)).mean() * (_EXACT if is_exact else count**-2)
    allowed += _ROUNDING * np.abs(middle).max()
    special, steps = {}, np.arange(count)
    pole = pole_at(lambda times: signal(times)[:, None], 0.0, 1, t[1])
    if pole and pole.is_integrable:
        nodes, weights = quadrature(t[:2], [pole])
        special[0], steps = (nodes, weights / t[1]), steps[1:]
    low, width, spare = t[steps], lengths[steps], 2 * count + _SPARE_PANELS * (16 if is_exact else 1)
    panels = []  # of the steps that have several: the step, the start and the width
    for depth in range(_MOST_HALVINGS + 1):
        values = signal(low[:, None] + width[:, None] * _QUARTERS)
        is_halved = np.abs(values @ _FOURTH_DIFFERENCE) > allowed * 2**depth
        spare -= int(is_halved.sum())
        is_halved &= spare >= 0 and depth < _MOST_HALVINGS
        panels.append(np.array([steps, low, width])[:, ~is_halved & (depth > 0)])
        if not is_halved.any():
            break
        steps, low, width = steps[is_halved].repeat(2), low[is_halved].repeat(2), width[is_halved].repeat(2) / 2
        low[1::2] += width[1::2]
    found = np.hstack(panels)
    found = found[:, found[0].argsort()]
    owners, firsts = np.unique(found[0].astype(int), return_index=True)
    for step, (_, low, width) in zip(owners.tolist(), np.split(found, firsts, axis=1)[1:], strict=True):
        special[step] = (low[:, None] + width[:, None] * _GAUSS).ravel(), width.repeat(2) / (2 * lengths[step])
    return StepRule(t, t[:-1] + lengths * _GAUSS[:, None], special)


def end_rule(signal: Signal, t: Floats, only_last: np.ndarray) -> StepRule:
    """Return the mean of each step's two ends, its last end where `only_last`, or its true mean across a jump."""
    pairs, special = np.array([np.where(only_last, t[1:], t[:-1]), t[1:]]), {}
    if (has_jump := jumps_within(signal, t)).any():
        means = mean_rule(signal, t)
        pairs[:, has_jump] = means.pairs[:, has_jump]
        special = {step: rule for step, rule in means.special.items() if has_jump[step]}
    return StepRule(t, pairs, special)


def jumps_within(signal: Signal, t: Floats) -> np.ndarray:
    """Return, for each step, whether the signal jumps in it, or changes so fast that the step cannot tell."""
    values = signal(np.r_[(t[:-1, None] + np.diff(t)[:, None] * _QUARTERS[:-1]).ravel(), t[-1]])
    changes = np.abs(np.diff(values))
    changes[0] = 0  # the start is no jump
    beside = np.pad(changes, 2, "reflect")
    least = _LEAST_JUMP * np.ptp(values) + _ROUNDING * np.abs(values).max()
    is_jump = changes > np.maximum(_ABRUPT * np.maximum(beside[:-4], beside[4:]), least)
    return np.asarray(is_jump.reshape(-1, 4).any(axis=1))
