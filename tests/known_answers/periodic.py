"""A circle with constant D."""

from known_answers.case import Case
from known_answers.draws import Draw
from known_answers.methods import fourier, rays
from known_answers.whole_line import OPERATORS, abrupt_signal, data_keys, rough_shape

_SHAPES = {
    "sine": "sin({0})",
    "bump": "exp(3*cos({0}) - 3)",
    "sharp peak": "0.02/(1.02 - cos({0}))",
    "ripple": "cos({0}) + 0.01*sin(23*{0})",
}


def _setting(name, operator):
    draw = Draw(name)
    operator, D, low, high = OPERATORS[operator](draw), draw.number(0.2, 1.5), draw.number(-2.5, -2), draw.number(2, 4)
    keys = {"alpha": draw.alpha(), "operator": operator.terms, "diffusivity": f"{D}", "T": 1}
    if draw.random() < 0.5:
        return draw, keys | {"X": high, "exterior": "periodic"}, 2 * high, lambda xi: D * operator.symbol(xi)
    return (
        draw,
        keys | {"domain": [[low, high]], "walls": {"all": "periodic"}},
        high - low,
        lambda xi: D * operator.symbol(xi),
    )


def _smooth(operator, shape, signal=None, velocity=0, **changes):
    name = f"circle, {operator}, {shape}" + f", source {signal}" * bool(signal) + f", drift {velocity}" * bool(velocity)
    draw, keys, period, rate = _setting(name, operator)
    keys |= changes | ({"velocity": [f"{velocity}"]} if velocity else {})
    centre, signal = draw.number(-1, 1), signal and abrupt_signal(signal, draw, 1)
    formula = _SHAPES[shape].format(f"(2*pi*(x - {centre})/{period})")
    rates = (lambda xi: rate(xi) + 1j * velocity * xi) if velocity else rate
    answer = fourier.on_torus(keys["alpha"], rates, formula, [period], 512, signal)
    return Case(name, keys | data_keys(formula, signal), answer, not signal, (centre,), signal.breaks if signal else ())


def _rough(operator, shape):
    name = f"circle, {operator}, {shape}"
    draw, keys, period, rate = _setting(name, operator)
    profile = rough_shape(shape, draw)
    answer = rays.on_circle(keys["alpha"], rate, profile, period)
    return Case(name, keys | {"initial": profile.spelling}, answer, False, profile.breaks)


def cases():
    yield _smooth("fractional", "sine")
    yield _smooth("fractional", "sharp peak")
    yield _smooth("relativistic", "ripple")
    yield _smooth("tempered", "bump")
    yield _smooth("three terms", "bump")
    yield _smooth("laplacian", "bump", velocity=20, alpha=1)
    yield _smooth("fractional", "bump", velocity=-2, alpha=0.85, conservative=True)
    yield _smooth("fractional", "bump", "a narrow pulse")
    yield from (_rough("fractional", "box"), _rough("relativistic", "hat"), _rough("laplacian", "box"))
