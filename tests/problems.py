"""Problems and references that several test files share."""

import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator


def correlated(rows, columns, correlation=0.8, seed=0):
    """Return X with autoregressive columns, and a noisy response to a few of them."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, columns))
    for j in range(1, columns):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    coef = rng.standard_normal(columns) * (rng.random(columns) < 0.2)
    coef[0] = 1
    return X, X @ coef + 0.5 * rng.standard_normal(rows)


def optimum(objective, *constraints):
    """Return Clarabel's optimal value."""
    problem = cp.Problem(cp.Minimize(objective), constraints)
    with warnings.catch_warnings():  # 1e-10 is more than the tests need, and not always reached
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    assert problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return problem.value


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def untidy(X):
    """Return X in CSR with 64-bit indices, unsorted, and each entry stored as two halves."""
    rows, columns = X.shape
    indices = np.tile(np.arange(columns)[::-1], 2 * rows)
    matrix = sparse.csr_array(X.shape)
    matrix.data, matrix.indices = np.tile(X[:, ::-1] / 2, 2).ravel(), indices.astype(np.int64)
    matrix.indptr = 2 * columns * np.arange(rows + 1, dtype=np.int64)
    return matrix


FORMS = {
    "c": np.ascontiguousarray,
    "fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "read-only": read_only,
    "big-endian": lambda X: X.astype(">f8"),
    "list": lambda X: X.tolist(),
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "coo": sparse.coo_array,
    "lil": sparse.lil_array,
    "bsr": sparse.bsr_array,
    "untidy": untidy,
    "operator": aslinearoperator,
}
