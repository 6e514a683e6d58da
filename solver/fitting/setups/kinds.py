"""The kinds of experiment: the files in assets/experiments/. docs/design.md has their format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from fracheat.solver.fitting.setups.temperature import MEANINGS
from fracheat.solver.problem.problem_file import read_toml

_ASSETS = Path(__file__).parents[3] / "assets"


@dataclass(frozen=True)
class Option:
    """One answer to a choice, or a box that is left blank; with what it adds to the problem."""

    value: str = ""
    label: str = ""
    guess: str = "1"  # a condition on the data's scales. The first option that meets its own is preselected
    free: list[str] = field(default_factory=list)
    problem: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Question:
    """Unless it is a choice, its answer becomes the parameter of its name."""

    name: str
    label: str
    kind: str = "choice"  # or "length", "speed", "time", "number" or "positive"
    hint: str = ""
    guess: str = ""  # a formula in the data's scales, which is NaN where they suggest no answer
    options: list[Option] = field(default_factory=list)
    blank: Option | None = None
    must_choose: bool = False  # a wrong guess would not show in the fit


@dataclass(frozen=True)
class Sample:
    data: str  # a file in assets/measurements/
    answers: dict[str, str]
    credit: str

    def content(self) -> bytes:
        return (_ASSETS / "measurements" / f"{self.data}.csv").read_bytes()


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    summary: str
    drawing: str  # the shapes of an SVG, in a box of 100 by 60
    sample: Sample
    questions: list[Question]
    problem: dict[str, Any]  # a text that starts with = is a formula in the data's scales and in the answers
    free: list[str]
    meanings: dict[str, str] = field(default_factory=dict)  # of its parameters
    predict: dict[str, str] = field(default_factory=dict)  # what is asked of each fit
    is_profile: bool = False  # u against place, rather than one reading against time
    counts_pore_volumes: bool = False


def merged(first: Mapping[str, Any], second: Mapping[str, Any], depth: int = 2) -> dict[str, Any]:
    """Return the keys of both. A table that both have is merged too, down to that depth."""
    both = (key for key in first if isinstance(first[key], dict) and isinstance(second.get(key), dict) and depth > 1)
    return {**first, **second} | {key: merged(first[key], second[key], depth - 1) for key in both}


@cache
def all_kinds() -> dict[str, Kind]:
    paths = sorted((_ASSETS / "experiments").glob("[0-9]*.toml"))
    return {kind.name: kind for kind in map(_kind, paths)}


def _kind(path: Path) -> Kind:
    own = read_toml(path)
    base = read_toml(path.with_stem(own.pop("base"))) if "base" in own else {}
    questions = list(map(_question, own.pop("question") + base.pop("question", [])))
    keys = merged(base, own, 3)
    keys["meanings"] = keys.get("meanings", {}) | MEANINGS
    return Kind(path.stem.partition("-")[2], questions=questions, sample=Sample(**keys.pop("sample")), **keys)


def _question(keys: dict[str, Any]) -> Question:
    options, blank = [Option(**own) for own in keys.pop("option", [])], keys.pop("blank", None)
    return Question(**keys, options=options, blank=blank and Option(**blank))
