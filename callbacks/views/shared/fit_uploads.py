"""The files that the Fit view's options name: uploads, or data that ship."""

import base64
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from fracheat.layouts.views.shared.fit_examples import SHIPPED, ShippedData
from fracheat.solver.fitting.measurements import MAX_EXPERIMENTS
from fracheat.solver.fitting.reading.several import file_labels
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.task import LargeOptions


@dataclass(frozen=True)
class Uploads:
    names: list[str]  # the server's
    titles: list[str]  # the user's, one for each

    @classmethod
    def named(cls, names: str, titles: str) -> Self:
        own = [name[:64] for name in names.split()[:MAX_EXPERIMENTS]]
        given = [title[:100] for title in titles.split("\n")] + [""] * len(own)
        return cls(
            own, [SHIPPED[name].title if name in SHIPPED else title for name, title in zip(own, given, strict=False)]
        )

    @property
    def title(self) -> str:
        return ", ".join(filter(None, self.titles)) or "Measurements"

    @property
    def shipped(self) -> ShippedData | None:
        return SHIPPED.get(self.names[0]) if self.names else None

    def contents(self, scheduler: SchedulerProxy) -> dict[str, bytes] | None:
        """Return the files by the labels of their experiments, or None if the server has lost one."""
        found = [SHIPPED[name].content() if name in SHIPPED else scheduler.upload(name) for name in self.names]
        return None if None in found else dict(zip(file_labels(self.titles), found, strict=True))  # type: ignore[arg-type]

    def as_option(self, contents: dict[str, bytes]) -> LargeOptions:
        """One file's title has no bearing on what is read from it."""
        labels = file_labels(self.titles) if self.names[1:] else []
        return LargeOptions(repr([self.names, labels]), partial(_contents_option, contents))


def _contents_option(contents: dict[str, bytes]) -> dict[str, Any]:
    return {"contents": {label: base64.b64encode(content).decode() for label, content in contents.items()}}
