"""Rows of sharp boxes in place or time, in the many ways that people spell them."""

import math
from dataclasses import dataclass

import numpy as np

_MOST_LISTED = 30
_EXACT_SPELLINGS = 5
_LEAST_DUTY_OF_A_CREST = 1e-3  # below it, rounding blurs where a cosine passes a level near 1


@dataclass(frozen=True, eq=False)
class Boxes:
    formula: str  # 1 within a box, and else 0
    starts: np.ndarray
    width: float

    @property
    def edges(self):
        return np.sort(np.r_[self.starts, self.starts + self.width])

    @property
    def middles(self):
        return self.starts + self.width / 2

    def __call__(self, at):
        return np.searchsorted(self.edges, at, side="right") % 2 * 1.0


def regular(draw, of, first, period, width, count):
    """The formula goes on beyond the `count` boxes."""
    since, duty = f"({of} - {first})" if first else of, width / period
    phase = f"pi*({of} - {first + width / 2})/{period}"
    spellings = [
        f"(mod({since}, {period}) < {width})",
        f"where(mod({since}, {period}) < {width}, 1, 0)",
        f"(mod({since}/{period}, 1) < {duty})",
        f"({since}/{period} - floor({since}/{period}) < {duty})",
        f"(floor({since}/{period}) - floor(({since} - {width})/{period}))",
        f"(abs(sin({phase})) < {math.sin(math.pi * duty / 2)})",
        f"(abs(mod({of} - {first + width / 2 - period / 2}, {period}) - {period / 2}) < {width / 2})",
    ]
    if duty > _LEAST_DUTY_OF_A_CREST:
        level = math.cos(math.pi * duty)
        spellings += [f"(sin(2*{phase} + pi/2) > {level})", f"((1 + sign(cos(2*{phase}) - {level}))/2)"]
    choice = draw.randrange(len(spellings))
    # Boxes that start at 0 have frames on their switches, where only mod and floor are free of rounding.
    return Boxes(spellings[choice if first else choice % _EXACT_SPELLINGS], first + period * np.arange(count), width)


def scattered(draw, low, period, width, count):
    """The starts of things of this width, one anywhere within each period."""
    return np.array([low + k * period + draw.number(0.05, 0.95) * (period - width) for k in range(count)])


def boxes(draw, of, low, period, width, count):
    """One box within each period from `low` on: evenly spaced, or listed one by one."""
    if count > _MOST_LISTED or (count > 1 and draw.chance(0.65)):
        return regular(draw, of, float(scattered(draw, low, period, width, 1)[0]), period, width, count)
    starts = scattered(draw, low, period, width, count)
    form = draw.choice(["({of} > {a})*({of} < {b})", "(abs({of} - {middle}) < {half})"])
    terms = [form.format(of=of, a=a, b=a + width, middle=a + width / 2, half=width / 2) for a in starts]
    return Boxes(f"({' + '.join(terms)})", starts, width)


def bells(of, centres, width):
    return "(" + " + ".join(f"exp(-(({of} - {centre})/{width})^2)" for centre in centres) + ")"


def centred_bells(low, period, width, count):
    """The peaks and the formula of a bell in the middle of each period along x."""
    return low + period * (np.arange(count) + 0.5), f"exp(-((mod(x - {low}, {period}) - {period / 2})/{width})^2)"
