"""Cases of other families, stated another way: in other units, or with callables in place of formulas."""

import re
from dataclasses import replace

from known_answers import media, nonlinear, walls, whole_line
from known_answers.methods import profiles
from known_answers.methods.formulas import evaluate
from known_answers.methods.layers import ABSORBING, SEALED, Wall


def _rescaled(label, case, length=1.0, origin=0.0, duration=1.0, size=1.0, offset=0.0):
    """x = origin + length·x′, t = duration·t′ and u = offset + size·u′, for formulas, one axis and one order."""
    old = case.keys
    inner = {"x": f"((x - {origin})/{length})", "t": f"(t/{duration})", "u": f"((u - {offset})/{size})"}

    def formula(text, factor, shift=0):
        return (
            f"{shift} + " * bool(shift) + f"{factor}*(" + re.sub(r"\b[xtu]\b", lambda name: inner[name[0]], text) + ")"
        )

    def wall(side):
        if isinstance(side, str):
            return side
        [(kind, text)] = side.items()
        return {kind: formula(text, size, offset) if kind == "value" else formula(text, size * length * pace)}

    pace, [term] = duration ** -old["alpha"], old["operator"]
    keys = {key: value for key, value in old.items() if key != "X"} | {
        "T": old["T"] * duration,
        "domain": [[origin + length * end for end in case.domain[0]]],
        "walls": {name: wall(side) for name, side in old.get("walls", {"all": "open"}).items()},
        "diffusivity": formula(old["diffusivity"], length ** (2 * term.get("s", 1)) * pace),
        "initial": formula(old["initial"], size, offset),
    }
    keys |= {"source": formula(old["source"], size * pace)} if "source" in old else {}

    def answer(places, t, fineness):
        return offset + size * case.answer(
            [((places[0] - origin) / length).clip(*case.domain[0])], t / duration, fineness
        )

    marks, switches = tuple(origin + length * x for x in case.marks), tuple(duration * t for t in case.switches)
    return replace(case, name=f"{case.name}; {label}", keys=keys, answer=answer, marks=marks, switches=switches)


def _called(case):
    """A callable shows nobody where its kinks and switches are."""
    old = case.keys
    keys = old | {"initial": lambda x: evaluate(old["initial"], [x])}
    for key in {"diffusivity", "source"} & set(old):
        keys[key] = lambda x, t, text=old[key]: evaluate(text, [x], t)
    return replace(case, name=f"{case.name}; callables", keys=keys)


def cases():
    heater = {"shape": profiles.box(0.3319, 0.4771, 10), "signal": profiles.box(0.2913, 0.6171, of="t")}
    yield _rescaled("micrometres and hours", whole_line.smooth("fractional", "sech"), length=1e-6, duration=3600)
    yield _rescaled("u of 1e-9", whole_line.rough("fractional", "hat"), size=1e-9, duration=1e-3)
    yield _rescaled(
        "riding on 300",
        walls.rod_case("slab, warmed", Wall("flux", profiles.constant(5), 5), SEALED),
        length=0.02,
        duration=600,
        size=20,
        offset=300,
    )
    yield _rescaled("far from the origin", walls.parabola(0.7), length=2.5, origin=1000)
    yield _rescaled(
        "kilometres and years",
        nonlinear.fisher("Fisher's wave", {"domain": [[-4, 7]]}),
        length=1e3,
        duration=3.15e7,
        size=1e6,
    )
    yield _rescaled(
        "nanometres", walls.rod_case("film, heater", ABSORBING, SEALED, **heater), length=5e-8, duration=1e-9
    )
    yield _called(media.on_line("that fades", "exp(-t)/(1 + x^2)", "turning"))
    yield _called(whole_line.rough("s = 0.5", "box"))
    yield _called(walls.rod_case("rod, heater", ABSORBING, ABSORBING, **heater))
    yield _called(whole_line.smooth("laplacian", "bell", "a narrow pulse"))
