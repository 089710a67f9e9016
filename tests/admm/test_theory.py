"""What Gu and Yamashita prove is true of the compiled iteration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import eigvalsh
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.linalg import aslinearoperator
from test_iterates import BETA, Instance, iterates

import vmip
from vmip.diagnostics import check_condition
from vmip.functions import L1, Box, LeastSquares, Logistic, Quadratic
from vmip.metrics import BFGS, LBFGS, Exact, Fixed, Linearized, Scalar

seeds, taus = st.integers(0, 10**6), st.floats(0.76, 0.99)


def report_on(p, metric, **options):
    return check_condition(*p.arguments(), metric=metric, beta=BETA, S=p.S, **options)


@given(seeds, taus, st.sampled_from([3, 9]))
def test_metric_stays_above_its_bound_and_is_indefinite(seed, tau, samples):
    p, delta = Instance(seed, samples), 0.05
    T = report_on(p, BFGS(tau, delta), iterations=60).T
    assert eigvalsh(T + p.M - tau * (p.M + delta * np.eye(6))).min() > -1e-9
    assert eigvalsh(T[0])[0] < 0 < eigvalsh(T[0])[-1]
    assert eigvalsh(report_on(p, BFGS(1.0, delta), iterations=60).T).min() > 0


@given(seeds, taus)
def test_contraction_of_lemma_2_8(seed, tau):
    p, c = Instance(seed), 2 * (tau - 0.75)
    metric = BFGS(tau, 1.0, lambda k: 0.3 * 0.8**k)
    report = report_on(p, metric, iterations=40)
    best = vmip.solve(*p.arguments(), tol=1e-12)
    w = np.vstack([np.zeros(18), iterates(*p.arguments(), metric=metric, S=p.S, steps=40)])
    errors, moves = w - np.concatenate([best.x, best.y, best.multiplier]), np.diff(w, axis=0)
    minus, penalty = (1 - tau) * p.M, BETA * p.B.T @ p.B
    T, plus, dy = report.T, report.T + minus, moves[:, 7:13]
    for k in range(1, 40):
        G = block_diag(p.S, T[k] + p.M, np.eye(5) / BETA)
        before = errors[k] @ G @ errors[k] + dy[k - 1] @ (plus[k - 1] + minus) @ dy[k - 1] / 2
        after = errors[k + 1] @ G @ errors[k + 1] + dy[k] @ (plus[k] + minus) @ dy[k] / 2
        Delta = T[k] + 1.5 * p.Q - report.gamma[k - 1] / 2 * plus[k] - 2 * minus
        weights = block_diag(p.S, Delta + (0.75 - c / 2) * penalty, c / BETA * np.eye(5))
        assert before - after >= moves[k] @ weights @ moves[k] - 1e-9


@pytest.mark.parametrize(
    "metric", [Exact(), Fixed(1.0), Fixed(-0.1), Linearized(), Scalar(), BFGS(), BFGS(1.0, 0.1)]
)
def test_proved_metrics_satisfy_the_condition(metric):
    p = Instance()
    report = report_on(p, metric)
    assert report and list(report.margins) == list("abcdefg")
    assert report.margins["b"] == pytest.approx(p.r)
    assert report.margins["d"] == pytest.approx(eigvalsh(report.T + p.M).min())


def test_diagnostic_reports_what_fails():
    p = Instance()
    rolling = report_on(p, LBFGS(2))
    assert not rolling.holds["e"] and "(e) FAILS" in repr(rolling)
    singular = check_condition(L1(), LeastSquares(p.X[:1], [1.0]), B=p.B[:2], metric=Exact())
    assert not singular.holds["d"]
    with pytest.raises(ValueError, match="quadratic"):
        check_condition(L1(), Logistic(p.X, p.d > 0), metric=Scalar())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"metric": BFGS(tau=0.75)}, r"\(0.75, 1\]"),
        (lambda: {"metric": Scalar(tau=1.01)}, r"\(0.75, 1\]"),
        (lambda: {"metric": BFGS(delta=0.0)}, r"\(0, inf\)"),
        (lambda: {"metric": BFGS(damping=lambda k: 1.5)}, r"\[0, 1\]"),
        (lambda: {"metric": BFGS(initial=0.1)}, "λ_max"),
        (lambda: {"metric": BFGS(initial=np.eye(6))}, "B_0"),
        (lambda: {"metric": Scalar(xi=0.1)}, "λ_max"),
        (lambda: {"metric": Linearized(r=0.1)}, "β‖BᵀB‖"),
        (lambda: {"metric": Fixed(-50.0)}, "Condition 2.1"),
        (lambda: {"metric": Fixed(-0.1), "dual_step": 1.2}, "dual_step must be 1"),
        (lambda: {"metric": BFGS(), "dual_step": 1.2}, "dual_step must be 1"),
        (lambda: {"dual_step": 1.62}, "1.618"),
        (lambda: {"half_step": 1.0}, r"\[0, 1\)"),
        (lambda: {"S": -1.0}, "semidefinite"),
    ],
)
def test_unproved_parameters_are_refused_with_the_range(options, message):
    with pytest.raises(ValueError, match=message):
        vmip.solve(*Instance().arguments(), beta=BETA, **options())


def test_the_iteration_cycles_on_the_boundary_that_is_refused():
    """For x = 0 and x − y = 1 at β = 1, (y, λ) moves by a matrix with the eigenvalue −1."""

    def radius(T):
        return abs(np.linalg.eigvals(np.array([[T, -1], [T, T]]) / (1 + T))).max()

    def solve(T):
        return vmip.solve(Box(0, 0), L1(0.0), b=[1.0], metric=Fixed(T), beta=1.0, half_step=0)

    assert radius(-0.25) == pytest.approx(1) and radius(-0.24) < 1
    assert solve(-0.24).y == pytest.approx([-1], abs=1e-4)
    with pytest.raises(ValueError, match=r"Condition 2\.1"):
        solve(-0.25)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("spread", [0, 6])
def test_a_fixed_term_must_be_strictly_inside_in_every_direction(form, spread):
    rng, units = np.random.default_rng(0), np.logspace(-spread, spread, 6)
    X, B, root = (rng.standard_normal((rows, 6)) * units for rows in (9, 7, 5))
    edge = -X.T @ X / 2 - BETA * B.T @ B / 4

    def make(T):
        return vmip.Solver(L1(), LeastSquares(form(X), 1.0), B=form(B), beta=BETA, metric=Fixed(T))

    make(form(0.999 * edge))
    for T in (edge, edge + 0.01 * root.T @ root):
        with pytest.raises(ValueError, match=r"Condition 2\.1"):
            make(form(T))


@pytest.mark.parametrize(
    ("size", "metric"),
    [
        (3, Scalar(0.75 + 1e-12, xi=0.75)),
        (3, BFGS(0.75 + 1e-12, 1e-20, initial=0.75)),
        (3, BFGS(0.75 + 1e-12, 1e-20, initial=0.75 * np.eye(3))),
        (3, Linearized(0.75 + 1e-12, r=0.75 / (0.75 + 1e-12))),
        (5002, Scalar(0.755, xi=0.75)),
        (5002, Linearized(0.755, r=0.75 / 0.755)),
    ],
)
def test_no_allowance_for_rounding_reaches_three_quarters(size, metric):
    B = aslinearoperator(sparse.eye_array(size))
    with pytest.raises(ValueError, match="must"):
        vmip.Solver(L1(), Quadratic(None, np.zeros(size)), B=B, beta=1.0, metric=metric)


def test_the_boundary_of_s_is_allowed():
    """Part (a) of the condition is S + Σ/2 ⪰ 0, with equality."""
    X, d = np.array([[1.0, 1], [1, -1]]), [3.5, 2.5]
    result = vmip.solve(LeastSquares(X, d), L1(2.0), S=-X.T @ X / 2, beta=1.0, half_step=0)
    assert result.y == pytest.approx([2, 0], abs=1e-4)
    with pytest.raises(ValueError, match="semidefinite"):
        vmip.solve(LeastSquares(X, d), L1(2.0), S=-0.500001 * X.T @ X, beta=1.0)
