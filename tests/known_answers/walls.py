"""Rods and half-lines: every kind of wall, layers, abrupt data and drift."""

from dataclasses import replace

import numpy as np

from known_answers.case import Case
from known_answers.draws import Draw
from known_answers.methods import profiles
from known_answers.methods.inversion import contour
from known_answers.methods.layers import ABSORBING, OPEN, SEALED, Rod, Wall
from known_answers.methods.profiles import Profile, constant
from known_answers.whole_line import abrupt_signal

HELD = Wall("value", constant(1))
_RISING = Profile("t", kinks=((0, 1),))


def rod_case(name, left, right, is_smooth=False, **changes):
    draw = Draw(name)
    rod = replace(Rod(draw.alpha(), 1, left, right, constant(draw.number(0.1, 1))), **changes)
    keys = {
        "alpha": rod.alpha,
        "operator": [{"kind": "laplacian"}],
        "domain": [[0, rod.length]],
        "walls": {"left": left.spelling, "right": right.spelling},
        "diffusivity": rod.diffusivity.spelling,
        "initial": rod.initial.spelling,
        "conservative": rod.conservative,
        "T": 1,
    }
    sources = [f"({rod.shape.spelling})*({rod.signal.spelling})"] * bool(rod.signal.onsets)
    sources += [f"(-{rod.decay}*u)"] * bool(rod.decay)
    keys |= {"source": " + ".join(sources)} if sources else {}
    keys |= {"velocity": [f"{rod.velocity}"]} if rod.velocity else {}
    return Case(name, keys, rod, is_smooth, rod.breaks, rod.signal.breaks + left.signal.breaks + right.signal.breaks)


def parabola(alpha):
    """u₀ = 4x(1 − x) between absorbing walls."""

    def answer(places, t, fineness):
        [x], u = places, []
        for now in t:
            p, weights = contour(now, fineness)
            k = p[:, None] ** (alpha / 2)
            sag = np.expm1(-k * x) * np.expm1(-k * (1 - x)) / (1 + np.exp(-k))  # 1 − cosh(k(x − ½))/cosh(k/2)
            u.append(4 * x * (1 - x) - 16 * (weights / p @ (sag / k**2)).real)
        return np.array(u)

    keys = {"alpha": alpha, "operator": [{"kind": "laplacian"}], "domain": [[0, 1]], "walls": {"all": {"value": "0"}}}
    return Case(f"rod, parabola, α = {alpha}", keys | {"diffusivity": "1", "initial": "4*x*(1 - x)", "T": 0.25}, answer)


def _dead_layer(conservative):
    """Where D = 0, u stays u₀. The rest sees a wall there, which is sealed in the conservative form and else holds u₀."""
    name, edge = f"rod, D = 0 in a layer, {'conservative' if conservative else 'plain'}", 0.63719
    live = rod_case(name, HELD, SEALED if conservative else ABSORBING, length=edge, conservative=conservative)

    def answer(places, t, fineness):
        return live.answer([np.minimum(places[0], edge)], t, fineness) * (places[0] < edge)

    keys = live.keys | {"domain": [[0, 1]], "diffusivity": f"{live.keys['diffusivity']}*(x < {edge})"}
    return replace(live, keys=keys, answer=answer, marks=(edge,))


def _plain():
    draw = Draw("plain rods")
    yield from map(parabola, (0.05, 0.5, 1))
    yield rod_case("rod, rising wall value, decay", Wall("value", _RISING), ABSORBING, True, decay=2)
    yield rod_case("rod, rising flux", Wall("flux", _RISING), Wall("flux", exchange=3), True)
    yield rod_case("rod, heated evenly", ABSORBING, SEALED, True, shape=constant(1), signal=constant(1))
    yield rod_case("half-line, rising wall value", Wall("value", _RISING), OPEN, True, length=2)
    yield rod_case("rod, wet on one face", HELD, SEALED)
    yield rod_case("rod, wet on one face, thin boundary layer", HELD, SEALED, diffusivity=constant(1e-4))
    yield rod_case("rod, quenched", ABSORBING, ABSORBING, initial=constant(1), alpha=1)
    yield rod_case("rod, exchange at a wall", Wall("flux", constant(20), 20), SEALED)
    yield rod_case("half-line, wet face", HELD, OPEN, length=1.5)
    yield rod_case("half-line, steady flux, decay", OPEN, Wall("flux", constant(1)), length=2, decay=0.7)
    yield rod_case("rod, box", SEALED, ABSORBING, initial=profiles.box(draw.number(0.2, 0.4), draw.number(0.5, 0.7)))
    yield rod_case("rod, table", Wall("flux", exchange=2), SEALED, initial=profiles.table(draw, 0, 1, 8))


def _abrupt():
    draw = Draw("abrupt rods")
    for kind in ("on and off", "a narrow pulse", "on just before a frame"):
        yield rod_case(f"rod, wall value {kind}", Wall("value", abrupt_signal(kind, draw, 1)), SEALED)
    yield rod_case("rod, flux a narrow pulse", Wall("flux", abrupt_signal("a narrow pulse", draw, 1)), ABSORBING)
    yield rod_case("rod, wall value from a table", Wall("value", profiles.table(draw, 0, 1, 6, of="t")), ABSORBING)
    yield rod_case("half-line, flux from a table", Wall("flux", profiles.table(draw, 0, 1, 5, of="t")), OPEN)
    heater = profiles.box(draw.number(0.3, 0.4), draw.number(0.42, 0.5), 10)
    for kind in ("on and off", "a narrow pulse"):
        yield rod_case(f"rod, heater {kind}", ABSORBING, SEALED, shape=heater, signal=abrupt_signal(kind, draw, 1))


def _layered():
    two = profiles.front(0.43717, 1, 0.05)
    barrier = Profile("where(abs(x - 0.5713) < 0.011, 0.001, 1)", 1, ((0.5603, -0.999), (0.5823, 0.999)))
    for conservative, form in ((True, "conservative"), (False, "plain")):
        yield rod_case(f"rod, two layers, {form}", HELD, ABSORBING, diffusivity=two, conservative=conservative)
        yield rod_case(
            f"rod, thin barrier, {form}", Wall("value", _RISING), SEALED, diffusivity=barrier, conservative=conservative
        )
        yield _dead_layer(conservative)


def _drifting():
    def flow(peclet, **more):
        return {"velocity": 1, "diffusivity": constant(1 / peclet)} | more

    inlet, outlet = Wall("flux", constant(1)), Wall("flux", exchange=1)
    yield rod_case("column, Péclet 10", inlet, outlet, **flow(10, conservative=True))
    yield rod_case("column, Péclet 200", inlet, outlet, **flow(200, conservative=True, alpha=0.9))
    yield rod_case("half-line, travelling front, Péclet 200", HELD, OPEN, **flow(200, alpha=1))
    yield rod_case(
        "rod, layer at the outlet, Péclet 100", Wall("value", _RISING), ABSORBING, True, **flow(100, alpha=0.6)
    )
    yield rod_case(
        "rod, box drifts to a sealed wall, Péclet 30",
        SEALED,
        SEALED,
        **flow(30, conservative=True, initial=profiles.box(0.1371, 0.3819)),
    )


def cases():
    for group in (_plain, _abrupt, _layered, _drifting):
        yield from group()
