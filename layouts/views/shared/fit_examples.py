"""The measurements that ship, each with a problem to start from: the files in assets/fits/."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fracheat.solver.problem.problem_file import read_toml

_ASSETS = Path(__file__).parents[3] / "assets"


@dataclass(frozen=True)
class FitExample:
    name: str
    title: str
    credit: str
    data: str  # a file in assets/measurements/
    free: list[str]
    problem: dict[str, Any]
    initial_from_data: bool = False

    @property
    def options(self) -> dict[str, str]:
        return {"data": self.name, "free": " ".join(self.free), "start": "yes" * self.initial_from_data}

    def content(self) -> bytes:
        return (_ASSETS / "measurements" / f"{self.data}.csv").read_bytes()


_PATHS = {path.stem.partition("-")[2]: path for path in sorted((_ASSETS / "fits").glob("*.toml"))}
FIT_EXAMPLES = {name: FitExample(name, **read_toml(path)) for name, path in _PATHS.items()}
