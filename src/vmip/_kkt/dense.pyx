"""KKT solvers for dense data, which eliminate rows and take a Cholesky factor of the rest."""

cimport cython
from libc.math cimport fabs, sqrt

from vmip._base cimport signals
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
cdef double NEGLIGIBLE = 1e-18  # of the diagonal
cdef double SAME = 1e-14  # a relative difference that is rounding
# So many rank-two updates, and one more for every so many columns, cost about one factorization.
cdef enum:
    FEW_PAIRS = 8
    COLUMNS_PER_PAIR = 50
cdef enum:
    STRIP_WORK = 10  # BLAS 3 does this many times the multiply-adds of a plain loop
    LEAST_DEPTH = 128  # and needs this many columns to do so


cdef vectorized _multipliers(
    Py_ssize_t n, const double* penalties, const double* image, unaliased u
) noexcept nogil:
    """Turn the rows' right-hand sides into their multipliers."""
    cdef Py_ssize_t i
    for i in range(n):
        u[i] = penalties[i] * (image[i] - u[i])


cdef int _add_gram(
    Py_ssize_t n, Py_ssize_t count, const double* columns, double* lower
) except -1 nogil:
    """Add the outer products of so many columns, in strips between which Ctrl-C works."""
    cdef Py_ssize_t depth = max(STRIP_WORK * <Py_ssize_t>signals.WORK // (n * n + 1), LEAST_DEPTH)
    while count > 0:
        blas.syrk(False, n, min(count, depth), 1, columns, n, 1, lower, n)
        count, columns = count - depth, columns + min(count, depth) * n
        if count > 0:
            signals.handle()
    return 0


cdef class NormalKKT(KKTSolver):
    """The short rows of A are added entry by entry, and full ones go through BLAS."""

    cdef Rows by_rows
    cdef Py_ssize_t count  # of full rows
    cdef double* weighted
    cdef double* factor
    cdef double* scratch
    cdef double* forces
    cdef double* penalties  # the inverse of the dual_reg

    cdef int lay_out(self, Rows by_rows, Py_ssize_t count, Py_ssize_t order) except -1:
        self.by_rows, self.rows, self.size = by_rows, by_rows.rows, by_rows.columns
        self.count, self.least_regularization = count, NORMAL_REGULARIZATION
        self.weighted, self.factor = self.zeros(count * self.size), self.zeros(order * order)
        self.scratch, self.penalties = self.zeros(max(self.rows, self.size)), self.zeros(self.rows)
        self.forces = self.zeros(max(self.rows, count))
        return 0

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
            row = self.by_rows.lines[i]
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
        self.lay_out(by_rows, by_rows.full_rows, A.columns)
        self.A = A
        self.set_hessian(P)
        self.solve_cost = self.size * self.size + costs.gram_product(A.cost)
        self.factor_cost = DenseKKT.price(self.size, self.count)

    cpdef set_hessian(self, P):
        self.P, self.hessian, self.user = address(P, self.size * self.size), P, NULL

    @staticmethod
    def price(double n, double full_rows):
        return costs.cholesky(n) + costs.gram(full_rows, n)

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef Py_ssize_t n = self.size, count = 0, i, j, k
        self.invert(dual_reg)
        blas.copy(n * n, self.P, self.factor)
        for j in range(n):
            self.factor[j * (n + 1)] += ridge[j]
        for k in range(self.count):
            i = self.by_rows.places[k]
            if not self.is_negligible(i):
                blas.scaled(
                    n, sqrt(self.penalties[i]), self.by_rows.lines[i].values,
                    self.weighted + count * n,
                )
                count += 1
        _add_gram(n, count, self.weighted, self.factor)
        self.add_short(self.factor, 1, n)
        return cholesky.factor_interruptibly(n, self.factor, n)

    cdef inline bint is_negligible(self, Py_ssize_t i) noexcept nogil:
        """Tell whether a full row's term is lost in rounding, as an inactive row's is."""
        cdef const double* row = self.by_rows.lines[i].values
        cdef Py_ssize_t j
        for j in range(self.size):
            if self.penalties[i] * row[j] * row[j] > NEGLIGIBLE * self.factor[j * (self.size + 1)]:
                return False
        return True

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
    cdef bint has_gram
    cdef double* gram  # FN⁻¹Fᵀ, for the N in `formed`
    cdef double* formed

    def __init__(self, diagonal, full_rows, full, rest, Py_ssize_t width):
        """`full_rows` are the numbers of A's dense rows, and `rest` is A with those left empty."""
        self.lay_out(Rows(rest), len(full), len(full))
        self.full_rows, self.full = self.hold_indices(full_rows), self.hold(np.asfortranarray(full))
        self.rest, self.band = Sparse(rest), BandedFactor(self.size, width)
        self.diagonal, self.row_scratch = self.filled(diagonal, self.size), self.zeros(self.rows)
        self.gram, self.formed = self.zeros(len(full) ** 2), self.zeros(self.band.stored)
        self.first = len(full) - len(full_rows)
        self.solve_cost = costs.gram_product(full.size + self.band.solve_cost + self.rest.cost)
        self.factor_cost = WideKKT.price(self.size, self.count, width)

    @staticmethod
    def price(double n, double full_rows, double width):
        return n * full_rows * (width + 1) + costs.gram(n, full_rows)

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef Py_ssize_t n = self.size, m = self.count, width = self.band.width, j, k
        cdef double* band = self.band.values
        cdef double ratio
        self.invert(dual_reg)
        blas.fill(self.band.stored, 0, band)
        self.add_short(band + width, width, 1)
        for j in range(n):
            band[j * (width + 1) + width] += self.diagonal[j] + ridge[j]
        ratio = self.formed[width] / band[width]  # with one β, N only changes by a factor
        for j in range(self.band.stored):
            self.has_gram &= fabs(ratio * band[j] - self.formed[j]) <= SAME * fabs(self.formed[j])
        if not self.has_gram:
            ratio = 1
            blas.copy(self.band.stored, band, self.formed)
        if not self.band.decompose() or not (self.has_gram or self.weigh()):
            return False
        if not self.has_gram:
            blas.fill(m * m, 0, self.gram)
            _add_gram(m, n, self.weighted, self.gram)
        self.has_gram = True
        blas.scaled(m * m, ratio, self.gram, self.factor)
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
