"""Optima of the general solver, against CVXPY with Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import FORMS, correlated, optimum
from scipy import sparse

import vmip
from vmip import functions as F
from vmip.metrics import BFGS, LBFGS, Exact, Fixed, Linearized, Scalar

X, d = correlated(40, 15)
SMOOTH = ["auto", Linearized(), Scalar(), BFGS(), LBFGS()]
EVERY = [*SMOOTH, Exact(), Fixed(0.5)]


def assert_optimal(result, best):
    assert result.status == "solved"
    assert result.objective == pytest.approx(best, rel=1e-6, abs=1e-8)


def solve(*arguments, **options):
    return vmip.solve(*arguments, **{"tol": 1e-8, "finish": False} | options)


@pytest.mark.parametrize("metric", EVERY, ids=repr)
@pytest.mark.parametrize("shape", [(40, 15), (15, 40)])
def test_lasso(metric, shape):
    (X, d), x = correlated(*shape), cp.Variable(shape[1])
    result = solve(F.L1(2.0), F.LeastSquares(X, d), metric=metric)
    assert_optimal(result, optimum(cp.sum_squares(X @ x - d) / 2 + 2 * cp.norm1(x)))
    assert np.array_equal(result.x == 0, abs(x.value) < 1e-7)


@pytest.mark.parametrize("metric", EVERY, ids=repr)
def test_general_matrices(metric):
    rng = np.random.default_rng(1)
    A, B, b = rng.standard_normal((7, 4)), rng.standard_normal((7, 15)), rng.standard_normal(7)
    x, y = cp.Variable(4), cp.Variable(15)
    result = solve(F.L1(3.0), F.LeastSquares(X, d), A, B, b, metric=metric)
    objective = 3 * cp.norm1(x) + cp.sum_squares(X @ y - d) / 2
    assert_optimal(result, optimum(objective, A @ x + B @ y == b))
    assert_allclose(B.T @ result.multiplier, X.T @ (X @ result.y - d), atol=1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("metric", ["auto", Exact()], ids=repr)
def test_every_form_of_matrix(form, metric):
    D, convert = np.diff(np.eye(15), axis=0), FORMS[form]
    expected = solve(F.L1(2.0), F.LeastSquares(X, d), B=-D)
    result = solve(
        F.L1(2.0), F.LeastSquares(convert(X), d), convert(np.eye(14)), convert(-D), metric=metric
    )
    assert_allclose(result.y, expected.y, atol=1e-6)


def test_basis_pursuit():
    A, x = X.T, cp.Variable(40)
    b = A[:, :3].sum(axis=1)
    best = optimum(cp.norm1(x), A @ x == b)
    assert_optimal(solve(F.L1(), F.Box(b, b), A), best)
    assert_optimal(solve(F.Box(b, b), F.L1(), B=-A), best)


@pytest.mark.parametrize("metric", ["auto", BFGS(), LBFGS()], ids=repr)
def test_least_absolute_deviations(metric):
    y = cp.Variable(15)
    assert_optimal(solve(F.L1(), F.Zero(), B=X, b=d, metric=metric), optimum(cp.norm1(X @ y - d)))


@pytest.mark.parametrize("metric", EVERY, ids=repr)
def test_nonnegative_least_squares(metric):
    x = cp.Variable(15, nonneg=True)
    result = solve(F.NonNegative(), F.LeastSquares(X, d), metric=metric)
    assert_optimal(result, optimum(cp.sum_squares(X @ x - d) / 2))
    assert result.x.min() == 0


@pytest.mark.parametrize("metric", [*SMOOTH, Exact()], ids=repr)
@pytest.mark.parametrize("loss", ["logistic", "huber", "poisson", "own"])
def test_smooth_losses(metric, loss):
    x, labels, counts = cp.Variable(15), np.sign(d), np.round(abs(d))
    g, value = {
        "logistic": (F.Logistic(X, labels), cp.sum(cp.logistic(-cp.multiply(labels, X @ x)))),
        "huber": (F.Huber(X, d), cp.sum(cp.huber(X @ x - d)) / 2),
        "poisson": (F.Poisson(X, counts), cp.sum(cp.exp(X @ x)) - counts @ X @ x),
        "own": (
            F.Custom(lambda y: np.sum((y - 3) ** 4), gradient=lambda y: 4 * (y - 3) ** 3),
            cp.sum((x - 3) ** 4),
        ),
    }[loss]
    best = optimum(value + cp.norm1(x))
    assert_optimal(solve(F.L1(np.ones(15)), g, metric=metric), best)
    if metric == "auto":
        assert_optimal(solve(g, F.L1(np.ones(15))), best)


def test_robust_pca():
    rng = np.random.default_rng(2)
    data = np.outer(rng.standard_normal(8), rng.standard_normal(6)) + 5 * (rng.random((8, 6)) < 0.1)
    low_rank = cp.Variable((8, 6))
    best = optimum(cp.normNuc(low_rank) + 0.4 * cp.sum(cp.abs(data - low_rank)))
    identity = sparse.eye_array(48)
    assert_optimal(solve(F.NuclearNorm((8, 6)), F.L1(0.4), B=identity, b=data.ravel()), best)


def test_support_vector_machine():
    margins, y = np.sign(d)[:, None] * X, cp.Variable(15)
    best = optimum(cp.sum(cp.pos(1 - margins @ y)) + cp.sum_squares(y) / 2)
    assert_optimal(solve(F.Hinge(), F.SquaredL2(), B=-margins), best)


@pytest.mark.parametrize("structure", ["banded", "sparse", "dense row"])
def test_sparse_factorizations(structure):
    n, rng = 300, np.random.default_rng(3)
    D = sparse.diags_array(
        [1.0, -1.0], offsets=[0, 1 if structure == "banded" else 40], shape=(250, n)
    )
    D = sparse.vstack([D, np.ones((1, n))]) if structure == "dense row" else D
    data, y = rng.standard_normal(n), cp.Variable(n)
    result = solve(F.L1(0.3), F.LeastSquares(None, data), B=-D, metric=Exact())
    assert_optimal(result, optimum(cp.sum_squares(y - data) / 2 + 0.3 * cp.norm1(D @ y)))


@pytest.mark.parametrize("metric", ["auto", BFGS(), LBFGS()], ids=repr)
def test_singular_hessian_and_singular_constraint(metric):
    blind, D, y = (
        X[:5] - X[:5].mean(axis=1, keepdims=True),
        np.diff(np.eye(15), axis=0),
        cp.Variable(15),
    )
    result = solve(F.L1(0.3), F.LeastSquares(blind, d[:5]), B=-D, metric=metric)
    assert_optimal(result, optimum(cp.sum_squares(blind @ y - d[:5]) / 2 + 0.3 * cp.norm1(D @ y)))


@pytest.mark.parametrize("metric", ["auto", LBFGS()], ids=repr)
@pytest.mark.parametrize("weight", [0.0, 2.0, 1e4])
@pytest.mark.parametrize(("units", "response"), [(1e-8, 1e8), (1e8, 1e-8), (1e-8, 1e-8)])
def test_units_change_neither_verdict_nor_accuracy(metric, weight, units, response):
    expected = solve(F.L1(weight), F.LeastSquares(X, d), tol=1e-10)
    g = F.LeastSquares(units * X, response * d)
    result = solve(F.L1(weight * units * response), g, metric=metric, tol=1e-6)
    assert_allclose(result.x * units / response, expected.x, atol=1e-4)
