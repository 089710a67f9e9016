"""Which KKT solver suits a problem, and what it will cost."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from vmip._base.memory import fits_in_memory
from vmip._base.types import Array, Indices, Matrix
from vmip._kkt.base import KKTSolver
from vmip._kkt.dense import DenseKKT, WideKKT
from vmip._kkt.sparse import PivotedKKT, SparseKKT
from vmip._linalg.compressed import split_rows
from vmip._linalg.factors import BLOCKED_COST, WIDEST_BAND, BandedFactor
from vmip._linalg.structure import bandwidth, choose_factor, densified, row_counts
from vmip._linalg.symbolic import Analysis
from vmip._operators.assembled import augmented
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import Gram
from vmip._operators.rows import Rows

SMALL_ORDER = 2000  # no pattern makes the factorization of such a matrix dear
DENSE_SHARE = 0.25
TALL = 3  # rows for each variable, from which the normal equations are the smaller system


@dataclass
class Plan:
    """Makers of KKT solvers, in the order to try them, and the cost of one factorization."""

    makers: list[Callable[[], KKTSolver]]
    cost: float
    set_up_cost: float = 0.0
    made: list[KKTSolver] = field(default_factory=list)

    def solver(self, index: int = 0) -> KKTSolver:
        if index == len(self.made):
            self.made.append(self.makers[index]())
        return self.made[index]


def plan_solvers(P: Operator, A: Operator, rows: Rows, scales: Callable[[], Array]) -> Plan | None:
    """Return None if no factorization is likely to fit in memory.

    `scales` returns the factors that equilibrate the KKT matrix, for a solver that pivots.
    """
    ways, n = _Ways(P, A, rows, scales), A.columns
    matrix, full_rows = ways.matrix, int(ways.full.sum())
    is_dense = not sparse.issparse(matrix) or matrix.nnz > DENSE_SHARE * np.prod(matrix.shape)
    dense_rows = full_rows + is_dense * matrix.shape[0]
    is_rows = not sparse.issparse(matrix) if isinstance(P, Gram) else ways.is_diagonal()
    if is_rows and 0 < 1.5 * dense_rows < n and ways.width <= WIDEST_BAND:
        makers = [ways.wide, ways.quasi_definite, ways.pivoted]
        return Plan(makers, WideKKT.price(n, dense_rows, ways.width))
    if 2.5 * dense_rows >= n or ways.is_tall_and_crowded():
        makers = [ways.dense, ways.quasi_definite, ways.pivoted]
        forming = isinstance(P, Gram) * BLOCKED_COST * matrix.size * n / 2
        plan = Plan(makers, DenseKKT.price(n, full_rows), forming)
        return plan if fits_in_memory(3.0 * n * n) else None
    makers = [ways.quasi_definite, ways.pivoted]
    if ways.analysis is None:
        return Plan(makers, BandedFactor(ways.reduced.shape[0], ways.reduced_width).factor_cost)
    plan = Plan(makers, ways.analysis.factor_cost)
    return plan if fits_in_memory(ways.analysis.nonzeros) else None


class _Ways:
    """The ways to solve with one P and A."""

    def __init__(self, P: Operator, A: Operator, rows: Rows, scales: Callable[[], Array]) -> None:
        self.P, self.A, self.rows, self.scales = P, A, rows, scales
        self.matrix = P.root.matrix() if isinstance(P, Gram) else P.matrix()
        self.full = rows.counts > max(DENSE_SHARE * A.columns, 4)

    def is_diagonal(self) -> bool:
        return isinstance(self.P, Diagonal)

    def is_tall_and_crowded(self) -> bool:
        """Tell whether sparse rows are so many that the normal equations are dense, and small."""
        n, counts = self.A.columns, self.rows.counts[self.rows.counts > 1].astype(float)
        if isinstance(self.P, Gram):
            counts = np.concatenate([counts, row_counts(self.matrix)])
        return n <= SMALL_ORDER and len(counts) >= TALL * n and counts @ counts >= TALL * n * n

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

    @cached_property
    def reduced_width(self) -> int:
        return bandwidth(self.reduced)

    @cached_property
    def analysis(self) -> Analysis | None:
        """That of `reduced`, or None for a narrow band, which needs no ordering."""
        return Analysis((self.reduced,)) if self.reduced_width > WIDEST_BAND else None

    def quasi_definite(self) -> KKTSolver:
        factor = choose_factor(self.reduced, definite=False, analysis=self.analysis)
        kept = self.rows.counts != 1
        return SparseKKT(
            factor, self.reduced, self.A.shape, np.flatnonzero(kept), self.rows.singles
        )

    def pivoted(self) -> KKTSolver:
        whole, (columns, rows) = (
            augmented(self.P, self.rows.matrix),
            np.split(self.scales(), [self.A.columns]),
        )
        scales = np.concatenate([columns, np.ones(whole.shape[0] - sum(self.A.shape)), rows])
        return PivotedKKT(whole, self.A.shape, scales)

    def dense(self) -> KKTSolver:
        return DenseKKT(densified(self.P.matrix()), self.A, *self._split())

    def wide(self) -> KKTSolver:
        full_rows, full, rest = self._split()
        if isinstance(self.P, Gram):
            full = np.vstack([self.matrix * self.P.scale**0.5, full])
        diagonal = self.P.entries if isinstance(self.P, Diagonal) else 0.0
        return WideKKT(diagonal, full_rows, full, rest, self.width)

    def _split(self) -> tuple[Indices, Array, Matrix]:
        """Return the full rows' numbers, those rows, and A with them left empty."""
        full_rows, matrix = np.flatnonzero(self.full), self.rows.matrix
        if not len(full_rows):
            return full_rows, np.empty((0, matrix.shape[1])), matrix
        return full_rows, *split_rows(matrix, self.full)
