"""Matrices that models put together, each as sparse or as implicit as its parts."""

import numpy as np
from scipy import sparse

from vmip._base.types import Array, Matrix
from vmip._linalg.entries import entries_of
from vmip._operators import as_operator
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip._operators.matrices import Callback
from vmip._operators.routines import as_routine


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
        owns = [(entries_of(part), top, left) for part, top, left in Q.parts()]
        parts = [(own.data, top + own.row, left + own.col) for own, top, left in owns]
    K = entries_of(K)
    parts += [(K.data, first + K.row, K.col), (K.data, K.col, first + K.row)]
    data, i, j = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return sparse.coo_array((data, (i, j)), (first + K.shape[0],) * 2)


def scale_rows(K: Operator, factors: Array) -> Operator:
    if K.explicit:
        return as_operator(sparse.diags_array(factors) @ K.matrix(), "A")
    forward = as_routine(lambda y: factors * K.matvec(y), "A")
    return Callback(K.shape, forward, as_routine(lambda u: K.rmatvec(factors * u), "A"))
