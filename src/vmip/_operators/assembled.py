"""Matrices that models put together, each as sparse or as implicit as its parts."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from vmip._base.types import Array, Matrix
from vmip._base.validate import is_operator
from vmip._linalg.entries import entries_of
from vmip._operators import as_operator
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip._operators.matrices import Callback
from vmip._operators.routines import as_routine


def stack(matrices: list[Matrix], columns: int) -> Matrix:
    """Put matrices on top of each other, each padded with zero columns up to `columns`."""
    if not any(is_operator(matrix) for matrix in matrices):
        parts = [sparse.csr_array(matrix) for matrix in matrices]
        parts = [
            sparse.csr_array((p.data, p.indices, p.indptr), (p.shape[0], columns)) for p in parts
        ]
        return sparse.vstack(parts, format="csr") if len(parts) > 1 else parts[0]
    operators = [as_operator(matrix, "D") for matrix in matrices]
    ends = np.cumsum([operator.rows for operator in operators])

    def apply(v: Array) -> Array:
        return np.concatenate([operator.matvec(v[: operator.columns]) for operator in operators])

    def adjoint(u: Array) -> Array:
        total = np.zeros(columns)
        for operator, part in zip(operators, np.split(u, ends[:-1]), strict=True):
            total[: operator.columns] += operator.rmatvec(part)
        return total

    return LinearOperator((int(ends[-1]), columns), apply, adjoint, dtype=float)


def transformed(
    X: Matrix, weights: Array, centred: bool, with_ones: bool, factors: Array | None
) -> tuple[Matrix, Array]:
    """Return diag(factors) [X − means, 1], and the means that were taken out."""
    samples, features = X.shape
    means, factors = np.zeros(features), np.ones(samples) if factors is None else factors
    if sparse.issparse(X):
        if centred:
            X, means = _centre_full_columns(sparse.csc_array(X), weights)
        X = sparse.hstack([X, np.ones((samples, 1))], format="csc") if with_ones else X
        return sparse.csc_array(sparse.diags_array(factors) @ X), means
    if not is_operator(X):
        out, origin = np.ones((samples, features + with_ones)), X[weights.argmax()] * centred
        own = np.subtract(X, origin, out=out[:, :features])
        if centred:
            means = np.einsum("i,ij", weights, own)
            own -= means
        out *= factors[:, None]
        return out, origin + means
    operator = as_operator(X, "X")
    means = operator.rmatvec(weights) * centred

    def apply(v: Array) -> Array:
        return factors * (operator.matvec(v[:features]) - means @ v[:features] + v[features:].sum())

    def adjoint(u: Array) -> Array:
        total = factors @ u
        return np.append(operator.rmatvec(factors * u) - total * means, [total] * with_ones)

    return LinearOperator((samples, features + with_ones), apply, adjoint, dtype=float), means


def _centre_full_columns(X: Matrix, weights: Array) -> tuple[Matrix, Array]:
    """A column that is half zeros has a mean no larger than its spread, and keeps it."""
    present = sparse.csc_array((np.ones(X.nnz), X.indices, X.indptr), X.shape)
    full, means = np.flatnonzero(present.T @ weights > 0.5), np.zeros(X.shape[1])
    if not len(full):
        return X, means
    columns, means[full] = transformed(X[:, full].toarray(), weights, True, False, None)
    rest = np.setdiff1d(np.arange(X.shape[1]), full)
    joined = sparse.hstack([sparse.csc_array(columns), X[:, rest]], format="csc")
    return joined[:, np.argsort(np.concatenate([full, rest]))], means


def augmented(Q: Operator, K: Matrix) -> Matrix:
    """Return [[Q, Kᵀ], [K, 0]] in COO form, with Q = cXᵀX opened into rows of its own."""
    n = first = Q.rows
    if isinstance(Q, Gram):
        X = entries_of(Q.root.matrix())
        first, data = n + X.shape[0], X.data * Q.scale**0.5
        steps = np.arange(n, first)
        parts = [
            (data, n + X.row, X.col),
            (data, X.col, n + X.row),
            (-np.ones(len(steps)), steps, steps),
        ]
    else:
        own = entries_of(Q.matrix())
        parts = [(own.data, own.row, own.col)]
    K = entries_of(K)
    parts += [(K.data, first + K.row, K.col), (K.data, K.col, first + K.row)]
    data, i, j = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return sparse.coo_array((data, (i, j)), (first + K.shape[0],) * 2)


def scale_rows(K: Operator, factors: Array) -> Operator:
    if K.explicit:
        return as_operator(sparse.diags_array(factors) @ K.matrix(), "A")
    forward = as_routine(lambda y: factors * K.matvec(y), "A")
    return Callback(K.shape, forward, as_routine(lambda u: K.rmatvec(factors * u), "A"))
