"""Measure every speed and memory target in one run, on Linux, and print Markdown tables."""

import argparse
import importlib
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from fracheat.solver.support.machine import usable_cores, usable_memory

SECTIONS = {
    "digits": "digits.time_to_accuracy",
    "honesty": "honesty.against_known_answers",
    "hard-problems": "hard_problems.on_held_out_seeds",
    "hard-derivatives": "hard_problems.waves_and_memories",
    "fit": "fitting.time_to_fit",
    "fit-coverage": "fitting.coverage",
    "fit-rivals": "fitting.against_rivals",
    "fit-forecasts": "fitting.forecasts",
    "dense": "rivals.against_dense",
    "floor": "scaling.against_floor",
    "growth": "scaling.growth",
    "media": "scaling.hard_media",
    "samples": "real_samples.samples",
    "sample-growth": "real_samples.sample_growth",
    "memories": "memories.against_one_order",
    "regions": "regions.against_the_box",
    "stationary": "regions.without_steps",
    "experiments": "experiments.against_plain_problems",
    "no-steps": "without_steps.solves",
    "no-steps-fits": "without_steps.fits",
    "inversion": "without_steps.against_collocation",
    "cores": "scaling.two_cores",
    "pycaputo": "rivals.against_pycaputo",
    "py-pde": "classical.against_py_pde",
    "rod": "rod.against_pycaputo",
    "work-precision": "work_precision.picture",
    "page": "page.responsiveness",
    "page-digits": "page.with_tolerance",
    "page-waves": "page.above_one",
    "launch": "page.launch",
    "class": "classroom.load",
    "class-fits": "class_fits.thirty_at_once",
    "disturbed-class": "classroom.disturbed",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all if none is given")
    names = parser.parse_args().sections or SECTIONS
    for unknown in set(names) - set(SECTIONS):
        parser.error(f"there is no section {unknown!r}")
    sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for the dense scheme, the answers and the client

    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "dash", "plotly"))
    print(f"{processor[1] if processor else platform.machine()}, {usable_cores()} cores,", end=" ")
    print(f"{usable_memory() / 1e9:.0f} GB; Python {platform.python_version()}, {libraries}")
    print("\nA margin is the room left, as a share of the target. Ratios move by 20% or more between runs,")
    print("so a figure with less margin than that may miss its target in another run.")
    for name in names:
        module, function = SECTIONS[name].split(".")
        section = getattr(importlib.import_module(module), function)
        print(f"\n### {section.__doc__}\n\n| Case | Measured | Target | Margin | |\n|---|---|---|---|---|")
        for row in section():
            print(row, flush=True)


if __name__ == "__main__":
    main()
