"""One harness for every function: its prox, value and gradient against CVXPY and each other."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from problems import optimum
from scipy import sparse

from vmip import functions as F

N = 6
rng = np.random.default_rng(0)
X, d, weight = rng.standard_normal((8, N)), rng.standard_normal(8), rng.random(N)
labels, counts, offset = np.sign(d), rng.poisson(2, 8), rng.standard_normal(N)
weight[2] = 0


def square(x):
    return x[:4].reshape((2, 2), order="C")


def in_a_corner(h):
    return F.BlockSum([h, F.Zero()], [4, N - 4])


# Each function, with its value and its constraints as CVXPY states them.
CASES = {
    "zero": (F.Zero(), lambda x: [0 * cp.sum(x)]),
    "l1": (F.L1(weight), lambda x: [weight @ cp.abs(x)]),
    "squared": (F.SquaredL2(weight), lambda x: [weight @ cp.square(x) / 2]),
    "elastic": (
        F.ElasticNet(2, l1_ratio=0.3),
        lambda x: [0.6 * cp.norm1(x) + 0.7 * cp.sum_squares(x)],
    ),
    "groups": (
        F.GroupL2([[0, 3], [1, 5]], [1, 2]),
        lambda x: [cp.norm(x[[0, 3]]) + 2 * cp.norm(x[[1, 5]])],
    ),
    "labels": (
        F.GroupL2(list("babbba"), [1, 2]),
        lambda x: [cp.norm(x[[1, 5]]) + 2 * cp.norm(x[[0, 2, 3, 4]])],
    ),
    "runs": (F.GroupL2(3), lambda x: [cp.norm(x[:3]) + cp.norm(x[3:])]),
    "box": (F.Box(-0.3, weight), lambda x: [0, x >= -0.3, x <= weight]),
    "positive": (F.NonNegative(), lambda x: [0, x >= 0]),
    "simplex": (F.Simplex(2.0), lambda x: [0, x >= 0, cp.sum(x) == 2]),
    "ball": (F.L2Ball(0.7), lambda x: [0, cp.norm(x) <= 0.7]),
    "hinge": (F.Hinge(weight), lambda x: [weight @ cp.pos(1 - x)]),
    "quantile": (F.Quantile(0.8), lambda x: [cp.sum(cp.maximum(0.8 * x, -0.2 * x))]),
    "nuclear": (
        F.NuclearNorm((2, 3), 0.8),
        lambda x: [0.8 * cp.normNuc(x.reshape((2, 3), order="C"))],
    ),
    "huber": (F.Huber(delta=0.5), lambda x: [cp.sum(cp.huber(x, 0.5)) / 2]),
    "huber X": (F.Huber(X, d), lambda x: [cp.sum(cp.huber(X @ x - d)) / 2]),
    "squares": (F.LeastSquares(X, d), lambda x: [cp.sum_squares(X @ x - d) / 2]),
    "diagonal": (
        F.LeastSquares(sparse.diags_array(offset), weight),
        lambda x: [cp.sum_squares(cp.multiply(offset, x) - weight) / 2],
    ),
    "quadratic": (
        F.Quadratic(np.triu(X.T @ X), offset),
        lambda x: [cp.sum_squares(X @ x) / 2 + offset @ x],
    ),
    "linear": (F.Quadratic(None, offset), lambda x: [offset @ x]),
    "logistic": (
        F.Logistic(None, labels[:N]),
        lambda x: [cp.sum(cp.logistic(-cp.multiply(labels[:N], x)))],
    ),
    "logistic X": (
        F.Logistic(X, labels > 0),
        lambda x: [cp.sum(cp.logistic(-cp.multiply(labels, X @ x)))],
    ),
    "poisson": (F.Poisson(None, counts[:N]), lambda x: [cp.sum(cp.exp(x)) - counts[:N] @ x]),
    "poisson X": (F.Poisson(X, counts), lambda x: [cp.sum(cp.exp(X @ x)) - counts @ X @ x]),
    "blocks": (
        F.BlockSum([F.NonNegative(), F.LeastSquares(X[:, :4], d)], [2, 4]),
        lambda x: [cp.sum_squares(X[:, :4] @ x[2:] - d) / 2, x[:2] >= 0],
    ),
    "cost": (F.Linear(offset), lambda x: [offset @ x]),
    "norm": (F.L2Norm(1.5), lambda x: [1.5 * cp.norm(x)]),
    "max": (F.MaxNorm(1.5), lambda x: [1.5 * cp.norm_inf(x)]),
    "l1 ball": (F.L1Ball(1.5), lambda x: [0, cp.norm1(x) <= 1.5]),
    "sorted": (F.SortedL1(np.sort(weight)[::-1]), lambda x: [cp.dotsort(cp.abs(x), weight)]),
    "divergence": (F.KullbackLeibler(counts[:N]), lambda x: [cp.sum(cp.kl_div(counts[:N], x))]),
    "entropy": (F.Entropy(), lambda x: [-cp.sum(cp.entr(x))]),
    "variation": (F.TotalVariation(N, 0.4), lambda x: [0.4 * cp.tv(x)]),
    "image": (
        F.TotalVariation((2, 3), 0.4),
        lambda x: [0.4 * (cp.tv(x.reshape((2, 3), order="C")) + cp.tv(x[3:]) + cp.tv(x[2::3]))],
    ),
    "second order": (F.SecondOrderCone(), lambda x: [0, cp.norm(x[1:]) <= x[0]]),
    "exponential": (F.ExponentialCone(), lambda x: [0, cp.ExpCone(x[::3], x[1::3], x[2::3])]),
    "semidefinite": (
        in_a_corner(F.SemidefiniteCone(2)),
        lambda x: [0, square(x) >> 0, x[1] == x[2]],
    ),
    "log det": (in_a_corner(F.NegativeLogDet(2)), lambda x: [-cp.log_det(square(x)), x[1] == x[2]]),
    "sum": (F.L1(0.3) + F.L2Norm(), lambda x: [0.3 * cp.norm1(x) + cp.norm(x)]),
    "tilted": (
        F.L1(0.3) + F.Linear(offset) + F.SquaredL2(weight),
        lambda x: [0.3 * cp.norm1(x) + offset @ x + weight @ cp.square(x) / 2],
    ),
    "smooth sum": (
        F.Huber(X, d) + F.SquaredL2(),
        lambda x: [(cp.sum(cp.huber(X @ x - d)) + cp.sum_squares(x)) / 2],
    ),
    "composition": (F.L1(0.2).shift(d) @ X, lambda x: [0.2 * cp.norm1(X @ x - d)]),
    "own prox": (
        F.Custom(lambda x: abs(x).sum(), prox=lambda v, t: v - v.clip(-t, t)),
        lambda x: [cp.norm1(x)],
    ),
    "own gradient": (
        F.Custom(lambda x: np.sum(x**4), gradient=lambda x: 4 * x**3),
        lambda x: [cp.sum(x**4)],
    ),
}
SMOOTH = [name for name, (h, _) in CASES.items() if h._kernel(N).smooth]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("factor", "shift"), [(1, 0 * offset), (2.5, offset)])
def test_prox_and_value_agree_with_cvxpy(name, factor, shift):
    h, model = CASES[name]
    h = (np.float64(factor) * h).shift(shift) if factor != 1 else h
    v, x = np.array([2.0, -1.5, 0.3, 0.1, -0.2, 1.1]), cp.Variable(N)
    value, *constraints = model(x - shift)
    best = optimum(factor * value + cp.sum_squares(x - v) / 1.4, *constraints)
    point = h.prox(v, 0.7)
    assert_allclose(point, x.value, atol=1e-4)
    assert h(point) + np.sum((point - v) ** 2) / 1.4 == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("name", CASES)
@given(st.integers(0, 10**6), st.floats(-2, 2), st.floats(-2, 2))
def test_prox_reveals_a_subgradient(name, seed, log_step, log_size):
    h, rng, step = CASES[name][0], np.random.default_rng(seed), 10**log_step
    v = 10**log_size * rng.standard_normal(N)
    point = h.prox(v, step)
    slope, value = (v - point) / step, h(point)
    assert np.isfinite(value)
    for distance in (1e-3, 1.0):
        other = h.prox(point + distance * rng.standard_normal(N), 1e-9)
        assert h(other) >= value + slope @ (other - point) - 1e-9 * (1 + abs(value))
    if name in SMOOTH:
        assert_allclose(h.gradient(point), slope, atol=1e-8 * (1 + abs(v).max() / step))


@pytest.mark.parametrize("name", SMOOTH)
def test_gradient_is_the_derivative(name):
    h = 3 * CASES[name][0].shift(offset)
    differences = [(h(weight + 1e-6 * e) - h(weight - 1e-6 * e)) / 2e-6 for e in np.eye(N)]
    assert_allclose(h.gradient(weight), differences, rtol=1e-6, atol=1e-6)


def test_zeros_and_bounds_are_exact():
    assert_array_equal(F.GroupL2(2).prox(np.zeros(4)), 0)
    assert_array_equal(F.L1().shift(0.1).prox([0.3, -0.7]), 0.1)
    assert_array_equal(F.Shifted(2 * F.Box(0.1, 0.2), 0.7).prox([-5, 5]), [0.1 + 0.7, 0.2 + 0.7])
    assert_array_equal(F.Simplex().prox([1e18, 0.0]), [1, 0])


def test_large_arguments_do_not_overflow():
    assert F.Logistic(None, [1, -1])([1e4, 1e4]) == 1e4
    point = F.Poisson(None, [1.0]).prox([1e4])
    assert point + np.exp(point) - 1 == pytest.approx(1e4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: F.L1(-1), "weight"),
        (lambda: F.L1([1, np.nan]), "weight"),
        (lambda: F.L1("big"), "weight"),
        (lambda: F.Box(1, 0), "lower"),
        (lambda: F.Box([0, 0], [1, 1, 1]), "upper"),
        (lambda: F.GroupL2([[0, 1], [1, 2]]), "overlap"),
        (lambda: F.GroupL2([[0, 9]]).prox([1.0, 2.0]), "index"),
        (lambda: F.LeastSquares(X, d[1:]), "d must have 8"),
        (lambda: F.LeastSquares(X * 1j, d), "X"),
        (lambda: F.Logistic(X, counts + 2), "labels"),
        (lambda: F.Poisson(X, -counts), "counts"),
        (lambda: F.Quadratic(np.diag([1, -0.01])), "convex"),
        (lambda: F.Quadratic(sparse.csr_array([[1.0, 2.0], [2.0, 1.0]])), "convex"),
        (lambda: F.Quadratic([[2, 1], [0.5, 2]]), "symmetric"),
        (lambda: F.BlockSum([F.L1(), F.Zero()]), "sizes"),
        (lambda: F.Custom(sum), "prox"),
        (lambda: F.Custom(sum, prox=lambda v, t: v[1:]).prox([1.0, 2.0]), "2 entries"),
        (lambda: -1 * F.L1(), "factor"),
        (lambda: F.L1().gradient([1.0]), "no gradient"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
