"""A hard problem with its answer, for any integer.

`FAMILIES` names the modules that make them. The others hold what those share. Seeds below 100000 serve for debugging, and
those from there on are held out for the benchmark: do not mend the solver by them.
"""

from known_answers.draws import Draw
from known_answers.generated import (
    combs,
    confined,
    decayed,
    fronts,
    graded,
    layers,
    loggers,
    plane,
    pulses,
    singular,
    slugs,
)
from known_answers.generated.setting import Setting

FAMILIES = {  # each with its share of the seeds, in percent
    "pulses": (pulses, 20),
    "combs": (combs, 12),
    "graded": (graded, 4),
    "layers": (layers, 12),
    "singular": (singular, 14),
    "slugs": (slugs, 12),
    "loggers": (loggers, 6),
    "fronts": (fronts, 7),
    "decayed": (decayed, 5),
    "confined": (confined, 3),
    "plane": (plane, 5),
}


def family_of(seed):
    return Draw(f"family of {seed}").choices(list(FAMILIES), [share for _, share in FAMILIES.values()])[0]


def case(seed):
    module, _ = FAMILIES[family_of(seed)]
    return module.case(Setting.drawn(Draw(f"problem {seed}")))
