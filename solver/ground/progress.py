"""One progress report for work that comes in several runs."""

from collections.abc import Sequence

from fracheat.solver.solution.march import Progress

_TICKS = 10_000


def split_progress(progress: Progress | None, costs: Sequence[float]) -> list[Progress]:
    """A reporter for each run, to be used in order."""

    def reporter(index: int) -> Progress:
        before, whole = sum(costs[:index]), sum(costs)

        def report(done: int, total: int) -> None:
            if progress is not None:
                progress(int(_TICKS * (before + costs[index] * done / total) / whole), _TICKS)

        return report

    return [reporter(index) for index in range(len(costs))]
