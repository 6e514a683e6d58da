"""What the views without a movie share."""

from fracheat.callbacks.protocol import stamp_of
from fracheat.solver.analysis.study_mesh import study_cautions
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem


def progress_stamp(jobs: list[Job], *more: str) -> str:
    """Return a stamp that changes whenever one of these jobs ends."""
    return stamp_of([(job.task.key, job.finished) for job in jobs], more)


def review_task(problem: Problem, uses_study_mesh: bool = True) -> Task:
    """Return the task that finds the problem's cautions, which the other views get with their picture."""
    return Task.of(study_cautions, problem, {"uses_study_mesh": uses_study_mesh}, 0.01, incidental=True)
