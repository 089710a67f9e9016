"""Which KKT solver suits a problem, and what it will cost."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from vmip._base.memory import fits_in_memory
from vmip._base.types import Array, Matrix
from vmip._kkt.base import KKTSolver
from vmip._kkt.dense import DenseKKT, WideKKT
from vmip._kkt.sparse import PivotedKKT, SparseKKT
from vmip._linalg import costs
from vmip._linalg.factors import WIDEST_BAND, BandedFactor
from vmip._linalg.structure import bandwidth, choose_factor, densified, row_counts
from vmip._linalg.symbolic import Analysis
from vmip._operators.assembled import augmented
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import Gram
from vmip._operators.rows import Rows

SMALL_ORDER = 2000  # no pattern makes the factorization of such a matrix expensive
DENSE_SHARE = 0.25  # of nonzeros, from which a sparse P is treated as dense
WIDE_SHARE = 2 / 3  # dense rows for each variable, below which Woodbury's identity saves work
NORMAL_SHARE = 0.4  # the same, from which a sparse factor would be nearly full
DENSE_COPIES = 3  # of an n × n matrix: P, its factor, and a temporary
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
    make, n = _Makers(P, A, rows, scales), A.columns
    matrix, full_rows = make.matrix, len(rows.full)
    is_dense = not sparse.issparse(matrix) or matrix.nnz > DENSE_SHARE * np.prod(matrix.shape)
    dense_rows = full_rows + is_dense * matrix.shape[0]
    is_rows = not sparse.issparse(matrix) if isinstance(P, Gram) else isinstance(P, Diagonal)
    if is_rows and 0 < dense_rows < WIDE_SHARE * n and rows.width <= WIDEST_BAND:
        makers = [make.wide, make.quasi_definite, make.pivoted]
        return Plan(makers, WideKKT.price(n, dense_rows, rows.width))
    if dense_rows >= NORMAL_SHARE * n or make.is_tall_and_crowded():
        makers = [make.dense, make.quasi_definite, make.pivoted]
        forming = isinstance(P, Gram) * costs.gram(matrix.size / n, n)
        plan = Plan(makers, DenseKKT.price(n, full_rows), forming)
        return plan if fits_in_memory(DENSE_COPIES * n * n) else None
    makers = [make.quasi_definite, make.pivoted]
    if make.analysis is None:
        return Plan(makers, BandedFactor(make.reduced.shape[0], make.reduced_width).factor_cost)
    plan = Plan(makers, make.analysis.factor_cost)
    return plan if fits_in_memory(make.analysis.nonzeros) else None


class _Makers:
    """Makers of each kind of solver, for one P and A."""

    def __init__(self, P: Operator, A: Operator, rows: Rows, scales: Callable[[], Array]) -> None:
        self.P, self.A, self.rows, self.scales = P, A, rows, scales
        self.matrix = P.root.matrix() if isinstance(P, Gram) else P.matrix()

    def is_tall_and_crowded(self) -> bool:
        """Tell whether sparse rows are so many that the normal equations are dense, and small."""
        n, counts = self.A.columns, self.rows.counts[self.rows.counts > 1].astype(float)
        if isinstance(self.P, Gram):
            counts = np.concatenate([counts, row_counts(self.matrix)])
        return n <= SMALL_ORDER and len(counts) >= TALL * n and counts @ counts >= TALL * n * n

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
        whole, n = augmented(self.P, self.rows.matrix), self.A.columns
        scales = np.insert(self.scales(), n, np.ones(whole.shape[0] - sum(self.A.shape)))
        return PivotedKKT(whole, self.A.shape, scales)

    def dense(self) -> KKTSolver:
        return DenseKKT(densified(self.P.matrix()), self.A, self.rows)

    def wide(self) -> KKTSolver:
        full, is_full = self.rows.full, self.rows.is_full
        if isinstance(self.P, Gram):
            full = np.vstack([self.matrix * self.P.scale**0.5, full])
        diagonal = self.P.entries if isinstance(self.P, Diagonal) else 0.0
        rest = self.rows.compressed(~is_full)
        return WideKKT(diagonal, np.flatnonzero(is_full), full, rest, self.rows.width)
