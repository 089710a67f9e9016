"""float32 in place, threads, and Gram matrices in single precision."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import correlated
from scipy import sparse

import vmip
from vmip._linalg import threads
from vmip._operators.design import as_design
from vmip.sklearn import Lasso

STORED = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array, sparse.csr_array]


def thinned(samples, features, share):
    X, y = correlated(samples, features)
    return X * (np.random.default_rng(0).random(X.shape) < share), y


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize("precision", ["f4", "f8"])
@pytest.mark.parametrize("shape", [(7, 3), (9001, 61), (6003, 150), (1603, 290)])
@pytest.mark.parametrize("weighted", [False, True])
def test_a_design_against_numpy(form, precision, shape, weighted):
    rng = np.random.default_rng(0)
    X = (rng.random(shape) * (rng.random(shape) < 0.95)).astype(precision)
    weights, r = rng.random(len(X)) ** weighted, rng.standard_normal((2, len(X)))
    weights /= weights.sum()
    design, centred = as_design(form(X), weights, True), X - weights @ X
    assert_allclose(design.moments(), [weights @ X, weights @ centred**2])
    assert_allclose(design.correlations(r), r @ centred, atol=1e-10)
    assert_allclose(design.gram_matrix(), weights * centred.T @ centred, atol=1e-13)


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize("model", [vmip.lasso, vmip.logistic, vmip.multinomial])
@pytest.mark.parametrize("mean", [0, 1e3])
def test_float32_gives_the_answer_of_its_exact_values(form, model, mean):
    X, y = thinned(80, 200, 0.5)
    X, y = (X + mean * (np.arange(200) == 2)).astype("f4"), y > 0
    fit, expected = (model(form(data), y, 0.01, tol=1e-12) for data in (X, X.astype(float)))
    assert fit.objective == pytest.approx(expected.objective, abs=1e-12)
    assert_allclose(fit.predict(form(X)), fit.predict(X.astype(float)), atol=1e-12)


@pytest.mark.memory
@pytest.mark.parametrize("form", STORED)
def test_float32_is_read_in_place(form):
    X = thinned(15000, 200, 0.5)[0]
    X, y = form(X.astype("f4")), X[:, :5].sum(axis=1)
    tracemalloc.start()
    fit = vmip.lasso(X, y, 0.2, standardize=True)
    fit.predict(X), Lasso(0.2).fit(X, y).predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.coef.any() and peak < 0.4 * 4 * 15000 * 200


@pytest.mark.parametrize("form", STORED)
def test_our_own_threads_do_not_change_the_bits(form, monkeypatch):
    """Those of BLAS may, so their number stays as it is."""
    X, y = thinned(6000, 100, 0.5)
    fits = []
    for count in (1, 3):
        library = SimpleNamespace(num_threads=count)
        monkeypatch.setattr(threads, "_blas_libraries", lambda library=library: [library])
        assert threads.allowed() == count
        fits.append(vmip.logistic(form(X), y > 0, 0.003).coef)
    assert_array_equal(*fits)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("spread", [1.0, 1e-3, 1e-5, 0.0])
def test_single_precision_is_refined_or_given_up(order, spread):
    """Two columns differ by `spread`, and the response depends on that difference."""
    X, y = correlated(3000, 160)
    y, X[:, 1] = y + X[:, 1], X[:, 0] + spread * X[:, 1]
    X = np.asarray((X + 9) * 10.0 ** np.linspace(-30, 30, 160), order=order)
    fit = vmip.lasso(X, y, 1e-9, standardize=True, tol=1e-9)
    exact = vmip.lasso_path(X, y, alphas=[1e-9, 1e-9], standardize=True, tol=1e-9)
    assert fit.objective == pytest.approx(exact.objectives[0], abs=2e-9 * fit.null_objective)
    assert fit.work["passes"] <= 8
