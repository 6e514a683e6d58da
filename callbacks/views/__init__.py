"""The jobs of each view: the class `Jobs`, in the module of the view's name."""

from importlib import import_module

from fracheat.callbacks.protocol import ViewJobs
from fracheat.layouts.views import VIEWS

JOBS: dict[str, type[ViewJobs]] = {name: import_module(f"{__name__}.{name}").Jobs for name in VIEWS}
