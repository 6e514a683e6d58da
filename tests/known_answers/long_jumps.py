"""Long jumps that meet a wall: mirrored at a sealed one, and landing on given values beyond the other kind."""

import math

from known_answers.case import Case
from known_answers.draws import Draw
from known_answers.methods import fourier, profiles, rays, restricted, symbols
from known_answers.methods.formulas import closed_form
from known_answers.methods.manufacture import clock
from known_answers.methods.profiles import Profile
from known_answers.whole_line import OPERATORS, data_keys

_SINGULAR = (1e-3, 1e-4, 1e-5)


def _sealed(operator, label, data):
    name = f"sealed, {operator}, {label}"
    draw = Draw(name)
    alpha, operator = draw.alpha(), OPERATORS[operator](draw)
    keys = {
        "alpha": alpha,
        "operator": operator.terms,
        "diffusivity": "1",
        "domain": [[0, 2]],
        "walls": {"all": "sealed"},
        "T": 1,
    }
    if isinstance(data, str):
        return Case(name, keys | {"initial": data}, fourier.on_torus(alpha, operator.symbol, data, [4], 256))
    # The images lie beyond the right wall, where they leave the profile's values inside as they are.
    steps = data.steps + tuple((4 - at, -height) for at, height in data.steps)
    kinks = data.kinks + tuple((4 - at, change) for at, change in data.kinks) + ((2, -2 * data.slope(2)),)
    answer = rays.on_circle(alpha, operator.symbol, Profile("", data.level, steps, kinks), 4)
    return Case(name, keys | {"initial": data.spelling}, answer, False, data.breaks)


def _absorbed(label, s, formula, signal=None, walls=None):
    name = f"absorbing, s = {s}, {label}"
    alpha = Draw(name).alpha()
    keys = {"alpha": alpha, "operator": symbols.fractional(s).terms, "diffusivity": "1", "T": 1} | data_keys(
        formula, signal
    )
    keys |= walls or {"domain": [[-1, 1]], "walls": {"all": {"value": "0"}}}
    answer = restricted.between_walls(alpha, s, formula, signal)
    return Case(name, keys, answer, False, switches=signal.breaks if signal else (), tolerances=_SINGULAR)


def _distance_power(s, kind):
    """(−Δ)ˢ takes (1 − x²)ˢ to Γ(1 + 2s), and x times it to Γ(2 + 2s)·x."""
    name = f"absorbing, s = {s}, manufactured, {kind}"
    alpha, D = Draw(name).alpha(), "(1 + x*t/2)"
    (time, derivative), shape = clock(alpha, kind), f"(1 + x/2)*max(1 - x^2, 0)^{s}"
    source = f"{derivative}*{shape} + {D}*{time}*({math.gamma(1 + 2 * s)} + {math.gamma(2 + 2 * s)}*x/2)"
    keys = {
        "alpha": alpha,
        "operator": symbols.fractional(s).terms,
        "diffusivity": D,
        "initial": shape,
        "source": source,
    }
    keys |= {"domain": [[-1, 1]], "walls": {"all": {"value": "0"}}, "T": 1}
    return Case(name, keys, closed_form(f"{time}*{shape}"), False)


def _wave(operator, wall):
    """A wave that fills the line, seen through a window."""
    name = f"wave beyond {wall} sides, {operator}"
    draw = Draw(name)
    alpha, operator, k = draw.alpha(), OPERATORS[operator](draw), draw.number(1, 4)
    shape = f"cos({k}*x + 0.4)"
    exact = f"{shape}*ml({alpha}, -{operator.symbol(k)}*t^{alpha})"
    keys = {"alpha": alpha, "operator": operator.terms, "diffusivity": "1", "initial": shape, "T": 1}
    keys |= {"domain": [[-0.5, 1.7]], "walls": {"all": {"value": exact} if wall == "given" else "open"}}
    return Case(name, keys, closed_form(exact))


def cases():
    yield _sealed("fractional", "cosines", "1 + cos(pi*x/2) + 0.3*cos(3*pi*x)")
    yield _sealed("tempered", "bump", "exp(2*cos(pi*x/2))")
    yield _sealed("three terms", "bump", "1/(1.3 + cos(pi*x/2))")
    yield _sealed("fractional", "slope", Profile("x", kinks=((0, 1),)))
    yield _sealed("fractional", "box", profiles.box(0.3719, 1.1343))
    yield _sealed("relativistic", "front", profiles.front(1.2871, 1, 0.2))
    yield _absorbed("parabola", 0.75, "1 - x^2")
    yield _absorbed("bell", 0.5, "exp(-8*(x - 0.2)^2)", walls={"X": 1, "exterior": "zero"})
    yield _absorbed("bump", 0.25, "(1 - x^2)^2")
    yield _absorbed("u₀ = 1", 0.9, "1")
    yield _absorbed("source on and off", 0.6, "1 + x/2", profiles.box(0.2173, 0.6619, of="t"))
    yield from (_distance_power(0.3, "rising"), _distance_power(0.7, "turning"))
    yield from (
        _wave("fractional", "given"),
        _wave("tempered", "given"),
        _wave("jump", "given"),
        _wave("fractional", "open"),
    )
