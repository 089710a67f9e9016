"""Which factorization the barrier uses, and what it will cost."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vmip._kkt.dense import DenseKKT, WideKKT
from vmip._kkt.sparse import KKTSolver, PivotedKKT, SparseKKT
from vmip._linalg.factors import BLOCKED_COST, WIDEST_BAND
from vmip._linalg.structure import choose_factor, densified, envelope_work
from vmip._memory import fits_in_memory
from vmip._operators.assembled import augmented
from vmip._operators.base import Operator
from vmip._operators.composite import Gram
from vmip._operators.rows import Rows
from vmip._optimality.scaling import Scaling
from vmip._types import Array, Indices, Matrix

SMALL_ORDER = 2000  # no pattern makes the factorization of such a matrix dear
DENSE_SHARE = 0.25
SHARED_WORK = 1e4  # multiply-adds for each nonzero; beyond that, ADMM may do better with no factor


class Plan(NamedTuple):
    """Makers of saddle solvers, in the order to try them, and the cost of one factorization."""

    makers: list[Callable[[], KKTSolver]]
    cost: float
    shared: bool = False  # the first is also the best way to take ADMM's step


def plan_solvers(P: Operator, A: Operator, rows: Rows, scaling: Scaling) -> Plan | None:
    """Return None if no factorization is likely to fit in memory."""
    saddles, n = _Saddles(P, A, rows, scaling), A.columns
    matrix, full_rows = saddles.matrix, int(saddles.full.sum())
    is_dense = not sparse.issparse(matrix) or matrix.nnz > DENSE_SHARE * np.prod(matrix.shape)
    dense_rows = full_rows + is_dense * matrix.shape[0]
    is_rows = not sparse.issparse(matrix) if isinstance(P, Gram) else saddles.is_linear()
    if is_rows and 0 < 1.5 * dense_rows < n and saddles.width <= WIDEST_BAND:
        makers = [saddles.wide, saddles.quasi_definite, saddles.pivoted]
        return Plan(makers, WideKKT.price(n, dense_rows, saddles.width), shared=True)
    if 2.5 * dense_rows >= n:
        makers = [saddles.dense, saddles.quasi_definite, saddles.pivoted]
        return Plan(makers, DenseKKT.price(n, full_rows)) if fits_in_memory(3.0 * n * n) else None
    order, nonzeros = saddles.reduced.shape[0], saddles.reduced.nnz
    work = 0.0 if saddles.core_order() <= SMALL_ORDER else envelope_work(saddles.reduced)
    if not fits_in_memory(np.sqrt(2 * work * order)):
        return None
    cost = 30 * nonzeros + BLOCKED_COST * work
    return Plan([saddles.quasi_definite, saddles.pivoted], cost, work < SHARED_WORK * nonzeros)


class _Saddles:
    """The ways to solve with one P and A."""

    def __init__(self, P: Operator, A: Operator, rows: Rows, scaling: Scaling) -> None:
        self.P, self.A, self.rows, self.scaling = P, A, rows, scaling
        self.matrix = P.root.matrix() if isinstance(P, Gram) else P.matrix()
        self.full = rows.counts > max(DENSE_SHARE * A.columns, 4)

    def is_linear(self) -> bool:
        return sparse.issparse(self.matrix) and not self.matrix.data.any()

    @cached_property
    def width(self) -> int:
        """The most columns that lie between two entries of a row that is not full."""
        starts, indices = self.rows.matrix.indptr, self.rows.matrix.indices
        short = ~self.full & (self.rows.counts > 1)
        return int((indices[starts[1:][short] - 1] - indices[starts[:-1][short]]).max(initial=0))

    @cached_property
    def reduced(self) -> Matrix:
        """The matrix without the rows of one entry."""
        return augmented(self.P, self.rows.selected(self.rows.counts != 1))

    def core_order(self) -> int:
        """Return the order that is left after eliminating the variables that P does not couple."""
        reduced, n = self.reduced, self.A.columns
        coupled = reduced.row[(reduced.row < n) & (reduced.col < n) & (reduced.row != reduced.col)]
        return int(reduced.shape[0] - n + np.count_nonzero(np.bincount(coupled)))

    def quasi_definite(self) -> KKTSolver:
        factor, kept = choose_factor(self.reduced, definite=False), self.rows.counts != 1
        return SparseKKT(
            factor, self.reduced, self.A.shape, np.flatnonzero(kept), self.rows.singles
        )

    def pivoted(self) -> KKTSolver:
        whole, scaling = augmented(self.P, self.rows.matrix), self.scaling
        between, root_cost = np.ones(whole.shape[0] - sum(self.A.shape)), scaling.cost**0.5
        scales = np.concatenate([scaling.columns * root_cost, between, scaling.rows / root_cost])
        return PivotedKKT(whole, self.A.shape, scales)

    def dense(self) -> KKTSolver:
        return DenseKKT(densified(self.P.matrix()), self.A, *self._split())

    def wide(self) -> KKTSolver:
        full_rows, full, rest = self._split()
        if isinstance(self.P, Gram):
            full = np.vstack([self.matrix * self.P.scale**0.5, full])
        return WideKKT(full_rows, full, rest, self.width)

    def _split(self) -> tuple[Indices, Array, Matrix]:
        """Return the full rows' numbers, those rows, and A with them left empty."""
        full_rows, matrix = np.flatnonzero(self.full), self.rows.matrix
        if not len(full_rows):
            return full_rows, np.empty((0, matrix.shape[1])), matrix
        light = ~self.full[self.rows.owners]
        starts = np.concatenate([[0], np.cumsum(self.rows.counts * ~self.full)])
        rest = sparse.csr_array((matrix.data[light], matrix.indices[light], starts), matrix.shape)
        return full_rows, matrix[full_rows].toarray(), rest
