"""The integrator alone, on ∂ₜᵅu = −λu + f for many λ at once."""

import math

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from scipy.integrate import quad

from fracheat.solver.memory import memory_of_order
from fracheat.solver.time.collocation import integrate
from fracheat.solver.time.integrators import IntegrationRequest
from fracheat.solver.time.radau import MAX_DEGREE, history_weights, radau_rule

RATES = np.geomspace(1e-2, 1e8, 21)
TIMES = np.linspace(0, 1, 33)[1:]


class Relaxing:
    has_doses = False
    dirichlet, dirichlet_values = np.zeros(0, dtype=int), np.zeros((1, 0))
    is_linear, solves_exactly, most_iterations, storage = True, True, 30, None

    def __init__(self, initial=1.0, source=lambda t: 0 * t, rates=RATES):
        self.initial, self.weights = np.full(len(rates), initial), np.ones(len(rates))
        self.source, self.rates, self.volume_shares = source, rates, rates**-0.5 / np.sum(rates**-0.5)

    def at(self, t, with_storage):
        self.forcing = self.source(t)[:, None]
        return self

    def rate(self, U):
        return self.forcing - self.rates * U

    def solver(self, shifts, to_modes, from_modes):
        return lambda R: (from_modes @ (to_modes @ R / (shifts[:, None] + self.rates))).real


def kernel(alpha, beta, t):
    """t^(β−1)·E_{α,β}(−λtᵅ), and 0 before t = 0."""
    since = np.where(t > 0, t, 1)[:, None]
    values = mittag_leffler((-RATES * since**alpha).ravel(), alpha, beta).real.reshape(len(t), -1)
    return values * since ** (beta - 1) * (t > 0)[:, None]


def run(system, alpha, tolerance, **more):
    return integrate(system, memory_of_order(alpha), IntegrationRequest(TIMES.tolist(), tolerance, **more))


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.95, 1])
@pytest.mark.parametrize("degree", [2, 7, MAX_DEGREE])
def test_the_rule_differentiates_powers_exactly(alpha, degree):
    rule = radau_rule(alpha, degree)
    for power in range(1, degree + 1):
        exact = math.gamma(power + 1) / math.gamma(power + 1 - alpha) * rule.nodes ** (power - alpha)
        assert rule.derivative @ rule.nodes**power == pytest.approx(exact, abs=2e-12 * degree)
    assert np.abs(np.angle(rule.shifts)).max() < 0.75 * np.pi  # so no decaying mode makes a solve singular


@pytest.mark.parametrize("gap", [1e-9, 0.03, 0.11, 50])
def test_memory_against_quadrature(gap):
    weights = history_weights(memory_of_order(0.7), np.array([[gap]]), np.ones(1))[0, 0]
    for term in (1, 4, 9):
        slope = np.polynomial.Legendre.basis(term, [0, 1]).deriv()
        ends = np.log([gap, gap + 1])
        exact = quad(lambda y, slope=slope: np.exp(0.3 * y) * slope(1 + gap - np.exp(y)), *ends, epsabs=1e-11)[0]
        assert weights[term] == pytest.approx(exact / math.gamma(0.3), abs=1e-9)


@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.9, 1])
def test_the_error_follows_the_tolerance_and_the_work_only_its_digits(alpha):
    for digits in (3, 6, 10):
        pieces = run(Relaxing(), alpha, 10.0**-digits)
        assert 1e-4 < np.abs(pieces.at(TIMES) - kernel(alpha, 1, TIMES)).max() * 10**digits < 1
        assert pieces.levels < 2.5 * (digits + 1) ** 2


@pytest.mark.parametrize("alpha", [0.05, 0.6, 1])
@pytest.mark.parametrize("start", [0.3107, 0.25, 0.25 * (1 - 2e-16)])
def test_a_source_that_switches_on(alpha, start):
    pieces = run(Relaxing(0.0, lambda t: 1.0 * (t > start)), alpha, 1e-8, breakpoints={start: 0}, least_size=0.5)
    assert np.abs(pieces.at(TIMES) - kernel(alpha, alpha + 1, TIMES - round(start, 12))).max() < 1e-8


def test_a_switch_that_nobody_announced_is_found():
    pieces = run(Relaxing(0.0, lambda t: 1.0 * (t > 0.3107)), 0.6, 1e-5, least_size=0.5)
    assert np.abs(pieces.at(TIMES) - kernel(0.6, 1.6, TIMES - 0.3107)).max() < 1e-4


@pytest.mark.parametrize("alpha", [0.8, 1])
def test_a_source_with_a_pole_at_the_start(alpha):
    pieces = run(Relaxing(0.0, lambda t: t**-0.5), alpha, 1e-7, breakpoints={0.0: -0.5}, least_size=1)
    assert np.abs(pieces.at(TIMES) - math.gamma(0.5) * kernel(alpha, alpha + 0.5, TIMES)).max() < 2e-7


def test_endless_detail_ends_in_bounded_work_and_with_a_large_error_estimate():
    pieces = run(Relaxing(0.0, lambda t: np.sin(1e7 * t)), 0.5, 1e-6, most_intervals=100)
    assert pieces.end == 1
    assert len(pieces.edges) < 200
    assert pieces.error_estimate > 1e-3
