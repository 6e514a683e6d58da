import pickle
from unittest.mock import Mock

from fracheat import Problem
from fracheat.callbacks.plan import plan_remotely
from fracheat.callbacks.protocol import Request
from fracheat.callbacks.views.shared import fit_plan
from fracheat.layouts.form import form_of
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.solver.fitting.reading.read import read_measurements
from fracheat.solver.jobs.fit_work import attempt, read_upload
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.planner import SchedulerProxy, SchedulerService
from fracheat.solver.jobs.settings import Settings


def test_a_job_that_ends_during_planning_is_left_for_the_next_poll():
    """Else the plan would lack the tasks that follow from it, and no later change of stage would bring them."""
    example = FIT_EXAMPLES["cement-a"]
    form = form_of(Problem.from_dict(example.problem))
    request = Request.read({"tab": "ann", "sequence": 1, "form": form, "view": "fit", "options": example.options})
    reads = iter([Job(None)])
    read = Job(None, finished=True, result=read_measurements(example.content(), None, None))

    def ask(question):
        return [next(reads, read) if task.function is read_upload else None for task in question.arguments[0]]

    def read_and_attempted():
        plan = plan_remotely(SchedulerProxy(ask), request, Settings())
        finished = {task.function: stage.finished for task, stage in zip(plan.tasks, plan.stages, strict=True)}
        return finished[read_upload], attempt in finished

    assert read_and_attempted() == (False, False)
    assert read_and_attempted() == (True, True)


def test_a_poll_neither_fetches_a_file_that_is_read_nor_compresses_its_data(monkeypatch):
    example = FIT_EXAMPLES["cement-a"]
    form = form_of(Problem.from_dict(example.problem))
    options = example.options | {"data": "an upload", "from": form}
    request = Request.read({"tab": "ann", "sequence": 1, "form": form, "view": "fit", "options": options})
    read = Job(None, finished=True, result=read_measurements(example.content(), None, None))
    monkeypatch.setattr(fit_plan, "enclosed", enclosed := Mock(wraps=fit_plan.enclosed))

    def ask(question):
        assert question.method is SchedulerService.find
        return [read if task.function is read_upload else None for task in question.arguments[0]]

    plan = pickle.loads(pickle.dumps(plan_remotely(SchedulerProxy(ask), request, Settings())))
    (fit,) = (task for task in plan.tasks if task.is_fit)
    assert not enclosed.called
    assert '"data": {"$result"' in fit.message and enclosed.call_count == 1
