"""One thing that a valid problem's owner should know."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Caution:
    key: str
    cause: str
    hides_error: bool = False  # refining may not show what it costs
    action: str = ""  # the label of a button that makes the changes
    changes: dict[str, Any] = field(default_factory=dict)  # problem keys; None removes one
    confirmation: dict[str, Any] = field(default_factory=dict)  # keys that say that the problem is meant as it stands

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"
