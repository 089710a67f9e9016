"""Changes to a Cholesky factor, against factoring again."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vmip._linalg.cholesky import remove_array, update_array


def factored(n):
    root = np.random.default_rng(n).standard_normal((n + 5, n))
    return root, np.asfortranarray(np.linalg.cholesky(root.T @ root))


@pytest.mark.parametrize("n", [1, 3, 4, 5, 37])
def test_update_and_downdate(n):
    (root, L), u = factored(n), np.linspace(1, 2, n)
    assert update_array(L, u.copy(), root[0].copy())
    assert_allclose(L, np.linalg.cholesky(root[1:].T @ root[1:] + np.outer(u, u)), atol=1e-11)


def test_a_downdate_past_definiteness_is_reported():
    assert not update_array(factored(6)[1], np.zeros(6), np.full(6, 100.0))


@pytest.mark.parametrize("position", [0, 7, 19])
def test_remove(position):
    root, L = factored(20)
    remove_array(L, position, np.zeros(20))
    rest = np.delete(root, position, axis=1)
    assert_allclose(np.tril(L[:19, :19]), np.linalg.cholesky(rest.T @ rest), atol=1e-11)
