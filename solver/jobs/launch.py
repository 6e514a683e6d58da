"""Put a scheduler together from the settings."""

import math

from fracheat.solver.ground.machine import cache_directory, usable_cores
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import SettingError, Settings
from fracheat.solver.jobs.workers import LocalWorker, Worker

_CLUSTER_SLOTS = 64  # the most jobs of each lane that are on a cluster at once


def start_scheduler(settings: Settings, interactive: bool = True) -> Scheduler:
    """Each lane can fill the machine. Long jobs run at low priority, so the system hands the cores to quick ones."""
    if settings.scheduler:
        quick, slow = _cluster_lanes(settings, interactive)
    else:
        quick = [LocalWorker(background=False) for _ in range(settings.workers * interactive)]
        slow = [LocalWorker(background=interactive) for _ in range(settings.workers)]
    cache = ResultCache(cache_directory() / "fracheat-results", settings.cache_mb * 10**6)
    time_limit = settings.max_seconds if interactive else math.inf
    cores = 1 if settings.scheduler else usable_cores()
    return Scheduler(quick, slow, cache, cores, time_limit=time_limit, capacity=settings.max_queue)


def _cluster_lanes(settings: Settings, interactive: bool) -> tuple[list[Worker], list[Worker]]:
    try:
        from fracheat.solver.jobs.cluster import Cluster, ClusterWorker
    except ImportError:
        raise SettingError("FRACHEAT_SCHEDULER needs Dask: install fracheat with its [dask] extra") from None
    cluster = Cluster(settings.scheduler, reserve_for_quick=interactive)
    quick: list[Worker] = [ClusterWorker(cluster, index, quick=True) for index in range(_CLUSTER_SLOTS * interactive)]
    return quick, [ClusterWorker(cluster, index, quick=False) for index in range(_CLUSTER_SLOTS)]
