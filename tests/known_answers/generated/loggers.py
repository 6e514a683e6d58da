"""Walls that follow a table of 20 to 500 rows."""

import numpy as np

from known_answers.draws import short
from known_answers.generated.rods import Drive, driven
from known_answers.methods.duhamel import Signal


def case(setting):
    draw = setting.draw
    rows, kind = draw.count(20, 500), draw.choice(["rise", "rise", "cycle", "noisy rise", "walk", "spikes"])
    shares = np.linspace(0, 1, rows)
    if draw.chance(0.4):
        shares[1:-1] += np.array([draw.uniform(-0.4, 0.4) for _ in range(rows - 2)]) / rows
    noise = np.array([draw.gauss(0, 1) for _ in range(rows)])
    rise = -np.expm1(-draw.scale(2, 30) * shares)
    values = {
        "rise": rise,
        "cycle": 1 + np.sin(draw.uniform(5, rows / 2) * shares),
        "noisy rise": rise + draw.scale(1e-4, 0.05) * noise,
        "walk": 1 + noise.cumsum() / np.sqrt(rows),
        "spikes": 0.1 + 10.0 * (noise >= np.sort(noise)[-3]),
    }[kind]
    t = shares * short(setting.T * draw.choice([1, 1, 0.83, 1.2]))

    def table(factor, offset):
        return {"t": t.tolist(), "value": (offset + factor * values).tolist()}

    signal = Signal(lambda now: np.interp(now, t, values), t)
    drive = Drive(f"{rows} rows of a {kind}", table, signal, (t[values.argmax()], draw.choice(t)))
    return driven(setting, drive, draw.choice(["value", "value", "flux"]), longest_reach=2)
