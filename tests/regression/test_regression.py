"""The sparse regression models, against closed forms, CVXPY and their own KKT conditions."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from problems import FORMS, correlated, optimum
from scipy import optimize, sparse, special
from sklearn.datasets import load_breast_cancer

import vmip
from vmip._regression.admm import WorkingSetADMM
from vmip.metrics import BFGS, LBFGS, Exact, Linearized, Scalar

SQUARE = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])
RESPONSE = SQUARE @ [3, 0.5] + 10
STORED = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array]


def assert_certified(fit, best, tol=1e-6):
    """The gap meets the tolerance, and really bounds the distance to the optimum."""
    slack = 1e-8 * fit.null_objective
    assert fit.status == "solved" and fit.gap <= tol * fit.null_objective
    assert best - slack <= fit.objective <= best + fit.gap + slack


@pytest.mark.parametrize(
    ("options", "coef"),
    [
        ({}, (2, 0)),
        ({"penalty_weights": (1, 0)}, (2, 0.5)),
        ({"penalty_weights": (0, 0)}, (3, 0.5)),
        ({"l1_ratio": 0}, (1.5, 0.25)),
        ({"alpha": 0}, (3, 0.5)),
    ],
)
@pytest.mark.parametrize("form", FORMS)
def test_closed_forms(options, coef, form):
    fit = vmip.lasso(FORMS[form](SQUARE + 1), RESPONSE, **{"alpha": 1, "tol": 1e-13} | options)
    assert_allclose([*fit.coef, fit.intercept], [*coef, 10 - sum(coef)], atol=1e-6)
    assert_array_equal(fit.coef == 0, np.array(coef) == 0)


def test_other_types_of_data(tmp_path):
    np.save(tmp_path / "X.npy", SQUARE)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    for X in (SQUARE.astype(int), SQUARE.astype("f4"), pd.DataFrame(SQUARE), mapped):
        assert_allclose(vmip.lasso(X, RESPONSE[:, None], 1).coef, [2, 0])
    assert_allclose(vmip.lasso(SQUARE > 0, list(RESPONSE), 0.5).coef, [4, 0])


def reference(X, y, alpha, kind, ratio, weights, samples, positive, intercept):
    w, b = cp.Variable(X.shape[1], nonneg=positive), cp.Variable() if intercept else 0
    fit = X @ w + b
    losses = cp.logistic(-cp.multiply(y, fit)) if "logistic" in kind else cp.square(y - fit) / 2
    second = weights @ cp.square(w) / 2
    if "group" in kind:
        second = sum(np.sqrt(np.mean(weights[g::4] ** 2)) * cp.norm(w[g::4]) for g in range(4))
    penalty = ratio * weights @ cp.abs(w) + (1 - ratio) * second
    return optimum(samples @ losses / samples.sum() + alpha * penalty)


@pytest.mark.parametrize("kind", ["lasso", "group", "logistic", "logistic group"])
@pytest.mark.parametrize("finish", [True, False])
@settings(max_examples=20)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(60, 12), (25, 48)]),
    form=st.sampled_from([*STORED, FORMS["operator"]]),
    ratio=st.sampled_from([0.0, 0.4, 1.0]),
    alpha=st.sampled_from([0.2, 0.01]),
    flags=st.tuples(*[st.booleans()] * 4),
)
def test_models_agree_with_cvxpy(kind, finish, seed, shape, form, ratio, alpha, flags):
    (X, y), rng = correlated(*shape, seed=seed), np.random.default_rng(seed)
    positive, intercept, weighted, free = flags
    X = (X + 0.5) * (rng.random(shape) < 0.7)
    samples = rng.integers(0, 4, len(y)) if weighted else np.ones(len(y))
    weights = rng.uniform(0.5, 2, shape[1])
    weights[1] *= not free
    options = {"l1_ratio": ratio, "penalty_weights": weights, "sample_weight": samples}
    options |= {"positive": positive, "fit_intercept": intercept, "finish": finish}
    if "group" in kind:
        options["groups"] = np.arange(shape[1]) % 4
    if "logistic" in kind:
        y = np.sign(y - np.median(y) + 1e-9)
    model = (
        vmip.logistic if "logistic" in kind else vmip.group_lasso if "group" in kind else vmip.lasso
    )
    fit = model(form(X), y, alpha=alpha, **options)
    assert_certified(
        fit, reference(X, y, alpha, kind, ratio, weights, samples, positive, intercept)
    )
    assert not positive or fit.coef.min() >= 0
    assert finish or fit.work["sweeps"] == fit.work["active_set_steps"] == 0


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize("finish", [True, False])
def test_multi_task(form, finish):
    X, y = correlated(30, 50)
    Y, W, b = np.c_[y, X[:, 3] - y + 4, X[:, 7]], cp.Variable((3, 50)), cp.Variable((1, 3))
    best = optimum(cp.sum_squares(Y - X @ W.T - b) / 60 + 0.1 * cp.sum(cp.norm(W, axis=0)))
    fit = vmip.multi_task_lasso(form(X), Y, 0.1, finish=finish, tol=1e-9)
    assert_certified(fit, best)
    assert_allclose(fit.intercept, b.value[0], atol=1e-4)


@pytest.mark.parametrize("metric", [Exact(), Linearized(), Scalar(), BFGS(), LBFGS()], ids=repr)
def test_a_metric_runs_alone(metric):
    X, y = correlated(50, 20)
    fit = vmip.lasso(X, y, 0.05, metric=metric, history=True)
    assert_certified(fit, vmip.lasso(X, y, 0.05).objective)
    assert len(fit.history["gap"]) == fit.iterations == fit.work["admm_iterations"]


def kkt_error(X, y, alpha, fit):
    slope = X.T @ (y - X @ fit.coef - fit.intercept) / len(y) / alpha
    return abs(slope - np.where(fit.coef == 0, slope.clip(-1, 1), np.sign(fit.coef))).max()


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize("shape", [(40, 1500), (700, 300), (300, 700)])
def test_larger_problems_reach_their_kkt_conditions(form, shape):
    X, y = correlated(*shape, 0.9)
    X = X * (np.random.default_rng(0).random(shape) < 0.2)
    for alpha in (0.1, 1e-4):
        assert kkt_error(X, y, alpha, vmip.lasso(form(X), y, alpha, tol=1e-10)) < 1e-5


def test_a_ridge_on_wide_data_needs_no_gram_matrix():
    X, y = correlated(20, 3000)
    fit = vmip.lasso(X, y, 1.0, l1_ratio=0, fit_intercept=False, tol=1e-12)
    assert_allclose(fit.coef, X.T @ np.linalg.solve(X @ X.T + 20 * np.eye(20), y), atol=1e-6)


@pytest.mark.parametrize("form", STORED)
def test_weights_are_repeated_and_dropped_rows(form):
    (X, y), counts = correlated(30, 10), np.arange(30) % 3
    expected = vmip.lasso(X.repeat(counts, axis=0), y.repeat(counts), 0.05)
    X[0], y[0] = 1e12, -1e12
    fit = vmip.lasso(form(X), y, 0.05, sample_weight=counts)
    assert_allclose([*fit.coef, fit.intercept], [*expected.coef, expected.intercept], atol=1e-9)


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize("shape", [(50, 10), (20, 200)])
@pytest.mark.parametrize(
    ("units", "response", "mean"), [(1e-30, 1e20, 0), (1e30, 1e-9, 0), (1, 1, 1e8)]
)
def test_units_and_means(form, shape, units, response, mean):
    X, y = correlated(*shape)
    X = (X + mean) - mean
    fit = vmip.lasso(form(units * X + mean), response * y + mean, 0.02 * units * response)
    assert_allclose(fit.coef * units / response, vmip.lasso(X, y, 0.02).coef, atol=1e-6)


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize("alpha", [0.0, 0.05])
@pytest.mark.parametrize("finish", [True, False])
def test_degenerate_data(form, alpha, finish):
    X, y = correlated(30, 4)
    padded = np.c_[X, X, np.zeros(30), np.full(30, 0.1)]
    fit = vmip.lasso(form(padded), y, alpha, finish=finish)
    assert_certified(fit, vmip.lasso(X, y, alpha).objective)
    assert not fit.coef[-2:].any()
    for X_part, y_part in ((X[:1], y[:1]), (X, np.full(30, 0.1))):
        fit = vmip.lasso(form(X_part), y_part, alpha, finish=finish)
        assert (fit.objective, fit.intercept, fit.coef.any()) == (0, y_part[0], False)
    column = X[:, 0] - X[:, 0].mean()
    slope = (column @ y - 30 * alpha * np.sign(column @ y)) / (column @ column)
    assert vmip.lasso(form(X[:, :1]), y, alpha).coef == pytest.approx([slope])


@pytest.mark.parametrize("model", ["lasso", "logistic", "group_lasso"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"positive": True},
        {"l1_ratio": 0.3},
        {"sample_weight": np.arange(40) % 3},
        {"penalty_weights": np.arange(12) // 3},
    ],
    ids=str,
)
def test_the_grid_starts_where_the_first_feature_enters(model, options):
    X, y = correlated(40, 12)
    y = y > 0 if model == "logistic" else y
    options = options | ({"groups": 3} if model == "group_lasso" else {})
    path = getattr(vmip, f"{model}_path")(X, y, n_alphas=2, eps=0.999, **options)
    penalised = np.asarray(options.get("penalty_weights", np.ones(12))) > 0
    assert not path.coefs[0, penalised].any() and path.coefs[1, penalised].any()


@pytest.mark.parametrize("form", STORED)
@pytest.mark.parametrize("ratio", [1.0, 0.5])
def test_a_path_is_its_single_fits(form, ratio):
    (X, y), alphas = correlated(40, 150), [0.01, 0.5, 0.1, 0.003]
    path = vmip.lasso_path(form(X), y, alphas=alphas, l1_ratio=ratio, tol=1e-12)
    assert_array_equal(path.alphas, alphas)
    for alpha, coef, intercept in zip(alphas, path.coefs, path.intercepts, strict=True):
        fit = vmip.lasso(X, y, alpha, l1_ratio=ratio, tol=1e-12)
        assert_allclose([*coef, intercept], [*fit.coef, fit.intercept], atol=1e-6)


def test_warm_starts_limits_and_callbacks(capsys):
    X, y = correlated(60, 300)
    fit = vmip.lasso(X, y, 0.01, verbose=True)
    assert "solved" in capsys.readouterr().out and "intercept" in repr(fit)
    assert vmip.lasso(X, y, 0.01, warm_start=fit).iterations <= 2
    assert_allclose(vmip.lasso(X, y, 0.01, warm_start=np.full(300, 1e9)).coef, fit.coef)
    assert vmip.lasso(X, y, 0.01, callback=lambda progress: True).status == "stopped"
    assert len(vmip.lasso_path(X, y, callback=lambda p: p.iteration == 3).alphas) == 3
    for limit, value in (("max_iter", 2), ("time_limit", 0)):
        with pytest.warns(vmip.ConvergenceWarning):
            early = vmip.lasso(X, y, 0.01, **{limit: value})
        assert early.status == limit and early.objective - early.gap <= fit.objective


def test_logistic_intercept_is_free_and_margins_do_not_overflow():
    fit = vmip.logistic(SQUARE, [1, 1, 1, 0], 1e6)
    assert not fit.coef.any() and fit.intercept == pytest.approx(np.log(3))
    for alpha in (1e-6, 0.0):
        separable = vmip.logistic(1e4 * SQUARE + 5, list("aabb"), alpha)
        assert separable.coef[0] < 0 and separable.objective < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": SQUARE * [1, np.nan]}, "X contains NaN"),
        ({"X": sparse.csr_array(SQUARE * [1, np.inf])}, "X contains NaN"),
        ({"X": SQUARE * 1e200}, "rescale"),
        ({"X": SQUARE * 1e-200}, "rescale"),
        ({"X": SQUARE[:, 0]}, "X must be a matrix"),
        ({"X": SQUARE[:, :0]}, "at least one"),
        ({"y": [1, 2, 3]}, "y must have 4"),
        ({"y": [1, 2, 3, np.inf]}, "y contains NaN"),
        ({"alpha": -1}, "alpha"),
        ({"l1_ratio": 2}, "l1_ratio"),
        ({"sample_weight": [0, 0, 0, 0]}, "sample_weight"),
        ({"penalty_weights": [1, -1]}, "penalty_weights"),
        ({"warm_start": [1.0]}, "warm_start"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        vmip.lasso(**{"X": SQUARE, "y": RESPONSE, "alpha": 1} | options)


def test_badly_scaled_groups_take_few_sweeps():
    X, y = correlated(200, 12, 0.3)
    X = X * np.tile([1.0, 30.0, 1000.0], 4)
    fit, w = vmip.group_lasso(X, y, 3, 0.1, fit_intercept=False), cp.Variable(12)
    penalty = cp.sum(cp.norm(cp.reshape(w, (4, 3), order="C"), axis=1))
    best = optimum(cp.sum_squares(X @ w - y) / 400 + 0.1 * penalty)
    assert fit.objective == pytest.approx(best, abs=2e-6 * fit.null_objective)
    assert fit.iterations <= 50


def assert_group_optimum(fit, X, y, groups, alpha, ratio=0.0, positive=False, logistic=False):
    """Clarabel is given standardized columns, with their sizes in the penalty."""
    sizes = X.std(axis=0) + (X.std(axis=0) == 0)
    v, b = cp.Variable(X.shape[1], nonneg=positive), cp.Variable()
    w, margins = cp.multiply(v, 1 / sizes), (X - X.mean(axis=0)) / sizes @ v + b
    losses = cp.logistic(cp.multiply(1 - 2 * y, margins)) if logistic else (y - margins) ** 2 / 2
    norms = sum(cp.norm(w[groups == group]) for group in np.unique(groups))
    objective = cp.mean(losses) + alpha * (ratio * cp.norm1(w) + (1 - ratio) * norms)
    best = optimum(objective)
    v.value, b.value = fit.coef * sizes, fit.intercept + X.mean(axis=0) @ fit.coef
    assert fit.objective == pytest.approx(objective.value, abs=1e-10)
    # On nearly separable classes Clarabel stops short, so it bounds the optimum only from above.
    assert fit.status == "solved" and fit.objective <= best + fit.gap + 1e-8 * fit.null_objective


@pytest.mark.parametrize("groups", [np.arange(30) % 10, np.arange(30) // 20], ids=["10", "2"])
@pytest.mark.parametrize("alpha", [1e-3, 1e-7])
@pytest.mark.parametrize(("ratio", "positive"), [(0.0, False), (0.5, False), (0.0, True)])
@pytest.mark.parametrize(
    ("model", "form"),
    [
        (vmip.logistic, np.asarray),
        (vmip.logistic, sparse.csc_array),
        (vmip.group_lasso, np.asarray),
    ],
)
def test_raw_columns_in_groups_need_no_admm(model, form, groups, alpha, ratio, positive):
    X, y = load_breast_cancer(return_X_y=True)
    fit = model(form(X), 1 - y, groups=groups, alpha=alpha, l1_ratio=ratio, positive=positive)
    assert_group_optimum(fit, X, 1 - y, groups, alpha, ratio, positive, model is vmip.logistic)
    assert fit.iterations < 500 and fit.work["admm_iterations"] == 0


def test_nearly_separable_raw_columns_against_bfgs():
    """No group is zero here, so the objective is smooth at its minimum."""
    (X, y), groups = load_breast_cancer(return_X_y=True), np.arange(30) % 10
    Q, R = np.linalg.qr(np.c_[X, np.ones(len(y))])
    Q, inverse = Q * (1 - 2 * y)[:, None], np.linalg.inv(R)[:30]

    def objective(v):
        w = inverse @ v
        lengths = np.sqrt(np.bincount(groups, w**2))
        slope = Q.T @ special.expit(Q @ v) / len(y) + 1e-7 * inverse.T @ (w / lengths[groups])
        return np.logaddexp(0, Q @ v).mean() + 1e-7 * lengths.sum(), slope

    best = optimize.minimize(objective, np.ones(31), jac=True, method="BFGS", tol=1e-13).fun
    assert_certified(vmip.logistic(X, y, 1e-7, groups=groups), best)


def test_raw_columns_with_several_tasks():
    X, Y = np.hsplit(load_breast_cancer().data, [27])
    fit = vmip.multi_task_lasso(X, Y, 1e-6, tol=1e-9)
    slope = (Y - X @ fit.coef.T - fit.intercept).T @ (X - X.mean(axis=0)) / len(X) / 1e-6
    lengths = np.linalg.norm(fit.coef, axis=0)
    assert_allclose(slope * lengths, fit.coef, atol=1e-3 * lengths.max())
    assert np.linalg.norm(slope, axis=0).max() < 1.001 and fit.iterations < 100


@pytest.mark.parametrize("ratio", [0.0, 0.5])
@pytest.mark.parametrize("alpha", [1e-1, 1e-3])
def test_badly_scaled_groups_of_dependent_columns(ratio, alpha):
    (X, y), groups = correlated(40, 200, 0.9), np.arange(200) // 20
    X = X * 10 ** np.random.default_rng(0).uniform(-3, 3, 200)
    X[:, 1], X[:, 2], X[:, 20:40] = X[:, 0], 7.0, X[:, 40:60]
    fit = vmip.group_lasso(X, y, groups, alpha, l1_ratio=ratio, tol=1e-9)
    assert_group_optimum(fit, X, y, groups, alpha, ratio)
    assert fit.iterations < 2000 and fit.coef[2] == 0


def test_newton_steps_end_what_admm_is_slow_on(monkeypatch):
    limits = []

    def stuck(self, subset, gap, limit):
        limits.append(limit)
        return limit

    monkeypatch.setattr(WorkingSetADMM, "__call__", stuck)
    X, y = correlated(30, 500, 0.99)
    X = X * 10 ** np.random.default_rng(0).uniform(-1, 1, 500)
    fit = vmip.group_lasso(X, y, 50, 1e-2, tol=1e-9, history=True)
    slope = ((y - X @ fit.coef - fit.intercept) @ X / 30 / 1e-2).reshape(-1, 50)
    w = fit.coef.reshape(-1, 50)
    assert_allclose(slope * np.linalg.norm(w, axis=1, keepdims=True), w, atol=1e-5)
    assert np.linalg.norm(slope, axis=1).max() < 1 + 1e-5
    assert len(limits) == 1 and fit.iterations < 5000
    assert fit.history["gap"][-1] == fit.gap
