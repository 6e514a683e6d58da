"""Long jumps that reach an open side. A mesh holds u at u₀ there, while a tolerance lets it move.

How far u would move is estimated without a run: by Fourier series on a wide torus, for a constant D, with no drift
and no source. The error estimate measures what the cut costs in any problem; this is for those who ask for none.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import irfftn, rfftn

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.memory.wave import Wave
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN
from fracheat.solver.support.arrays import open_mesh
from fracheat.solver.support.caution import Caution

_LARGE = 0.08  # of the range of u₀. Heavy tails take a few per cent past any box that is of use as a picture
_CELLS = {1: 64, 2: 16, 3: 6}  # across the box, along each axis
_BOXES = {1: 8, 2: 4, 3: 4}  # across the torus


def frozen_exterior(equation: Equation, h: float) -> Caution | None:
    """Return a caution if u would move much at an open side. Its remedy widens the box by whole steps `h`."""
    domain, is_plain = (
        equation.domain,
        equation.source.is_zero and not (equation.velocity or equation.doses) and equation.exact is None,
    )
    if not is_plain or not domain.is_frozen or equation.is_local:
        return None
    data = _on_torus(equation.initial.at_start(), equation.initial_rate, equation.diffusivity, domain, equation.T)
    if data is None:
        return None
    # The symbol of L_h on the torus costs a density less than that of L.
    rate = sum(term.weight * term.torus_symbol(data.steps, domain.dim, data.shape) for term in equation.terms)
    rate, memory = np.maximum(data.diffusivity * rate, 0), equation.memory
    spectrum = data.spectra[0] * (memory.relaxation(rate, equation.T) - 1)
    if isinstance(memory, Wave) and len(data.spectra) > 1:
        spectrum += data.spectra[1] * memory.rate_response(rate, equation.T)
    change = np.abs(irfftn(spectrum, data.shape)[data.box])
    moved, side = max((change.take(-side.end, side.axis).max(), side) for side in data.sides)
    if not moved > _LARGE * max(data.extent, np.ptp(change) * memory.is_wave):
        return None
    place = f"{AXES[side.axis]} = {domain.spans[side.axis][side.end]:.4g}"
    key, wider = ("exterior", "X") if domain.is_centred else ("domain", "the domain")
    effect = f"though on the whole space u moves by about {moved:.2g} at {place}. So the box changes the answer"
    cause = f"holds u at u₀ outside the box, {effect}. Widen {wider}, or give a tolerance, which lets u move there"
    return Caution(key, cause, action=f"Widen {wider}", changes=domain.widening(2, h))


class _TorusData(NamedTuple):
    """The data on the torus. They stay the same while a slider moves α or s."""

    steps: tuple[float, ...]
    shape: tuple[int, ...]
    box: tuple[slice, ...]
    spectra: list[np.ndarray]  # of u₀, and of its rate if it has one
    extent: float  # the range of u₀ in the box
    sides: list[Side]  # those that are judged
    diffusivity: float


@lru_cache(maxsize=16)
def _on_torus(initial: Field, rate: Field | None, diffusivity: Field, domain: Domain, T: float) -> _TorusData | None:
    """Return the data on a torus several boxes wide, or None where the estimate does not apply."""
    cells, boxes = _CELLS[domain.dim], _BOXES[domain.dim]
    steps, first = tuple((high - low) / cells for low, high in domain.spans), cells * (boxes - 1) // 2
    lines = [low + h * (np.arange(cells * boxes) - first) for (low, _), h in zip(domain.spans, steps, strict=True)]
    box, shape = (slice(first, first + cells + 1),) * domain.dim, (cells * boxes,) * domain.dim
    u = np.broadcast_to(initial.unchecked(*open_mesh(lines), 0.0), shape)
    rates = [np.nan_to_num(np.broadcast_to(rate.unchecked(*open_mesh(lines), 0.0), shape))] if rate else []
    spectra, extent = [np.asarray(rfftn(values)) for values in (u, *rates)], float(np.ptp(u[box]))
    u = rates[0] if rates and not extent else u  # a wave that is only struck is judged by its rate
    spread = np.ptp(u[box])
    # Where the data run on through a side, as a plane front does, the picture itself shows that they are held there.
    sides = [side for side in domain.sides(OPEN) if np.ptp(u[box].take(-side.end, side.axis)) < spread / 2]
    # Data that lie mainly outside the box have a warning of their own, and a torus cannot hold data that grow.
    if not sides or not np.ptp(u) < 2 * spread:
        return None
    in_box = diffusivity.in_time_and_u(*open_mesh([x[box[0]] for x in lines]))
    D = np.mean([in_box(share * T, u[box]) for share in (0.13, 0.41, 0.59, 0.87)], axis=0)
    typical = float(np.nan_to_num(np.mean(D**-0.5) ** -2))  # with which spreading across the box takes as long
    return _TorusData(steps, shape, box, spectra, extent, sides, typical)
