"""A problem is stated in X, Y and S, which run from 0 to 1, and is then given its units."""

import re
from dataclasses import dataclass, replace

import numpy as np

from known_answers.derivatives.derivative import Derivative, memory, wave
from known_answers.draws import short
from known_answers.generated.hard_case import HardCase
from known_answers.generated.setting import Setting
from known_answers.methods import symbols


@dataclass(frozen=True)
class Stage:
    setting: Setting
    derivative: Derivative

    @classmethod
    def drawn(cls, draw, kind):
        setting = replace(Setting.drawn(draw), tolerance=10.0 ** -draw.choice([2, 3, 4, 4, 5, 6, 6, 6, 7, 8]))
        near = draw.scale(1e-4, 0.05)
        alpha = draw.choices([2, round(draw.uniform(1.05, 1.95), 2), 1 + near, short(2 - near / 2)], [3, 6, 1, 1])[0]
        return cls(setting, memory(draw) if kind == "memory" else wave(alpha if kind == "wave" else 2))

    @property
    def draw(self):
        return self.setting.draw

    def operator(self, local_share, dim=1):
        """An operator in the problem's units over length², whose symbol takes wave numbers in X and Y."""
        draw, length, s = self.draw, self.setting.length, round(self.draw.uniform(0.2, 0.95), 2)
        kind = "local" if draw.chance(local_share) else draw.choice(["power"] * 3 + ["mass", "sum", "jump"][: 4 - dim])
        m, z = draw.scale(0.5, 10), draw.number(0.05, 0.4)
        power = 10 ** (2 - 2 * s)  # so that all are alike at the wave number 10
        terms = {
            "local": symbols.laplacian(),
            "power": power * length ** (2 * s - 2) * symbols.fractional(s),
            "mass": power * length ** (2 * s - 2) * symbols.relativistic(s, m / length),
            "sum": symbols.laplacian() + power * length ** (2 * s - 2) * symbols.fractional(s),
            "jump": symbols.laplacian() + 30 / length**2 * symbols.jump(z * length),
        }[kind]
        name = kind + f" {s}" * (kind not in ("local", "jump"))
        return name, symbols.Operator(terms.terms, lambda *xi: length**2 * terms.symbol(*(k / length for k in xi)))

    def case(self, name, keys, answer, start, marks=lambda t: (), dim=1):
        """`answer` takes (places, one time, fineness). `start` is max|u₀|, and `marks` gives places to look at."""
        setting, (times, t) = self.setting, self.setting.times()
        low, length, T = setting.low, setting.length, setting.T
        if dim == 1:
            own = [low + length * x for now in t for x in marks(now / T)]
            places = (np.r_[setting.places(own), low + length * (np.arange(200) + self.draw.random()) / 200],)
        else:
            places = tuple(low + length * np.array([self.draw.random() for _ in range(300)]) for _ in range(dim))

        def in_units(places, t, fineness):
            shares = [(x - low) / length for x in places]
            return setting.size * np.array([answer(shares, now / T, fineness) for now in t])

        shared = {"operator": symbols.laplacian().terms, "domain": [[low, setting.high]] * dim, "T": T}
        keys = self.derivative.keys(T) | shared | self._with_units({"initial": "0"} | keys)
        name = f"{name}; {self.derivative.name}"
        return HardCase(name, keys | {"tolerance": setting.tolerance}, times, in_units, places, t, setting.size * start)

    def _with_units(self, keys):
        low, length, T, size = self.setting.low, self.setting.length, self.setting.T, self.setting.size
        rate = T**-self.derivative.alpha
        names = {"X": f"((x - {low})/{length})", "Y": f"((y - {low})/{length})", "S": f"(t/{T})", "U": f"(u/{size})"}
        units = {"initial": size, "initial_rate": size / T, "source": size * rate, "diffusivity": length**2 * rate}
        units |= {"value": size, "flux": size * length * rate, "velocity": length * rate}

        def converted(key, value):
            if isinstance(value, dict):
                return {name: converted(name, item) for name, item in value.items()}
            if key not in units or value == "0":
                return value
            if callable(value):
                return lambda x, t, u: units[key] * value((x - low) / length, t / T, u / size)
            formula = f"{units[key]}*({re.sub('[XYSU]', lambda name: names[name[0]], str(value))})"
            return [formula] if key == "velocity" else formula

        return converted("", keys)
