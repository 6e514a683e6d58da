"""Reports of progress, and one report for work that comes in several runs."""

from collections.abc import Callable, Sequence

Progress = Callable[[int, int], object]  # takes (done, total), and cancels the work by raising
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
