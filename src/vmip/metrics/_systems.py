"""The cheapest way to solve with M = Q + βKᵀK, by the structure of Q and K."""

import numpy as np
from scipy import sparse

from vmip._base.types import Matrix
from vmip._kkt.base import System
from vmip._kkt.uniform import FactoredSystem, WoodburySystem
from vmip._linalg import costs
from vmip._linalg.structure import add, choose_factor, column_squares, gram, row_counts
from vmip._linalg.symbolic import Analysis
from vmip._operators import as_operator
from vmip._operators.assembled import augmented
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip.metrics._base import Block

CROWDING = 20  # growth in nonzeros from K to KᵀK beyond which KᵀK is not formed
WORTH_ORDERING = 1e8  # a dense factorization that costs less takes no longer than an ordering


def make_system(block: Block, extra: Matrix | None = None) -> System:
    """Return a solver for M + extra."""
    Q = block.hessian
    if extra is None and isinstance(Q, Gram) and _is_wide(block, Q.root):
        return _woodbury(block, Q)
    K = block.operator.matrix()
    root = Q.root.matrix() if isinstance(Q, Gram) and Q.explicit else None
    if extra is None and not block.plain and _stays_apart(K, root, Q):
        return _quasi_definite(Q, K)
    fixed = Q.matrix() if extra is None else add(Q.matrix(), extra)
    varying = gram(K)
    return FactoredSystem(choose_factor(fixed, varying), fixed, varying)


def _is_wide(block: Block, X: Operator) -> bool:
    diagonal = block.gram_diagonal
    return X.rows < X.columns and diagonal is not None and bool(diagonal.all())


def _woodbury(block: Block, Q: Gram) -> System:
    X, diagonal = Q.root.matrix(), block.gram_diagonal
    assert diagonal is not None
    if diagonal.min() == diagonal.max():
        fixed = gram(X.T, Q.scale / diagonal[0])
    else:
        fixed = gram((X @ sparse.diags_array(diagonal**-0.5)).T, Q.scale)
    identity = sparse.eye_array(X.shape[0], format="csc")
    inner = FactoredSystem(choose_factor(fixed, identity), fixed, identity)
    return WoodburySystem(as_operator(X, "X"), Q.scale, diagonal, inner)


def _is_crowded(K: Matrix) -> bool:
    """Tell whether KᵀK has far more nonzeros than K."""
    counts = row_counts(K)
    return min(np.sum(counts**2), K.shape[1] ** 2) > CROWDING * (counts.sum() + K.shape[1])


def _stays_apart(K: Matrix, root: Matrix | None, Q: Operator) -> bool:
    """Tell whether the quasi-definite form is the sparser one."""
    roots = [K] if root is None else [K, root]
    if not Q.explicit or (root is None and not sparse.issparse(Q.matrix())):
        return False
    crowded = [_is_crowded(matrix) for matrix in roots]
    spare = (sparse.issparse(matrix) or wide for matrix, wide in zip(roots, crowded, strict=True))
    return any(crowded) and all(spare)


def _quasi_definite(Q: Operator, K: Matrix) -> System:
    fixed = augmented(Q, K)
    is_row_of_K = np.arange(fixed.shape[0]) >= fixed.shape[0] - K.shape[0]
    varying = sparse.diags_array(-1.0 * is_row_of_K, format="csc")
    diagonals = (Q.diagonal(), column_squares(K))
    return FactoredSystem(choose_factor(fixed, varying, definite=False), fixed, varying, diagonals)


def factoring_cost(block: Block, factorizations: int) -> float:
    """Estimate the cost of forming M and factoring it so many times, without doing either."""
    Q, K = block.hessian, block.operator.matrix()
    root = Q.root.matrix() if isinstance(Q, Gram) else None
    order, roots = block.size, [K] if root is None else [K, root]
    if root is not None and isinstance(Q, Gram) and _is_wide(block, Q.root):
        order, roots = root.shape[0], [root.T]
    dense = factorizations * costs.cholesky(order)
    for matrix in roots:
        counts = row_counts(matrix)
        triangle = np.sum(counts * (counts + 1) / 2)  # multiply-adds in one half of the Gram matrix
        dense += costs.sparse(triangle) if sparse.issparse(matrix) else costs.blocked(triangle)
    if dense < WORTH_ORDERING or not sparse.issparse(Q.matrix() if root is None else root):
        return float(dense)
    return float(min(dense, factorizations * Analysis((augmented(Q, K),)).factor_cost))
