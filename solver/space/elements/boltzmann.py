"""The profile in η = x/√t of a step that spreads by c(u)·∂ₜu = ∂ₓ(k(u)·∂ₓu), on a half-line or on the whole line.

The unknown is η as a function of the share θ of the step, so a steep front costs nothing. With the flux F = −k·dθ/dη,

    F = ½∫₀^θ c·η dθ,   dη/dθ = −k/F,

which is Philip's iteration. η is 0 at a wall. On the whole line, F vanishes at θ = 1 instead. All is integrated in
s = log θ, or on the whole line in log(θ/(1 − θ)), in which the tails are smooth.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import expit, logit

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.parts import step_parts
from fracheat.solver.space.elements.panels import Panels, hidden_heights, refined, sample_nodes, series_of, tails_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.time.step_profile import Profile

_DEGREE, _SPARE_PANELS = 12, 3000
_NEGLIGIBLE = 1e-11  # of the stored amount, for what lies past the last panel
_FIRST_EDGES = np.array([-34.0, -28, -23, -19, -15, -12, -9, -7, -5, -3.5, -2.2, -1.3, -0.6, 0])
_DAMPING = 2 / 3  # a larger F gives a smaller one, so the plain iteration has factors from −1 to 0
_BOXES = np.linspace(-1, 1, 33)  # of a panel, on which D is bounded. On a whole one the bounds would be too loose
_MOST_ITERATIONS = 120
_SHARES, _ZOOMS, _MOST_BREAKS = np.linspace(0, 1, 1025), 3, 16  # of the search for the breaks of one part of D
_BESIDE_THE_WALL = np.array([-1e-7, -1e-11])  # in s: between these, a D with an infinite integral grows as they shrink


@cache
def _matrices() -> tuple[Floats, Floats, Floats]:
    """Return those from values on a panel of width 1 to their running integral, a power series, and its two halves."""
    nodes = sample_nodes(_DEGREE)
    integrals = legendre.legval(nodes, legendre.legint(series_of(np.eye(_DEGREE + 1)).T, lbnd=-1)) / 2
    to_powers = np.linalg.inv(np.vander(nodes, increasing=True)).T
    return integrals, to_powers, to_powers @ np.vander(np.r_[nodes - 1, nodes + 1] / 2, _DEGREE + 1, increasing=True).T


class _Step:
    """A step from `far` to `near`, in a medium whose D depends on u alone."""

    def __init__(self, D: Field, conservative: bool, far: float, near: float, is_wall: bool) -> None:
        self._D, self._conservative, self._far, self._near, self._is_wall = (
            D.with_u_last(),
            conservative,
            far,
            near,
            is_wall,
        )

    def _u(self, s: Floats) -> Floats:
        return self._far + (self._near - self._far) * (np.exp(s) if self._is_wall else expit(s))

    def _varying(self, s: Floats) -> Floats:
        """Return k in the conservative form, and else c. The other is 1."""
        D = np.broadcast_to(self._D.unchecked(0.0, 0.0, self._u(s)), s.shape)
        return D if self._conservative else 1 / D

    def check_flow(self) -> None:
        """Raise ProblemError if D's integral up to a wall's value is infinite."""
        if self._is_wall and self._conservative:
            near, nearer = self._varying(_BESIDE_THE_WALL) * -_BESIDE_THE_WALL
            if nearer > 0.99 * near > 0:
                cause = f"grows so fast towards u = {self._near:.6g} that an infinite amount passes the wall"
                raise ProblemError(self._D.key, cause)

    def _breaks(self) -> Floats:
        """Return values of u at which D plainly jumps or kinks. They save the halvings that find any others."""
        found = [self._D.table.columns[0] if self._D.table else np.zeros(0)]
        for part in step_parts(self._D, "u"):
            u = self._far + (self._near - self._far) * _SHARES[None]
            for _ in range(_ZOOMS):
                rows, cells = np.nonzero(np.diff(part.unchecked(0.0, 0.0, u)))
                low, high = u[rows, cells][:_MOST_BREAKS, None], u[rows, cells + 1][:_MOST_BREAKS, None]
                u = low + (high - low) * _SHARES
            found.append(u[:, 0])
        return np.concatenate(found)

    def panels(self, accuracy: float) -> Panels:
        """Return rising panels in s on which the medium is smooth."""
        edges, sizes = np.union1d(_FIRST_EDGES, -_FIRST_EDGES * (not self._is_wall)), list[float]()
        shares = (self._breaks() - self._far) / (self._near - self._far)
        shares = shares[(shares > 1e-12) & (shares < 1 - 1e-12)]
        edges = np.union1d(edges, np.round(np.log(shares) if self._is_wall else logit(shares), 12))

        def examine(panels: Panels) -> tuple[Floats, Floats]:
            values = self._varying(panels.places(sample_nodes(_DEGREE)))
            sizes[:] = sizes or [float(np.sort(values, axis=1)[:, _DEGREE // 2] @ panels.widths)]
            errors = tails_of(series_of(values))
            if self._D.formula is not None:
                u = self._u(panels.places(_BOXES))
                low, high = self._D.bounds(*([0.0, 0.0, end(u[:, 1:], u[:, :-1])] for end in (np.minimum, np.maximum)))
                low, high = low.min(axis=1), high.max(axis=1)
                bounds = (low, high) if self._conservative else (1 / high, 1 / np.maximum(low, 0))
                errors = np.maximum(errors, hidden_heights(values.min(axis=1), values.max(axis=1), *bounds))
            return errors, np.nan_to_num(errors * panels.widths / (accuracy * sizes[0]))

        panels, _ = refined(Panels.between(edges), examine, _SPARE_PANELS)
        return panels.only(panels.low.argsort())

    def solved(self, panels: Panels, guess: Floats | None, accuracy: float) -> tuple[Floats, Floats] | None:
        """Return η and F, indexed [panel, node], from a guess of F. None if they are not found."""
        s, widths, integrals = panels.places(sample_nodes(_DEGREE)), panels.widths[:, None], _matrices()[0]
        varying, slope = self._varying(s), np.exp(s) if self._is_wall else expit(s) * expit(-s)
        k, c = (varying * slope, slope) if self._conservative else (slope, varying * slope)
        if not (varying.min() >= 0 and max(c[0, 0], c[-1, -1] * (not self._is_wall)) < _NEGLIGIBLE * c.max() < np.inf):
            return None

        def from_start(values: Floats, widths: Floats = widths) -> Floats:
            within = values @ integrals * widths
            within[1:] += within[:-1, -1:].cumsum(axis=0)
            return np.asarray(within)

        def to_end(values: Floats) -> Floats:
            return from_start(values[::-1, ::-1].copy(), widths[::-1])[::-1, ::-1]

        F, weights = slope if guess is None else guess, integrals[:, -1] * widths * c
        for _ in range(_MOST_ITERATIONS):
            eta = to_end(k / F)
            eta -= 0 if self._is_wall else (eta * weights).sum() / weights.sum()
            image = from_start(stored := c * eta / 2) + stored[0, 0]
            if not self._is_wall:  # each side is summed from its own tail, where F is small
                image = np.where(eta > 0, image, -to_end(stored) - stored[-1, -1])
            F = F * (ratios := image / F) ** _DAMPING
            if not (change := np.abs(ratios - 1).max()) > accuracy / 10:
                return (eta, F) if np.isfinite(change) else None
        return None


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def step_profile(
    D: Field, conservative: bool, far: float, near: float, is_wall: bool, accuracy: float
) -> Profile | None:
    """Return the profile of a step from u = `far` to `near`, or None where the iteration does not find one.

    The quadratures have that accuracy. Its error is the distance from the profile on panels that are twice as long.
    """
    (step := _Step(D, conservative, far, near, is_wall)).check_flow()
    coarse, (_, to_powers, to_halves) = step.panels(accuracy), _matrices()
    if (first := step.solved(coarse, None, accuracy)) is None:
        return None
    fine = coarse.halves()
    fine, guess = fine.only(fine.low.argsort()), np.exp(np.log(first[1]) @ to_halves).reshape(-1, _DEGREE + 1)
    if (second := step.solved(fine, guess, accuracy / 10)) is None:
        return None
    one, other = (
        Profile(np.r_[panels.low, panels.high[-1]], np.ascontiguousarray(eta @ to_powers), is_wall, 0.0)
        for panels, (eta, _) in ((coarse, first), (fine, second))
    )
    checked = second[0][:, 1::3].ravel()
    return other._replace(error=float(np.abs(one.shares(checked) - other.shares(checked)).max()))
