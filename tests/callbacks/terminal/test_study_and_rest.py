"""`study`, `steady` and `modes`, from the command line and from Python."""

import csv
import pickle
from dataclasses import replace

import numpy as np
import pytest
from samples import ROOT, rod

import fracheat
from fracheat.__main__ import main

GRADED, DISC = (ROOT / "examples" / f"{name}.toml" for name in ("graded", "disc"))


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_one_command_gives_the_orders_of_stynes_oriordan_and_gracia(tmp_path):
    choices = "--refine both --alpha 0.4 0.6 0.8 --grading 1 1.25 best"
    assert choices in GRADED.read_text()
    assert main(["study", str(GRADED), *choices.split(), "--l2", "-o", str(tmp_path / "orders.csv")]) == 0
    last = list({row["curve"]: row for row in rows_of(tmp_path / "orders.csv")}.values())
    wanted = [
        min(2 - alpha, grading * alpha) for alpha in (0.4, 0.6, 0.8) for grading in (1, 1.25, (2 - alpha) / alpha)
    ]
    for norm in ("max order", "L2 order"):
        assert [float(row[norm]) for row in last] == pytest.approx(wanted, abs=0.07)


def test_the_errors_of_a_study_are_those_of_the_solves():
    task = rod(alpha=0.5, domain=[[2, 5]], initial="sin(pi*(x - 2)/3)", T=1, h=3 / 32, tau=1 / 16)
    table = pickle.loads(pickle.dumps(fracheat.study(task, refine="both", levels=3)))
    assert table.steps == pytest.approx([1 / 4, 1 / 8, 1 / 16]) and table.is_exact
    error = fracheat.solve(task).u - fracheat.exact(task).u
    norms = {"max": np.abs(error).max(), "final": np.abs(error[-1]).max()}
    norms["l2"] = np.sqrt((error**2).sum(axis=1).max() * 3 / 32)
    assert {name: own[-1] for name, own in table.errors.items()} == pytest.approx(norms, rel=1e-5)
    assert table.orders["l2"] == pytest.approx(-np.diff(np.log2(table.errors["l2"])))
    lines = table.to_latex().splitlines()
    assert lines[0] == r"\begin{tabular}{rrrrrrrr}" and lines[-3].startswith("16 & ") and lines[-3].count("&") == 7
    assert len(table.plot().data) >= 3


def test_a_study_without_an_exact_solution_takes_any_gradings():
    task = rod(alpha=0.5, diffusivity="1 + x", initial="sin(pi*x)", T=0.01, h=1 / 8, tau=0.01 / 256)
    table = fracheat.study(task, levels=4, gradings=[1, "1/alpha", "best"])
    assert not table.is_exact and table.errors["max"].shape == (3, 4)
    assert table.orders["max"][:, -1] == pytest.approx([0.5, 1, 1.5], abs=0.12)


@pytest.mark.parametrize(
    ("arguments", "key"),
    [({"refine": "x"}, "refine"), ({"levels": 2}, "levels"), ({"gradings": 2}, "gradings"), ({"gradings": [0.5]}, "gradings")],
)  # fmt: skip
def test_a_study_refuses_by_name(arguments, key):
    with pytest.raises(fracheat.ProblemError) as error:
        fracheat.study(rod(), **arguments)
    assert error.value.key == key


def test_the_state_at_rest_and_the_modes_are_printed_and_written(tmp_path, capsys):
    replace(fracheat.Problem.load(DISC), h=1 / 16).save(file := tmp_path / "disc.toml")
    assert main(["steady", str(file), "-o", str(tmp_path / "rest.npz")]) == 0
    assert "At rest, u lies between 0 and 0.6" in capsys.readouterr().out
    assert np.load(tmp_path / "rest.npz")["u"][16, 16] == pytest.approx(2 / np.pi, rel=0.02)

    rod().save(file)
    assert main(["modes", str(file), "-n", "2", "--tolerance", "1e-8", "-o", str(tmp_path / "modes.csv")]) == 0
    assert "9.8696044" in capsys.readouterr().out
    for row in rows_of(tmp_path / "modes.csv")[::37]:
        k = np.pi * int(row["mode"])
        assert [float(row["rate"]), float(row["u"])] == pytest.approx([k**2, np.sin(k * float(row["x"]))], abs=1e-5)


def test_where_there_is_no_state_at_rest_nothing_is_written(tmp_path, capsys):
    rod(source=1, walls={"all": "sealed"}).save(file := tmp_path / "box.toml")
    assert main(["steady", str(file), "-o", str(tmp_path / "rest.csv")]) == 2
    assert "source: is not balanced" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [file]
