"""KKT solvers for dense data, which eliminate rows and take a Cholesky factor of the rest."""

cimport cython
from libc.math cimport sqrt

from vmip._kkt.base cimport KKTSolver
from vmip._linalg cimport blas, cholesky
from vmip._linalg.factors cimport BandedFactor
from vmip._linalg.simd cimport unaliased, vectorized
from vmip._linalg.workspace cimport address
from vmip._operators.base cimport Operator

import numpy as np

from vmip._linalg.factors import BLOCKED_COST
from vmip._operators.matrices import Sparse

cdef enum:
    FEW_PAIRS = 8  # with a fiftieth of the order: the updates that cost about one factorization


cdef vectorized _stretch(
    Py_ssize_t n, const double* penalties, const double* image, unaliased u
) noexcept nogil:
    """Turn the rows' right-hand sides into their multipliers."""
    cdef Py_ssize_t i
    for i in range(n):
        u[i] = penalties[i] * (image[i] - u[i])


cdef class NormalKKT(KKTSolver):
    """A's dense rows are `full_rows`, and `rest` is A in CSR form with those left empty."""

    cdef Py_ssize_t* starts
    cdef int* columns
    cdef double* entries
    cdef int* full_rows
    cdef double* full
    cdef double* weighted
    cdef double* factor
    cdef double* scratch
    cdef double* penalties  # the inverse of the dual_reg
    cdef double rest_cost

    def __init__(self, full_rows, full, rest, Py_ssize_t order):
        self.rows, self.size = rest.shape
        self.full_rows, self.full = self.hold_indices(full_rows), self.hold(full)
        self.starts, self.columns = self.hold_offsets(rest.indptr), self.hold_indices(rest.indices)
        self.entries, self.least_regularization = self.hold(rest.data), 1e-11
        self.weighted, self.factor = self.zeros(full.size), self.zeros(order * order)
        self.scratch, self.penalties = self.zeros(max(rest.shape)), self.zeros(self.rows)
        self.rest_cost = <double>self.starts[self.rows] ** 2 / self.rows

    cdef void invert(self, const double* dual_reg) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            self.penalties[i] = 1 / dual_reg[i]

    cdef void add_rest(self, double* lower, Py_ssize_t down, Py_ssize_t across) noexcept nogil:
        """Add restᵀ diag(1 / dual_reg) rest, whose entry (i, j) is at i · down + j · across."""
        cdef Py_ssize_t row, j, k
        cdef double* column
        cdef double entry
        for row in range(self.rows):
            for j in range(self.starts[row], self.starts[row + 1]):
                column = lower + self.columns[j] * across
                entry = self.entries[j] * self.penalties[row]
                for k in range(j, self.starts[row + 1]):
                    column[self.columns[k] * down] += entry * self.entries[k]


@cython.final
cdef class DenseKKT(NormalKKT):
    """Cholesky of P + Aᵀ diag(1 / dual_reg) A."""

    cdef Operator A
    cdef Py_ssize_t count
    cdef readonly object hessian
    cdef double* P
    cdef double* forces

    def __init__(self, P, Operator A, full_rows, full, rest):
        super().__init__(full_rows, np.ascontiguousarray(full), rest, A.columns)
        self.A, self.P, self.count = A, self.hold(P), len(full_rows)
        self.forces = self.zeros(self.rows)
        self.hessian, self.solve_cost = P, P.size + 2 * A.cost
        self.factor_cost = DenseKKT.price(A.columns, self.count) + self.rest_cost

    @staticmethod
    def price(double n, double full_rows):
        return n * n * (3 + BLOCKED_COST * (n / 6 + full_rows / 2))

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef Py_ssize_t n = self.size, j, k
        self.invert(dual_reg)
        for j in range(n):
            blas.copy(n - j, self.P + j * (n + 1), self.factor + j * (n + 1))
            self.factor[j * (n + 1)] += ridge[j]
        for k in range(self.count):
            blas.scaled(
                n, sqrt(self.penalties[self.full_rows[k]]), self.full + k * n, self.weighted + k * n
            )
        if self.count:
            blas.syrk(False, n, self.count, 1, self.weighted, n, 1, self.factor, n)
        self.add_rest(self.factor, 1, n)
        return cholesky.factor_interruptibly(n, self.factor, n)

    cdef int solve(self, double* y, double* u) except -1 nogil:
        blas.multiply(self.rows, self.penalties, u, self.forces)
        self.A.adjoint(self.forces, self.scratch)
        blas.axpy(self.size, 1, self.scratch, y)
        cholesky.solve(self.size, self.factor, self.size, y)
        self.A.apply(y, self.scratch)
        _stretch(self.rows, self.penalties, self.scratch, u)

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
        cdef bint follows = self.user != NULL and pairs <= FEW_PAIRS + n // 50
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
    cdef Py_ssize_t count, first
    cdef double* forces
    cdef double* pulls
    cdef double* diagonal

    def __init__(self, diagonal, full_rows, full, rest, Py_ssize_t width):
        super().__init__(full_rows, np.asfortranarray(full), rest, len(full))
        self.count, self.first = len(full), len(full) - len(full_rows)
        self.rest, self.band = Sparse(rest), BandedFactor(self.size, width)
        self.diagonal = self.filled(diagonal, self.size)
        self.forces, self.pulls = self.zeros(self.count), self.zeros(self.rows)
        self.solve_cost = 2 * (full.size + self.band.solve_cost + self.rest.cost)
        self.factor_cost = WideKKT.price(self.size, self.count, width)

    @staticmethod
    def price(double n, double full_rows, double width):
        return n * full_rows * (3 + width + BLOCKED_COST * full_rows / 2)

    cdef int decompose(self, const double* ridge, const double* dual_reg) except -1 nogil:
        cdef Py_ssize_t n = self.size, m = self.count, width = self.band.width, j, k
        cdef double* band = self.band.values
        self.invert(dual_reg)
        blas.fill(self.band.stored, 0, band)
        self.add_rest(band + width, width, 1)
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
        blas.multiply(self.rows, self.penalties, u, self.pulls)
        self.rest.adjoint(self.pulls, self.scratch)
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
        self.rest.apply(y, self.pulls)
        _stretch(self.rows, self.penalties, self.pulls, u)
        for k in range(self.first, m):
            u[self.full_rows[k - self.first]] = self.forces[k]
        return 0
