"""Ordinary inputs on which a careless stopping test is wrong or never ends, and exact answers."""

import re

import cvxpy as cp
import numpy as np
import pytest
import tame
from entry_points import by_model, by_qp, by_solve
from numpy.testing import assert_allclose, assert_array_equal
from problems import optimum
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.datasets import load_breast_cancer

import vmip
from vmip import functions as fn
from vmip.cvxpy import VMIP
from vmip.functions import L1, LeastSquares

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
both_forms = pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
ROUNDING = 1e-11  # in answers of size 1


def solved(result):
    assert result.status == "solved"
    return result


def assert_rows_hold(A, x, l, u):
    """Each row is held to its own terms, or if they all vanish to a size far below 1."""
    violations = abs(A @ x - (A @ x).clip(l, u))
    assert (violations <= 1e-6 * (abs(A) @ abs(x)) + 1e-9).all()


def test_a_fixed_variable_does_not_hide_a_small_one():
    result = solved(vmip.solve_qp(np.eye(2), [1, 0], np.eye(2), [0, 1e6], [1, 1e6]))
    assert_array_equal(result.x, [0, 1e6])


def test_an_offset_does_not_flatten_the_answer():
    q, A = -(np.array([0, 0, 6, 6]) + 1e4), np.diff(np.eye(4), axis=0)
    result = solved(vmip.solve_qp(np.eye(4), q, A, -1, 1))
    assert_allclose(result.x - 1e4, [1.5, 2.5, 3.5, 4.5], atol=1e-8, rtol=0)


def test_loose_bounds_do_not_loosen_the_test():
    A, l, u = np.vstack([np.ones(3), np.eye(3)]), [-np.inf, 0, 0, 0], [1, 1e15, 1e15, 1e15]
    result = solved(vmip.solve_qp(None, [-1, -2, -3], A, l, u))
    assert_allclose(result.x, [0, 0, 1], atol=ROUNDING)
    assert result.objective == pytest.approx(-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("drift", ["split variable", "free surplus"])
def test_variables_that_can_drift_do_not_loosen_other_rows(drift, seed):
    """A production plan, whose optimal set is unbounded. A barrier's iterates run off along it."""
    rng = np.random.default_rng(seed)
    m, n = 30, 60
    uses = rng.random((m, n)) * (rng.random((m, n)) < 0.15) * 10 ** rng.uniform(-1, 2, (m, n))
    plan = 10 ** rng.uniform(-1, 4, n) * (rng.random(n) < 0.5)
    uses[m // 2 :] *= rng.choice([-1, 1], (m - m // 2, n))
    costs, totals = 10 ** rng.uniform(-2, 1, n), uses @ plan
    if drift == "split variable":  # the cost is the difference of two non-negative variables
        rows = np.block([[uses, np.zeros((m, 2))], [-100 * costs, 100, -100]])
        q, l, u = np.r_[np.zeros(n), 1, -1], np.r_[totals, 0], np.r_[totals, 0]
    else:  # some demands can be exceeded at no cost
        rows = np.block([[uses, np.zeros((m, 5))], [-np.eye(5, n), np.eye(5)]])
        q, l, u = np.r_[costs, np.zeros(5)], np.r_[totals, np.ones(5)], np.r_[totals, [np.inf] * 5]
    A = sparse.csc_array(np.vstack([rows, np.eye(len(q))]))
    l, u = np.r_[l, np.zeros(len(q))], np.r_[u, np.full(len(q), np.inf)]
    result = solved(vmip.solve_qp(None, q, A, l, u))
    assert_rows_hold(A, result.x, l, u)
    best = optimize.linprog(costs, A_eq=uses, b_eq=totals).fun
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert costs @ result.x[:n] == pytest.approx(best, rel=1e-6)


def test_an_update_to_tiny_costs_moves_the_answer():
    A, l, u = np.vstack([np.ones(3), np.eye(3)]), [1000, 0, 0, 0], [1000] + [np.inf] * 3
    qp = vmip.QP(None, [1e3, 2e3, 3e3], A, l, u)
    assert_allclose(solved(qp.solve()).x, [1000, 0, 0], atol=1e-8)
    qp.update(q=[3e-9, 2e-9, 1e-9])
    assert_allclose(solved(qp.solve()).x, [0, 0, 1000], atol=1e-8)


@pytest.mark.parametrize("code", [100, 99999999])
@pytest.mark.parametrize(("model", "slope"), [(vmip.quantile_lasso, 2), (vmip.huber_lasso, 1.9897)])
def test_a_missing_value_code_does_not_zero_a_robust_fit(model, slope, code):
    X, y = np.arange(10.0)[:, None], 2 * np.arange(10.0)
    y[4] = code
    assert_allclose(solved(model(X, y, 0.01)).coef, [slope], atol=1e-4)


def test_a_large_column_does_not_hide_the_others():
    X = np.random.default_rng(0).standard_normal((50, 10))
    d, units = X @ np.arange(10.0), np.r_[1e7, np.ones(9)]
    w = cp.Variable(10)
    objective = cp.sum_squares(X @ w - d) / 2 + cp.norm1(w / units)
    expected = tame.minimizer(w, objective)
    result = solved(vmip.solve(LeastSquares(None, d), L1(), B=-X * units))
    assert_allclose(result.y * units, expected, atol=1e-4)
    assert result.objective == pytest.approx(objective.value, rel=1e-5)


def test_a_weakly_active_bound_is_met():
    A, l, u = [[1, 1], [1, 0], [0, 1]], [2, 0, 0], [2, np.inf, np.inf]
    result = solved(vmip.solve_qp(np.diag([2, 6]), [-4, 0], A, l, u))
    assert_allclose(result.x, [2, 0], atol=ROUNDING, rtol=0)


def test_large_data_on_the_simplex_are_feasible():
    X, y = 1e9 * np.array([[1, 2], [2, 1], [1, 1]]), 1e9 * np.array([1.7, 1.3, 1.1])
    w = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X @ w - y)), [w >= 0, cp.sum(w) == 1])
    problem.solve(solver=VMIP())
    assert problem.status == cp.OPTIMAL
    assert_allclose(w.value, [0.3, 0.7], atol=1e-6)


def least_quantile_loss(X, y, alpha=0.0):
    """Return the optimum of the median's `quantile_lasso`, from HiGHS on standardized columns."""
    (n, p), spread = X.shape, X.std(axis=0)
    Z = (X - X.mean(axis=0)) / spread
    rows = sparse.hstack([Z, -Z, sparse.eye(n), -sparse.eye(n), np.ones((n, 1))])
    costs = np.r_[np.tile(n * alpha / spread, 2), np.full(2 * n, 0.5), 0]
    bounds = [(0, None)] * (2 * p + 2 * n) + [(None, None)]
    return optimize.linprog(costs, A_eq=rows, b_eq=y, bounds=bounds).fun / n


@pytest.mark.parametrize("columns", ["powers", "one large"])
def test_quantile_regression_on_unscaled_columns(columns):
    rng = np.random.default_rng(0)
    if columns == "powers":
        X = np.arange(1000.0)[:, None] ** [1, 2, 3]
    else:
        X = rng.standard_normal((1000, 3)) * [1e7, 1, 1]
    y = X / X.std(axis=0) @ [1, -2, 1] + rng.standard_normal(1000)
    fit = solved(vmip.quantile_lasso(X, y, 0.0))
    loss = abs(y - X @ fit.coef - fit.intercept).mean() / 2
    assert loss == pytest.approx(least_quantile_loss(X, y), rel=1e-6)


def test_a_quantile_path_on_raw_data_has_exact_zeros():
    data = load_breast_cancer().data
    X, y = data[:, 1:], data[:, 0]
    path = solved(vmip.quantile_lasso_path(X, y))
    effects = abs(path.coefs) * X.std(axis=0)
    assert (effects[:10] == 0).mean() > 0.8
    assert effects[effects > 0].min() > 1e-7
    for k in (30, -1):
        coef, alpha = path.coefs[k], path.alphas[k]
        value = abs(y - X @ coef - path.intercepts[k]).mean() / 2 + alpha * abs(coef).sum()
        assert value == pytest.approx(least_quantile_loss(X, y, alpha), rel=1e-6)


@both_forms
def test_a_column_of_timestamps(form):
    t = np.arange(200.0)
    X = form(np.c_[1.6e9 + t, t % 2])
    fit = solved(vmip.constrained_lasso(X, 0.1 * t + t % 2, 0.0, bounds=(-5, 5)))
    assert_allclose(fit.coef, [0.1, 1], rtol=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_control_of_an_unstable_system_is_feasible(seed):
    """The states may grow by many powers of ten, and have no bounds."""
    rng = np.random.default_rng(seed)
    states, inputs, horizon = 6, 2, 50
    dynamics = np.eye(states) + 0.2 * rng.standard_normal((states, states))
    drive, start = rng.standard_normal((states, inputs)), rng.standard_normal(states)
    motion = sparse.kron(sparse.eye(horizon, k=-1), dynamics) - sparse.eye(states * horizon)
    forces = [sparse.kron(sparse.eye(horizon), drive), sparse.eye(inputs * horizon)]
    A = sparse.bmat([[motion, forces[0]], [None, forces[1]]], format="csc")
    fixed = np.r_[-dynamics @ start, np.zeros(states * (horizon - 1))]
    l, u = (np.r_[fixed, np.full(inputs * horizon, limit)] for limit in (-1.0, 1.0))
    n = A.shape[1]
    result = solved(vmip.solve_qp(sparse.eye(n), np.zeros(n), A, l, u))
    assert_rows_hold(A, result.x, l, u)
    # Any multipliers give a lower bound on the objective.
    x, y = result.x, result.y
    bound = -np.sum((A.T @ y) ** 2) / 2 - np.where(y > 0, u, l) @ y
    assert x @ x / 2 == pytest.approx(bound, rel=1e-4)


@both_forms
@pytest.mark.parametrize("horizon", [4, 16])
def test_a_robot_that_stands_still_has_an_optimum_of_zero(horizon, form):
    """Two of its four feet bear its weight, within friction pyramids. Only motion has a cost."""
    step, mass, gravity = 0.02, 2.5, 9.81
    # A state is a position and a velocity, and an input is three forces on each foot.
    dynamics = np.kron([[1, step], [0, 1]], np.eye(3))
    drive = np.kron([[0], [step / mass]], np.tile(np.eye(3), 4))
    pyramid = [[1, 0, -0.5], [-1, 0, -0.5], [0, 1, -0.5], [0, -1, -0.5], [0, 0, 1]]
    steps, feet = np.eye(horizon), np.eye(4 * horizon)
    motion = np.kron(np.eye(horizon, k=-1), dynamics) - np.eye(6 * horizon)
    contacts = np.c_[np.zeros((20 * horizon, 6 * horizon)), np.kron(feet, pyramid)]
    A = np.vstack([np.c_[motion, np.kron(steps, drive)], contacts])
    fall = np.tile([0, 0, 0, 0, 0, step * gravity], horizon)
    l = np.r_[fall, np.tile([-np.inf] * 4 + [0], 4 * horizon)]
    u = np.r_[fall, np.kron(np.tile([30, 0, 0, 30], horizon), [0, 0, 0, 0, 1])]
    costs = np.r_[np.tile([2, 2, 10, 0.2, 0.2, 0.3], horizon), np.zeros(12 * horizon)]
    result = solved(vmip.solve_qp(form(np.diag(costs)), 0 * costs, form(A), l, u))
    assert_rows_hold(A, result.x, l, u)
    assert_allclose(result.x[: 6 * horizon], 0, atol=1e-8)
    assert result.objective == pytest.approx(0, abs=1e-14)


def test_a_cubic_trend_on_random_positions():
    rng = np.random.default_rng(0)
    positions = np.sort(rng.random(2000))
    data = np.sin(6 * positions) + 0.1 * rng.standard_normal(2000)
    result = solved(vmip.trend_filter(data, 0.01, order=3, positions=positions))
    # The differences are too ill-conditioned for Clarabel. A cubic spline with many knots, and the
    # same penalty on the jumps of its third derivative, is nearly the same curve.
    knots = np.linspace(0, 1, 101)[1:-1]
    cubic = np.linalg.qr(positions[:, None] ** np.arange(4))[0]
    basis = np.maximum(positions[:, None] - knots, 0) ** 3 / 6
    basis -= cubic @ (cubic.T @ basis)
    (Q, R), jumps = np.linalg.qr(basis), cp.Variable(len(knots))
    tame.minimizer(jumps, cp.sum_squares(R @ jumps - Q.T @ data) / 2 + 0.01 * cp.norm1(jumps))
    assert_allclose(result.x, cubic @ (cubic.T @ data) + basis @ jumps.value, atol=1e-3)


def test_huber_regression_through_cvxpy_on_columns_of_any_size():
    rng = np.random.default_rng(0)
    X, units = rng.standard_normal((300, 8)), np.logspace(0, 8, 8)
    y, w = X @ rng.standard_normal(8) + rng.standard_t(2, 300), cp.Variable(8)
    expected = tame.minimizer(w, cp.sum(cp.huber(X @ w - y)), w >= 0)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.huber((X * units) @ w - y))), [w >= 0])
    problem.solve(solver=VMIP())
    assert problem.status == cp.OPTIMAL
    assert_allclose(w.value * units, expected, atol=1e-5)


def test_a_small_operator_with_raw_columns():
    data, y = load_breast_cancer(return_X_y=True)
    X = np.c_[data, np.ones(len(y))]
    x = solved(vmip.solve(L1(0.1), LeastSquares(aslinearoperator(X), y))).x
    w, units = cp.Variable(31), np.linalg.norm(X, axis=0)
    best = optimum(cp.sum_squares((X / units) @ w - y) / 2 + 0.1 * cp.norm1(w / units))
    assert np.sum((X @ x - y) ** 2) / 2 + 0.1 * abs(x).sum() == pytest.approx(best, rel=1e-6)


@both_forms
@pytest.mark.parametrize("entry", ["solve_qp", "solve"])
@pytest.mark.parametrize("kind", ["QP", "LP"])
def test_small_programs_are_exact(kind, entry, form):
    for seed in range(5):
        problem = tame.program(kind, seed)
        result = by_qp(problem, form, True) if entry == "solve_qp" else by_solve(problem, form)
        assert_allclose(solved(result).x, problem.answer, atol=ROUNDING, rtol=0)


def exact_fit(p):
    """Solve the optimality conditions on the kinks and bounds that Clarabel's answer lies on."""
    w, near = p.answer, 1e-6
    r, Dw, Ew = p.X @ w - p.d, p.D @ w, p.E @ w
    kinks, bounds = abs(Dw) < near, np.where(abs(Ew - p.l) < near, p.l, p.u)
    active, met = abs(Ew - bounds) < near, (abs(r) < near) & (p.loss == "quantile")
    curved = abs(r) < {"squares": np.inf, "huber": tame.DELTA, "quantile": 0}[p.loss]
    slopes = tame.DELTA * np.sign(r) if p.loss == "huber" else (r > 0) - tame.QUANTILE
    gradient = p.X.T @ np.where(curved, -p.d, slopes * ~met)
    gradient += p.D.T @ (p.weights * np.sign(Dw) * ~kinks)
    C = np.vstack([p.D[kinks], p.E[active], p.X[met]])
    system = np.block([[p.X[curved].T @ p.X[curved], C.T], [C, np.zeros((len(C), len(C)))]])
    right = np.r_[-gradient, np.zeros(kinks.sum()), bounds[active], p.d[met]]
    exact = np.linalg.lstsq(system, right)[0][: len(w)]
    assert_allclose(exact, w, atol=near)
    return exact


@both_forms
@pytest.mark.parametrize("entry", [by_model, by_solve])
@pytest.mark.parametrize(
    ("loss", "penalty"),
    [("squares", "constrained"), ("squares", "fused"), ("huber", "l1"), ("quantile", "l1")],
)
def test_small_fits_are_exact(loss, penalty, entry, form):
    options = {"outer": "loss"} if loss != "squares" and entry is by_solve else {}
    for seed in range(5):
        problem = tame.fit(loss, penalty, seed)
        expected = exact_fit(problem)
        result = solved(entry(problem, form, **options))
        assert_allclose(result.x, expected, atol=ROUNDING, rtol=0)


def test_a_prox_in_blocks_with_scaled_rows_and_a_fixed_beta():
    f, g = fn.L2Ball(), fn.LeastSquares(None, [3.0, 3.0, 20.0, -5.0])
    scales = np.array([1.0, 10.0, 0.1, 3.0])
    result = solved(vmip.solve(f, g, np.diag(scales), beta=1.0))
    x = cp.Variable(4)
    fit = cp.sum_squares(cp.multiply(scales, x) - g.d) / 2
    assert_allclose(result.x, tame.minimizer(x, fit, cp.norm(x) <= 1), atol=1e-4)


def test_a_block_that_vanishes_beside_an_offset():
    result = solved(vmip.solve(fn.L1(0.3), fn.ElasticNet(2.0), b=[3.0], max_iter=200))
    assert (result.x[0], result.y[0]) == (pytest.approx(3.0), 0)


@pytest.mark.parametrize("f", [fn.L2Ball(), fn.Zero()], ids=repr)
def test_a_saturated_loss_is_bounded(f):
    """The columns are centred and every residual is beyond delta, so the gradient is rounding."""
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((30, 4)), 100 + rng.standard_normal(30)
    result = solved(vmip.solve(f, fn.Huber(X - X.mean(axis=0), y)))
    assert result.objective == pytest.approx(np.sum(y - 0.5))


def test_a_row_of_zeros_may_miss_its_bound_by_rounding():
    result = solved(vmip.solve_qp(np.eye(2), [-1.0, 0.0], [[1.0, 0], [0, 0]], u=[0.5, -1e-17]))
    assert_allclose(result.x, [0.5, 0], atol=1e-12)


def test_a_trend_through_many_gaps():
    """Where values are missing, the answer is not unique."""
    rng = np.random.default_rng(0)
    data = np.sin(np.linspace(0, 12, 10_000)) + 0.2 * rng.standard_normal(10_000)
    data[rng.random(10_000) < 0.2] = np.nan
    x, seen = cp.Variable(10_000), ~np.isnan(data)
    objective = cp.sum_squares(x[seen] - data[seen]) / 2 + 0.01 * cp.norm1(cp.diff(x, 2))
    best = cp.Problem(cp.Minimize(objective)).solve(solver=cp.CLARABEL)
    assert solved(vmip.trend_filter(data, 0.01)).objective == pytest.approx(best, rel=1e-6)


def test_a_fit_whose_multipliers_vanish_has_exact_zeros():
    X = np.random.default_rng(18).integers(-4, 5, (13, 6)).astype(float)
    fit = solved(vmip.huber_lasso(X, X[:, 0] - 1, 9.0, delta=2.0, fit_intercept=False))
    assert not fit.coef.any()


@pytest.mark.parametrize("tol", [1e-6, 0.0])
def test_a_warning_shows_an_error_above_tol(tol):
    data = load_breast_cancer().data
    with pytest.warns(vmip.ConvergenceWarning, match="raise max_iter, or raise tol") as caught:
        vmip.quantile_lasso(data[:, 1:], data[:, 0], 1e-3, max_iter=8, tol=tol)
    error, shown = re.search(r"error is (\S+), and tol is (\S+)\)", str(caught[0].message)).groups()
    assert float(error) > float(shown) == tol
