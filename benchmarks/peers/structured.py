"""Trend filters and structured regression, to a relative error in the objective.

In the suite "structured" the peers get each problem as CVXPY would state it. In "reformulated"
they get what an expert would write: the dual of a trend filter, and the Gram matrix of tall data.
Neither suite counts the time to state the problem, except for the product XᵀX.
"""

from functools import partial

import numpy as np
from scipy import sparse

import vmip

from ..problems import dense_design, largest_alpha, noisy_trend
from .conic import SOLVERS, by_clarabel, by_piqp, by_scs
from .race import Case


def _case(name, solvers, objective):
    """The best value is vmip's at a tight tolerance; a peer that beat it would pass the sooner."""
    best = objective(solvers["vmip"](1e-9))
    return Case(name, solvers, lambda x: objective(x) / best - 1, (1e-6,), patience=40)


def _answering(solve, extract):
    return lambda tol: extract(solve(tol)[0])


def _trend_case(name, data, weight, order, expert):
    D = sparse.eye(len(data), format="csr")
    for _ in range(order + 1):
        D = D[1:] - D[:-1]
    m = D.shape[0]
    dual = (D @ D.T).tocsc(), -D @ data, sparse.eye(m), np.full(m, -weight), np.full(m, weight)
    solvers = {"vmip": lambda tol: vmip.trend_filter(data, weight, order=order, tol=tol).x}
    P = sparse.diags(np.r_[np.ones(len(data)), np.zeros(m)], format="csc")
    primal = P, np.r_[-data, np.full(m, weight)], *_absolute_rows(D)
    for peer, make in SOLVERS.items():
        if expert:
            solvers[peer] = _answering(make(*dual), lambda u: data - D.T @ u)
        else:
            solvers[peer] = _answering(make(*primal), lambda v: v[: len(data)])
    return _case(name, solvers, lambda x: np.sum((x - data) ** 2) / 2 + weight * abs(D @ x).sum())


def _regression_peers(X, y, expert, costs, rows=None, l=(), u=(), cones=()):
    """The variables are w, then bounds on the penalty's terms with these costs, then residuals."""
    (n, p), extra = X.shape, len(costs)
    rows = sparse.csr_matrix((0, p + extra)) if rows is None else rows
    if expert:
        P = sparse.block_diag([X.T @ X / n, sparse.csr_matrix((extra, extra))], format="csc")
        problem = P, np.r_[-X.T @ y / n, costs], rows, np.array(l), np.array(u)
    else:
        P = sparse.diags(np.r_[np.zeros(p + extra), np.full(n, 1 / n)], format="csc")
        A = sparse.bmat([[rows, None], [np.c_[X, np.zeros((n, extra))], -sparse.eye(n)]])
        problem = P, np.r_[np.zeros(p), costs, np.zeros(n)], A, np.r_[l, y], np.r_[u, y]
        cones = [sparse.hstack([cone, sparse.csr_matrix((cone.shape[0], n))]) for cone in cones]
    makers = SOLVERS | {"PIQP dense": partial(by_piqp, dense=True)}
    if cones:
        makers = {
            "SCS": partial(by_scs, cones=cones),
            "Clarabel": partial(by_clarabel, cones=cones),
        }

    def extract(v):
        if expert:
            X.T @ X  # paid for here, so that it falls inside the timing
        return v[:p]

    return {name: _answering(make(*problem), extract) for name, make in makers.items()}


def _absolute_rows(D):
    """Return the rows and bounds that say |Dx| ≤ t, in the variables (x, t)."""
    m = D.shape[0]
    rows = sparse.bmat([[D, -sparse.eye(m)], [-D, -sparse.eye(m)]])
    return rows, np.full(2 * m, -np.inf), np.zeros(2 * m)


def _absolute_peers(X, y, expert, alpha, D, sum_zero=False):
    m, (rows, l, u) = D.shape[0], _absolute_rows(D)
    if sum_zero:
        rows = sparse.vstack([rows, np.r_[np.ones(X.shape[1]), np.zeros(m)][None]])
        l, u = np.r_[l, 0], np.r_[u, 0]
    return _regression_peers(X, y, expert, np.full(m, alpha), rows, l, u)


def _regression_cases(shape, expert):
    X, y = dense_design(*shape)
    X, y, p, size = X - X.mean(axis=0), y - y.mean(), shape[1], "{} × {}".format(*shape)
    alpha, identity = 0.02 * largest_alpha(X, y), sparse.eye(p, format="csr")

    def loss(w):
        return np.mean((y - X @ w) ** 2) / 2

    D = sparse.vstack([identity[1:] - identity[:-1], identity])
    solvers = {"vmip": lambda tol: vmip.generalized_lasso(X, y, D, alpha, tol=tol).coef}
    solvers |= _absolute_peers(X, y, expert, alpha, D)
    yield _case(f"generalized {size}", solvers, lambda w: loss(w) + alpha * abs(D @ w).sum())

    def constrained(w):
        w = w - w.mean()
        return loss(w) + alpha * abs(w).sum()

    solvers = {
        "vmip": lambda tol: vmip.constrained_lasso(X, y, alpha, constraint="sum_zero", tol=tol).coef
    }
    yield _case(
        f"constrained {size}",
        solvers | _absolute_peers(X, y, expert, alpha, identity, True),
        constrained,
    )

    groups = [list(range(start, start + 10)) for start in range(0, p - 9, 5)]
    pick = sparse.eye(p + len(groups), format="csr")
    cones = [pick[[p + index, *group]] for index, group in enumerate(groups)]
    solvers = {"vmip": lambda tol: vmip.overlapping_group_lasso(X, y, groups, alpha, tol=tol).coef}
    solvers |= _regression_peers(X, y, expert, np.full(len(groups), alpha), cones=cones)
    yield _case(
        f"overlapping {size}",
        solvers,
        lambda w: loss(w) + alpha * np.linalg.norm(w[groups], axis=1).sum(),
    )


def structured(folder, expert):
    if (folder / "snp500.txt").exists():
        yield _trend_case(
            "trend S&P 500", np.loadtxt(folder / "snp500.txt", skiprows=1), 50.0, 1, expert
        )
    for size, weight, order in ((20_000, 5.0, 0), (20_000, 200.0, 1), (5000, 1000.0, 2)):
        yield _trend_case(f"trend {size}, order {order}", noisy_trend(size), weight, order, expert)
    for shape in [(2000, 400)] if expert else [(2000, 400), (150, 1000)]:
        yield from _regression_cases(shape, expert)


SUITES = {
    "structured": partial(structured, expert=False),
    "reformulated": partial(structured, expert=True),
}
