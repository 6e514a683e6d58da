import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ROOT, problem

import fracheat
from fracheat import Problem, ProblemError

FORMAT_1 = ROOT / "tests" / "reference" / "format_1.toml"


def test_a_format_1_file_opens_whole():
    """This file stands for those that users have saved. Never edit it."""
    loaded = Problem.load(FORMAT_1)
    assert loaded.to_dict() == {
        "format": 1, "alpha": 0.4, "diffusivity": "1/(1 + x^2 + t^2)", "initial": "exp(-x² − y²)", "X": 2, "T": 0.5,
        "h": 0.25, "tau": 0.125, "dim": 2, "exterior": "zero", "grading": 2, "source": "t*s", "exact": "x",
        "operator": [
            {"kind": "fractional", "s": 0.75, "axis": "y", "weight": 2},
            {"kind": "laplacian"},
            {"kind": "relativistic", "s": 0.5, "m": 2},
            {"kind": "local", "sigma": [[1, 0.5], [0, 1]]},
            {"kind": "jump", "z": [1, -0.5]},
            {"kind": "levy", "density": "exp(-r)/r^3"},
        ],
    }  # fmt: skip
    assert fracheat.solve(loaded).u.shape == (5, 17, 17)


def test_round_trips(tmp_path):
    original = Problem.load(FORMAT_1)
    original.save(tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_text(encoding="utf-8").startswith("format = 1\n")
    assert Problem.load(tmp_path / "copy.toml") == original == pickle.loads(pickle.dumps(original))
    assert hash(Problem.from_dict(original.to_dict())) == hash(original)
    with pytest.raises(dataclasses.FrozenInstanceError):
        original.alpha = 1


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_files_as_editors_save_them(tmp_path, encoding, newline):
    (tmp_path / "p.toml").write_text(FORMAT_1.read_text(encoding="utf-8"), encoding=encoding, newline=newline)
    assert Problem.load(tmp_path / "p.toml") == Problem.load(FORMAT_1)


@pytest.mark.parametrize(
    ("encoding", "comment", "initial"),
    [
        ("cp1252", "x in µm", "exp(-x^2)"),
        ("cp1250", "głębokość", "exp(-x^2)"),
        ("cp932", "拡散の表", "exp(-x^2)"),  # it ends in the byte of a backslash
        ("mac-roman", "x in µm", "exp(-x^2)"),
        ("cp1252", "x in µm", "2·exp(–x²)"),
        ("utf-8", "확산 해석", "cos(π*x)"),  # as fracheat writes it
    ],
)
def test_a_file_in_a_code_page(tmp_path, encoding, comment, initial):
    task = problem(initial=initial)
    task.save(tmp_path / "p.toml")
    text = (tmp_path / "p.toml").read_text(encoding="utf-8").replace("\n", f" # {comment}\r\n")
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    assert Problem.load(tmp_path / "p.toml") == task


def test_a_greek_letter_in_another_code_page_is_refused(tmp_path):
    problem(initial="cos(π*x)").save(tmp_path / "p.toml")
    (tmp_path / "p.toml").write_bytes((tmp_path / "p.toml").read_text(encoding="utf-8").encode("cp1253"))
    with pytest.raises(ProblemError, match=r"initial: .*ð"):
        Problem.load(tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"alpha = 0,5", "line 1.*alpha = 0,5.*decimals take a point"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text: it is binary"),
        ("alpha = 1".encode("utf-16-le"), "without a byte order mark"),
        ("alpha = 1".encode("utf-16")[:-1], "damaged or cut short"),
        (b"alpha =\xa01", "line 1.*alpha =.xa01"),
        (b"alpha = 0,5 # \xb5m", "line 1.*decimals take a point"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * (2**24 + 1), "larger than the limit"),
        (b"a." * 100_000 + b"a = 1", "nested too deeply"),
        (b"format = 4", "needs a newer fracheat"),
        (b'[[operator]]\nkind = "laplacian"\nalpha = 1', "alpha: is missing.*above the first"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "p.toml").write_bytes(content)
    with pytest.raises(ProblemError, match=message):
        Problem.load(tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("alpha", 0, "must lie in"), ("alpha", 2.01, "must lie in"), ("alpha", float("nan"), "finite"),
        ("alpha", True, "must be a number"), ("alpha", "0,5", "with a point"), ("X", -1, "positive"), ("T", 10**400, "finite"),
        ("h", 1e-12, "over the limit"), ("h", 5, "must not exceed X"), ("tau", 1e-12, "over the limit"), ("dim", 4, "1, 2 or 3"),
        ("exterior", "open", "frozen, zero, periodic"), ("grading", 0.5, "between 1"), ("grading", 199, "at most 166"),
        ("initial", None, "must be a formula"), ("source", "y", "2 or 3 dimensions"), ("operator", [], "1 to 16 terms"),
        ("operator", "fractional", "list of terms"), ("Alpha", 1, "did you mean alpha"), ("initial", lambda: 1, "must take"),
    ],
)  # fmt: skip
def test_errors_name_the_key_and_the_cause(key, value, message):
    with pytest.raises(ProblemError, match=f"^{key}: .*{message}") as caught:
        Problem.from_dict(problem().to_dict() | {key: value})
    assert isinstance(caught.value, ValueError) and caught.value.key == key


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(max_size=6)
    | st.sampled_from(["x", "0.5", "levy", "jump"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "s", "z", "sigma", "density"]), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=400)
@given(st.sampled_from([*problem().to_dict(), "exact"]), JUNK)
def test_any_value_gives_a_problem_or_a_problem_error(key, value):
    try:
        accepted = Problem.from_dict(problem().to_dict() | {key: value})
    except ProblemError as error:
        assert error.key and error.cause
    else:
        assert Problem.from_dict(accepted.to_dict()) == accepted


@settings(max_examples=150)
@given(st.integers(0, 400), st.integers(0, 12), st.binary(max_size=4))
def test_any_damage_to_a_file_gives_a_problem_or_a_problem_error(tmp_path, start, length, patch):
    content = FORMAT_1.read_bytes()
    (tmp_path / "p.toml").write_bytes(content[:start] + patch + content[start + length :])
    try:
        assert Problem.load(tmp_path / "p.toml").alpha > 0
    except ProblemError as error:
        assert error.key and error.cause


def test_callables_serve_wherever_formulas_do(tmp_path):
    formulas = {"diffusivity": "1 + (t > 0.5)*x^2", "initial": "cos(x)", "source": "x*t"}
    callables = {
        "diffusivity": lambda x, t: 1 + x**2 if t > 0.5 else 1,
        "initial": np.cos,
        "source": lambda x, t: x * t,
    }
    written = problem(operator={"kind": "levy", "density": "exp(-r)/r"}, **formulas)
    coded = problem(operator={"kind": "levy", "density": lambda r: np.exp(-r) / r}, **callables)
    assert fracheat.solve(coded).u == pytest.approx(fracheat.solve(written).u, abs=1e-8)
    with pytest.raises(ProblemError, match="diffusivity: is a Python callable"):
        coded.save(tmp_path / "p.toml")
    with pytest.raises(ProblemError, match="initial: the callable returned shape"):
        fracheat.solve(problem(initial=lambda x: x[:3]))


def test_grid_conventions():
    solution = fracheat.solve(problem(X=0.3, h=0.1, T=0.3, tau=0.1))
    assert solution.x == pytest.approx([-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]) and len(solution.t) == 4
    assert fracheat.solve(problem(X=1, h=0.45, exterior="periodic")).x == pytest.approx([-1, -0.5, 0, 0.5])
    assert fracheat.solve(problem(tau=5)).t == pytest.approx([0, 1])


@pytest.mark.parametrize("frames", [2, 7, 33, 1000])
def test_frames(frames):
    whole, some = fracheat.solve(problem()), fracheat.solve(problem(), frames=frames)
    assert len(some.t) == min(frames, 33) and (some.t[0], some.t[-1]) == (0, 1)
    assert np.array_equal(some.u, whole.u[np.isin(whole.t, some.t)])


def test_what_cannot_fit_in_memory_is_refused():
    with pytest.raises(ProblemError, match=r"frames: .* GB"):
        fracheat.solve(problem(h=2**-16, tau=2**-23))
    with pytest.raises(ProblemError, match="frames: must be a whole number"):
        fracheat.solve(problem(), frames=1)


def test_importing_the_package_brings_no_dashboard_and_no_jobs():
    code = "import sys, fracheat; print([m for m in sys.modules if m.split('.')[0] in ('dash', 'plotly', 'flask') or '.jobs' in m])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
