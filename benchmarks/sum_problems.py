"""Matrix problems for `vmip.minimize`."""

import numpy as np

from vmip import functions as fn

from .problems import dense_design


def covariance(kind, order):
    """Return a sample covariance, and a penalty that leaves a few entries in each row."""
    rng = np.random.default_rng(0)
    if kind == "sparse graph":
        links = np.triu(
            rng.uniform(-1, 1, (order, order)) * (rng.random((order, order)) < 3 / order)
        )
        precision = links + links.T
        precision += (0.2 - np.linalg.eigvalsh(precision)[0]) * np.eye(order)
        X = np.linalg.solve(
            np.linalg.cholesky(precision).T, rng.standard_normal((order, 2 * order))
        )
        return np.corrcoef(X), 0.1
    if kind == "chain":
        return np.corrcoef(dense_design(2 * order, order, 0.8)[0].T), 0.1
    # Three factors, and fewer samples than variables: the covariance is singular.
    X = rng.standard_normal((order, 3)) @ rng.standard_normal((3, order // 2))
    X += 0.5 * rng.standard_normal(X.shape)
    if kind == "factors":
        return np.corrcoef(X), 0.1
    return np.cov(X * 10 ** rng.uniform(-1, 1, (order, 1))), 0.1


COVARIANCES = ("sparse graph", "chain", "factors", "unscaled factors")


def graphical_lasso(S, alpha):
    """The diagonal is not penalised."""
    weights = alpha * (1 - np.eye(len(S)))
    return fn.NegativeLogDet(len(S)) + fn.Linear(S.ravel()) + fn.L1(weights.ravel())


def corrupted_matrix(order, noise=0.0):
    """Return a matrix of rank order / 20, of which 5% of the entries are outliers."""
    rng, rank = np.random.default_rng(0), max(order // 20, 1)
    M = rng.standard_normal((order, rank)) @ rng.standard_normal((rank, order))
    M += rng.uniform(-50, 50, M.shape) * (rng.random(M.shape) < 0.05)
    return M + noise * rng.standard_normal(M.shape)


def robust_pca(M):
    return fn.NuclearNorm(M.shape) + fn.L1(max(M.shape) ** -0.5).shift(M.ravel())
