"""Structured penalties, constraints and robust losses, against CVXPY with Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import FORMS, correlated, optimum

import vmip

GROUPS = [[0, 1, 2], [2, 3, 4, 5], [5, 6], [1, 7]]
EDGES = np.array([[0, 1], [1, 2], [2, 0], [3, 9], [4, 5]])


def models(p):
    """Return each model's arguments, with its penalty, its constraints and its loss in CVXPY."""
    D, total = np.diff(np.eye(p), 2, axis=0), np.ones((1, p))
    return {
        "generalized": ({"D": D}, lambda w: [cp.norm1(D @ w)]),
        "fused": ({"l1_ratio": 0.3}, lambda w: [0.7 * cp.tv(w) + 0.3 * cp.norm1(w)]),
        "fused graph": ({"edges": EDGES}, lambda w: [cp.norm1(w[EDGES[:, 0]] - w[EDGES[:, 1]])]),
        "constrained sum": ({"A_eq": total, "b_eq": 2}, lambda w: [cp.norm1(w), cp.sum(w) == 2]),
        "constrained simplex": (
            {"constraint": "simplex"},
            lambda w: [cp.norm1(w), cp.sum(w) == 1, w >= 0],
        ),
        "constrained order": (
            {"constraint": "decreasing"},
            lambda w: [cp.norm1(w), cp.diff(w) <= 0],
        ),
        "constrained box": (
            {"bounds": (-0.1, 0.3), "A_ub": total},
            lambda w: [cp.norm1(w), w >= -0.1, w <= 0.3, cp.sum(w) <= 0],
        ),
        "overlapping_group": ({"groups": GROUPS}, lambda w: [sum(cp.norm(w[g]) for g in GROUPS)]),
        "quantile": ({"quantile": 0.8}, lambda w: [cp.norm1(w)]),
        "huber": ({"delta": 0.4}, lambda w: [cp.norm1(w)]),
    }


LOSSES = {
    "quantile": lambda r: cp.maximum(0.8 * r, -0.2 * r),
    "huber": lambda r: cp.huber(r, 0.4) / 2,
}


def function(name, suffix=""):
    return getattr(vmip, f"{name.split()[0]}_lasso{suffix}")


def reference(name, X, y, alpha, weights):
    w, b = cp.Variable(X.shape[1]), cp.Variable()
    penalty, *constraints = models(X.shape[1])[name][1](w)
    losses = LOSSES.get(name, lambda r: cp.square(r) / 2)(y - X @ w - b)
    return (
        optimum(weights @ losses / weights.sum() + alpha * penalty, *constraints),
        w.value,
        b.value,
    )


@pytest.mark.parametrize("name", models(12))
@pytest.mark.parametrize("form", ["c", "csr", "operator"])
@pytest.mark.parametrize("shape", [(50, 12), (14, 40)])
def test_models_agree_with_cvxpy(name, form, shape):
    (X, y), weights = correlated(*shape), np.arange(shape[0]) % 4.0
    tol = 1e-5 if form == "operator" else 1e-8
    best, coef, intercept = reference(name, X + 1, y, 0.05, weights)
    options = models(shape[1])[name][0] | {"sample_weight": weights, "tol": tol}
    fit = function(name)(FORMS[form](X + 1), y, alpha=0.05, **options)
    assert fit.status == "solved"
    assert fit.objective == pytest.approx(best, abs=10 * tol * fit.null_objective)
    if shape[0] > shape[1] and form != "operator":
        assert_allclose([*fit.coef, fit.intercept], [*coef, intercept], atol=1e-3)
        assert np.array_equal(fit.coef == 0, abs(coef) < 1e-6)


@pytest.mark.parametrize("name", models(12))
def test_paths_admm_alone_and_other_units(name):
    (X, y), options = correlated(50, 12), models(12)[name][0]
    path = function(name, "_path")(X, y, n_alphas=12, **options)
    for index in (0, 5, 11):
        best = reference(name, X, y, path.alphas[index], np.ones(50))[0]
        assert path.objectives[index] == pytest.approx(best, abs=1e-5 * path.null_objective)
    alone = function(name)(X, y, alpha=path.alphas[5], finish=False, **options)
    assert alone.work["barrier_steps"] == 0
    assert alone.objective == pytest.approx(path.objectives[5], abs=1e-5 * path.null_objective)
    if name not in LOSSES:
        scaled = function(name)(1e7 * X, 1e7 * y, alpha=1e14 * path.alphas[5], **options)
        assert scaled.objective / 1e14 == pytest.approx(
            path.objectives[5], abs=1e-5 * path.null_objective
        )


def test_ties_and_bounds_are_exact():
    X, y = correlated(50, 12)
    jumps = abs(np.diff(vmip.fused_lasso(X, y, 0.3).coef))
    assert 0 < np.count_nonzero(jumps) < 11 and jumps[jumps > 0].min() > 1e-4
    assert np.ptp(vmip.fused_lasso_path(X, y, n_alphas=1).coefs) == 0
    bounded = vmip.constrained_lasso(X, y, 0.01, bounds=(0.07, 0.6)).coef
    assert (bounded.min(), bounded.max()) == (0.07, 0.6)


def test_rank_deficient_data_with_a_rank_deficient_penalty():
    X, y = correlated(8, 12)
    X, D, w = (
        X - X.mean(axis=1, keepdims=True),
        np.tile(np.diff(np.eye(12), axis=0), (2, 1)),
        cp.Variable(12),
    )
    fit = vmip.generalized_lasso(X, y, D, 0.05, fit_intercept=False)
    assert fit.objective == pytest.approx(
        optimum(cp.sum_squares(y - X @ w) / 16 + 0.05 * cp.norm1(D @ w)), abs=1e-6
    )


def test_impossible_constraints_are_reported():
    fit = vmip.constrained_lasso(*correlated(20, 5), 0.1, constraint="sum_zero", bounds=(1, 2))
    assert fit.status == "infeasible" and np.isnan(fit.coef).all()


def test_the_general_solver_polishes_and_certifies():
    (X, y), w = correlated(200, 30), cp.Variable(30)
    result = vmip.solve(vmip.functions.L1(), vmip.functions.Zero(), B=X, b=y, tol=1e-8)
    assert result.work["active_set_steps"] > 0 and result.iterations < 500
    assert result.objective == pytest.approx(optimum(cp.norm1(X @ w - y)), rel=1e-7)
    boxes = vmip.functions.Box(1, 2), vmip.functions.Box(3, 4)
    assert vmip.solve(*boxes, b=[0.0]).status == "infeasible"


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("with_l1", [False, True])
def test_wide_data_with_a_banded_penalty(order, with_l1):
    X, y = correlated(15, 60)
    D = np.vstack([np.diff(np.eye(60), order, axis=0), np.eye(60)[: 60 * with_l1]])
    path = vmip.generalized_lasso_path(X, y, D, alphas=[0.3, 0.2, 0.02], fit_intercept=False)
    w = cp.Variable(60)
    for alpha, coef in zip(path.alphas, path.coefs, strict=True):
        objective = cp.sum_squares(X @ w - y) / 30 + alpha * cp.norm1(D @ w)
        best, w.value = optimum(objective), coef
        assert objective.value == pytest.approx(best, abs=2e-6 * path.null_objective)
