"""The page's form, edited as its controls do."""

import json

from fracheat.layouts.editing.actions import edited
from fracheat.layouts.editing.entries import entries_of
from fracheat.layouts.editing.examples import example_form


class Editor:
    def __init__(self, form="spreading", dim=1, **changes):
        self.form, self.aside = (example_form(form, dim) if isinstance(form, str) else form) | changes, {}

    def __call__(self, action, value):
        """Through JSON, as from the page."""
        self.reply = json.loads(json.dumps(edited(self.form, self.aside, action, value), sort_keys=True))
        self.form, self.aside = self.reply["form"], self.reply["aside"]
        return self

    def type(self, name, text):
        return self("change", {name: text})

    @property
    def entries(self):
        return entries_of(self.form)
