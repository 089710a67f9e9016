"""Well-conditioned problems with one answer, and the changes that must leave that answer alone.

A change is a method that takes a random generator and a size. The changed problem remembers enough
to map its answer back to the first problem's units.
"""

from dataclasses import dataclass, replace
from functools import cache

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

QUANTILE, DELTA = 0.3, 1.0


def minimizer(variable, objective, *constraints):
    """Return Clarabel's answer."""
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
    assert problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return variable.value


def one_entry(rng, length, size):
    """Return ones, but for one entry of this size."""
    return np.where(np.arange(length) == rng.integers(length), size, 1.0)


@dataclass(frozen=True, kw_only=True)
class Problem:
    answer: np.ndarray | None
    status: str = "solved"
    unit: np.ndarray | float = 1.0
    origin: np.ndarray | float = 0.0
    # A problem that is solved first, and the way from it to this one.
    earlier: "Problem | None" = None
    route: str | None = None

    def back(self, x):
        return (x - self.origin)[: len(self.answer)] * self.unit

    def unchanged(self, rng, size):
        return self

    def updated(self, rng, size):
        return replace(self, earlier=self.other(rng, size), route="update")

    def pickled(self, rng, size):
        return replace(self, earlier=self.other(rng, size), route="pickle")

    def warm(self, rng, size):
        return replace(self, earlier=self.other(rng, size), route="warm start")

    def new_matrices(self, rng, size):
        return replace(self, earlier=self.other(rng, 1.0).column(rng, size), route="matrices")


@dataclass(frozen=True, kw_only=True)
class Program(Problem):
    """Minimize ½ xᵀPx + qᵀx subject to l ≤ Ax ≤ u."""

    P: np.ndarray
    q: np.ndarray
    A: np.ndarray
    l: np.ndarray
    u: np.ndarray
    multipliers: np.ndarray | None = None
    row_unit: np.ndarray | float = 1.0

    def column(self, rng, size):
        s = one_entry(rng, len(self.q), size)
        return replace(self, P=s[:, None] * self.P * s, q=s * self.q, A=self.A * s, unit=s)

    def row(self, rng, size):
        s = one_entry(rng, len(self.l), size)
        return replace(self, A=s[:, None] * self.A, l=s * self.l, u=s * self.u, row_unit=s)

    def _beside(self, P, q, A, l, u):
        vectors = {"q": np.r_[self.q, q], "l": np.r_[self.l, l], "u": np.r_[self.u, u]}
        return replace(self, P=block_diag(self.P, P), A=block_diag(self.A, A), **vectors)

    def joined(self, rng, size):
        other = program("QP" if self.P.any() else "LP", int(rng.integers(100)))
        return self._beside(other.P, size * other.q, other.A, size * other.l, size * other.u)

    def fixed(self, rng, size):
        return self._beside(float(self.P.any()), 1.0, 1.0, size, size)

    def fixed_in_rows(self, rng, size):
        """The fixed variable enters the other rows, whose bounds make up for it."""
        new, column = self.fixed(rng, size), np.r_[rng.integers(-1, 2, len(self.l)), 0]
        A = np.c_[new.A[:, :-1], new.A[:, -1] + column]
        return replace(new, A=A, l=new.l + size * column, u=new.u + size * column)

    def moved(self, rng, size):
        origin = size * rng.uniform(-1, 1, len(self.q))
        q, rows = self.q - self.P @ origin, self.A @ origin
        return replace(self, q=q, l=self.l + rows, u=self.u + rows, origin=origin)

    def loose_bounds(self, rng, size):
        """They leave out the first variable, along which an unbounded problem falls."""
        n = len(self.q)
        rows = np.vstack([np.eye(n)[1:], np.r_[0, rng.uniform(-1, 1, n - 1)]])
        far = np.full(n, 20 + size)
        lower = np.where(rng.random(n) < 0.5, -far, -np.inf)
        A = np.vstack([self.A, rows])
        return replace(self, A=A, l=np.r_[self.l, lower], u=np.r_[self.u, far])

    def other(self, rng, size):
        return replace(self, q=size * rng.standard_normal(len(self.q)))

    def new_bounds(self, rng, size):
        earlier = replace(self.other(rng, size), l=size * self.l, u=size * self.u)
        return replace(self, earlier=earlier, route="bounds")


@cache
def program(kind, seed, n=6):
    """Plant an answer, with multipliers and slacks near 1 and well-conditioned active rows."""
    rng = np.random.default_rng(seed)
    # The first n rows are general, and the last n bound the variables.
    active = np.r_[0, 1, n + 1] if kind == "QP" else np.r_[: n - 2, n + 1, n + 2]
    A = np.ones((2 * n, n))
    while np.linalg.cond(A[active]) > 5:
        A = np.vstack([rng.standard_normal((n, n)) / n**0.5, np.eye(n)])
    root = rng.standard_normal((n, n))
    P = (root @ root.T / n + np.eye(n)) * (kind != "LP")
    x, y = rng.uniform(-1, 1, n), np.zeros(2 * n)
    y[active] = rng.choice([-1, 1], len(active)) * rng.uniform(0.5, 1.5, len(active))
    l = A @ x - rng.uniform(0.5, 1.5, 2 * n) * (y >= 0)
    u = A @ x + rng.uniform(0.5, 1.5, 2 * n) * (y <= 0)
    l[0] = u[0] = A[0] @ x
    l[n - 1], u[n - 2] = -np.inf, np.inf
    q = -P @ x - A.T @ y
    if kind in ("QP", "LP"):
        return Program(P=P, q=q, A=A, l=l, u=u, answer=x, multipliers=y)
    if kind == "infeasible":  # a sum of three rows must exceed the sum of their upper bounds
        A, l, u = np.vstack([A, A[:3].sum(axis=0)]), np.r_[l, u[:3].sum() + 1], np.r_[u, np.inf]
    else:  # the objective falls along a ray that P does not see, and that no bound stops
        ray = np.eye(n)[0]
        P, q = P * np.outer(1 - ray, 1 - ray), np.r_[-1.0, q[1:]]
        A[:2, 0] = 0
        l[:2], u[:2] = A[:2] @ x - [0, 1], A[:2] @ x + [0, 1]
        l, u = np.where(A[:, 0] < 0, -np.inf, l), np.where(A[:, 0] > 0, np.inf, u)
    return Program(P=P, q=q, A=A, l=l, u=u, answer=x, status=kind)


@dataclass(frozen=True, kw_only=True)
class Fit(Problem):
    """Minimize loss(Xw − d) + Σ weights_g ‖(Dw)_g‖₂ subject to l ≤ Ew ≤ u, at w = x − origin.

    The first column of X is ones, and has no penalty. The logistic loss has labels and no d.
    """

    loss: str
    X: np.ndarray
    d: np.ndarray
    D: np.ndarray
    groups: np.ndarray
    weights: np.ndarray
    E: np.ndarray
    l: np.ndarray
    u: np.ndarray
    # One row of the constraints, at this share of the way down, is to be multiplied by a size.
    scaled_row: tuple[float, float] = (0.0, 1.0)
    # The intercept has lost this much of each coefficient.
    offsets: np.ndarray | float = 0.0

    @property
    def direct(self):
        """Whether the penalty acts on w itself."""
        return np.array_equal(self.D, np.eye(self.X.shape[1]))

    @property
    def grouped(self):
        return len(self.weights) < len(self.groups)

    def row_units(self, rows):
        share, size = self.scaled_row
        return np.where(np.arange(rows) == int(share * rows), size, 1.0)

    def back(self, x):
        w = super().back(x)
        return np.r_[w[0] + np.sum(self.offsets * w), w[1:]]

    def column(self, rng, size):
        """The columns of a group can only be rescaled together."""
        if self.direct:
            each = np.r_[1, one_entry(rng, len(self.weights) - 1, size)]
            s, penalty = each[self.groups], {"weights": each * self.weights}
        else:
            s = np.r_[1, one_entry(rng, self.X.shape[1] - 1, size)]
            penalty = {"D": self.D * s}
        return replace(self, X=self.X * s, E=self.E * s, unit=s, **penalty)

    def row(self, rng, size):
        return replace(self, scaled_row=(rng.random(), size))

    def joined(self, rng, size):
        """The second problem has larger data, or for the logistic loss larger columns."""
        stretch, data = (size, 1.0) if self.loss == "logistic" else (1.0, size)
        weights = self.weights * (size if self.loss in ("squares", "logistic") else 1.0)
        return replace(
            self,
            X=block_diag(self.X, stretch * self.X[::-1]),
            d=np.r_[self.d, data * self.d[::-1]],
            D=block_diag(self.D, self.D),
            groups=np.r_[self.groups, self.groups + len(self.weights)],
            weights=np.r_[self.weights, weights],
            E=block_diag(self.E, self.E),
            l=np.r_[self.l, data * self.l],
            u=np.r_[self.u, data * self.u],
        )

    def fixed(self, rng, size):
        return replace(
            self,
            X=np.c_[self.X, np.zeros(len(self.d))],
            D=block_diag(self.D, 1.0),
            groups=np.r_[self.groups, len(self.weights)],
            weights=np.r_[self.weights, 1.0],
            E=block_diag(self.E, 1.0),
            l=np.r_[self.l, size],
            u=np.r_[self.u, size],
        )

    def moved(self, rng, size):
        return replace(self, origin=size * rng.uniform(-1, 1, self.X.shape[1]))

    def moved_response(self, rng, size):
        return replace(self, d=self.d + size, origin=size * np.eye(self.X.shape[1])[0])

    def moved_columns(self, rng, size):
        offsets = size * np.r_[0, rng.uniform(-1, 1, self.X.shape[1] - 1)]
        return replace(self, X=self.X + offsets, offsets=offsets)

    def loose_bounds(self, rng, size):
        rows = np.eye(self.X.shape[1])[1:]
        far = np.full(len(rows), 20 + size)
        E = np.vstack([self.E, rows])
        return replace(self, E=E, l=np.r_[self.l, -far], u=np.r_[self.u, far])

    def outlier(self, rng, size):
        """The first two responses are outliers already."""
        return replace(self, d=self.d * np.r_[one_entry(rng, 2, size), np.ones(len(self.d) - 2)])

    def other(self, rng, size):
        d = rng.permutation(self.d) * (1.0 if self.loss == "logistic" else size)
        grows = self.loss == "squares" or (self.loss == "logistic" and size > 1)
        return replace(self, d=d, weights=self.weights * (size if grows else 2.0))


@cache
def fit(loss, penalty, seed, rows=41, n=7):
    rng = np.random.default_rng(seed)
    X = np.c_[np.ones(rows), rng.standard_normal((rows, n - 1))]
    d = X @ [0.5, 1, 1, 0, 0, -1, -1] + rng.standard_normal(rows) * (2 if loss == "logistic" else 1)
    if loss == "logistic":
        d = np.sign(d)
    elif loss != "squares":
        d[:2] = 30, -30
    D = np.diff(np.eye(n)[1:], axis=0) if penalty == "fused" else np.eye(n)
    groups = (np.arange(n) + 1) // 2 if penalty == "groups" else np.arange(len(D))
    weights = rng.uniform(1, 2, groups[-1] + 1) * (4 if loss == "squares" else 1.5)
    weights[0] *= penalty == "fused"
    E, l, u = np.zeros((0, n)), np.zeros(0), np.zeros(0)
    if penalty == "constrained":
        E = np.array([[0, 1, 1, 1, 1, 1, 1], [0, 1, 1, 0, 0, -1, 0], np.eye(n)[-1]])
        l, u = np.array([0.5, -np.inf, -0.25]), np.array([0.5, 1.5, np.inf])

    w = cp.Variable(n)
    r = d - X @ w
    total = {
        "squares": cp.sum_squares(r) / 2,
        "huber": cp.sum(cp.huber(r, DELTA)) / 2,
        "quantile": cp.sum(cp.maximum(QUANTILE * r, (QUANTILE - 1) * r)),
        "logistic": cp.sum(cp.logistic(-cp.multiply(d, X @ w))),
    }[loss]
    if penalty == "groups":
        total += sum(weights[g] * cp.norm(w[groups == g]) for g in range(1, len(weights)))
    else:
        total += weights @ cp.abs(D @ w)
    answer = minimizer(w, total, *between(E, w, l, u))
    arrays = {"X": X, "d": d, "D": D, "groups": groups, "weights": weights, "E": E, "l": l, "u": u}
    return Fit(loss=loss, answer=answer, **arrays)


def between(A, x, l, u):
    """Return l ≤ Ax ≤ u as CVXPY's constraints."""
    equal, lower, upper = l == u, (l < u) & (l > -np.inf), (l < u) & (u < np.inf)
    constraints = [A[equal] @ x == u[equal]] if equal.any() else []
    constraints += [A[lower] @ x >= l[lower]] if lower.any() else []
    return constraints + ([A[upper] @ x <= u[upper]] if upper.any() else [])


@dataclass(frozen=True, kw_only=True)
class Signal(Problem):
    """The arguments of `trend_filter`. The data have a spike, which the answer follows."""

    data: np.ndarray
    weight: float
    order: int
    positions: np.ndarray
    sample_weight: np.ndarray

    def column(self, rng, size):
        return replace(self, data=size * self.data, weight=size * self.weight, unit=1 / size)

    def row(self, rng, size):
        weight = self.weight * size**self.order
        return replace(self, positions=size * self.positions, weight=weight)

    def sample_weights(self, rng, size):
        return replace(self, sample_weight=size * self.sample_weight, weight=size * self.weight)

    def _plus(self, origin):
        return replace(self, data=self.data + origin, origin=origin)

    def moved(self, rng, size):
        """Add a polynomial that the penalty does not see."""
        t = self.positions / self.positions[-1]
        return self._plus(size * np.polyval(rng.uniform(-1, 1, self.order + 1), t))

    def moved_positions(self, rng, size):
        return replace(self, positions=self.positions + size)

    def outlier(self, rng, size):
        return self._plus(size * (self.data == self.data.max()))


def differences(positions, order):
    """Return the divided differences that `trend_filter` penalises."""
    D = np.diff(np.eye(len(positions)), axis=0)
    for k in range(1, order + 1):
        D = np.diff(D * (k / (positions[k:] - positions[:-k]))[:, None], axis=0)
    return D


@cache
def signal(order, seed, n=30):
    rng = np.random.default_rng(seed)
    positions, weights = np.cumsum(rng.uniform(0.7, 1.3, n)), rng.uniform(0.5, 1.5, n)
    data = np.sin(positions / 3) + 0.3 * rng.standard_normal(n)
    data[n // 2] = 100
    x = cp.Variable(n)
    penalty = 0.3 * cp.norm1(differences(positions, order) @ x)
    answer = minimizer(x, weights @ cp.square(x - data) / 2 + penalty)
    arguments = {"order": order, "positions": positions, "sample_weight": weights}
    return Signal(data=data, weight=0.3, answer=answer, **arguments)
