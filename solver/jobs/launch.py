"""Put a scheduler together from the settings."""

from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.workers import LocalWorker
from fracheat.solver.machine import cache_directory, usable_cores


def start_scheduler(settings: Settings) -> Scheduler:
    """Each lane can fill the machine. Long jobs run at low priority, so the system hands the cores to quick ones."""
    quick = [LocalWorker(background=False) for _ in range(settings.workers)]
    slow = [LocalWorker(background=True) for _ in range(settings.workers)]
    cache = ResultCache(cache_directory() / "fracheat-results", settings.cache_mb * 10**6)
    return Scheduler(quick, slow, cache, usable_cores(), time_limit=settings.max_seconds)
