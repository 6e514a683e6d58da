"""What the dialog for experiments is told: the questions, their faults, and at last the problem."""

import json
from typing import Any, NotRequired, TypedDict

from plotly.io.json import to_json_plotly

from fracheat.callbacks.views.shared.fit_uploads import Uploads
from fracheat.layouts.form import Form, form_of
from fracheat.layouts.views.shared.experiment_dialog import question_field
from fracheat.solver.fields.validation import choice
from fracheat.solver.fitting.setups.kinds import Option, Question, all_kinds
from fracheat.solver.fitting.setups.setup import set_up
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.workbook_file import sheet_names

_LONGEST_ANSWER = 100
LOST = "This server no longer has the file. Choose it again."


class ExperimentReply(TypedDict):
    questions: Any  # Dash components
    faults: dict[str, str]  # by question, or for "data"
    title: str
    notes: str
    form: NotRequired[Form]
    options: NotRequired[dict[str, str]]  # of the Fit view


def experiment_reply(scheduler: SchedulerProxy, asked: Any) -> ExperimentReply:
    """`asked` has texts for "data", "title" and "kind", and for "answers" by name. A sample brings its own answers."""
    if not isinstance(asked, dict) or not isinstance(asked.get("answers"), dict):
        raise ProblemError("experiment", "the page sent none; reload it")
    kind = all_kinds()[choice("kind", asked.get("kind"), all_kinds())]
    uploads = Uploads.named(str(asked.get("data") or f"sample-{kind.name}"), str(asked.get("title", "")))
    answers = {name: str(text)[:_LONGEST_ANSWER] for name, text in asked["answers"].items()}
    answers = kind.sample.answers | answers if uploads.names == [f"sample-{kind.name}"] else answers
    if not (contents := uploads.contents(scheduler)):
        raise ProblemError("", LOST)
    first, sheet = next(iter(contents.values())), answers.pop("sheet", "") or None
    setup = set_up(kind, contents if len(contents) > 1 else first, answers, sheet)
    sheets = [Option(name, name[:40]) for name in sheet_names(first)]
    is_in_doubt = len(sheets) > 1 and (sheet or "data" in setup.faults)
    fields = [question_field(Question("sheet", "Sheet", options=sheets), sheet or "")] if is_in_doubt else []
    fields += [question_field(question, setup.answers.get(question.name, "")) for question in setup.questions]
    notes = [
        *([uploads.shipped.credit] if uploads.shipped else []),
        *setup.notes,
        *(setup.reading.warnings if setup.reading else []),
    ]
    reply: ExperimentReply = {
        "questions": json.loads(to_json_plotly(fields)),
        "faults": setup.faults,
        "title": uploads.title,
        "notes": " ".join(notes),
    }
    if setup.problem is None or setup.reading is None:
        return reply
    options = {
        "data": " ".join(uploads.names),
        "title": "" if uploads.shipped else "\n".join(uploads.titles),
        "sheet": sheet or "",
        "roles": ",".join(setup.reading.roles),
        "free": " ".join(setup.free),
        "separate": " ".join(setup.separate),
        "kind": kind.name,
    }
    return reply | {"form": form_of(setup.problem), "options": options | setup.predict}
