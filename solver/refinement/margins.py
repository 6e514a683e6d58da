"""The safety margins on the error estimate.

The plain estimate is the difference of two runs, or the last Legendre terms of the finer one. Each case below is one in
which that understates the error, so the estimate is raised or the work is done to a tighter tolerance. The values are
empirical. After changing one, count the silent misses again, with `make benchmark ARGS=hard-problems`.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fracheat.solver.fields.parts import step_parts
from fracheat.solver.fields.poles import Pole
from fracheat.solver.model.equation import Equation
from fracheat.solver.refinement.axis_mesh import AxisMesh
from fracheat.solver.refinement.breaks import coincides
from fracheat.solver.refinement.influence import Influence
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.refinement.tails import Tail
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.support.arrays import Floats

# Crude runs may agree by chance. On a line, this tolerance costs hardly more than any looser one.
_LOOSEST_ON_A_LINE = 2e-3
# So may runs that converge unevenly. Their error is taken to fall by at most this factor from one to the next.
FASTEST_UNEVEN_GAIN = 3
# No later run looks closer at an element that is as short as can be, and a small power hides its error at the corner.
AT_A_SHORTEST_ELEMENT = 3.0

# Barriers. Where D nearly vanishes within an element, u is like a logarithm, whose Legendre terms fall slowly.
BARRIER_CONTRAST, _AT_A_BARRIER = 30.0, 4.0

# Fronts. A steep D(u) gives a front a kink at its foot, where the error depends on its place within its element.
_STEEP_CONTRAST = 50.0  # the largest D over the least
_KINK_DECAY = 0.5  # from one Legendre term to the next: slower than this, they show a kink
AT_A_FRONT = 2.0  # the foot converges so slowly that a run's error may pass its last change and its tails
_FRONT_TOLERANCE = 0.4  # of that asked for, since the error at the foot may be over twice its estimate still
_KINK_TOLERANCE = 0.6  # likewise, where D has a kink in u. That travels through the elements too, but is milder
_AMPLE_AT_A_FRONT = 0.02  # of the tolerance: a front needs many meshes, and its steps need not tighten beyond this
PASSED_FRONT = 0.1  # of an earlier frame's tail lasts, as a front's errors in neighbouring elements mostly cancel
_HOLDS_JUMPS_UP_TO = 0.6  # α: under so long a memory, the usual meshes place a jump well enough
_FADING_UNDER_DRIFT = 0.8  # a power of t: drift upsets the balance at a jump a little, while no mesh resolves its layer

# Pulses under drift. One that passes a place within a small part of a step hardly shows in that step's polynomial. It
# is damped away, in both runs alike.
_PULSES_LAST_FROM = 0.9  # the highest order on any scale: longer memory spreads a pulse over its whole way
_MOST_AT_A_PULSE = 30.0  # a step's error over what its last terms show
_FOLLOWS_ANY_PULSE = 1e-5  # a tolerance in time that needs no such factor
_PULSE_TOLERANCE = 0.02  # of the pulse's height, which may be small beside a constant that it rides on
_LEAST_MIXED_SHARE = 1e-4  # where nothing diffuses, the steps must still get past a start that is at odds with a wall

# Waves. Elements blur a jump or a kink that travels, and its error at the very place is far above their last terms.
_BREAK_DECAY = 0.7  # from one Legendre term to the next: slower than this, they show a break or an unresolved wave
_AT_A_TRAVELLING_BREAK = 3.0


class SafetyMargins:
    """The margins that the equation calls for, whatever the mesh.

    `mixed_share` is the share of the domain over which an error of the steps spreads. Without drift it is 1, since the
    steps then miss only waves that decay within them.
    """

    def __init__(self, equation: Equation, scales: CoefficientScales, influences: Sequence[Influence]) -> None:
        self._loosest = _LOOSEST_ON_A_LINE if equation.dim == 1 else math.inf
        is_steep = _STEEP_CONTRAST * scales.least_D < scales.largest_D
        self.has_steep_diffusivity = is_steep and "u" in equation.diffusivity.depends_on
        D = equation.diffusivity
        self._has_kinks = "u" in D.depends_on and bool(D.table or step_parts(D, "u"))
        self._widths_travelled = max(influence.widths_travelled for influence in influences)
        order = equation.memory.highest_order(scales.end)
        self.may_carry_pulses = order >= _PULSES_LAST_FROM and self._widths_travelled > 1
        self._is_wave = equation.memory.is_wave
        mixed = math.prod(influence.mixed_share for influence in influences)
        self.mixed_share = max(mixed, _LEAST_MIXED_SHARE) if any(scales.speeds) else 1.0

    def working_tolerance(self, asked: float, pulse_height: float) -> float:
        """Return the tolerance to work to. `pulse_height` is a share of max|u|, and infinite if there is no pulse."""
        share = _FRONT_TOLERANCE if self.has_steep_diffusivity else _KINK_TOLERANCE if self._has_kinks else 1.0
        return min(share * asked, self._loosest, _PULSE_TOLERANCE * max(pulse_height, asked))

    def ample_in_time(self, tolerance: float) -> float:
        """Return the tolerance in time at which steps need no comparison with looser ones. It is 0 but for fronts."""
        return _AMPLE_AT_A_FRONT * tolerance * self.has_steep_diffusivity

    def step_error_factor(self, time_tolerance: float) -> float:
        """Return the factor by which a step's last Legendre terms may understate its error."""
        factor = min(self._widths_travelled, _MOST_AT_A_PULSE, time_tolerance / _FOLLOWS_ANY_PULSE)
        return max(factor, 1.0) if self.may_carry_pulses else 1.0

    def factor_at_fronts(self, tails: Iterable[Tail], largest: float) -> float:
        """Return the margin for a moving break, if a tail that is comparable to the largest shows one; or else 1."""
        slowest = max((tail.decay for tail in tails if tail.error > largest / 3), default=0.0)
        if self._is_wave and slowest > _BREAK_DECAY:
            return _AT_A_TRAVELLING_BREAK
        return AT_A_FRONT if self.has_steep_diffusivity and slowest > _KINK_DECAY else 1.0


def fading_at_a_jump(system: ElementDiscretisation) -> float:
    """Return the power of t by which an early error at a jump in u₀ counts, or 1 if it fades as others do.

    An error as wide as the layer, which is like t^(α/2), moves a loose jump. Only memory brings it back.
    """
    memory = system.equation.memory
    is_balanced = memory.is_classical and system.storage
    if (is_balanced and not system.drift) or not _HOLDS_JUMPS_UP_TO < memory.order <= 1 or not system.has_loose_jump:
        return 1.0
    return _FADING_UNDER_DRIFT if is_balanced else 1 - memory.order / 2


def factors_at_poles(line: AxisMesh, poles: Iterable[Pole]) -> Floats:
    """Return each element's error over its tail. Beside a pole, u is a small power, whose terms fall slowly."""
    factors = np.ones(len(line.elements))
    for pole in poles:
        power = line.corners[pole.place].power if pole.place in line.corners else 1.0
        is_at_the_pole = coincides(np.array(line.axis.edges), pole.place, line.span)
        factors[is_at_the_pole[:-1] | is_at_the_pole[1:]] = max(1 / power, 1)
    return factors


def factors_at_barriers(axis: Axis, diffusivity: Floats) -> list[float]:
    """Return each element's error over its tail, from a conservative D at the nodes."""
    by_element = np.split(diffusivity[axis.point_nodes], np.cumsum(np.array(axis.degrees) + 1)[:-1])
    return [_AT_A_BARRIER if len(D) > 2 and D.max() > BARRIER_CONTRAST * D.min() else 1 for D in by_element]
