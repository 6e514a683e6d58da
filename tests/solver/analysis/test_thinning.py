import numpy as np
import pytest

import fracheat
from fracheat.layouts.views.shared.movie import movie
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.thinning import with_features
from fracheat.solver.problem.problem import with_mesh

SPIKE = "exp(-((x - 108.23)/0.02)^2) + 0.3*exp(-(x - 130)^2)"


def strip(*spans, **changes):
    keys = {"alpha": 1, "operator": [{"kind": "laplacian"}], "diffusivity": "1e-4", "T": 1, "tau": 0.25}
    return fracheat.Problem(domain=[[100, 140], *spans], walls={"all": "sealed"}, initial=SPIKE, **keys | changes)


@pytest.mark.parametrize("spans", [(), ([2, 2.1],)])
def test_a_narrow_peak_survives_in_the_page_and_in_a_notebook(spans):
    task = strip(*spans, h=0.01)
    solution, shown = fracheat.solve(task), picture(task, False, lambda *_: None)
    peaks = solution.u.reshape(len(solution.t), -1).max(axis=1)
    assert len(shown.x) < len(solution.x) / 3
    assert shown.u.reshape(len(shown.t), -1).max(axis=1) == pytest.approx(peaks, abs=0.02)
    first = solution.plot(t=0).data[0]
    assert np.max(first.z if spans else first.y) == pytest.approx(1, abs=0.02)


def test_smooth_data_keep_even_points_and_noise_gets_a_bounded_number():
    x, even = np.linspace(0, 1, 1001), np.arange(0, 1001, 10)
    assert np.array_equal(with_features(np.sin(5 * x)[None], [even])[0], even)
    noise = np.random.default_rng(0).random((3, 1001))
    assert len(even) < len(with_features(noise, [even])[0]) <= 1.16 * len(even)


def test_a_peak_between_the_points_of_a_tolerance_is_named():
    task = strip(tau=None, tolerance=1e-3)
    figures = movie(with_mesh(task), picture(task, False, lambda *_: None), False, False, False)
    assert "Between the points shown" in figures["profile"]["layout"]["meta"]["leftOut"]
