"""Which KKT solver suits a problem, and what it will cost."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from vmip._base.memory import MATRIX_FREE, fits_in_memory, require_memory
from vmip._base.types import Indices, Matrix
from vmip._kkt.base import KKTSolver
from vmip._kkt.dense import DenseKKT, WideKKT
from vmip._kkt.sparse import SparseKKT
from vmip._kkt.weighted import KKTSystem
from vmip._linalg import costs
from vmip._linalg.factors import WIDEST_BAND, BandedFactor, Factor
from vmip._linalg.structure import DENSE_SHARE, bandwidth, densified, row_counts
from vmip._linalg.supernodal import SparseFactor
from vmip._linalg.symbolic import best_analysis
from vmip._operators import as_operator
from vmip._operators.assembled import augmented
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import Gram
from vmip._operators.rows import Rows

TINY_ORDER = 36  # a whole solve with dense factors then takes less than a sparse analysis
SMALL_ORDER = 2000  # no pattern makes the factorization of such a matrix expensive
WIDE_SHARE = 2 / 3  # dense rows for each variable, below which Woodbury's identity saves work
NORMAL_SHARE = 0.4  # the same, from which a sparse factor would be nearly full
DENSE_COPIES = 3  # of an n × n matrix: P, its factor, and a temporary
FACTORIZATIONS = 8  # in a typical solve
TALL = 3  # rows for each variable, from which the normal equations are the smaller system


class Plan:
    """A maker of a KKT solver, perhaps one of a sturdier one, and the cost of a factorization."""

    def __init__(
        self,
        makers: list[Callable[[], KKTSolver]],
        cost: float,
        set_up_cost: float = 0.0,
        pattern: "Pattern | None" = None,
    ) -> None:
        self.makers, self.cost, self.pattern = makers, cost, pattern
        self.total_cost = set_up_cost + FACTORIZATIONS * cost
        self.made: list[KKTSolver] = []

    def adopt(self, solver: KKTSolver) -> None:
        """Take a first solver that was made ahead of the plan."""
        self.made.append(solver)

    def solver(self, index: int = 0) -> KKTSolver:
        if index == len(self.made):
            self.made.append(self.makers[index]())
        return self.made[index]


class Pattern:
    """The work on a sparse KKT matrix that its values do not affect."""

    def __init__(self, matrix: Matrix) -> None:
        self.places, self.order = _places(matrix), matrix.shape[0]
        self.width = bandwidth(matrix)
        self.analysis = best_analysis(matrix) if self.width > WIDEST_BAND else None

    def fits(self, matrix: Matrix) -> bool:
        return matrix.shape[0] == self.order and np.array_equal(_places(matrix), self.places)

    @cached_property
    def factor(self) -> Factor:
        if self.analysis is None:
            return BandedFactor(self.order, self.width)
        require_memory(self.analysis.nonzeros, "the sparse factor")
        return SparseFactor(self.analysis)


def _places(matrix: Matrix) -> Indices:
    """An entry and its mirror are alike, since a symmetric P may come by rows or by columns."""
    ends = np.minimum(matrix.row, matrix.col), np.maximum(matrix.row, matrix.col)
    return np.array(ends, np.intc) * (matrix.data != 0)


def plan_solvers(
    P: Operator, A: Operator, rows: Rows, earlier: Pattern | None = None
) -> Plan | None:
    """Return None if no factorization is likely to fit in memory.

    An `earlier` pattern that fits is taken over, with its factor's memory.
    """
    make, n = _Makers(P, A, rows), A.columns
    if n <= TINY_ORDER and not isinstance(P, Gram):
        return Plan([make.dense, make.quasi_definite], DenseKKT.price(n, rows.full_rows))
    matrix: Matrix = None if isinstance(P, Diagonal) else make.matrix
    is_array = isinstance(matrix, np.ndarray)
    is_dense = matrix is not None and (
        is_array or matrix.nnz > DENSE_SHARE * math.prod(matrix.shape)
    )
    dense_rows = rows.full_rows + (matrix.shape[0] if is_dense else 0)
    is_rows = is_array if isinstance(P, Gram) else matrix is None
    if is_rows and 0 < dense_rows < WIDE_SHARE * n and rows.width <= WIDEST_BAND:
        return Plan([make.wide, make.quasi_definite], WideKKT.price(n, dense_rows, rows.width))
    if dense_rows >= NORMAL_SHARE * n or make.is_tall_and_crowded():
        forming = costs.gram(matrix.size / n, n) if isinstance(P, Gram) else 0.0
        plan = Plan([make.dense, make.quasi_definite], DenseKKT.price(n, rows.full_rows), forming)
        return plan if fits_in_memory(DENSE_COPIES * n * n) else None
    reduced = make.reduced()
    pattern = earlier if earlier and earlier.fits(reduced) else Pattern(reduced)
    if pattern.analysis is not None and not fits_in_memory(pattern.analysis.nonzeros):
        return None
    cost = (pattern.analysis or pattern.factor).factor_cost
    return Plan([partial(make.quasi_definite, reduced, pattern)], cost, pattern=pattern)


def factored_system(
    P: Operator, A: Operator, plan: Plan | None = None, definite: bool = False
) -> KKTSystem:
    """Return the system P + AᵀWA. An operator that is not explicit is formed by products."""
    if not P.explicit:
        P = Gram(_formed(P.root), P.scale) if isinstance(P, Gram) else _formed(P)
    A = _formed(A)
    plan = plan or plan_solvers(P, A, Rows(A))
    if plan is None:
        raise MemoryError(f"a factorization of order {A.columns} does not fit; {MATRIX_FREE}")
    definite = definite or (isinstance(A, Diagonal) and bool(A.entries.all()))
    return KKTSystem(plan.solver(), np.asarray(P.diagonal()), A, definite)


def _formed(K: Operator) -> Operator:
    return K if K.explicit else as_operator(K.matrix(), "an operator")


class _Makers:
    """Makers of each kind of solver, for one P and A."""

    def __init__(self, P: Operator, A: Operator, rows: Rows) -> None:
        self.P, self.A, self.rows = P, A, rows

    @property
    def matrix(self) -> Matrix:
        return self.P.root.matrix() if isinstance(self.P, Gram) else self.P.matrix()

    def is_tall_and_crowded(self) -> bool:
        """Tell whether sparse rows are so many that the normal equations are dense, and small."""
        n, counts = self.A.columns, self.rows.counts[self.rows.counts > 1].astype(float)
        if isinstance(self.P, Gram):
            counts = np.concatenate([counts, row_counts(self.matrix)])
        return n <= SMALL_ORDER and len(counts) >= TALL * n and counts @ counts >= TALL * n * n

    def reduced(self) -> Matrix:
        """The matrix without the rows of one entry."""
        return augmented(self.P, self.rows.selected(self.rows.counts != 1))

    def quasi_definite(self, matrix: Matrix = None, pattern: Pattern | None = None) -> KKTSolver:
        matrix = self.reduced() if matrix is None else matrix
        factor, kept = (pattern or Pattern(matrix)).factor, np.flatnonzero(self.rows.counts != 1)
        return SparseKKT(factor, matrix, self.A.shape, kept, self.rows.singles)

    def dense(self) -> KKTSolver:
        P = self.P
        matrix = np.diag(P.diagonal()) if isinstance(P, Diagonal) else densified(P.matrix())
        return DenseKKT(matrix, self.A, self.rows)

    def wide(self) -> KKTSolver:
        full, is_full = self.rows.full, self.rows.is_full
        if isinstance(self.P, Gram):
            full = np.vstack([self.matrix * self.P.scale**0.5, full])
        diagonal = self.P.entries if isinstance(self.P, Diagonal) else 0.0
        rest = self.rows.compressed(~is_full)
        return WideKKT(diagonal, np.flatnonzero(is_full), full, rest, self.rows.width)
