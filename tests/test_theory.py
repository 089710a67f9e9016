"""What Gu and Yamashita prove is true of the compiled iteration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import eigvalsh
from scipy.linalg import block_diag
from test_iterates import BETA, Instance, iterates

import vmip
from vmip.diagnostics import check_condition
from vmip.functions import L1, LeastSquares, Logistic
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
