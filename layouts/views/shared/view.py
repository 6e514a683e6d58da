"""What the page has to know about a view."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from dash.development.base_component import Component

MOVIE_FRAME = "movie"


@dataclass(frozen=True)
class View:
    name: str  # of its files, and in links and lessons
    title: str
    panels: Callable[[], list[Component]]
    options: Mapping[str, str] = field(default_factory=dict)  # defaults; a control named option-KEY edits one
    plots: Mapping[str, str] = field(default_factory=dict)  # short names, by id; scripts/room.js arranges their panels
    has_movie: bool = False  # `profile_panel()` is among its panels
    fills_in: bool = False  # its plots grow as runs finish, so they are not dimmed meanwhile
    reads_form: bool = True  # if not, a mistake in the form does not stand in its way
    arranges_itself: bool = False  # its style sheet places its panels, and scripts/room.js leaves them alone
    has_script: bool = False  # assets/scripts/NAME.js, whose `receive` gets what a part has under `scripts`

    @property
    def frame(self) -> str:
        """Views with the movie share a frame, so that the profile stays in place."""
        return f"view-{MOVIE_FRAME if self.has_movie else self.name}"
