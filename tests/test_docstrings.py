"""The public interface explains each of its arguments, and its examples run."""

import doctest
import inspect
import re
from importlib.metadata import version
from operator import attrgetter

import pytest

import fracheat

WITH_EXAMPLES = ["Problem", "Solution", "solve", "exact", "error", "fit"]


@pytest.mark.parametrize("name", [*WITH_EXAMPLES, "ErrorEstimate", "show", "Solution.at"])
def test_every_argument_has_its_entry(name):
    public = attrgetter(name)(fracheat)
    entries = re.findall(r"^(\w+(?:, \w+)*) : ", inspect.getdoc(public), re.MULTILINE)
    arguments = [name for name in inspect.signature(public).parameters if name != "self" and name[0] != "_"]
    assert ", ".join(entries).split(", ") == arguments


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(getattr(fracheat, name).__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_version_is_that_of_the_installed_package():
    assert fracheat.__version__ == version("fracheat")
