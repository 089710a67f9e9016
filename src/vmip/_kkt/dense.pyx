"""KKT solvers for dense data, which eliminate rows and take a Cholesky factor of the rest."""

cimport cython
from libc.math cimport sqrt

from vmip._kkt.base cimport KKTSolver
from vmip._linalg cimport blas, cholesky, costs
from vmip._linalg.factors cimport BandedFactor
from vmip._linalg.simd cimport unaliased, vectorized
from vmip._linalg.workspace cimport address
from vmip._operators.base cimport Operator
from vmip._operators.rows cimport Row, Rows

import numpy as np

from vmip._operators.matrices import Sparse

cdef double NORMAL_REGULARIZATION = 1e-11  # with less, the normal equations often break down
# So many rank-two updates, and one more for every so many columns, cost about one factorization.
cdef enum:
    FEW_PAIRS = 8
    COLUMNS_PER_PAIR = 50


cdef vectorized _multipliers(
    Py_ssize_t n, const double* penalties, const double* image, unaliased u
) noexcept nogil:
    """Turn the rows' right-hand sides into their multipliers."""
    cdef Py_ssize_t i
    for i in range(n):
        u[i] = penalties[i] * (image[i] - u[i])


cdef class NormalKKT(KKTSolver):
    """The short rows of A are added entry by entry, and full ones go through BLAS."""

    cdef Rows by_rows
    cdef Py_ssize_t count  # of full rows
    cdef double* weighted
    cdef double* factor
    cdef double* scratch
    cdef double* forces
    cdef double* penalties  # the inverse of the dual_reg

    def __init__(self, Rows by_rows, Py_ssize_t count, Py_ssize_t order):
        self.by_rows, self.rows, self.size = by_rows, by_rows.count, by_rows.size
        self.count, self.least_regularization = count, NORMAL_REGULARIZATION
        self.weighted, self.factor = self.zeros(count * self.size), self.zeros(order * order)
        self.scratch, self.penalties = self.zeros(max(self.rows, self.size)), self.zeros(self.rows)
        self.forces = self.zeros(max(self.rows, count))

    cdef void invert(self, const double* dual_reg) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            self.penalties[i] = 1 / dual_reg[i]

    cdef void add_short(self, double* lower, Py_ssize_t down, Py_ssize_t across) noexcept nogil:
        """Add the short rows' AᵀWA, whose entry (i, j) is at i · down + j · across."""
        cdef Py_ssize_t i, j, k
        cdef double* column
        cdef double entry
        cdef Row row
        for i in range(self.rows):
            row = self.by_rows.rows[i]
            for j in range(0 if row.full else row.length):
                column, entry = lower + row.columns[j] * across, row.values[j] * self.penalties[i]
                for k in range(j, row.length):
                    column[row.columns[k] * down] += entry * row.values[k]


@cython.final
cdef class DenseKKT(NormalKKT):
    """Cholesky of P + Aᵀ diag(1 / dual_reg) A."""

    cdef Operator A
    cdef readonly object hessian
    cdef double* P

    def __init__(self, P, Operator A, Rows by_rows):
        super().__init__(by_rows, len(by_rows.full), A.columns)
        self.A, self.P, self.hessian = A, self.hold(P), P
        self.solve_cost = P.size + costs.gram_product(A.cost)
        self.factor_cost = DenseKKT.price(self.size, self.count)

    @staticmethod
    def price(double n, double full_rows):
        return costs.cholesky(n) + costs.gram(full_rows, n)

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef double* weighted = self.weighted
        cdef Py_ssize_t n = self.size, j, k
        self.invert(dual_reg)
        for j in range(n):
            blas.copy(n - j, self.P + j * (n + 1), self.factor + j * (n + 1))
            self.factor[j * (n + 1)] += ridge[j]
        for k in range(self.rows):
            if self.by_rows.rows[k].full:
                blas.scaled(n, sqrt(self.penalties[k]), self.by_rows.rows[k].values, weighted)
                weighted += n
        if self.count:
            blas.syrk(False, n, self.count, 1, self.weighted, n, 1, self.factor, n)
        self.add_short(self.factor, 1, n)
        return cholesky.factor_interruptibly(n, self.factor, n)

    cdef int solve(self, double* y, double* u) except -1 nogil:
        blas.multiply(self.rows, self.penalties, u, self.forces)
        self.A.adjoint(self.forces, self.scratch)
        blas.axpy(self.size, 1, self.scratch, y)
        cholesky.solve(self.size, self.factor, self.size, y)
        self.A.apply(y, self.scratch)
        _multipliers(self.rows, self.penalties, self.scratch, u)

    cdef int divide(self, double* y, double* scratch) except -1 nogil:
        cholesky.solve(self.size, self.factor, self.size, y)
        return 0

    def exchange(self, added, removed):
        """P += addedᵀadded − removedᵀremoved, for equally many rows, which are overwritten.

        The factor follows if it can. If not, its user finds that it must factor again.
        """
        cdef Py_ssize_t n = self.size, pairs = len(added), j, k
        cdef double* u = address(added, pairs * n)
        cdef double* v = address(removed, pairs * n)
        cdef bint follows = self.user != NULL and pairs <= FEW_PAIRS + n // COLUMNS_PER_PAIR
        with nogil:
            for j in range(n):
                for k in range(pairs):
                    blas.axpy(n, u[k * n + j], u + k * n, self.P + j * n)
                    blas.axpy(n, -v[k * n + j], v + k * n, self.P + j * n)
            for k in range(pairs):
                follows = follows and cholesky.update(n, self.factor, n, u + k * n, v + k * n)
        if not follows:
            self.user = NULL


@cython.final
cdef class WideKKT(NormalKKT):
    """For P = diag(diagonal) + XᵀX with a wide X, and an A whose rows are dense or short.

    The short rows and the diagonal make a band N. With F for `full`, which is X above the dense
    rows, Woodbury's identity leaves the Cholesky factor of FN⁻¹Fᵀ + diag(1, dual_reg).
    """

    cdef Operator rest
    cdef BandedFactor band
    cdef Py_ssize_t first
    cdef int* full_rows
    cdef double* full
    cdef double* row_scratch
    cdef double* diagonal

    def __init__(self, diagonal, full_rows, full, rest, Py_ssize_t width):
        """`full_rows` are the numbers of A's dense rows, and `rest` is A with those left empty."""
        super().__init__(Rows(rest), len(full), len(full))
        self.full_rows, self.full = self.hold_indices(full_rows), self.hold(np.asfortranarray(full))
        self.rest, self.band = Sparse(rest), BandedFactor(self.size, width)
        self.diagonal, self.row_scratch = self.filled(diagonal, self.size), self.zeros(self.rows)
        self.first = len(full) - len(full_rows)
        self.solve_cost = costs.gram_product(full.size + self.band.solve_cost + self.rest.cost)
        self.factor_cost = WideKKT.price(self.size, self.count, width)

    @staticmethod
    def price(double n, double full_rows, double width):
        return n * full_rows * (width + 1) + costs.gram(n, full_rows)

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef Py_ssize_t n = self.size, m = self.count, width = self.band.width, j, k
        cdef double* band = self.band.values
        self.invert(dual_reg)
        blas.fill(self.band.stored, 0, band)
        self.add_short(band + width, width, 1)
        for j in range(n):
            band[j * (width + 1) + width] += self.diagonal[j] + ridge[j]
        if not self.band.decompose() or not self.weigh():
            return False
        blas.syrk(False, m, n, 1, self.weighted, m, 0, self.factor, m)
        for k in range(m):
            self.factor[k * (m + 1)] += (
                1 if k < self.first else dual_reg[self.full_rows[k - self.first]]
            )
        return cholesky.factor_interruptibly(m, self.factor, m)

    cdef bint weigh(self) noexcept nogil:
        """With N = LDLᵀ, find F L⁻ᵀ D^(−½), a column at a time. False if N is not definite."""
        cdef Py_ssize_t m = self.count, width = self.band.width, j, k
        cdef const double* row
        cdef double* column
        for j in range(self.size):
            row, column = self.band.values + j * (width + 1), self.weighted + j * m
            if not row[width] > 0:
                return False
            self.scratch[j] = sqrt(row[width])
            blas.scaled(m, self.scratch[j], self.full + j * m, column)
            for k in range(max(width - j, 0), width):
                blas.axpy(
                    m, -row[k] * self.scratch[j] / self.scratch[j - width + k],
                    column + (k - width) * m, column,
                )
        return True

    cdef int solve(self, double* y, double* u) except -1 nogil:
        cdef Py_ssize_t n = self.size, m = self.count, k
        blas.multiply(self.rows, self.penalties, u, self.row_scratch)
        self.rest.adjoint(self.row_scratch, self.scratch)
        blas.axpy(n, 1, self.scratch, y)
        blas.copy(n, y, self.scratch)
        self.band.solve(self.scratch)
        blas.gemv(False, m, n, self.full, m, self.scratch, self.forces, True)
        for k in range(self.first, m):
            self.forces[k] -= u[self.full_rows[k - self.first]]
        cholesky.solve(m, self.factor, m, self.forces)
        blas.gemv(True, m, n, self.full, m, self.forces, self.scratch, True)
        blas.axpy(n, -1, self.scratch, y)
        self.band.solve(y)
        self.rest.apply(y, self.row_scratch)
        _multipliers(self.rows, self.penalties, self.row_scratch, u)
        for k in range(self.first, m):
            u[self.full_rows[k - self.first]] = self.forces[k]
        return 0
