"""Cone programs: min ½ xᵀPx + qᵀx subject to b − Ax in a product of cones.

They come from files, or from CVXPY models of the kinds in its gallery of examples.
"""

from typing import NamedTuple

import numpy as np
from scipy import io, sparse, special

from .problems import SMOKE, dense_design, photograph


class ConeProblem(NamedTuple):
    """The fields of `cones` are named as CVXPY names them."""

    P: sparse.csc_matrix
    q: np.ndarray
    A: sparse.csc_matrix
    b: np.ndarray
    cones: "Cones"

    def solve(self, **options):
        """Call the plug-in as CVXPY does, once it has compiled a model."""
        from vmip.cvxpy import VMIP

        data = {"P": self.P, "c": self.q, "A": self.A, "b": self.b, "dims": self.cones}
        return VMIP().solve_via_data(data, False, False, options)[0]


class Cones(NamedTuple):
    zero: int
    nonneg: int
    soc: list[int]
    psd: list[int]
    exp: int
    p3d: list[float]


def load(path):
    data = io.loadmat(path)
    z, l, q, s, ep = (data[key].astype(int).ravel().tolist() for key in ("z", "l", "q", "s", "ep"))
    c, b = (data[key].astype(float).ravel() for key in "cb")
    P, A = sparse.csc_matrix((len(c), len(c))), sparse.csc_matrix(data["A"], dtype=float)
    return ConeProblem(P, c, A, b, Cones(*z, *l, q, s, *ep, []))


def risk_limited_portfolio(cp, rng, n=500):
    loadings, own = rng.standard_normal((n, n // 25)) / 10, rng.uniform(0.05, 0.3, n)
    w = cp.Variable(n)
    risk = cp.norm(cp.hstack([loadings.T @ w, cp.multiply(own, w)]))
    returns = rng.normal(0.05, 0.05, n) @ w
    return cp.Maximize(returns), [cp.sum(w) == 1, cp.norm1(w) <= 1.6, risk <= 0.05]


def inpainting(cp, rng, n=48):
    known, U = rng.random((n, n)) < 0.3, cp.Variable((n, n))
    return cp.Minimize(cp.tv(U)), [U[known] == photograph(n)[known]]


def logistic_regression(cp, rng, n=50):
    X, y = dense_design(8 * n, n)
    w = cp.Variable(n)
    return cp.Minimize(cp.sum(cp.logistic(-cp.multiply(np.sign(y), X @ w))) + 4 * cp.norm1(w)), []


def maximum_entropy(cp, rng, n=400):
    inside, x = special.softmax(rng.standard_normal(n)), cp.Variable(n)
    A, F = rng.standard_normal((2, n // 10, n))
    limits = F @ inside + rng.random(len(F)) / 100
    return cp.Maximize(cp.sum(cp.entr(x))), [cp.sum(x) == 1, A @ x == A @ inside, F @ x <= limits]


def inverse_covariance(cp, rng, n=25):
    S, T = np.cov(dense_design(10 * n, n)[0].T), cp.Variable((n, n), symmetric=True)
    return cp.Maximize(cp.log_det(T) - cp.trace(S @ T)), [cp.sum(cp.abs(T)) <= 2 * n]


def fastest_mixing(cp, rng, n=40):
    edges = np.triu(rng.random((n, n)) < 0.15, 1) | np.eye(n, k=1, dtype=bool)
    absent, P = np.triu(~edges, 1), cp.Variable((n, n), symmetric=True)
    return cp.Minimize(cp.norm(P - 1 / n, 2)), [P >= 0, cp.sum(P, axis=1) == 1, P[absent] == 0]


def nearest_correlation(cp, rng, n=50):
    noise, X = rng.uniform(-0.3, 0.3, (n, n)), cp.Variable((n, n), PSD=True)
    target = np.corrcoef(dense_design(n, n, 0.9)[0].T) + noise + noise.T
    return cp.Minimize(cp.sum_squares(X - target)), [cp.diag(X) == 1]


def robust_tracking(cp, rng, n=500):
    """A Kalman smoother whose measurements have outliers."""
    A, B = np.eye(4) + 0.05 * np.eye(4, k=2), 0.05 * np.eye(4, 2, k=-2)
    seen = np.cumsum(0.05 * np.cumsum(0.05 * rng.standard_normal((2, n)), 1), 1)
    seen += rng.standard_normal((2, n)) * np.where(rng.random(n) < 0.2, 20, 1)
    x, w = cp.Variable((4, n + 1)), cp.Variable((2, n))
    cost = cp.sum_squares(w) + 2 * cp.sum(cp.huber(cp.norm(x[:2, :-1] - seen, axis=0), 2))
    return cp.Minimize(cost), [x[:, 1:] == A @ x[:, :-1] + B @ w]


def network_utility(cp, rng, n=600):
    routes = sparse.csr_array(rng.random((n // 2, n)) < 10 / n) + sparse.eye_array(n // 2, n)
    rates, capacities = cp.Variable(n), rng.uniform(1, 10, n // 2)
    return cp.Maximize(cp.sum(cp.log(rates))), [routes @ rates <= capacities, rates <= 5]


def norm_approximation(cp, rng, n=40):
    X, y = dense_design(10 * n, n)
    return cp.Minimize(cp.pnorm(X @ cp.Variable(n) - y, 1.6, approx=False)), []


GALLERY = {
    model.__name__.replace("_", " "): model
    for model in (
        risk_limited_portfolio,
        inpainting,
        logistic_regression,
        maximum_entropy,
        inverse_covariance,
        fastest_mixing,
        nearest_correlation,
        robust_tracking,
        network_utility,
        norm_approximation,
    )
}


def compiled(model, seed=0, **size):
    import cvxpy as cp

    from vmip.cvxpy import VMIP

    size = {"n": 25} if SMOKE else size
    problem = cp.Problem(*model(cp, np.random.default_rng(seed), **size))
    data = problem.get_problem_data(VMIP(), solver_opts={})[0]
    P = data.get("P", (len(data["c"]),) * 2)
    cones = Cones(*(getattr(data["dims"], name) for name in Cones._fields))
    return ConeProblem(
        sparse.csc_matrix(P), data["c"], sparse.csc_matrix(data["A"]), data["b"], cones
    )
