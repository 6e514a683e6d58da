"""Ready-made media, data and whole examples. To add one, add a line; the dashboard's pickers follow."""

from dataclasses import dataclass, field
from typing import Any

from fracheat.solver.problem.problem import Problem


@dataclass(frozen=True)
class Preset:
    """A formula for 1D and one for 2D, and for initial data the box that suits it."""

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
    "compact": Preset("Compactly supported", *_BUMP),
    "layered": Preset("Layered medium", "0.05 + (mod(x, 2) < 1)"),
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
    "shifted": Preset(
        "Box, off centre", "heaviside(1 - |x - 0.5|)", "heaviside(1 - |x - 0.5|)*heaviside(1 - |y|)", _WIDE
    ),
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
        data = {"diffusivity": diffusivity.formula(dim), "initial": initial.formula(dim)}
        keys: dict[str, Any] = data | MESHES[dim] | initial.settings
        return Problem(alpha=self.alpha, operator=[{"kind": "fractional", "s": self.s}], T=1, dim=dim, **keys)


EXAMPLES = {
    "spreading": Example("A Gaussian spreads", "constant", "gaussian", alpha=0.8),
    "green": Example("Paper: Green's function", "constant", "green", alpha=1),
    "sine": Example("Paper: periodic sine", "constant", "sine"),
    "compact": Example("Paper: compact support", "compact", "bump"),
    "variable": Example("Paper: variable diffusivity", "fading", "gaussian"),
    "layers": Example("A box in a layered medium", "layered", "shifted", alpha=0.9),
    "pulses": Example("A pulsing medium", "pulsing", "gaussian", alpha=0.7),
    "front": Example("A wetting front", "constant", "front", alpha=0.7, s=0.6),
    "cusp": Example("A cusp heals", "constant", "cusp", alpha=0.7, s=0.5),
}
OPENING_EXAMPLE = "spreading"


@dataclass(frozen=True)
class ExampleWithWalls:
    """An example with walls. examples/ has each as a commented file."""

    title: str
    line: dict[str, Any]
    plane: dict[str, Any]  # what differs in 2D

    def problem(self, dim: int = 1) -> Problem:
        usual = {"alpha": 1, "operator": [{"kind": "fractional", "s": 1}], "T": 1, "h": 2**-7, "tau": 2**-7}
        return Problem.from_dict(usual | self.line | ({"h": 2**-5, "tau": 2**-5} | self.plane if dim == 2 else {}))


SAMPLES = {
    "rod": ExampleWithWalls(
        "A rod with cold ends",
        {"domain": [[0, 1]], "walls": {"all": {"value": "0"}}, "diffusivity": "0.2", "initial": "4*x*(1 - x)"},
        {"domain": [[0, 2], [0, 1]], "initial": "4*x*(2 - x)*y*(1 - y)"},
    ),
    "brick": ExampleWithWalls(
        "A brick soaks up water",
        {
            "domain": [[0, 1]],
            "walls": {"left": {"value": "1 - exp(-20*t)"}, "all": "sealed"},
            "diffusivity": "D0*exp(k*u)",
            "conservative": True,
            "initial": "0",
            "parameters": {"D0": 0.01, "k": 4},
        },
        {
            "domain": [[0, 1], [0, 0.5]],
            "walls": {"left": {"value": "(1 - exp(-10*t))*exp(-(y/0.3)^2)"}, "all": "sealed"},
        },
    ),
    "two-layers": ExampleWithWalls(
        "Heat crosses two layers",
        {
            "domain": [[0, 1]],
            "walls": {"left": {"value": "1"}, "right": {"value": "0"}},
            "diffusivity": "where(x < 0.5, D1, D2)",
            "conservative": True,
            "initial": "1 - x",
            "parameters": {"D1": 1, "D2": 0.1},
        },
        {"domain": [[0, 1], [0, 0.5]], "walls": {"left": {"value": "1"}, "right": {"value": "0"}, "all": "sealed"}},
    ),
    "column": ExampleWithWalls(
        "A tracer runs through a column",
        {
            "domain": [[0, 1]],
            "walls": {"left": {"flux": "v*exp(-((t - 0.3)/0.1)^2)"}, "right": {"flux": "-v*u"}},
            "diffusivity": "D0",
            "conservative": True,
            "velocity": ["v"],
            "initial": "0",
            "tau": 2**-8,
            "parameters": {"D0": 0.02, "v": 0.8},
        },
        {
            "domain": [[0, 1], [0, 0.5]],
            "walls": {
                "left": {"flux": "v*exp(-((t - 0.3)/0.1)^2 - ((y - 0.25)/0.1)^2)"},
                "right": {"flux": "-v*u"},
                "all": "sealed",
            },
            "velocity": ["v", "0"],
            "tau": 2**-6,
        },
    ),
    "invasion": ExampleWithWalls(
        "Long jumps speed an invasion",
        {
            "operator": [{"kind": "fractional", "s": 0.75}],
            "domain": [[0, 64]],
            "walls": {"all": "sealed"},
            "diffusivity": "1",
            "source": "k*u*(1 - u)",
            "initial": "exp(-x^2/4)",
            "T": 8,
            "h": 0.5,
            "tau": 2**-4,
            "parameters": {"k": 1},
        },
        {"domain": [[0, 24], [0, 16]], "initial": "exp(-(x^2 + y^2)/4)", "T": 6, "h": 0.5, "tau": 2**-3},
    ),
    "porous": ExampleWithWalls(
        "Gas in a porous medium",
        {
            "domain": [[-2, 2]],
            "walls": {"all": "sealed"},
            "diffusivity": "|u|^m",
            "conservative": True,
            "initial": "max(1 - 4*x^2, 0)",
            "h": 2**-5,
            "parameters": {"m": 1},
        },
        {"domain": [[-1.5, 1.5], [-1.5, 1.5]], "initial": "max(1 - 2*(x^2 + y^2), 0)", "h": 0.1},
    ),
}
