import numpy as np
import pytest
from lattice import box_grid, read_terms
from scipy.signal import convolve

from fracheat.solver.space.lattice import convolution
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("shape", "torus"),
    [
        ((3,), (3,)),
        ((33,), (64,)),
        ((37, 37), (75, 40)),
        ((18, 18), (18, 18)),
        ((150, 150), (300, 320)),
        ((7, 7, 7), (12, 7, 15)),
    ],
)
def test_agrees_with_numpy(shape, torus, threads, monkeypatch):
    monkeypatch.setattr(convolution, "threads_for", lambda points: threads)
    random, axes = np.random.default_rng(1), range(len(shape))
    values, symbol, out = random.random(shape), np.fft.rfftn(random.random(torus)).real, np.empty(shape)
    apply = convolution.Convolution(shape, torus)
    for _ in range(2):  # the work arrays are used again
        apply(apply.arranged(symbol), values.ravel(), out.reshape(-1))
    expected = np.fft.irfftn(np.fft.rfftn(values, torus, axes) * symbol, torus, axes)
    assert out == pytest.approx(expected[tuple(map(slice, shape))], abs=1e-10)


@pytest.mark.parametrize("term", [{"kind": "fractional", "s": 0.2}, {"kind": "levy", "density": "(x + y)^2/r^5"}])
def test_the_longest_jumps_do_not_wrap_into_the_box(term):
    grid, terms = box_grid(2, 1, 1 / 4, False), read_terms(term, 2)
    weights, values = terms[0].weights(grid.h, 2, 8), np.random.default_rng(2).random(grid.shape)
    expected = convolve(values, weights.values, "same", "direct") - weights.total * values
    assert LatticeOperator(terms, grid).apply(values.ravel()) == pytest.approx(expected.ravel(), abs=1e-12)
