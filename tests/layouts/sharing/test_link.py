import base64
import json
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ROOT

from fracheat import ProblemError
from fracheat.layouts.form import problem_from
from fracheat.layouts.sharing.link import read_link

RELEASED = json.loads((ROOT / "tests" / "reference" / "link_1.json").read_text(encoding="utf-8"))
LINK, STATE = RELEASED["link"], RELEASED["state"]


def packed(content):
    return "1." + base64.urlsafe_b64encode(zlib.compress(content)).decode().rstrip("=")


def test_a_link_of_version_1_opens_whole():
    assert read_link(LINK, 8000) == read_link(LINK + ").", 8000) == STATE
    assert [problem_from(form).alpha for form in (STATE["form"], *STATE["pins"])] == [0.4, 0.8]


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        (LINK[:-3], "damaged"),
        ("section-2", "damaged"),
        ("2" + LINK[1:], "newer"),
        ("1.too-large", "ask for its file"),
        (packed(b" " * 5_000_000 + json.dumps(STATE).encode()), "damaged"),
        (packed(b"[" * 100_000), "damaged"),
    ],
    ids=range(6),
)
def test_a_link_that_cannot_be_opened_says_why(link, cause):
    with pytest.raises(ProblemError, match=cause):
        read_link(link, 8000)


@settings(max_examples=200)
@given(st.integers(0, len(LINK)), st.integers(0, 5), st.text(max_size=3))
def test_damage_never_opens_another_problem(start, length, patch):
    try:
        assert read_link(LINK[:start] + patch + LINK[start + length :], 8000) == STATE
    except ProblemError as error:
        assert error.key == "link"


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["", "1", "walkers", "jump"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["kind", "x", "time", "log"]), inner),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from([*STATE, *STATE["form"]]), JSON)
def test_any_content_gives_a_problem_or_a_problem_error(key, value):
    state = STATE | ({key: value} if key in STATE else {"form": STATE["form"] | {key: value}})
    try:
        opened = read_link(packed(json.dumps(state).encode()), 8000)
        assert json.dumps(opened, allow_nan=False) and problem_from(opened["form"]).alpha > 0
    except ProblemError as error:
        assert error.cause


FIT = {"name": "a", "form": STATE["form"], "options": {"data": "cement-a"}, "adopted": STATE["form"]}
LATER = {
    "aside": {"walls.top|": {"value": "t"}, "h|2D over 8.0": "1/8"},
    "plots": {"profile": {"zoom": {"of": "", "ranges": {"xaxis": [0, 1]}}, "lock": {"colours": {"zmax": 2}}}},
    "fit": {"result": FIT},
}


def test_a_link_holds_what_is_set_aside_the_plots_settings_and_a_fit():
    assert read_link(packed(json.dumps(STATE | LATER).encode()), 8000) == STATE | LATER


@pytest.mark.parametrize(
    "damage",
    [
        {"aside": {"h|": 1}},
        {"aside": {"nothing|": ""}},
        {"plots": {"profile": {"zoom": {"ranges": {"xaxis": [0, float("nan")]}}}}},
        {"plots": {"profile": {"lock": {"colours": {"hovertemplate": "<a href=x>"}}}}},
        {"fit": {"result": FIT | {"adopted": {}}}},
        {"fit": {"result": FIT | {"options": []}}},
    ],
)
def test_and_nothing_else_under_those_keys(damage):
    with pytest.raises(ProblemError, match="damaged"):
        read_link(packed(json.dumps(STATE | damage).encode()), 8000)


def test_a_link_that_lacks_a_key_takes_its_default():
    form = {name: entry for name, entry in STATE["form"].items() if name not in ("grading", "exterior", "source")}
    form["operator"] = [{"kind": "fractional", "s": "0.5"}]
    opened = problem_from(read_link(packed(json.dumps({"form": form}).encode()), 8000)["form"])
    assert (opened.grading, opened.exterior, opened.source, opened.operator[0].weight) == (1, "frozen", "0", 1)
