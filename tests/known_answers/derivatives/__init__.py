"""A wave, or a problem with a mixed memory, with its answer, for any integer. One seed in three has a memory.

Seeds below 100000 serve for debugging, and those from there on are held out for the benchmark.
"""

from known_answers.derivatives import images, manufactured, modes
from known_answers.derivatives.stage import Stage
from known_answers.draws import Draw

FAMILIES = {  # each with its share of the seeds, in percent
    "line": (modes.on_the_line, 20),
    "box": (modes.in_a_box, 18),
    "plane": (modes.in_the_plane, 5),
    "rough": (images.rough_data, 15),
    "wall": (images.moving_wall, 18),
    "chosen": (manufactured.chosen_solution, 16),
    "twin": (manufactured.dense_twin, 8),
}


def family_of(seed):
    names = [name for name in FAMILIES if seed % 3 or name != "twin"]
    return Draw(f"family of derivative {seed}").choices(names, [FAMILIES[name][1] for name in names])[0]


def case(seed):
    family = family_of(seed)
    kind = "classical wave" if family == "twin" else "wave" if seed % 3 else "memory"
    return FAMILIES[family][0](Stage.drawn(Draw(f"derivative {seed}"), kind))
