"""Put a scheduler together from the settings."""

import contextlib
import math
import threading
import time
from functools import partial

from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import SettingError, Settings
from fracheat.solver.jobs.warm_up import is_all_compiled
from fracheat.solver.jobs.workers import BACKGROUND, LocalWorker, Worker, WorkerLost
from fracheat.solver.support.machine import cache_directory, usable_cores

_CLUSTER_SLOTS = 64  # the most jobs of each lane that are on a cluster at once
_HEAD_START = 5.0  # seconds, for the first picture and its estimate


def start_scheduler(settings: Settings, interactive: bool = True) -> Scheduler:
    """Return a scheduler whose workers are starting. Unless `interactive`, it has no limits and no quick lane.

    Each lane can fill the machine. Long jobs run at low priority, so the system hands the cores to quick ones.
    """
    cache = ResultCache(cache_directory() / "fracheat-results", settings.cache_mb * 10**6)
    time_limit, memory_mb = (settings.max_seconds, settings.max_memory_mb) if interactive else (math.inf, math.inf)
    capacity = settings.max_queue if interactive else math.inf
    scheduler = partial(Scheduler, cache=cache, time_limit=time_limit, capacity=capacity)
    if settings.scheduler:
        return scheduler(*_cluster_lanes(settings, interactive, memory_mb), cores=1)
    if not interactive:
        return scheduler([], [LocalWorker("solver") for _ in range(settings.workers)], cores=usable_cores())

    is_first_launch = not is_all_compiled()
    sharing = min(usable_cores(), 2) if is_first_launch else 1  # those that compile for the first picture
    # A quick worker idles while the web process takes its result, so one more keeps the cores busy.
    quick, workers = settings.workers + (settings.workers > 1), []
    for index in range(quick + settings.workers):
        warm_ups = ["algebra"] * (0 < index < sharing) + ["opening" if is_first_launch else "usual"]
        is_quick = index < quick
        priority = 0 if is_quick else BACKGROUND
        workers.append(LocalWorker("solver", *warm_ups, priority=priority, own_session=is_quick, memory_mb=memory_mb))
    started = scheduler(workers[:quick], workers[quick:], cores=usable_cores(), first=sharing)
    if is_first_launch:
        threading.Thread(target=_compile_the_rest, args=(started,), daemon=True).start()
    return started


def _compile_the_rest(scheduler: Scheduler) -> None:
    """Compile all kernels in a process of the lowest priority. Until that is done, a job compiles what it lacks."""
    while not scheduler.pool.has_been_ready and not scheduler.closed.is_set():
        time.sleep(0.5)
    compiler = LocalWorker("solver", "all", priority=19)
    with contextlib.suppress(WorkerLost):
        if not scheduler.closed.wait(_HEAD_START):
            compiler.start()
    compiler.stop()


def _cluster_lanes(settings: Settings, interactive: bool, memory_mb: float) -> tuple[list[Worker], list[Worker]]:
    try:
        from fracheat.solver.jobs.cluster import Cluster, ClusterWorker
    except ImportError:
        raise SettingError("FRACHEAT_SCHEDULER needs Dask: install fracheat with its [dask] extra") from None
    cluster = Cluster(settings.scheduler, reserve_for_quick=interactive)
    quick: list[Worker] = [ClusterWorker(cluster, n, True, memory_mb) for n in range(_CLUSTER_SLOTS * interactive)]
    return quick, [ClusterWorker(cluster, n, False, memory_mb) for n in range(_CLUSTER_SLOTS)]
