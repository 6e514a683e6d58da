"""The public interface shows its source, explains each of its arguments, and has examples that run."""

import ast
import doctest
import inspect
import re
import textwrap
from importlib.metadata import version
from operator import attrgetter

import griffe
import pytest

import fracheat

WITH_EXAMPLES = ["Problem", "Solution", "solve", "exact", "error", "study", "steady", "modes", "fit"]
CLASSES = [name for name in fracheat.__all__ if inspect.isclass(getattr(fracheat, name))]
# Those that are made by the package, and document their attributes in place of their arguments.
RESULTS = ["Solution", "ErrorEstimate", "Study", "SteadyState", "Modes", "FitResult", "ProblemError"]
MEMBERS = [
    f"{name}.{key}"
    for name in CLASSES
    for key, member in vars(getattr(fracheat, name)).items()
    if isinstance(member, property | classmethod) or inspect.isfunction(member)
    if not key.startswith("_") or key.startswith("_repr_")
]


def public(name):
    found = attrgetter(name)(fracheat)
    return found.fget if isinstance(found, property) else found


def is_property(name):
    return isinstance(attrgetter(name)(fracheat), property)


def arguments(name):
    found = inspect.signature(public(name)).parameters.values()
    return [argument for argument in found if argument.name != "self" and argument.name[0] != "_"]


def sections(name):
    parsed = griffe.Docstring(inspect.getdoc(public(name))).parse("numpy", warnings=False)
    return {section.kind.value: section.value for section in parsed}


def entries(name):
    """Return the text after the colon, for each name that has an entry."""
    found = re.findall(r"^\**(\w+(?:, \w+)*) : (.*)", inspect.getdoc(public(name)), re.MULTILINE)
    return {one: text for names, text in found for one in names.split(", ")}


CALLED = [name for name in [*fracheat.__all__, *MEMBERS] if not is_property(name) and "._" not in name]
CALLED.remove("ConvergenceError")  # it has only a message


@pytest.mark.parametrize("name", [*fracheat.__all__, *MEMBERS])
def test_the_source_is_found_where_the_name_is_defined(name):
    owner, _, own = name.rpartition(".")
    assert ast.parse(textwrap.dedent(source := inspect.getsource(public(name)))).body[0].name == own
    assert public(name).__doc__
    assert not owner or source in inspect.getsource(public(owner))


def test_the_display_methods_are_among_those():
    assert {"Solution.plot", "Solution._repr_markdown_", "Problem._repr_latex_", "FitResult.problem"} <= set(MEMBERS)


@pytest.mark.parametrize("name", CALLED)
def test_every_argument_has_its_entry(name):
    expected = [argument.name for argument in arguments(name)]
    if name == "FitResult":
        expected = list(inspect.get_annotations(fracheat.FitResult))
    elif name in ("SteadyState", "Modes"):
        expected = ["rates"] * (name == "Modes") + ["x", "u", "error"]
    elif name == "ProblemError":
        expected = expected[:2]  # the rest are for the dashboard
    assert list(entries(name)) == expected
    assert not expected or ("attributes" if name in RESULTS else "parameters") in sections(name)


@pytest.mark.parametrize("name", [name for name in CALLED if name not in RESULTS])
def test_every_default_is_stated(name):
    for argument in arguments(name):
        _, stated, default = entries(name)[argument.name].partition(", default ")
        if argument.default is argument.empty:
            assert not stated and "optional" not in entries(name)[argument.name]
        elif argument.default in (None, {}):
            assert entries(name)[argument.name].endswith(", optional")
        else:
            assert ast.literal_eval(default) == argument.default


@pytest.mark.parametrize("name", [name for name in CALLED if name not in CLASSES])
def test_what_is_returned_is_stated(name):
    assert ("returns" in sections(name)) == (inspect.signature(public(name)).return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(getattr(fracheat, name).__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_version_is_that_of_the_installed_package():
    assert fracheat.__version__ == version("fracheat")
