"""What a solve finds out as it goes: extrapolation, penalties, matrices and certificates."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator
from sklearn.datasets import load_breast_cancer

import vmip
from vmip._admm.anderson import Anderson
from vmip.functions import (
    L1,
    Box,
    Custom,
    GroupL2,
    Hinge,
    L2Ball,
    LeastSquares,
    Logistic,
    NonNegative,
    Quadratic,
    Simplex,
    SquaredL2,
)
from vmip.metrics import LBFGS

MEMORY = 10


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def cancer():
    """The columns are raw: their sizes span five powers of ten."""
    X, target = load_breast_cancer(return_X_y=True)
    return X, 2.0 * target - 1


def optimum(objective):
    return cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL)


def contraction(rng, n):
    """Return M and c, for a map t ← Mt + c that converges slowly."""
    basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
    return basis * np.linspace(-0.9, 0.95, n) @ basis.T, rng.standard_normal(n)


def test_anderson_is_type_two(rng):
    """The first value only starts the iteration, and mixing waits for two differences."""
    (M, c), anderson = contraction(rng, 50), Anderson(50)
    t, values, residuals = anderson.next_argument(c), [], []
    for _ in range(2 * MEMORY + 5):
        expected = value = M @ t + 0.02 * np.sin(t) + c
        values, residuals = [*values[-MEMORY:], value], [*residuals[-MEMORY:], value - t]
        if len(values) > 2:
            weights = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1])[0]
            expected = value - weights @ np.diff(values, axis=0)
        t = anderson.next_argument(value)
        assert_allclose(t, expected, rtol=0, atol=1e-6 * np.linalg.norm(residuals[-1]))


@pytest.mark.parametrize("n", [2, 5, 8])
def test_anderson_solves_a_small_linear_problem_in_as_many_steps(n, rng):
    (M, c), anderson = contraction(rng, n), Anderson(n)
    t = plain = np.zeros(n)
    for _ in range(n + 3):
        t, plain = anderson.next_argument(M @ t + c), M @ plain + c
    expected = np.linalg.solve(np.eye(n) - M, c)
    assert np.linalg.norm(t - expected) < 1e-6 * np.linalg.norm(plain - expected)


@pytest.mark.parametrize("jump", [100.0, np.nan])
def test_anderson_takes_back_a_step_that_made_the_residual_grow(jump, rng):
    (M, c), anderson, t = contraction(rng, 20), Anderson(20), np.zeros(20)
    for _ in range(6):
        value = M @ t + c
        t = anderson.next_argument(value)
    assert not np.allclose(t, value)
    assert_array_equal(anderson.next_argument(t + jump), value)
    assert_array_equal(anderson.next_argument(M @ value + c), M @ value + c)
    t = M @ value + c
    for _ in range(80):
        t = anderson.next_argument(M @ t + c)
    assert_allclose(t, np.linalg.solve(np.eye(20) - M, c), atol=1e-6)


def test_l1_logistic_on_raw_data(cancer):
    (X, labels), w = cancer, cp.Variable(30)
    result = vmip.solve(L1(1.0), Logistic(X, labels))
    expected = optimum(cp.sum(cp.logistic(-(labels[:, None] * X) @ w)) + cp.norm1(w))
    assert (result.status, result.metric) == ("solved", "BFGS")
    assert result.objective == pytest.approx(expected, rel=1e-5)
    assert result.iterations <= 150


@pytest.mark.parametrize("finish", [True, False])
@pytest.mark.parametrize("kinked", [False, True])
def test_svm_on_raw_data(kinked, finish, cancer):
    (X, labels), w = cancer, cp.Variable(30)
    margins = labels[:, None] * X
    g, penalty = (L1(1.0), cp.norm1(w)) if kinked else (SquaredL2(), cp.sum_squares(w) / 2)
    result = vmip.solve(Hinge(), g, B=-margins, finish=finish)
    objective = cp.sum(cp.pos(1 - margins @ w)) + penalty
    expected = optimum(objective)
    w.value = result.y
    assert result.status == "solved"
    assert objective.value == pytest.approx(expected, rel=1e-4)
    assert result.iterations <= 600


@pytest.mark.parametrize("beta", [0.3, 40.0])
@pytest.mark.parametrize("loss", [LeastSquares, Logistic])
def test_a_fixed_beta_stays(beta, loss, rng):
    g = loss(rng.standard_normal((60, 10)), rng.choice([-1.0, 1.0], 60))
    result = vmip.solve(L1(2.0), g, beta=beta, history=True)
    assert (result.status, result.beta, result.work["penalty_updates"]) == ("solved", beta, 0)
    assert_array_equal(result.history["beta"], beta)
    assert result.objective == pytest.approx(vmip.solve(L1(2.0), g).objective, rel=1e-5)


@pytest.mark.parametrize("kind", ["Solver", "QP"])
def test_a_pickle_keeps_the_learned_penalties(kind, rng):
    A = rng.standard_normal((80, 30)) * 10 ** rng.uniform(-1, 1, 30)
    q = 10 * rng.standard_normal(30)
    new = q + 0.01 * rng.standard_normal(30)

    def make(q):
        if kind == "QP":
            return vmip.QP(np.eye(30), q, A, -1.0, 1.0, finish=False)
        return vmip.Solver(Box(-1.0, 1.0), Quadratic(np.eye(30), q), B=-A, finish=False)

    original = make(q)
    assert original.solve().work["penalty_updates"] > 0
    copy = pickle.loads(pickle.dumps(original))
    original.update(q=new)
    copy.update(q=new)
    expected, found, cold = original.solve(), copy.solve(), make(new).solve()
    assert found.iterations == expected.iterations < cold.iterations
    assert_allclose(found.x, expected.x, atol=1e-9)
    assert found.objective == pytest.approx(cold.objective, rel=1e-5)


class Counted(LinearOperator):
    """It counts its products, and apart from those the ones that read a row or a column."""

    def __init__(self, matrix):
        super().__init__(float, matrix.shape)
        self.matrix, self.calls, self.lines = matrix, 0, 0

    def _times(self, matrix, v):
        self.calls += 1
        self.lines += np.count_nonzero(v) == 1 and v.sum() == 1
        return matrix @ v

    def _matvec(self, v):
        return self._times(self.matrix, v)

    def _rmatvec(self, v):
        return self._times(self.matrix.T, v)


def regression(rng, condition, m=260, n=200):
    left, right = (np.linalg.qr(rng.standard_normal((k, n)))[0] for k in (m, n))
    return left * np.geomspace(1, 1 / condition, n) @ right, rng.standard_normal(m)


@pytest.mark.parametrize(("condition", "lines"), [(2, 0), (1e3, 200)])
def test_an_operator_is_formed_only_if_lbfgs_is_slow(condition, lines, rng):
    X, d = regression(rng, condition)
    operator = Counted(X)
    solver = vmip.Solver(L1(1e-4), LeastSquares(operator, d))
    assert operator.lines == 0
    result = solver.solve()
    assert (result.status, result.metric) == ("solved", "Exact" if lines else "LBFGS")
    assert operator.lines == lines
    assert operator.calls <= 600
    expected = vmip.solve(L1(1e-4), LeastSquares(X, d))
    assert result.objective == pytest.approx(expected.objective, rel=1e-5)


def test_an_operator_is_not_formed_for_a_given_metric(rng):
    X, d = regression(rng, 1e3)
    operator = Counted(X)
    result = vmip.solve(L1(1e-4), LeastSquares(operator, d), metric=LBFGS(), tol=1e-4)
    assert (result.status, result.metric, operator.lines) == ("solved", "LBFGS", 0)
    assert result.iterations > X.shape[1]


def custom_ball():
    def value(x):
        return 0.0 if np.linalg.norm(x) <= 1 + 1e-9 else np.inf

    return Custom(value, prox=lambda v, step: v / max(np.linalg.norm(v), 1))


def custom_norm():
    return Custom(np.linalg.norm, prox=lambda v, step: v - step * v / max(np.linalg.norm(v), step))


UNIT = np.array([1.0, 2.0, 2.0, 4.0]) / 5
X_SMALL, LABELS = np.array([[1.0, 2.0], [-1.0, 0.5], [2.0, -1.0]]), np.array([1.0, -1.0, -1.0])


def apart(g, s):
    """y₀ ≥ s, and y₀ ≤ 1."""
    B = -np.array([[1.0, 0.0], [-1.0, 0.0]])
    return NonNegative(), g, None, B, [-s, 1.0]


# Each has a point if s < 1, and none if s > 1.
INFEASIBLE = {
    "ball and box": lambda s: (L2Ball(), Box(s * UNIT, None)),
    "two balls": lambda s: (L2Ball(), L2Ball(), None, None, 2 * s * UNIT),
    "custom ball": lambda s: (custom_ball(), Box(s * UNIT, None)),
    "groups": lambda s: apart(GroupL2(2), s),
    "logistic": lambda s: apart(Logistic(X_SMALL, LABELS), s),
}
# Each has a least value if s < 1, and none if s > 1.
UNBOUNDED = {
    "groups": lambda s: (GroupL2(4), Quadratic(None, s * UNIT)),
    "custom norm": lambda s: (custom_norm(), Quadratic(None, s * UNIT)),
    "logistic": lambda s: (Quadratic(None, [s, 0.5]), Logistic(None, [1.0, 1.0])),
    "ball": lambda s: (
        L2Ball(),
        Quadratic(None, [1.0, 1.0]),
        None,
        -np.array([[1.0, 0.0], [0.0, max(1 - s, 0.0)]]),
    ),
}


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(name):
    assert vmip.solve(*INFEASIBLE[name](1.01)).status == "infeasible"


@pytest.mark.parametrize("name", INFEASIBLE)
def test_barely_feasible(name):
    f, g, _, B, b = (*INFEASIBLE[name](0.99), None, None, None)[:5]
    result = vmip.solve(f, g, None, B, b)
    assert result.status == "solved"
    assert np.isfinite(result.objective)
    image = -result.y if B is None else B @ result.y
    assert_allclose(result.x + image, 0.0 if b is None else b, atol=1e-5)


@pytest.mark.parametrize("name", UNBOUNDED)
def test_unbounded(name):
    assert vmip.solve(*UNBOUNDED[name](1.01)).status == "unbounded"


@pytest.mark.parametrize("name", UNBOUNDED)
def test_barely_bounded(name):
    entropies = -0.99 * np.log(0.99) - 0.01 * np.log(0.01) + np.log(2)
    expected = {"logistic": entropies, "ball": -np.hypot(1, 100)}.get(name, 0.0)
    result = vmip.solve(*UNBOUNDED[name](0.99))
    assert result.status == "solved"
    assert result.objective == pytest.approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("finish", [True, False])
@pytest.mark.parametrize("diagonal", ["identity", "multiple", "general"])
def test_the_multiplier_of_a_simplex(diagonal, finish, rng):
    n, total = 12, 2.5
    general = rng.choice([-1.0, 1.0], n) * 10 ** rng.uniform(-1, 1, n)
    a = {"identity": np.ones(n), "multiple": np.full(n, -3.0), "general": general}[diagonal]
    X, d = rng.standard_normal((30, n)), rng.standard_normal(30)
    B, (b, new) = np.eye(n) + 0.1 * rng.standard_normal((n, n)), 0.2 * rng.standard_normal((2, n))

    def make(b):
        g = LeastSquares(X, d)
        return vmip.Solver(Simplex(total), g, np.diag(a), B, b, tol=1e-9, finish=finish)

    def assert_optimal(result, b):
        """Bᵀλ is g's gradient, and Aᵀλ is largest on the support of x."""
        x, y, pull = result.x, result.y, a * result.multiplier
        assert result.status == "solved"
        assert x.min() >= 0 and x.sum() == pytest.approx(total)
        assert_allclose(a * x + B @ y, b, atol=1e-6)
        assert_allclose(B.T @ result.multiplier, X.T @ (X @ y - d), atol=1e-5)
        assert 0 < np.count_nonzero(x > 1e-6) < n
        assert_allclose(pull[x > 1e-6], pull.max(), atol=1e-5)

    solver = make(b)
    first = solver.solve()
    assert_optimal(first, b)
    solver.update(b=new)
    assert_optimal(solver.solve(), new)
    assert_optimal(make(new).solve(warm_start=first), new)
    again = make(b).solve(warm_start=first)
    assert_optimal(again, b)
    assert again.iterations < first.iterations
