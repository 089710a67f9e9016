"""With plain=True, the iterates are those of the formulas, written here in NumPy."""

import numpy as np
import pytest
from numpy.linalg import eigvalsh, solve
from numpy.testing import assert_allclose
from scipy import sparse

import vmip
from vmip.functions import L1, LeastSquares, Quadratic
from vmip.metrics import BFGS, LBFGS, Exact, Fixed, Linearized, Scalar

STEPS, BETA, WEIGHT = 25, 1.7, 0.4


def soft(v, threshold):
    return np.sign(v) * np.maximum(np.abs(v) - threshold, 0)


def bfgs_update(B, s, l, c=1.0):
    return B + c * (np.outer(l, l) / (l @ s) - np.outer(B @ s, B @ s) / (s @ B @ s))


class Instance:
    """min WEIGHT · ‖x‖₁ + ½ ‖Xy − d‖² subject to Ax + By = b, with S = rI − βAᵀA."""

    def __init__(self, seed=0, samples=9):
        rng = np.random.default_rng(seed)
        self.A, self.B = rng.standard_normal((5, 7)), rng.standard_normal((5, 6))
        self.X, self.d = rng.standard_normal((samples, 6)), rng.standard_normal(samples)
        self.b, self.Q = rng.standard_normal(5), self.X.T @ self.X
        self.M = self.Q + BETA * self.B.T @ self.B
        self.top = eigvalsh(self.M)[-1]
        self.r = 1.2 * BETA * eigvalsh(self.A.T @ self.A)[-1]
        self.S = self.r * np.eye(7) - BETA * self.A.T @ self.A

    def arguments(self):
        return L1(WEIGHT), LeastSquares(self.X, self.d), self.A, self.B, self.b

    def transcribe(self, metric, learn=None, dual_step=1.0, half_step=0.0):
        A, B, b = self.A, self.B, self.b
        x, y, multiplier = np.zeros(7), np.zeros(6), np.zeros(5)
        for k in range(STEPS):
            pull = A.T @ (multiplier - BETA * (A @ x + B @ y - b))
            x = soft(x + pull / self.r, WEIGHT / self.r)
            multiplier = multiplier - half_step * BETA * (A @ x + B @ y - b)
            pull = B.T @ (multiplier - BETA * (A @ x + B @ y - b))
            s = -solve(metric, self.X.T @ (self.X @ y - self.d) - pull)
            y = y + s
            multiplier = multiplier - dual_step * BETA * (A @ x + B @ y - b)
            metric = learn(k, metric, s) if learn else metric
            yield np.concatenate([x, y, multiplier])

    def run(self, metric, **options):
        return iterates(*self.arguments(), metric=metric, S=self.S, **options)


def iterates(*arguments, steps=STEPS, **options):
    seen = []
    with pytest.warns(vmip.ConvergenceWarning):
        result = vmip.solve(
            *arguments,
            beta=BETA,
            plain=True,
            tol=0,
            max_iter=steps,
            callback=seen.append,
            **options,
        )
    assert np.array_equal(result.y, seen[-1].y)
    return np.array([np.concatenate([p.x, p.y, p.multiplier]) for p in seen])


def assert_same(actual, expected):
    assert_allclose(actual, list(expected), rtol=0, atol=1e-10)


@pytest.mark.parametrize(("dual_step", "half_step"), [(1, 0), (1.6, 0), (0.9, 0.7)])
def test_exact(dual_step, half_step):
    p, steps = Instance(), {"dual_step": dual_step, "half_step": half_step}
    assert_same(p.run(Exact(), **steps), p.transcribe(p.M, **steps))


def test_fixed():
    p = Instance()
    for T in (np.diag(np.arange(6.0)), -0.2 * p.M):
        assert_same(p.run(Fixed(T)), p.transcribe(p.M + T))


def test_scalar():
    p = Instance()
    assert_same(p.run(Scalar(0.8)), p.transcribe(0.8 * p.top * np.eye(6)))
    assert_same(p.run(Scalar(0.8, xi=2 * p.top)), p.transcribe(2 * p.top * np.eye(6)))


def test_linearized():
    p = Instance()
    r = 1.1 * BETA * eigvalsh(p.B.T @ p.B)[-1]
    assert_same(p.run(Linearized(0.8, r)), p.transcribe(p.Q + 0.8 * r * np.eye(6)))


@pytest.mark.parametrize("tau", [0.76, 1.0])
@pytest.mark.parametrize("start", ["default", "number", "diagonal", "matrix"])
def test_bfgs(tau, start):
    p, delta, damping = Instance(), 0.01, lambda k: 0.9**k
    diagonal = (p.top + 1) * np.arange(1.0, 7.0)
    initial, first = {
        "default": (None, tau * (p.top + delta) * np.eye(6)),
        "number": (2 * p.top, 2 * p.top * np.eye(6)),
        "diagonal": (diagonal, np.diag(diagonal)),
        "matrix": (p.M + np.eye(6),) * 2,
    }[start]

    def learn(k, B, s):
        return bfgs_update(B, s, p.M @ s + delta * s, damping(k))

    assert_same(p.run(BFGS(tau, delta, damping, initial)), p.transcribe(first, learn))


def test_lbfgs():
    p, steps = Instance(), []

    def learn(k, B, s):
        steps.append(s)
        B = p.top * np.eye(6)
        for old in steps[-3:]:
            B = bfgs_update(B, old, p.M @ old)
        return B

    assert_same(p.run(LBFGS(3)), p.transcribe(p.top * np.eye(6), learn))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("shape", [(40, 90), (90, 40)])
def test_classical_lasso_on_either_side(shape, form):
    rng = np.random.default_rng(1)
    X, d = rng.standard_normal(shape) * (rng.random(shape) < 0.1), rng.standard_normal(shape[0])
    y = multiplier = np.zeros(shape[1])
    for actual in iterates(L1(WEIGHT), LeastSquares(form(X), d), metric=Exact()):
        x = soft(y + multiplier / BETA, WEIGHT / BETA)
        y = solve(X.T @ X + BETA * np.eye(shape[1]), X.T @ d + BETA * x - multiplier)
        multiplier = multiplier - BETA * (x - y)
        assert_same(actual, np.concatenate([x, y, multiplier]))


def test_quadratic_f_takes_a_solve():
    p = Instance()
    P = np.eye(7) + np.ones((7, 7))
    arguments = Quadratic(P, np.arange(7.0)), *p.arguments()[1:]
    y, multiplier = np.zeros(6), np.zeros(5)
    for actual in iterates(*arguments, metric=Exact()):
        pull = p.A.T @ (multiplier - BETA * (p.B @ y - p.b))
        x = solve(P + BETA * p.A.T @ p.A, pull - np.arange(7.0))
        y = solve(p.M, p.X.T @ p.d + p.B.T @ (multiplier - BETA * (p.A @ x - p.b)))
        multiplier = multiplier - BETA * (p.A @ x + p.B @ y - p.b)
        assert_same(actual, np.concatenate([x, y, multiplier]))
