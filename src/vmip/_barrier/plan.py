"""Which factorization the barrier uses, and what it will cost."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vmip._barrier.saddles import DenseSaddle, PivotedSaddle, Saddle, SparseSaddle, WideSaddle
from vmip._linalg.factors import BLOCKED_COST
from vmip._linalg.structure import choose_factor, envelope_work
from vmip._memory import fits_in_memory
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip._polyhedral.rows import Rows
from vmip._polyhedral.scaling import Scaling
from vmip._types import Matrix

SMALL_ORDER = 2000  # no pattern makes the factorization of such a matrix dear
DENSE_SHARE = 0.25
SHARED_WORK = 1e4  # multiply-adds for each nonzero; beyond that, ADMM may do better with no factor


class Plan(NamedTuple):
    """Makers of saddle solvers, in the order to try them, and the cost of one factorization."""

    makers: list[Callable[[], Saddle]]
    cost: float
    shared: bool = False  # the first is also the best way to take ADMM's step


def plan_saddles(P: Operator, A: Operator, rows: Rows, scaling: Scaling) -> Plan | None:
    """Return None if no factorization is likely to fit in memory."""
    n = A.columns
    root = P.root.matrix() if isinstance(P, Gram) else None
    matrix = P.matrix() if root is None else root
    full = rows.counts > max(DENSE_SHARE * n, 4)
    is_dense = not sparse.issparse(matrix) or matrix.nnz > DENSE_SHARE * np.prod(matrix.shape)
    dense_rows = np.count_nonzero(full) + is_dense * matrix.shape[0]

    def make_sparse(augmented: Matrix | None = None) -> Saddle:
        augmented = (
            _augmented(P, matrix, rows, rows.counts != 1) if augmented is None else augmented
        )
        kept = np.flatnonzero(rows.counts != 1)
        factor = choose_factor(augmented, definite=False)
        return SparseSaddle(factor, augmented, A.shape, kept, rows.singles)

    def make_pivoted() -> Saddle:
        whole, root_cost = _augmented(P, matrix, rows, rows.counts >= 0), scaling.cost**0.5
        between = np.ones(whole.shape[0] - sum(A.shape))
        scales = np.concatenate([scaling.columns * root_cost, between, scaling.rows / root_cost])
        return PivotedSaddle(whole, A.shape, scales)

    def make_wide() -> Saddle:
        indices = np.flatnonzero(rows.counts != 1)
        top = matrix * P.scale**0.5 if isinstance(P, Gram) else np.empty((0, n))
        return WideSaddle(
            A.shape, np.vstack([top, rows.matrix[indices].toarray()]), indices, rows.singles
        )

    has_dense_root = isinstance(root, np.ndarray)
    is_zero = root is None and sparse.issparse(matrix) and not matrix.data.any()
    only_bounds = np.count_nonzero(rows.counts != 1) == np.count_nonzero(full)
    if (has_dense_root or is_zero) and only_bounds and 0 < 1.5 * dense_rows < n:
        cost = n * dense_rows * (3 + BLOCKED_COST * dense_rows)
        return Plan([make_wide, make_sparse, make_pivoted], cost)
    if 2.5 * dense_rows >= n:
        cost = n * n * (3 + BLOCKED_COST * (n / 6 + np.count_nonzero(full) / 2))
        makers = [lambda: _make_dense(P, A, rows, full), make_sparse, make_pivoted]
        return Plan(makers, cost) if fits_in_memory(3.0 * n * n) else None
    augmented = _augmented(P, matrix, rows, rows.counts != 1)
    order = augmented.shape[0]
    work = 0.0 if order <= SMALL_ORDER else envelope_work(augmented)
    if not fits_in_memory(np.sqrt(2 * work * order)):
        return None
    cost = 30 * augmented.nnz + BLOCKED_COST * work
    return Plan(
        [lambda: make_sparse(augmented), make_pivoted], cost, work < SHARED_WORK * augmented.nnz
    )


def _make_dense(P: Operator, A: Operator, rows: Rows, full: Matrix) -> Saddle:
    matrix, indices = P.matrix(), np.flatnonzero(full)
    matrix = matrix.toarray() if sparse.issparse(matrix) else matrix
    if not len(indices):
        return DenseSaddle(matrix, A, indices, np.empty(0), rows.matrix)
    light = ~full[rows.owners]
    starts = np.concatenate([[0], np.cumsum(rows.counts * ~full)])
    rest = sparse.csr_array((rows.matrix.data[light], rows.matrix.indices[light], starts), A.shape)
    return DenseSaddle(matrix, A, indices, rows.matrix[indices].toarray(), rest)


def _augmented(P: Operator, matrix: Matrix, rows: Rows, kept: Matrix) -> Matrix:
    """Return [[P, Aᵀ], [A, 0]] for the rows kept; P = cXᵀX adds rows of its own."""
    n, own = P.rows, sparse.coo_array(matrix)
    coupled = kept[rows.owners]
    first = n + own.shape[0] if isinstance(P, Gram) else n
    i, j = first + (np.cumsum(kept) - 1)[rows.owners[coupled]], rows.matrix.indices[coupled]
    parts = [(rows.matrix.data[coupled], i, j), (rows.matrix.data[coupled], j, i)]
    if isinstance(P, Gram):
        data, steps = own.data * P.scale**0.5, np.arange(n, first)
        parts += [(data, n + own.row, own.col), (data, own.col, n + own.row)]
        parts += [(-np.ones(len(steps)), steps, steps)]
    else:
        parts += [(own.data, own.row, own.col)]
    data, i, j = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = first + np.count_nonzero(kept)
    return sparse.coo_array((data, (i, j)), (order, order))
