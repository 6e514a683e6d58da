"""The measurements that ship: with a problem to start from, in assets/fits/, and as the samples of experiments."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fracheat.solver.fitting.setups.kinds import all_kinds
from fracheat.solver.problem.problem_file import read_toml

_ASSETS = Path(__file__).parents[3] / "assets"


@dataclass(frozen=True)
class ShippedData:
    name: str
    title: str
    credit: str
    data: str  # a file in assets/measurements/

    def content(self) -> bytes:
        return (_ASSETS / "measurements" / f"{self.data}.csv").read_bytes()


@dataclass(frozen=True)
class FitExample(ShippedData):
    free: list[str]
    problem: dict[str, Any]
    initial_from_data: bool = False
    meanings: dict[str, str] = field(default_factory=dict)  # of its parameters
    units: dict[str, str] = field(default_factory=dict)  # for the axes, since its file has none

    @property
    def options(self) -> dict[str, str]:
        return {"data": self.name, "free": " ".join(self.free), "start": "yes" * self.initial_from_data}


_PATHS = {path.stem.partition("-")[2]: path for path in sorted((_ASSETS / "fits").glob("*.toml"))}
FIT_EXAMPLES = {name: FitExample(name, **read_toml(path)) for name, path in _PATHS.items()}
_SAMPLES = [
    ShippedData(f"sample-{name}", f"{own.sample.data}.csv", own.sample.credit, own.sample.data)
    for name, own in all_kinds().items()
]
SHIPPED: dict[str, ShippedData] = FIT_EXAMPLES | {sample.name: sample for sample in _SAMPLES}
