"""The Regularity view's job."""

from fracheat.callbacks.protocol import Part, PartContent, Request, cautions_part, stamp_of
from fracheat.callbacks.views.shared.analysis import progress_stamp, review_task
from fracheat.layouts.views.regularity import regularity_figures, regularity_texts, uncovered_texts
from fracheat.layouts.views.shared.run_names import parameter_list
from fracheat.solver.analysis.regularity import obstacle, regularity
from fracheat.solver.analysis.study_mesh import on_study_mesh, study_mesh_note
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.choice import method_for


class Jobs:
    unfinished = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        run = on_study_mesh(problem)
        self._problem, self._needed, self._note = run, obstacle(equation_of(run)), study_mesh_note(problem)
        measuring = [] if self._needed else [Task.of(regularity, run, {}, 5 * method_for(run).seconds)]
        self.tasks = [*measuring, review_task(problem, uses_study_mesh=not self._needed)]

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        def build() -> PartContent:
            result = jobs[0].result
            texts = regularity_texts(self._problem, result)
            texts["assumptions"] = f"{self._note} {texts['assumptions']}".strip()
            figures = regularity_figures(self._problem, result)
            return {"figures": figures, "text": texts, "parameters": parameter_list(self._problem)}

        parts = cautions_part(jobs[-1].result or [])
        if self._needed:
            parts["regularity"] = Part(stamp_of(self._needed), lambda: {"text": uncovered_texts(self._needed)})
        elif jobs[0].result is not None:
            parts["regularity"] = Part(progress_stamp(jobs[:1], self._note), build)
        return parts
