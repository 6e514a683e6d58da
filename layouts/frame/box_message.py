"""An error as the page shows it: beside the very box at fault, in the page's words, and with an offer if one helps."""

from typing import Any, NotRequired, TypedDict

from fracheat.layouts.form import texts_in
from fracheat.layouts.frame.slider_offer import slider_offer
from fracheat.solver.support.errors import ProblemError, clue_of


class BoxMessage(TypedDict):
    key: str  # of the box at fault
    cause: str
    offer: NotRequired[dict[str, Any]]  # the fields of an Offer


def box_message(form: Any, error: ProblemError) -> BoxMessage:
    """Return the error as it should stand beside its box."""
    clue = clue_of(error)
    box = clue.box or error.key
    if box == "domain":  # a fault of the whole stands at the far end of x
        axis, end = clue.entry if len(clue.entry) == 2 and clue.entry[0] < 2 else (0, 1)
        box = f"domain.{axis}.{end}"
    texts = [text for key, text in texts_in(form) if key == error.key]
    is_blank = error.key in ("X", "h", "tau") and texts and not texts[0].strip()  # the problem calls it missing
    cause = "is empty" if is_blank else clue.brief
    if offer := slider_offer(form, error):
        return {"key": box, "cause": cause, "offer": offer._asdict()}
    return {"key": box, "cause": f"{cause}; write out what {clue.unknown} stands for" if clue.unknown else cause}
