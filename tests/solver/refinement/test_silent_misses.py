"""Narrow, singular and vanishing data, on which two meshes can agree and both be wrong."""

import math

import numpy as np
import pytest
from known_answers import generated
from known_answers.methods.duhamel import STEP, Signal, convolve
from known_answers.methods.similarity import Front
from known_answers.methods.strata import Strata
from pymittagleffler import mittag_leffler
from samples import fractional
from scipy.integrate import simpson
from scipy.special import erfcx

from fracheat import Problem, ProblemError, exact, solve

SEALED, ABSORBING = {"all": "sealed"}, {"all": {"value": "0"}}
COMB = "1e4*(0.004 < mod(x, 0.01) < 0.004001)"
pytestmark = pytest.mark.filterwarnings("error:tolerance")


def slab(**changes):
    """Empty at first, with the value 1 on the left and a sealed wall on the right."""
    keys = {"alpha": 1, "operator": [{"kind": "laplacian"}], "domain": [[0, 1]], "diffusivity": "1", "initial": "0"}
    keys |= {"T": 1, "tolerance": 1e-5, "walls": {"left": {"value": "1"}, "right": "sealed"}}
    return Problem(**keys | changes)


def at_the_end(problem, x, **places):
    return solve(problem, times=[problem.T]).at(x=x, t=problem.T, **places)


def test_every_daily_dose_counts():
    doses = slab(walls=SEALED, T=60, source="1e4*(mod(t, 1) < 1e-4)", tolerance=1e-3)
    assert at_the_end(doses, 0.5) == pytest.approx(60, rel=1e-3)


def test_every_tooth_of_a_comb_counts():
    assert at_the_end(slab(walls=SEALED, T=3, initial=COMB), 0.5) == pytest.approx(1, rel=1e-5)


def test_the_exact_solution_sees_a_comb_between_the_nodes():
    found = exact(slab(walls=SEALED, T=3, initial=COMB, tolerance=None, h=1 / 64, tau=1 / 4))
    assert found.u[-1] == pytest.approx(1, rel=1e-5)


@pytest.mark.slow
def test_more_doses_than_can_be_found_are_named():
    doses = slab(walls=SEALED, T=1e5, source="1e4*(mod(t, 1) < 1e-4)", tolerance=1e-2)
    with pytest.warns(UserWarning, match="source (switches or peaks too often|has more detail).*Give its mean"):
        solution = solve(doses, times=[1e5])
    assert solution.error > 0.3


def test_a_sharp_slug_keeps_its_height():
    keys = {"walls": {"all": "open"}, "velocity": ["1"], "diffusivity": "1e-5", "T": 0.6, "tolerance": 1e-2}
    slug = slab(**keys, initial="exp(-((x - 0.2)/0.008)^2)")
    assert at_the_end(slug, 0.8) == pytest.approx(0.008 / math.sqrt(0.008**2 + 4e-5 * 0.6), rel=1e-2)


@pytest.mark.parametrize(("alpha", "b", "tolerance"), [(0.9, 0.98, 1e-2), (0.25, 0.75, 1e-6)])
def test_a_source_that_is_infinite_at_the_start(alpha, b, tolerance):
    source = f"t^(-{b})*sin(x)"
    problem = slab(alpha=alpha, domain=[[0, math.pi]], walls=ABSORBING, source=source, tolerance=tolerance)
    expected = math.gamma(1 - b) * mittag_leffler(-1.0, alpha, alpha + 1 - b).real
    assert at_the_end(problem, math.pi / 2) == pytest.approx(expected, rel=tolerance)


def test_a_source_with_an_infinite_integral_is_refused():
    with pytest.raises(ProblemError, match=r"source: grows like t\^-1.2 at t = 0, so its integral is infinite"):
        solve(slab(source="t^(-1.2)"))


@pytest.mark.slow
def test_drift_that_grows_beyond_an_open_side():
    keys = {"operator": [fractional(0.5)], "domain": [[-4, 4]], "walls": {"all": "open"}, "conservative": True}
    trap = slab(**keys, velocity=["-x^3"], initial="exp(-x^2)/sqrt(pi)", T=20, tolerance=1e-4)
    x = np.linspace(-4, 4, 81)
    assert at_the_end(trap, x) == pytest.approx(1 / (np.pi * (1 - x**2 + x**4)), abs=4e-5)


def test_the_tolerance_follows_a_solution_that_has_decayed():
    """The rate is Kwaśnicki's first eigenvalue."""
    problem = slab(operator=[fractional(0.75)], domain=[[-1, 1]], walls=ABSORBING, initial="1", T=15, tolerance=1e-6)
    earlier, later = solve(problem, times=[14, 15]).at(x=0, t=np.array([14, 15]))
    assert later == pytest.approx(4.9154e-11, rel=1e-5, abs=0)
    assert math.log(earlier / later) == pytest.approx(1.597503546, rel=1e-5)


def test_a_solution_below_the_rounding_of_its_past_gets_a_word():
    with pytest.warns(UserWarning, match="u has decayed from .* which is below what the tolerance covers"):
        solve(slab(walls={"left": {"value": "t < 0.1"}, "right": {"value": "0"}}, T=10), times=[10])


@pytest.mark.slow
def test_walls_that_differ_at_a_corner_are_named():
    walls = {"all": {"value": "0"}, "left": {"value": "1"}}
    square = slab(domain=[[0, 1], [0, 1]], walls=walls, T=2, tolerance=1e-2)
    with pytest.warns(UserWarning, match=r"at the corner x = 0, y = [01].*differ there by 1.*meets the tolerance"):
        assert at_the_end(square, 0.5, y=0.5) == pytest.approx(0.25, abs=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("start", [1e-6, 1e-12])
def test_a_sorption_front_enters_a_dry_medium(start):
    column = slab(diffusivity="1/(1 + 1.4*u^(-0.3))", initial=f"{start}", T=0.1, tolerance=1e-3)
    x = np.linspace(0, 0.7, 15)
    expected = Front(lambda u: 1 / (1 + 1.4 * u**-0.3), start, False)(x / math.sqrt(0.1))
    assert at_the_end(column, x) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("alpha", "tolerance"), [(0.7, 1e-5), (1, 1e-8)])
@pytest.mark.parametrize(("count", "contrast"), [(4, 1e-6), (20, 10), (20, 1e6)])
def test_many_layers_and_large_contrasts_meet_the_tolerance(alpha, tolerance, count, contrast):
    formula = f"where(mod(x, {2 / count}) < {1 / count}, 1, {1 / contrast})"
    solution, x, t = (
        solve(slab(alpha=alpha, diffusivity=formula, conservative=True, tolerance=tolerance)),
        np.linspace(0, 1, 201),
        [0.25, 1],
    )
    layers = Strata(
        alpha,
        np.linspace(0, 1, count + 1),
        np.tile([1, 1 / contrast], count // 2),
        ("value", "flux"),
        conservative=True,
    )
    assert solution.at(x=x, t=np.c_[t]) == pytest.approx(
        convolve(layers.transfer(x, data=(1, 0)), STEP, t, 1), abs=tolerance
    )


def test_a_wall_that_follows_a_table_of_200_rows():
    t = np.linspace(0, 1, 200)
    values, x = 1 - np.exp(-5 * t), np.linspace(0, 1, 11)
    walls = {"left": {"value": {"t": t.tolist(), "value": values.tolist()}}, "right": "sealed"}
    transfer = Strata(0.7, np.array([0.0, 1]), np.ones(1), ("value", "flux")).transfer(x, data=(1, 0))
    expected = convolve(transfer, Signal(lambda s: np.interp(s, t, values), t), [0.5, 1], 1)
    assert solve(slab(alpha=0.7, walls=walls)).at(x=x, t=np.c_[[0.5, 1]]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [30, 57, 65, 81, 88, 90, 92, 134, 160, 875, 1079, 1140, 2178, 2590, 2710])
def test_generated_problems_meet_their_tolerances(seed):
    case = generated.case(seed)
    assert case.error_of(solve(Problem(**case.keys), times=case.times)) <= case.tolerance


@pytest.mark.parametrize(("k", "tolerance"), [(1e-6, 1e-2), (1e-9, 1e-5)])
def test_a_brief_dip_takes_up_what_its_thin_layer_allows(k, tolerance):
    """Crank's uptake through a surface resistance, in one second. The slab is sealed after that."""
    walls = {"left": {"flux": f"{k}*(1 - u)*(7e4 < t < 7e4 + 1)"}, "right": "sealed"}
    dipped = solve(slab(domain=[[0, 2e-3]], diffusivity="2e-12", T=2e5, walls=walls, tolerance=tolerance), times=[2e5])
    biot = k / math.sqrt(2e-12)
    uptake = 2e-12 / k * (erfcx(biot) - 1 + 2 * biot / math.sqrt(math.pi))
    assert simpson(dipped.u[-1], x=dipped.x) == pytest.approx(uptake, rel=tolerance, abs=0)


@pytest.mark.slow
def test_a_sink_acts_on_a_tall_spike_before_it_spreads():
    """The peak is that of SciPy's BDF, on two graded meshes that agree to six digits."""
    keys = {"domain": [[0, 2e-3]], "diffusivity": "2e-12", "T": 2e5, "walls": SEALED, "tolerance": 1e-4}
    spike = slab(**keys, initial="1e3*(abs(x - 1e-3) < 1e-7)", source="-u^2")
    assert at_the_end(spike, 1e-3) == pytest.approx(3.863542e-6, rel=1e-4, abs=0)


def test_a_flux_with_a_late_pole_keeps_its_integral():
    walls = {"left": {"flux": "2*(t > 5)*(t - 5)^(-0.9)"}, "right": "sealed"}
    solution = solve(slab(walls=walls, T=20, tolerance=1e-4), times=[20])
    assert simpson(solution.u[-1], x=solution.x) == pytest.approx(20 * 15**0.1, rel=1e-4)
