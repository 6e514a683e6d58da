import numpy as np
import pytest

from fracheat.solver.support.tiles import least_squares, orthonormalise

pytestmark = pytest.mark.parametrize("parts", [1, 2, 3])


@pytest.mark.parametrize("count", [0, 1, 6, 7])
def test_least_squares_agrees_with_lapack(count, parts):
    random = np.random.default_rng(4)
    (basis, images), (a, b) = random.normal(size=(2, 8, 1001)), random.random((2, 1001))
    y, out = np.empty(count), np.empty((3, 1001))
    size = least_squares(parts, np.zeros((parts, 12, 12)), 0, basis, images, a, b, y, out)
    rows = (basis - a * images)[:count]
    expected = np.linalg.lstsq(rows.T, b)[0]
    assert y == pytest.approx(expected, abs=1e-13)
    assert out == pytest.approx(np.array([y @ basis[:count], y @ images[:count], b - y @ rows]), abs=1e-13)
    assert size == np.abs(out[2]).max()


@pytest.mark.parametrize("scale", [1e-250, 1, 1e250])
def test_nearly_parallel_vectors_give_an_orthonormal_basis(scale, parts):
    random, basis = np.random.default_rng(5), np.full((6, 1001), np.nan)
    for count, vector in enumerate(scale * (1 + 1e-9 * random.normal(size=(6, 1001)))):
        coordinates = np.zeros(count + 1)
        orthonormalise(parts, vector, basis, coordinates)
        assert coordinates @ basis[: count + 1] == pytest.approx(vector, rel=1e-13, abs=0)
    assert basis @ basis.T == pytest.approx(np.eye(6), abs=1e-13)


@pytest.mark.parametrize("known", [(0, 0), (3, -2)])
def test_a_vector_within_the_basis_is_not_new(known, parts):
    basis, coordinates = np.linalg.qr(np.random.default_rng(6).normal(size=(1001, 3)))[0].T.copy(), np.zeros(3)
    orthonormalise(parts, known @ basis[:2], basis, coordinates)
    assert coordinates[:2] == pytest.approx(known)
    assert coordinates[2] == 0
