"""The whole line with constant D: every kind of operator, smooth and rough data, abrupt sources and drift."""

import numpy as np
from scipy import special

from known_answers.case import Case
from known_answers.draws import Draw
from known_answers.methods import fourier, profiles, rays, symbols
from known_answers.methods.inversion import relaxation

OPERATORS = {
    "fractional": lambda draw: symbols.fractional(draw.s()),
    "s = 0.1": lambda draw: symbols.fractional(0.1),
    "s = 0.5": lambda draw: symbols.fractional(0.5),
    "s = 1": lambda draw: symbols.fractional(1),
    "laplacian": lambda draw: symbols.laplacian(),
    "relativistic": lambda draw: symbols.relativistic(draw.s(), draw.number(0.5, 3)),
    "local": lambda draw: symbols.local([draw.number(0.3, 1)], [draw.number(0.2, 0.6)]),
    "jump": lambda draw: symbols.jump(draw.number(0.3, 1.2)),
    "tempered": lambda draw: symbols.tempered(draw.choice([0.2, 0.35, 0.6, 0.75, 0.9])),
    "compact kernel": lambda draw: symbols.compact_kernel(),
    "bell kernel": lambda draw: symbols.bell_kernel(1),
    "two orders": lambda draw: symbols.fractional(draw.s()) + 0.2 * symbols.laplacian(),
    "three terms": lambda draw: (
        0.5 * symbols.fractional(draw.s()) + symbols.jump(0.7319) + symbols.relativistic(0.6, 2)
    ),
}


def smooth_shape(kind, centre, width):
    """Its formula, its transform, and the wave number at which that has died out."""
    d = f"((x - {centre})/{width})"
    formula, transform, top = {
        "bell": (f"exp(-{d}^2)", lambda k: np.sqrt(np.pi) * np.exp(-(k**2) / 4), 12),
        "sech": (f"1/cosh({d})", lambda k: np.pi / np.cosh(np.pi * k / 2), 22),
        "heavy tail": (f"1/(1 + {d}^2)", lambda k: np.pi * np.exp(-k), 34),
        "packet": (f"exp(-{d}^2)*cos(5*{d})", lambda k: np.sqrt(np.pi) / 2 * (np.exp(-((k - 5) ** 2) / 4) + np.exp(-((k + 5) ** 2) / 4)), 17),
        "smooth front": (f"(1 + erf({d}))/2", lambda k: np.exp(-(k**2) / 4) / (1j * k), 12),
    }[kind]  # fmt: skip
    return formula, lambda xi: width * transform(width * xi) * np.exp(-1j * centre * xi), top / width


def rough_shape(kind, draw):
    return {
        "box": lambda: profiles.box(draw.number(-1.2, -0.3), draw.number(0.2, 1.1)),
        "narrow box": lambda: profiles.box(0.41371, draw.number(0.43, 0.45)),
        "hat": lambda: profiles.hat(draw.number(-0.5, 0.5), draw.number(0.4, 1.2)),
        "front": lambda: profiles.front(draw.number(-0.7, 0.7), 1, 0),
        "table": lambda: profiles.table(draw, -1.8, 1.8, 7),
    }[kind]()


def abrupt_signal(kind, draw, end):
    """Sized so that u does not stay small."""
    start = draw.number(0.15 * end, 0.45 * end)
    return {
        "on and off": profiles.box(start, draw.number(0.55 * end, 0.85 * end), of="t"),
        "a narrow pulse": profiles.box(start, round(start + 0.002 * end, 9), 50, of="t"),
        "on just before a frame": profiles.front(round(end * (45 / 128 - 1e-5), 12), 0, 1, of="t"),
        "a spike": profiles.hat(start, round(0.03 * end, 9), of="t"),
    }[kind]


def _setting(name, operator):
    draw = Draw(name)
    operator, D = OPERATORS[operator](draw), draw.number(0.2, 1.5)
    keys = {"alpha": draw.alpha(), "operator": operator.terms, "diffusivity": f"{D}", "T": draw.choice([0.5, 1, 2])}
    if draw.random() < 0.3:
        keys |= {"domain": [[draw.number(-3, -2), draw.number(3, 5)]], "walls": {"all": "open"}}
    else:
        keys["X"] = draw.choice([2, 3, 4])
    return draw, keys, lambda xi: D * operator.symbol(xi)


def data_keys(spelling, signal):
    return {"initial": "0", "source": f"({spelling})*({signal.spelling})"} if signal else {"initial": spelling}


def smooth(operator, shape, signal=None, velocity=0, **changes):
    name = f"line, {operator}, {shape}" + f", source {signal}" * bool(signal) + f", drift {velocity}" * bool(velocity)
    draw, keys, rate = _setting(name, operator)
    keys |= changes | ({"velocity": [f"{velocity}"]} if velocity else {})
    centre, signal = draw.number(-0.6, 0.6), signal and abrupt_signal(signal, draw, keys["T"])
    formula, transform, top = smooth_shape(shape, centre, draw.number(0.35, 0.9))
    rates = (lambda xi: rate(xi) + 1j * velocity * xi) if velocity else rate
    answer = fourier.on_line(keys["alpha"], rates, formula, transform, top, signal)
    return Case(name, keys | data_keys(formula, signal), answer, not signal, (centre,), signal.breaks if signal else ())


def rough(operator, shape, signal=None):
    name = f"line, {operator}, {shape}" + f", source {signal}" * bool(signal)
    draw, keys, rate = _setting(name, operator)
    profile, signal = rough_shape(shape, draw), signal and abrupt_signal(signal, draw, keys["T"])
    answer = rays.on_line(keys["alpha"], rate, profile, signal)
    return Case(
        name, keys | data_keys(profile.spelling, signal), answer, False, profile.breaks, signal.breaks if signal else ()
    )


def _cusp(operator, power):
    name = f"line, {operator}, cusp of power {power}"
    draw, keys, rate = _setting(name, operator)
    at = draw.number(0.1, 0.7)
    keys["initial"] = f"abs(x - {at})^{power}*exp(-abs(x - {at}))"
    return Case(name, keys, rays.cusp_on_line(keys["alpha"], rate, at, power), False, (at,))


def _hopping(shape):
    """Jumps of one length smooth nothing: u is a sum of shifted copies of u₀."""
    name = f"line, jump, {shape}"
    draw, keys, rate = _setting(name, "jump")
    profile, [z] = rough_shape(shape, draw), keys["operator"][0]["z"]

    def answer(places, t, fineness):
        count = round(128 * fineness)
        shares = np.fft.ifft(relaxation(keys["alpha"], rate(2 * np.pi / z * np.fft.fftfreq(count)), t, fineness)).real
        return shares @ profile(places[0] + z * np.fft.fftfreq(count, 1 / count)[:, None])

    marks = tuple(at + k * z for at in profile.breaks for k in (-1, 0, 2))
    return Case(name, keys | {"initial": profile.spelling}, answer, False, marks)


def _changing_speed(name, diffusivity, elapsed, switches=()):
    """At α = 1, D(t) only changes the clock."""
    operator = symbols.fractional(Draw(name).s())
    formula, transform, top = smooth_shape("bell", 0.2137, 0.6)
    steady = fourier.on_line(1, operator.symbol, formula, transform, top)
    keys = {"alpha": 1, "operator": operator.terms, "diffusivity": diffusivity, "initial": formula, "X": 3, "T": 1}
    return Case(
        name, keys, lambda places, t, fineness: steady(places, elapsed(t), fineness), not switches, (0.2137,), switches
    )


def cases():
    for operator in OPERATORS:
        yield smooth(operator, "bell")
    for operator, shape in (
        ("fractional", "sech"), ("fractional", "heavy tail"), ("fractional", "packet"), ("fractional", "smooth front"),
        ("relativistic", "heavy tail"), ("laplacian", "smooth front"), ("tempered", "packet"),
    ):  # fmt: skip
        yield smooth(operator, shape)
    yield smooth("fractional", "bell", velocity=1.5, alpha=0.7)
    yield smooth("s = 0.5", "sech", velocity=-1, alpha=1, conservative=True)
    yield smooth("fractional", "bell", "on and off")
    yield smooth("relativistic", "bell", "a narrow pulse")
    yield smooth("laplacian", "sech", "on just before a frame")
    yield smooth("two orders", "bell", "a spike")
    for shape in ("box", "hat", "front", "table"):
        yield rough("fractional", shape)
    for operator, shape in (
        ("laplacian", "box"), ("laplacian", "narrow box"), ("s = 0.5", "front"), ("s = 0.1", "hat"),
        ("relativistic", "box"), ("tempered", "front"), ("two orders", "table"),
    ):  # fmt: skip
        yield rough(operator, shape)
    yield rough("fractional", "box", "on and off")
    yield from (_cusp("fractional", 0.5), _cusp("laplacian", 0.3), _hopping("box"), _hopping("hat"))
    yield _changing_speed("line, D(t) that pulses", "sin(9*t)^2", lambda t: t / 2 - np.sin(18 * t) / 36)
    burst = "0.1 + 20*exp(-((t - 0.6183)/0.004)^2)"
    yield _changing_speed(
        "line, D(t) with a burst",
        burst,
        lambda t: 0.1 * t + 0.04 * np.sqrt(np.pi) * special.erfc((0.6183 - t) / 0.004),
        (0.6183,),
    )
