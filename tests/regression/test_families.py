"""Poisson and multinomial regression, against CVXPY and their own KKT conditions."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from problems import FORMS, correlated, optimum
from scipy import sparse, special
from sklearn.datasets import load_digits, load_wine

import vmip

STORED = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array]


def kkt_error(X, y, fit, ratio=1.0, offset=0.0):
    """In units of alpha, with each intercept's own slope."""
    scores = X @ fit.coef.T + fit.intercept + offset
    if fit.family == "poisson":
        residuals = y - np.exp(scores)
    else:
        residuals = (y[:, None] == fit.classes) - special.softmax(scores, axis=1)
    slope = (X.T @ residuals).T / len(y) / fit.alpha - (1 - ratio) * fit.coef
    held = np.where(fit.coef == 0, slope.clip(-ratio, ratio), ratio * np.sign(fit.coef))
    return max(abs(slope - held).max(), abs(residuals.mean(axis=0)).max() / fit.alpha)


@pytest.mark.parametrize("family", ["poisson", "multinomial"])
@pytest.mark.parametrize("grouped", [False, True])
@settings(max_examples=10)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(50, 8), (20, 24)]),
    form=st.sampled_from([*STORED, FORMS["operator"]]),
    ratio=st.sampled_from([0.0, 0.4, 1.0]),
    alpha=st.sampled_from([0.1, 0.01]),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_models_agree_with_cvxpy(family, grouped, seed, shape, form, ratio, alpha, flags):
    (X, y), rng, (n, p) = correlated(*shape, seed=seed), np.random.default_rng(seed), shape
    positive, intercept, weighted, standardize, finish = flags
    X = (X + 0.5) * (rng.random(shape) < 0.7)
    samples, weights = rng.integers(1, 4, n) ** weighted, rng.uniform(0.5, 2, p)
    options = {"l1_ratio": ratio, "penalty_weights": weights, "sample_weight": samples}
    options |= {"positive": positive, "fit_intercept": intercept, "standardize": standardize}
    options |= {"finish": finish, "groups": np.arange(p) % 4 if grouped else None}
    rows = 3 if family == "multinomial" else 1
    W = cp.Variable((p, rows), nonneg=positive)
    scores = X @ W + (np.ones((n, 1)) @ cp.Variable((1, rows)) if intercept else 0)
    if family == "poisson":
        y, options["offset"] = rng.poisson(np.exp(y / y.std())), rng.normal(0, 0.5, n)
        scores = scores[:, 0] + options["offset"]
        losses = cp.exp(scores) - cp.multiply(y, scores)
    else:
        y = np.argsort(np.argsort(y)) * 3 // n
        losses = cp.log_sum_exp(scores, axis=1) - scores[np.arange(n), y]
    deviations = np.sqrt(np.diag(np.cov(X.T, fweights=samples, ddof=0)))
    V = np.diag(deviations**standardize) @ W
    second = cp.sum(weights @ cp.square(V)) / 2
    if grouped:
        second = sum(np.mean(weights[g::4] ** 2) ** 0.5 * cp.norm(V[g::4], "fro") for g in range(4))
    penalty = ratio * cp.sum(weights @ cp.abs(V)) + (1 - ratio) * second
    best = optimum(samples @ losses / samples.sum() + alpha * penalty)
    fit = getattr(vmip, family)(form(X), y, alpha, **options)
    assert fit.status == "solved" and fit.gap <= 1e-6 * fit.null_objective
    assert best - 1e-7 <= fit.objective <= best + fit.gap + 1e-7


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize("ratio", [1.0, 0.0])
@pytest.mark.parametrize("load", [load_wine, load_digits])
def test_raw_classes_reach_their_kkt_conditions(form, ratio, load):
    X, y = (part[:600] for part in load(return_X_y=True))
    fit = vmip.multinomial(form(X), y, 0.01, l1_ratio=ratio, tol=1e-12)
    assert kkt_error(X, y, fit, ratio) < 1e-4 and abs(fit.intercept.sum()) < 1e-9


@pytest.mark.parametrize("ratio", [1.0, 0.5, 0.0])
def test_many_sparse_features_need_no_gram_matrix(ratio):
    rng = np.random.default_rng(0)
    X = sparse.random_array((1500, 2000), density=0.005, format="csc", random_state=rng)
    y = (X @ rng.standard_normal((2000, 4)) + rng.gumbel(size=(1500, 4)) / 2).argmax(axis=1)
    fit = vmip.multinomial(X, y, 1e-4, l1_ratio=ratio, tol=1e-11)
    assert kkt_error(X, y, fit, ratio) < 1e-4 and np.count_nonzero(fit.coef) > 1000


def test_two_classes_are_logistic_regression():
    X, y = correlated(50, 8)
    fit, binary = (model(X, y > 0, 0.02, tol=1e-12) for model in (vmip.multinomial, vmip.logistic))
    assert_allclose(fit.predict_proba(X), binary.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize("alpha", [0.0, 0.05])
@pytest.mark.parametrize(("units", "origin"), [(1e-9, 0), (1e12, 0), (1, 300), (1, -300)])
def test_poisson_has_no_units_and_no_origin(units, origin, alpha):
    X, y = correlated(80, 6)
    y, offset = np.random.default_rng(0).poisson(np.exp(y / y.std())), X[::-1, 0]
    fit = vmip.poisson(X, units * y, units * alpha, offset=offset + origin, tol=1e-9)
    expected = vmip.poisson(X, y, alpha, offset=offset, tol=1e-9)
    assert_allclose(fit.coef, expected.coef, atol=1e-6)
    assert fit.intercept == pytest.approx(expected.intercept + np.log(units) - origin, abs=1e-5)


def test_awkward_counts():
    X, y = correlated(40, 5)
    assert not vmip.poisson(X, np.full(40, 3), 0.0).coef.any()
    for counts, intercept in ((np.where(np.arange(40) == 7, 1e9, 1), True), (1e6 * (y > 0), False)):
        fit = vmip.poisson(X, counts, 1e-3 * counts.mean(), fit_intercept=intercept, tol=1e-10)
        assert fit.status == "solved" and (not intercept or kkt_error(X, counts, fit) < 1e-4)
    expected = vmip.poisson(X[1:], y[1:] > 0, 0.01)
    X[0] = 1e9
    fit = vmip.poisson(X, y > 0, 0.01, sample_weight=np.arange(40) > 0)
    assert_allclose(fit.coef, expected.coef, atol=1e-6)


@pytest.mark.parametrize("family", ["poisson", "multinomial"])
@pytest.mark.parametrize("options", [{}, {"groups": 1}, {"penalty_weights": np.arange(12) // 3}])
def test_a_path_is_its_single_fits(family, options):
    X, y = correlated(60, 12)
    y, model = np.arange(60) % 3 + (y > 1), getattr(vmip, family)
    path = getattr(vmip, f"{family}_path")(X, y, n_alphas=4, eps=0.1, tol=1e-10, **options)
    first = 3 * ("penalty_weights" in options)
    assert not path.coefs[0][..., first:].any() and path.coefs[1][..., first:].any()
    for fit in path:
        alone = model(X, y, fit.alpha, tol=1e-10, **options)
        assert fit.objective == pytest.approx(alone.objective, abs=1e-9)
        assert model(X, y, fit.alpha, warm_start=fit, **options).iterations <= 6


def test_a_class_without_weight_is_left_out():
    (X, _), y = correlated(40, 4), np.arange(40) % 4
    fit = vmip.multinomial(X, y, 0.01, sample_weight=y != 1)
    assert_array_equal(fit.classes, [0, 2, 3])
    assert_allclose(fit.coef, vmip.multinomial(X[y != 1], y[y != 1], 0.01).coef, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (vmip.poisson, {"y": [1, -1]}, "y must not be negative"),
        (vmip.poisson, {"y": [0, 0]}, "count above zero"),
        (vmip.poisson, {"offset": [0, -np.inf]}, "offset contains"),
        (vmip.poisson, {"offset": [0, 1, 2]}, "offset must have 2"),
        (vmip.multinomial, {"y": [1, 1]}, "two classes"),
        (vmip.multinomial, {"y": [1, np.nan]}, "y contains NaN"),
    ],
)
def test_bad_input_is_named(model, options, message):
    with pytest.raises(ValueError, match=message):
        model(**{"X": [[1.0], [2.0]], "y": [1, 2], "alpha": 0.1} | options)
