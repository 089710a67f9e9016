"""Quadratic programs: closed forms, the KKT conditions, certificates, and updates."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from problems import FORMS
from scipy import sparse

import vmip
from vmip._barrier.barrier import Barrier
from vmip._base import limits
from vmip._base.signals import Alarm, OutOfTime
from vmip._kkt import plan
from vmip._solver import finish as stages
from vmip._solver import quadratic
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options

I2, INF = np.eye(2), np.inf


@pytest.mark.parametrize("finish", [True, False])
@pytest.mark.parametrize(
    ("problem", "x"),
    [
        ((np.eye(3), [1, -2, 3], np.eye(3), 0), (0, 2, 0)),
        (([[2, 1], [1, 2]], [-3, -3]), (1, 1)),
        (([[2, 1], [0, 2]], [-3, -3]), (1, 1)),
        ((sparse.csc_array([[2, 0], [1, 2]]), [-3, -3]), (1, 1)),
        ((I2, [1, -3], [[1, 0], [0, 1], [1, 1]], [1, 1, -INF], [INF, INF, 2]), (1, 1)),
        ((np.diag([2, 4]), [-2, -4], np.zeros((0, 2))), (1, 1)),
        ((I2, [-1, -1], [[1, 1], [1, 2], [0, 0]], [-1e20, -1e30, 0], [INF, 1e20, 0]), (1, 1)),
        ((None, [-1, -2], [[1, 1], [1, 0], [0, 1]], 0, [3, 2, 2]), (1, 2)),
        ((I2, [0, 0], [[1, 1]], -1, 1), (0, 0)),
    ],
)
def test_closed_forms(problem, x, finish):
    result = vmip.solve_qp(*problem, finish=finish)
    assert result.status == "solved" and result.x.min() >= -1e-6 * (not any(x))
    assert_allclose(result.x, x, atol=1e-4)


def random_qp(seed, n=15, m=20, rank=6, density=0.4):
    """Return a bounded, feasible QP with equations, inequalities and ranges."""
    rng = np.random.default_rng(seed)
    root, A = (rng.standard_normal((k, n)) * (rng.random((k, n)) < density) for k in (rank, m))
    A = np.vstack([A, np.eye(n)])
    centre, kinds = A @ rng.standard_normal(n), np.r_[np.arange(m) % 5, np.full(n, 4)]
    l = centre - np.choose(kinds, [0, 1, INF, 0.1, 2])
    return (
        root.T @ root,
        rng.standard_normal(n),
        A,
        l,
        centre + np.choose(kinds, [0, INF, 1, 0.1, 2]),
    )


def kkt_error(problem, result):
    (P, q, A, l, u), x, y = problem, result.x, result.y
    gap = x @ P @ x + q @ x + u[y > 0] @ y[y > 0] + l[y < 0] @ y[y < 0]
    return max(abs(A @ x - (A @ x).clip(l, u)).max(), abs(P @ x + q + A.T @ y).max(), abs(gap))


@pytest.mark.parametrize("form", ["c", "csc", "operator"])
@given(seed=st.integers(0, 10**6), rank=st.sampled_from([0, 6, 30]))
def test_random_problems_meet_the_kkt_conditions(form, seed, rank):
    P, q, A, l, u = problem = random_qp(seed, rank=30 if form == "operator" else rank)
    result = vmip.solve_qp(FORMS[form](P), q, FORMS[form](A), l, u, tol=1e-9)
    assert result.status == "solved" and kkt_error(problem, result) < 1e-6


def test_a_large_sparse_problem():
    P, q, A, l, u = problem = random_qp(0, 400, 300, 300, 0.01)
    result = vmip.solve_qp(sparse.csc_array(P), q, sparse.csr_array(A), l, u, tol=1e-9)
    assert kkt_error(problem, result) < 1e-6


@given(seed=st.integers(0, 10**6), cost=st.integers(-8, 8), size=st.integers(-8, 8))
def test_units_change_neither_verdict_nor_accuracy(seed, cost, size):
    P, q, A, l, u = random_qp(seed, rank=30)
    rows, c, s = 10.0 ** np.random.default_rng(seed).integers(-6, 7, len(l)), 10.0**cost, 10.0**size
    x = vmip.solve_qp(c * P / s, c * q, rows[:, None] * A, s * rows * l, s * rows * u).x / s
    assert abs(A @ x - (A @ x).clip(l, u)).max() < 1e-5
    assert x @ P @ x / 2 + q @ x == pytest.approx(
        vmip.solve_qp(P, q, A, l, u).objective, rel=1e-5, abs=1e-5
    )


@pytest.mark.parametrize("finish", [True, False])
def test_infeasible_and_unbounded(finish):
    result = vmip.solve_qp(None, [1], [[1], [1]], [-INF, 1e-4], [0, INF], finish=finish)
    assert result.status == "infeasible" and np.isnan(result.x).all()
    assert_allclose(result.certificate, [1, -1])
    result = vmip.solve_qp(np.diag([1, 0]), [0, 1], finish=finish)
    assert (result.status, result.objective) == ("unbounded", -INF)
    assert_allclose(result.certificate, [0, -1], atol=1e-8)
    both = vmip.solve_qp(None, [0, 1], [[1, 0], [1, 0]], [1, -INF], [INF, 0], finish=finish)
    assert both.status == "infeasible"


@given(st.integers(0, 10**6))
def test_certificates_check(seed):
    P, q, A, l, u = random_qp(seed)
    A, l, u = np.vstack([A, np.ones(15)]), np.r_[l, u[20:].sum() + 0.01], np.r_[u, INF]
    v = vmip.solve_qp(P, q, A, l, u).certificate
    assert abs(A.T @ v).max() < 1e-7 and u[v > 0] @ v[v > 0] + l[v < 0] @ v[v < 0] < 0


@pytest.mark.parametrize("form", ["c", "csc"])
def test_updates_equal_fresh_solves(form):
    names, problem = "PqAlu", list(random_qp(0, 60, 30, 80, 0.05))
    convert = FORMS[form]
    qp = vmip.QP(convert(problem[0]), problem[1], convert(problem[2]), *problem[3:], tol=1e-9)
    assert qp.solve().status == "solved" and qp.solve().work["barrier_steps"] == 0
    other = random_qp(1, 60, 30, 80, 0.05)
    for changed in ("q", "P", "Alu"):
        with pytest.raises(ValueError, match="l must not exceed u"):
            qp.update(q=np.zeros(60), l=1, u=0)
        for name in changed:
            problem[names.index(name)] = other[names.index(name)]
        qp.update(**{name: problem[names.index(name)] for name in changed})
        assert kkt_error(problem, qp.solve()) < 1e-6
    qp.update(q=1.01 * problem[1])
    copies, expected = [pickle.loads(pickle.dumps(qp)), copy.deepcopy(qp)], qp.solve()
    for twin in copies:
        assert_allclose(twin.solve().x, expected.x, atol=1e-7)
    assert (
        vmip.solve_qp(problem[0], 1.01 * problem[1], *problem[2:], warm_start=expected).iterations
        <= 6
    )


def test_bounds_on_variables_hold_exactly():
    assert_array_equal(vmip.solve_qp(np.eye(3), [1, -2, 3], l=0.1, u=0.7).x, [0.1, 0.7, 0.1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"P": np.diag([1, -0.01])}, "not convex"),
        ({"P": FORMS["operator"](np.diag([1, -0.01]))}, "not convex"),
        ({"P": [[2, 1], [0.5, 2]]}, "P is not symmetric"),
        ({"P": np.diag([1, INF])}, "P contains"),
        ({"q": [np.nan, 0]}, "q contains"),
        ({"A": [[INF, 0]]}, "A contains"),
        ({"A": np.eye(3)}, "A must have shape"),
        ({"l": np.nan}, "l contains"),
        ({"l": 2}, "l must not exceed u"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        vmip.solve_qp(**{"P": I2, "q": [0, 0], "A": I2, "l": -1, "u": 1} | change)


@pytest.mark.parametrize("P", [np.eye(2), np.diag([1.0, 0.0])], ids=["bounded", "with a ray"])
@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_a_broken_row_of_zeros_is_infeasible_in_any_units(P, unit):
    A, l = unit * np.array([[1.0, 0.0], [0.0, 0.0]]), unit * np.array([1.0, 0.5])
    assert vmip.solve_qp(P, [1.0, 1.0], A, l).status == "infeasible"


def test_active_set_steps_end_a_re_solve_and_pause_where_they_fail():
    rng = np.random.default_rng(0)
    A, q = rng.standard_normal((30, 10)), rng.standard_normal(10)
    qp, lp = vmip.QP(np.eye(10), q, A, -1, 1), vmip.QP(None, q, A, -1, 1)
    qp.solve(), lp.solve()
    paused = 0
    for _ in range(12):
        q += 0.02 * rng.standard_normal(10)
        qp.update(q=q)
        result = qp.solve()
        assert result.iterations == result.work["active_set_steps"] <= 4
        assert_allclose(result.x, vmip.solve_qp(np.eye(10), q, A, -1, 1, tol=1e-10).x, atol=1e-8)
        costs = rng.standard_normal(10)
        lp.update(q=costs)
        result = lp.solve()
        paused += result.iterations == result.work["barrier_steps"] + result.work["admm_iterations"]
        assert result.objective == pytest.approx(
            vmip.solve_qp(None, costs, A, -1, 1).objective, 1e-5
        )
    assert paused >= 6


def jacobian_step(rng, scales):
    """Return a P and a q as inverse kinematics has them: symmetric only to rounding."""
    J, weights = rng.standard_normal((12, len(scales))) * scales, rng.random(12)
    return J.T @ np.diag(weights) @ J, J.T @ rng.standard_normal(12)


@pytest.mark.parametrize("reused", [False, True])
def test_a_new_dense_hessian_equals_a_fresh_solve(reused):
    """Its values change, then its units, and then its zeros, perhaps in the caller's one array."""
    rng, n, scales = np.random.default_rng(0), 8, np.ones(8)
    A = np.vstack([rng.standard_normal((3, n)), np.eye(n)])
    P, q = jacobian_step(rng, scales)
    P = (P + P.T) / 2
    qp = vmip.QP(P, q, A, -0.2, 0.2)
    for step in range(12):
        qp.solve()
        scales[0] = 1e5 if step > 6 else 1
        new, q = jacobian_step(rng, scales)
        if step % 4 == 3:
            new[:4, 4:] = new[4:, :4] = 0
        if reused:
            P[:] = (new + new.T) / 2
        qp.update(P=P if reused else new, q=q)
        result = qp.solve()
        assert result.status == "solved"
        assert_allclose(
            result.x * scales, vmip.solve_qp(new, q, A, -0.2, 0.2).x * scales, atol=1e-7
        )
        assert kkt_error((new, q, A, np.full(11, -0.2), np.full(11, 0.2)), result) < 1e-8


def test_a_refused_hessian_changes_nothing():
    qp = vmip.QP(np.array([[2.0, 1.0], [1.0, 2.0]]), np.array([-3.0, -3.0]))
    with pytest.raises(ValueError, match="not convex"):
        qp.update(P=np.array([[2.0, 3.0], [3.0, 2.0]]), q=np.zeros(2))
    assert_allclose(qp.solve().x, [1, 1])


def test_new_values_on_a_sparse_pattern_are_not_ordered_again(monkeypatch):
    rng = np.random.default_rng(0)
    P, q, A, l, u = random_qp(0, 200, 100, 200, 0.01)
    qp = vmip.QP(sparse.csc_array(P), q, sparse.csr_array(A), l, u, tol=1e-9)
    qp.solve()
    analyses, analyse = [], plan.best_analysis
    monkeypatch.setattr(
        plan, "best_analysis", lambda matrix: analyses.append(matrix) or analyse(matrix)
    )
    for orderings in (0, 0, 1):
        scales = rng.uniform(0.9, 1.1, len(q))
        P, A = P * np.outer(scales, scales), A * scales
        A[1, :50] += 1e-6 * orderings
        qp.update(P=sparse.csr_array(P), A=sparse.csc_array(A))
        assert kkt_error((P, q, A, l, u), qp.solve()) < 1e-6
        assert len(analyses) == orderings


@given(seed=st.integers(0, 10**6), slope=st.sampled_from([0.3, 3.0, 30.0]))
def test_small_dense_problems_with_more_violated_rows_than_variables(seed, slope):
    rng = np.random.default_rng(seed)
    X, A, ones = rng.standard_normal((10, 8)), rng.standard_normal((30, 8)), np.ones(30)
    P, q = X.T @ X / 10, slope * rng.standard_normal(8)
    qp = vmip.QP(P, q, A, -ones, ones)
    for _ in range(3):
        assert kkt_error((P, q, A, -ones, ones), qp.solve()) < 1e-6 * slope
        q = q + 0.2 * slope * rng.standard_normal(8)
        qp.update(q=q)


def test_a_small_cold_solve_needs_no_barrier():
    result = vmip.solve_qp(np.array([[2.0, 1.0], [1.0, 2.0]]), [-3, -3], I2, u=[0.5, 2])
    assert_allclose(result.x, [0.5, 1.25])
    assert result.iterations == result.work["active_set_steps"] == 2


@pytest.mark.parametrize("seed", range(5))
def test_the_least_violation_proves_infeasibility(seed, monkeypatch):
    """The barrier is kept from its own certificate, as when its multipliers diverge unevenly."""
    P, q, A, l, u = random_qp(seed)
    A, l, u = np.vstack([A, np.ones(15)]), np.r_[l, u[20:].sum() + 0.01], np.r_[u, INF]
    monkeypatch.setattr(stages, "Barrier", lambda *own: Barrier(*own[:3], None, own[4]))
    result = vmip.solve_qp(P, q, A, l, u)
    v = result.certificate
    assert result.status == "infeasible" and result.work["admm_iterations"] == 0
    assert (abs(A.T @ v) <= 1e-9 * abs(A.T) @ abs(v)).all()
    assert u[v > 0] @ v[v > 0] + l[v < 0] @ v[v < 0] < 0


def test_a_qp_prints_its_sizes():
    qp = vmip.QP(
        sparse.eye_array(3), np.ones(3), np.ones((4, 3)), [1, 0, 0, -INF], [1, 2, 1e20, INF]
    )
    assert repr(qp) == (
        "QP(variables=3, equations=1, inequalities=2, P=<3 × 3 csc_array>, A=<4 × 3 ndarray>)"
    )
    assert repr(vmip.QP(None, [1.0], l=0)) == "QP(variables=1, equations=0, inequalities=1)"


def test_conflicting_guesses_leave_no_huge_multipliers():
    """Most rows are tight at one point, so the multipliers are far from unique."""
    for seed in range(200):
        rng = np.random.default_rng(seed)
        A = rng.standard_normal((16, 4)) * (rng.random((16, 4)) < 0.5)
        u, l = A @ rng.standard_normal(4) + (rng.random(16) < 0.3), np.full(16, -INF)
        problem = np.diag(10 ** rng.uniform(-4, 2, 4)), rng.standard_normal(4), A, l, u
        assert kkt_error(problem, vmip.solve_qp(*problem)) < 1e-6


def membrane(side):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.kronsum(sparse.kronsum(line, line), line, format="csr"), -np.ones(side**3)


def test_the_time_limit_cuts_an_ordering_short_and_leaves_the_solver_usable():
    qp = vmip.QP(*membrane(16), u=5.0)
    with Alarm(-1.0), pytest.raises(OutOfTime):
        plan.Pattern(membrane(16)[0].tocoo())
    monitor = Monitor(Options(time_limit=-1.0))  # its time was up a second ago
    assert qp._problem.program.solve(monitor) == "time_limit"
    assert qp._problem.program.iterations == 0
    assert qp.solve().status == "solved"


def test_the_time_limit_covers_the_test_of_convexity(monkeypatch):
    def slow_check(matrix, name):
        plan.Pattern(membrane(16)[0].tocoo())

    monkeypatch.setattr(quadratic, "as_convex", slow_check)
    monkeypatch.setattr(limits, "Alarm", lambda seconds: Alarm(seconds - 1.0))
    with pytest.warns(vmip.ConvergenceWarning, match="time"):
        result = vmip.solve_qp(*membrane(3), time_limit=0.0)
    assert (result.status, result.iterations) == ("time_limit", 0) and not result.x.any()
