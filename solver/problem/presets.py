"""Ready-made media, data and whole examples. To add one, add a line; the dashboard's pickers follow."""

from dataclasses import dataclass, field
from typing import Any

from fracheat.solver.problem.problem import Problem


@dataclass(frozen=True)
class Preset:
    """A formula for 1D and one for 2D, and the settings that suit it."""

    title: str
    line: str
    plane: str = ""  # if it differs
    settings: dict[str, str] = field(default_factory=dict)

    def formula(self, dim: int) -> str:
        return self.plane if dim == 2 and self.plane else self.line


_WIDE = {"X": "4", "exterior": "frozen"}
_UNIT_BALL = {"X": "1.5", "exterior": "zero"}
_BUMP = ("max(1 - x^2, 0)^s/gamma(1 + 2*s)", "max(1 - x^2 - y^2, 0)^s/gamma(1 + 2*s)")

DIFFUSIVITIES = {
    "constant": Preset("Constant", "1"),
    "fading": Preset("Fading in space and time", "1/(1 + x^2 + t^2)", "1/(1 + x^2 + y^2 + t^2)"),
    "compact": Preset("Compactly supported", *_BUMP, _UNIT_BALL),
    "layered": Preset("Layered medium", "0.05 + (mod(x, 2) < 1)", settings=_WIDE),
    "pulsing": Preset("Pulsing", "2*sin(3*pi*t)^2"),
}

INITIAL_DATA = {
    "gaussian": Preset("Gaussian", "exp(-x^2/0.4)/sqrt(0.4*pi)", "exp(-(x^2 + y^2)/0.4)/(0.4*pi)", _WIDE),
    "sine": Preset("Sine", "sin(x)", "sin(x)*sin(y)", {"X": "pi", "exterior": "periodic"}),
    "bump": Preset("Compact bump", *_BUMP, _UNIT_BALL),
    "green": Preset(
        "Green's function G(·,1)", "green(s, x)", "green(s, x)*green(s, y)", {"X": "8", "exterior": "frozen"}
    ),
    "box": Preset("Box", "heaviside(1 - |x|)", "heaviside(1 - |x|)*heaviside(1 - |y|)", _WIDE),
    "front": Preset("Wetting front", "(1 + erf(4*x))/2", settings=_WIDE),
    "cusp": Preset("Hölder cusp", "min(|x|, 1)^0.5", "min(sqrt(x^2 + y^2), 1)^0.5", _WIDE),
}

DENSITIES = {
    "tempered": Preset("Tempered stable", "0.3*exp(-r)/r^2.5", "0.2*exp(-r)/r^3.5"),
    "kernel": Preset("Compact kernel", "8*max(1 - r^2, 0)"),
}

# The mesh that answers at once, by dimension.
MESHES = {1: {"h": "0.03125", "tau": "0.0078125"}, 2: {"h": "0.125", "tau": "0.03125"}}


@dataclass(frozen=True)
class Example:
    title: str
    diffusivity: str
    initial: str
    alpha: float = 0.5
    s: float = 0.75

    def problem(self, dim: int = 1) -> Problem:
        diffusivity, initial = DIFFUSIVITIES[self.diffusivity], INITIAL_DATA[self.initial]
        values: dict[str, Any] = {**MESHES[dim], **diffusivity.settings, **initial.settings}
        return Problem(
            alpha=self.alpha,
            operator=[{"kind": "fractional", "s": self.s}],
            diffusivity=diffusivity.formula(dim),
            initial=initial.formula(dim),
            T=1,
            dim=dim,
            **values,
        )


EXAMPLES = {
    "spreading": Example("A Gaussian spreads", "constant", "gaussian", alpha=0.8),
    "green": Example("Paper: Green's function", "constant", "green", alpha=1),
    "sine": Example("Paper: periodic sine", "constant", "sine"),
    "compact": Example("Paper: compact support", "compact", "bump"),
    "variable": Example("Paper: variable diffusivity", "fading", "gaussian"),
    "layers": Example("A box in a layered medium", "layered", "box", alpha=0.9),
    "pulses": Example("A pulsing medium", "pulsing", "gaussian", alpha=0.7),
    "front": Example("A wetting front", "constant", "front", alpha=0.7, s=0.6),
    "cusp": Example("A cusp heals", "constant", "cusp", alpha=0.7, s=0.5),
}
OPENING_EXAMPLE = "spreading"
