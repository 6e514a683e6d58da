"""Cylinders and spheres, against closed forms."""

import pickle
import tomllib
from dataclasses import replace

import layered
import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from samples import fractional, reference
from scipy.special import j0, jn_zeros, roots_legendre

import fracheat
from fracheat import Problem, ProblemError
from fracheat.solver.problem.problem import to_toml
from fracheat.solver.solution.solution import result_of
from fracheat.solver.space.elements.axis import Axis

CASES = [case for case in reference("model_values")["cases"] if case["group"] == "shapes"]
DIMENSION = {"cylinder": 2, "sphere": 3}
both_shapes = pytest.mark.parametrize("shape", DIMENSION)


def sample(shape="sphere", **keys):
    usual = {"alpha": 0.6, "operator": {"kind": "laplacian"}, "diffusivity": 1, "initial": 0, "T": 1, "tolerance": 1e-6}
    return Problem(**usual | {"shape": shape, "domain": [[0, 1]], "walls": {"right": {"value": 1}}} | keys)


def assert_meets(problem, exact, shares=(0.03, 0.3, 1)):
    t = problem.T * np.array(shares)
    solution = fracheat.solve(problem, times=t)
    assert solution.error <= problem.tolerance
    assert np.abs(solution.u - exact(solution.x, t[:, None])).max() <= problem.tolerance * np.abs(solution.u).max()


def relaxed(alpha, z):
    return mittag_leffler(-np.asarray(z, dtype=complex), alpha, 1.0).real


@pytest.mark.parametrize("power", [1, 2])
def test_the_rule_at_the_centre_has_mass_and_is_exact_for_polynomials(power):
    axis = Axis((0.0, 0.7), (6,), radial_power=power)
    assert axis.mass.min() > 0
    assert axis.mass @ axis.x**11 == pytest.approx(2 * np.pi * power * 0.7 ** (12 + power) / (12 + power), rel=1e-13)
    assert axis.derivative @ axis.x**6 == pytest.approx(6 * axis.x**5, abs=1e-13)
    assert axis.interpolation(np.array([0.01, 0.3])) @ axis.x**5 == pytest.approx([1e-10, 0.3**5], abs=1e-15)


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_cases_meet_their_tolerance(case):
    keys = {key: value for key, value in case["problem"].items() if key != "observe"}
    solution = fracheat.solve(Problem.from_dict(keys | {"tolerance": 1e-6}), times=case["t"])
    assert solution.at(x=case["x"], t=np.c_[case["t"]]) == pytest.approx(
        np.array(case["u"]), abs=1e-6 * solution.u.max()
    )


@pytest.mark.parametrize("seed", range(12))
def test_layers_between_any_walls_in_any_units(seed):
    layers = layered.drawn(seed)
    t = layers.T * np.array([0.01, 0.2, 1])
    solution = fracheat.solve(Problem(**layers.keys(), tolerance=1e-6), times=t)
    assert np.abs(solution.u[:, ::32] - layers.u(solution.x[::32], t)).max() <= 1e-6 * np.abs(solution.u).max()


@both_shapes
@pytest.mark.parametrize(("s", "inner", "tolerance"), [(0.2, 0, 1e-7), (0.5, 0.4, 1e-6), (0.9, 0, 1e-8)])
def test_long_jumps_in_open_space(shape, s, inner, tolerance):
    nodes, weights = roots_legendre(300)
    k, weights = 14 * ((nodes + 1) / 2) ** 5, weights * 35 * ((nodes + 1) / 2) ** 4
    weights = weights * np.exp(-(k**2) / 4) * (k / 2 if shape == "cylinder" else k**2 / (2 * np.sqrt(np.pi)))

    def exact(x, t):
        waves = j0(np.outer(k, x)) if shape == "cylinder" else np.sinc(np.outer(k, x) / np.pi)
        return relaxed(0.6, k ** (2 * s) * t**0.6) * weights @ waves

    keys = {"initial": "exp(-x^2)", "domain": [[inner, 3]], "walls": {"all": "open"}, "tolerance": tolerance}
    assert_meets(sample(shape, operator=fractional(s), **keys), exact)


@both_shapes
def test_the_exit_time_of_a_ball_is_steady_under_the_restricted_operator(shape):
    d, s = DIMENSION[shape], 0.75
    exit_time = f"gamma({d}/2)*max(1 - x^2, 0)^s/(4^s*gamma(1 + s)*gamma({d}/2 + s))"
    problem = sample(shape, operator=fractional(s), initial=exit_time, source=1, walls={"all": {"value": 0}})
    start = fracheat.solve(problem, times=[0]).u
    assert_meets(problem, lambda x, t: start)


@both_shapes
def test_long_jumps_read_the_values_within_a_hole(shape):
    d = DIMENSION[shape]
    bubble = f"(1 + x^2)^(s - {d}/2)"  # Lieb's optimiser, which (−Δ)ˢ maps to a power of itself
    image = f"4^s*gamma({d}/2 + s)/gamma({d}/2 - s)*(1 + x^2)^(-s - {d}/2)"
    keys = {
        "initial": bubble,
        "source": f"{bubble} + (1 + t)*{image}",
        "walls": {"all": {"value": f"(1 + t)*{bubble}"}},
    }
    problem = sample(shape, alpha=1, operator=fractional(0.6), domain=[[0.5, 2]], tolerance=1e-5, **keys)
    assert_meets(problem, lambda x, t: (1 + t) * (1 + x**2) ** (0.6 - d / 2))


@pytest.mark.parametrize("shape", DIMENSION)
def test_spectral_walls_keep_the_harmonic_function(shape):
    harmonic = "log(x)/log(2)" if shape == "cylinder" else "2 - 2/x"
    mode = "0" if shape == "cylinder" else "sin(pi*(x - 1))/x"
    walls = {"left": {"value": 0, "spectral": True}, "right": {"value": 1, "spectral": True}}
    problem = sample(shape, operator=fractional(0.4), initial=f"{harmonic} + {mode}", domain=[[1, 2]], walls=walls)

    def exact(x, t):
        decaying = relaxed(0.6, np.pi**0.8 * t**0.6) * np.sin(np.pi * (x - 1)) / x
        return np.log2(x) + 0 * t if shape == "cylinder" else 2 - 2 / x + decaying

    assert_meets(problem, exact)


@both_shapes
@pytest.mark.parametrize("conservative", [False, True])
def test_a_diffusivity_in_u_with_a_reaction(shape, conservative):
    U, d = "(1 + t*x^2)", DIMENSION[shape]
    diffused = f"{2 * d}*t*{U}" + " + 4*t^2*x^2" * conservative
    source = f"x^2*t^0.4/gamma(1.4) - ({diffused}) + {U}^2 - u^2"
    keys = {"diffusivity": "u", "initial": 1, "source": source, "walls": {"right": {"flux": "2*t*u"}}}
    assert_meets(sample(shape, conservative=conservative, **keys), lambda x, t: 1 + t * x**2)


@both_shapes
def test_a_radial_drift_keeps_a_gaussian(shape):
    def exact(x, t):
        variance = 1 - 0.9 * np.exp(-2 * t)
        return (0.1 / variance) ** (DIMENSION[shape] / 2) * np.exp(-(x**2) / (2 * variance))

    keys = {"initial": "exp(-x^2/0.2)", "velocity": ["-x"], "domain": [[0, 3]], "walls": {"right": "open"}}
    assert_meets(sample(shape, alpha=1, conservative=True, **keys), exact)


@both_shapes
def test_a_sealed_sample_keeps_its_mass_under_drift(shape):
    keys = {"initial": "x < 1", "velocity": ["2/x"], "domain": [[0.5, 2]], "walls": {"all": "sealed"}}
    solution = fracheat.solve(sample(shape, conservative=True, diffusivity="0.2 + (x > 1.5)", **keys), frames=5)
    mass = np.pi * (0.75 if shape == "cylinder" else 4 / 3 * 0.875)
    assert result_of(solution).mass(solution.t) == pytest.approx(mass, rel=1e-8)


def test_a_spherical_wave_passes_through_the_centre():
    def exact(x, t):
        r = np.maximum(x, 1e-5)
        return sum(z * np.exp(-((z**2 - 1) ** 2)) for z in (r + t, r - t)) / (2 * r)

    keys = {"initial": "exp(-(x^2 - 1)^2)", "domain": [[0, 4]], "walls": {"right": "open"}, "T": 2}
    assert_meets(sample(alpha=2, **keys), exact, (0.2, 0.5, 1))


@pytest.mark.parametrize(
    ("keys", "key", "cause"),
    [
        ({"shape": "Bead"}, "shape", 'write "sphere"'),
        ({"domain": None, "walls": None, "X": 1}, "shape", "needs a domain"),
        ({"domain": [[0, 1], [0, 1]]}, "shape", "radius alone"),
        ({"domain": [[-1, 1]]}, "domain", "x is the radius"),
        ({"domain": [[0.5, 1]]}, "walls", "says nothing of left"),
        ({"walls": {"left": {"value": 0}, "right": "sealed"}}, "walls.left", "centre"),
        ({"walls": {"all": "periodic"}}, "walls.all", "cannot be periodic"),
        ({"region": "x < 0.5"}, "region", "beside a sphere"),
        ({"operator": {"kind": "jump", "z": [0.1]}}, "operator[0]", "has a direction"),
        ({"operator": {"kind": "fractional", "s": 0.5, "axis": "x"}}, "operator[0]", "has a direction"),
        ({"operator": {"kind": "levy", "density": "exp(-r)"}}, "operator[0]", "function of Δ"),
        ({"tolerance": None, "h": 0.1, "tau": 0.1}, "shape", "only to a tolerance"),
    ],
)
def test_refusals_name_the_key(keys, key, cause):
    with pytest.raises(ProblemError, match=cause) as caught:
        fracheat.solve(sample(**keys))
    assert caught.value.key == key


def test_a_shape_is_kept_in_files_and_pickles_and_a_flat_sample_keeps_its_format():
    problem = sample(walls={"all": {"value": 1}})
    keys = tomllib.loads(to_toml(problem))
    assert (keys["format"], Problem.from_dict(keys)) == (3, problem)
    assert "shape" not in to_toml(flat := replace(problem, shape="flat")) and flat.to_dict()["format"] == 2
    solution = fracheat.solve(problem, frames=3)
    assert pickle.loads(pickle.dumps(solution)).at(x=0.013, t=0.5) == solution.at(x=0.013, t=0.5) < 0.9


@pytest.mark.parametrize("seed", range(10))
def test_cranks_series_agree_with_laplace_inversion(seed):
    layers = layered.drawn(seed)
    walls = [wall if wall[0] == "value" else "sealed" for wall in (layers.left, layers.right)]
    edges = [layers.edges[0], layers.edges[-1]]
    layers = replace(layers, edges=edges, D=layers.D[:1], initial=layers.initial[:1], left=walls[0], right=walls[1])
    exact = fracheat.exact(Problem(**layers.keys(), tolerance=1e-6))
    rows = [1, 9, 128]
    assert exact.u[rows, 1::34] == pytest.approx(layers.u(exact.x[1::34], exact.t[rows]), abs=1e-6)


@both_shapes
@pytest.mark.parametrize(
    "keys",
    [
        {"initial": "x < 0.37", "walls": {"right": "sealed"}, "source": "x^2 - 2*u"},
        {"initial": "cos(3*x)", "domain": [[0.2, 1]], "walls": {"left": {"value": 2}, "right": {"value": 1}}},
        {"initial": "1 - x^2", "operator": fractional(0.8), "walls": {"right": {"value": 0, "spectral": True}}},
        {"alpha": 1.5, "initial": "cos(pi*x/2)^4", "initial_rate": "1 - x^2", "walls": {"right": {"value": 0}}},
    ],
)
def test_the_series_for_any_data_agree_with_the_elements(shape, keys):
    problem = sample(shape, **keys)
    assert fracheat.exact(problem).u == pytest.approx(fracheat.solve(problem).u, abs=2e-6)


def test_a_formula_is_checked_in_the_shape_itself():
    problem = sample(initial="sin(pi*x)/x", walls={"right": {"value": 0}})
    mode = "ml(alpha, -pi^2*t^alpha)*sin(pi*x)/x"
    assert fracheat.exact(replace(problem, exact=mode), 2).u[-1, 0] == pytest.approx(np.pi * relaxed(0.6, np.pi**2))
    with pytest.warns(UserWarning, match="exact: does not solve"):
        fracheat.exact(replace(problem, exact=mode, shape="cylinder"))
    assert fracheat.exact(sample(walls={"right": "open"}, initial="exp(-x^2)")) is None


@both_shapes
def test_rest_and_modes_in_a_shape(shape):
    problem, d = sample(shape, source=1), DIMENSION[shape]
    assert fracheat.steady(problem).at(x=0.31) == pytest.approx(1 + (1 - 0.31**2) / (2 * d), rel=1e-6)
    roots = jn_zeros(0, 3) if shape == "cylinder" else np.pi * np.arange(1, 4)
    assert fracheat.modes(problem, 3).rates == pytest.approx(roots**2, rel=1e-6)
