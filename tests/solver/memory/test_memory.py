"""Each form of a memory against its symbol, as the manual states that, in mpmath's arithmetic."""

import mpmath
import numpy as np
import pytest
from pymittagleffler import mittag_leffler

from fracheat.solver.memory import check_memory, memory_from_plain, memory_of_order, memory_of_terms
from fracheat.solver.time.radau import radau_rule, scaled_rule


def caputo(alpha, **more):
    return {"kind": "caputo", "alpha": alpha, **more}


def exchange(rate, **more):
    return {"kind": "exchange", "rate": rate, **more}


def distributed(density, **more):
    return {"kind": "distributed", "density": density, **more}


def memory(*terms):
    return memory_of_terms(check_memory("memory", terms), {})


def inverse(transform, times):
    with mpmath.workdps(20):
        return np.array([float(mpmath.invertlaplace(transform, t)) for t in times])


CASES = {
    "two orders": ([caputo(0.9), caputo(0.25, weight=2)], lambda p: p**0.9 + 2 * p**0.25),
    "tempered": ([caputo(0.3, tempering=40, weight=3)], lambda p: 3 * ((p + 40) ** 0.3 - mpmath.mpf(40) ** 0.3)),
    "two regions": ([caputo(1), exchange(2, weight=0.5)], lambda p: p + p / (p + 2)),
    "exchange alone": ([exchange(7)], lambda p: 7 * p / (p + 7)),
    "distributed": ([distributed("2*a")], lambda p: 2 * (p * mpmath.log(p) - p + 1) / mpmath.log(p) ** 2),
}


@pytest.mark.parametrize(("terms", "g"), CASES.values(), ids=CASES)
def test_all_follows_from_the_symbol(terms, g):
    own, t = memory(*terms), np.array([1e-6, 0.03, 2.0])
    assert own.integral(t) == pytest.approx(inverse(lambda p: g(p) / p**2, t), rel=1e-11)
    assert own.kernel(t[1:]) == pytest.approx(inverse(lambda p: g(p) / p, t[1:]), rel=1e-10, abs=1e-12)
    for rate in (1e-9, 30.0):
        assert own.relaxation(rate, t) == pytest.approx(inverse(lambda p, r=rate: g(p) / p / (g(p) + r), t), abs=1e-12)
        assert own.response(rate, t) == pytest.approx(inverse(lambda p, r=rate: 1 / p / (g(p) + r), t), rel=1e-10)
    assert own.relaxation(np.array([[0.0], [np.inf]]), np.array([0.0, 1.0])) == pytest.approx(
        np.array([[1, 1], [1, 0]])
    )
    assert own.symbol(own.growth_rate(0.8)) == pytest.approx(0.8, rel=0.01)
    assert memory_from_plain(own.to_plain()) == own


def test_any_mixture_is_one_short_sum_of_positive_exponentials():
    random = np.random.default_rng(1)
    for _ in range(40):
        T, share = 10 ** random.uniform(-9, 9), 10 ** random.uniform(-12, -1)
        alphas, rates = random.uniform(0.01, 1, 3), 10 ** random.uniform(-8, 8, 2) / T
        terms = [caputo(alphas[0], weight=T ** alphas[0]), caputo(alphas[1], tempering=rates[0], weight=T ** alphas[1])]
        terms += [exchange(rates[1], weight=T), distributed(f"{T}^a*(a < {alphas[2]})")]
        own = memory(*(terms[n] for n in random.permutation(4)[: random.integers(1, 5)]))
        (instant, rates, weights), t = own.exponential_sum(share * T, T), np.geomspace(share, 1, 200) * T
        assert min(instant, *rates, *weights, 0) == 0
        assert len(rates) <= 12 + 3.9 * np.log(26 / 6 / share)
        assert instant - np.expm1(-np.outer(t, rates)) @ (weights / rates) == pytest.approx(own.integral(t), rel=3e-10)
        assert np.all(np.abs(np.exp(-np.outer(t, rates)) @ weights - own.kernel(t)) <= 1e-9 * own.integral(t) / t)


@pytest.mark.parametrize(
    ("density", "moments"),
    [
        ("(a > 0.3)*(a < 0.3001)", (1e-4, 0.30005e-4)),
        ("1 + exp(-((a - 0.7123)/1e-6)^2)/1e-6/sqrt(pi)", (2, 1.2123)),
        ("1/sqrt(a*(1 - a))", (np.pi, np.pi / 2)),
        ("a^-0.9", (10, 1 / 1.1)),
        (lambda order: np.abs(order - 1 / 3), (5 / 18, 29 / 162)),
    ],
)
def test_a_rough_density_keeps_its_mass_and_its_mean(density, moments):
    parts = memory(distributed(density)).terms
    assert [sum(part.weight * part.alpha**k for part in parts) for k in (0, 1)] == pytest.approx(moments, rel=1e-8)


@pytest.mark.parametrize("alpha", [1 + 1e-9, 1.01, 1.2, 1.5, 1.8, 1.999, 2])
def test_the_modes_of_a_wave(alpha):
    wave, x = memory_of_order(alpha), np.geomspace(1e-6, 1e5, 150)
    assert wave.relaxation(x, 1.0) == pytest.approx(mittag_leffler(-x, alpha, 1).real, abs=1e-11)
    assert wave.rate_response(x / 2**alpha, 2.0) == pytest.approx(2 * mittag_leffler(-x, alpha, 2).real, abs=1e-11)
    assert wave.response(x, 1.0) == pytest.approx(mittag_leffler(-x, alpha, alpha + 1).real, abs=1e-11)


@pytest.mark.parametrize("degree", [2, 7, 14])
def test_collocation_by_quadrature_agrees_with_the_closed_form_of_each_order(degree):
    rule, scale = scaled_rule(memory(caputo(0.999), caputo(0.1, weight=5), caputo(1)), degree, 0.01)
    wanted = sum(w * 0.01**-alpha * radau_rule(alpha, degree).derivative for alpha, w in ((0.999, 1), (0.1, 5), (1, 1)))
    assert np.abs(scale * rule.derivative - wanted).max() < 1e-13 * np.abs(wanted).max()
